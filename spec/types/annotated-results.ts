// Compiled, never run. Where a result has an expected type, the compiler infers from that too, and must come to an end.
import type { BlogDb, Post, User } from '../fixtures/blog/model.js';
import type { Sailor } from '../fixtures/records/model.js';

declare const db: BlogDb;
declare const user: User;
declare const sailor: Sailor;
declare function takes<Expected>(result: Promise<Expected>): void;
const users = db.userRepository;

takes<User[]>(users.getAllWithRelations());
takes<User[]>(users.getAllWithRelations({ includes: ['posts.tags'] }));
takes<User | null>(users.findByIdWithRelations(1));
takes<User | null>(users.findByIdWithRelations(1, { includes: ['posts'] }));
takes<User>(users.loadRelationships(user, ['posts']));
takes<User[]>(users.loadRelationships([user]));
takes<User>(db.load(user, 'posts'));
takes<User[]>(db.loadMissing([user], 'posts.tags', 'manager'));
takes<User>(db.loadCount(user, 'posts'));
takes<User>(db.loadSum(user, 'posts', 'views'));
takes<Sailor>(sailor.load('skills.sailors'));
takes<Sailor>(sailor.loadMissing('crew'));
takes<User[]>(users.query().include('posts').thenInclude('tags').toList());
await users.save((await users.findByIdWithRelations(1))!);

takes<Post[]>(users.getAllWithRelations()); // refused: is not assignable
takes<{ posts: Post[] }[]>(users.getAllWithRelations({ includes: ['manager'] })); // refused: is not assignable
