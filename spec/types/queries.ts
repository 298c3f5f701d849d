// Compiled, never run. `refused` lines must fail, each with a message that holds the given words.
import { and, contains, type Filter, gte, ifDefined, like, none, not, oneOf, or, some } from 'tenon-orm';
import type { UserRef } from '../fixtures/blog/generated/index.js';
import { type Address, type BlogDb, type Post, type Profile, type Tag, User } from '../fixtures/blog/model.js';
import { expectType } from './expect-type.js';

declare const db: BlogDb;
declare const fromRequest: string;
declare const maybe: number | undefined;
const users = db.userRepository.query();
const posts = db.postRepository.query();

// Conditions
users.where(u => u.active && u.posts.some(p => p.title.includes('orm') && p.author.age > 1));
users.where((u, { min, names }) => u.age >= min && names.includes(u.name), { min: 1, names: ['a'] });
users.where((u, { found }) => found.includes(u.id), { found: posts.select(p => p.authorId) });
users.where({ email: fromRequest, age: gte(18), bio: null, nickname: null, role: oneOf(['admin']) });
users.where({ posts: some({ title: contains('x'), tags: none() }), manager: { name: like('A%') }, skills: contains('x') });
users.where(or({ age: ifDefined(maybe) }, and({ bio: not(contains('x')) }, { age: ifDefined(maybe, gte) })));
users.where({ address: { city: 'Oslo' }, settings: { limits: { max: gte(1) } } });
const filter: Filter<UserRef> = not({ active: true });
users.where(filter).where('age > @age', { age: 1 });
users.where(u => u.agee > 1); // refused: Property 'agee' does not exist on type 'UserRef'. Did you mean 'age'?
users.where(u => u.age === '1'); // refused: 'number' and 'string' have no overlap
users.where(u => u.bio.length > 1); // refused: 'u.bio' is possibly 'null'
users.where(u => u.manager.age > 1); // refused: 'u.manager' is possibly 'null'
users.where((u, { min }) => u.age > min, { max: 1 }); // refused: Property 'min' does not exist
users.where({ agee: 1 }); // refused: 'agee' does not exist
users.where({ age: '1' }); // refused: Type 'string' is not assignable
users.where({ age: gte('1') }); // refused: Type 'Comparison<string>' is not assignable
users.where({ age: like('1') }); // refused: Type 'TextMatch' is not assignable
users.where({ role: 'guest' }); // refused: '"guest"' is not assignable
users.where({ posts: some({ titel: 'x' }) }); // refused: 'titel' does not exist
users.where(or({ age: 1 }, { age: 2, nme: 'x' })); // refused: 'nme' does not exist

// Names
users.orderBy('createdAt').thenBy('created_at').thenBy('manager.name').orderBy(fromRequest);
users.whereIn('age', [1]).whereIn(u => u.bio, ['x', null]).whereSimple('manager_id', '>', 1).whereSimple(fromRequest, 1);
users.orderBy('createdAd'); // refused: Argument of type '"createdAd"' is not assignable
users.whereIn('age', ['1']); // refused: Type 'string' is not assignable to type 'number'
users.whereIn(u => u.age, ['1']); // refused: Type 'string' is not assignable to type 'number'
users.whereBetween('createdAt', 1, 2); // refused: 'number' is not assignable to parameter of type

// Results
expectType<User[]>()(await users.toList());
expectType<User | null>()(await users.firstOrDefault());
expectType<number | null>()(await users.sum('age'));
expectType<number | null>()(await users.max(u => u.posts.length));
expectType<Date | null>()(await users.select(u => u.createdAt).min());
expectType<string | null>()(await db.orderRepository.query().sum(o => o.total));
expectType<{ id: number; manager_id: number | null }>()(await users.select(['id', 'manager_id']).first());
expectType<{ user: User; boss: User | null; titles: string[]; home: Address | null | undefined }>()(
  await users.select(u => ({ user: u, boss: u.manager, titles: u.posts.map(p => p.title), home: u.address })).first(),
);
expectType<{ key: { id: number }; n: number; views: number }>()(
  await posts.groupBy(p => ({ id: p.authorId })).select(g => ({ key: g.key, n: g.count(), views: g.sum(p => p.views) })).first(),
);
expectType<{ name: string; post: Post | null }>()(await users.leftJoin(posts, u => u.id, p => p.authorId, (u, post) => ({ name: u.name, post })).first());
expectType<Post[]>()(await users.selectMany(u => u.posts).toList());
const spread = await posts.select(p => ({ ...p, n: p.tags.length })).first();
expectType<[string, number]>()([spread.title, spread.n] as [typeof spread.title, typeof spread.n]);
void spread.author; // refused: Property 'author' does not exist
void (await users.select(u => ({ id: u.id })).first()).name; // refused: Property 'name' does not exist
void (await users.select(['id']).first()).name; // refused: Property 'name' does not exist
users.select(u => ({ id: u.id })).where(row => row.age > 1); // refused: Property 'age' does not exist
users.select(['id', 'nme']); // refused: '"nme"' is not assignable
users.join(posts, u => u.id, p => p.title, u => u); // refused: Type 'string' is not assignable to type 'number'
users.union(posts); // refused: is not assignable to parameter of type 'QueryOf<UserRef>'

// Includes
const loaded = await users.include('posts.tags').include(u => u.profile).include('posts.author').withCount('posts').first();
expectType<Tag[][]>()(loaded.posts.map(post => post.tags.map(tag => tag)));
expectType<string>()(loaded.posts[0]!.author.name);
expectType<Profile | null>()(loaded.profile && { ...loaded.profile } as Profile);
expectType<number>()(loaded.postsCount);
await db.userRepository.save(loaded);
const chained = await users.include(u => u.posts, q => q.where(p => p.published).take(3)).thenInclude(p => p.tags).first();
expectType<number[]>()(chained.posts.map(post => post.tags.length));
expectType<number>()((await users.include('posts', q => q.include('tags')).first()).posts[0]!.tags.length);
expectType<number | null>()((await users.withSum('posts', 'views').first()).postsViewsSum);
expectType<number>()((await db.load(new User(), 'posts.tags')).posts[0]!.tags.length);
expectType<number>()((await db.userRepository.getAllWithRelations())[0]!.reports.length);
void loaded.reports.length; // refused: 'loaded.reports' is possibly 'undefined'
void loaded.profile.motto; // refused: 'loaded.profile' is possibly 'null'
void (await db.profileRepository.query().include('user').first()).user.name; // refused: is possibly 'null'
users.include('post'); // refused: "reports"
users.include('posts.tag'); // refused: "posts.tags"
users.include(u => u.name); // refused: is not assignable to type 'RelationRef
users.withCount('name'); // refused: Argument of type '"name"' is not assignable
db.load(loaded, 'post'); // refused: "reports"

// Changes and transactions
await posts.executeUpdate(p => ({ views: p.views + 1 }));
await users.executeUpdate({ nickname: null });
expectType<User | null>()(await db.transaction(tx => tx.repository(User).findById(1)));
expectType<Post[]>()(await db.transaction(tx => tx.userRepository.getPosts(1)));
await posts.executeUpdate({ views: '1' }); // refused: Type 'string' is not assignable to type 'number | SqlTemplate
await db.orderRepository.findById({ region: 'eu' }); // refused: Property 'number' is missing
