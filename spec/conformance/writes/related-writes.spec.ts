import { expect } from 'chai';
import { ForeignKeyViolationError, NotFoundError, NotNullViolationError, ValidationError } from 'tenon-orm';
import { Category, Post, Role, User, WritesDb } from '../../fixtures/writes/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { newUser, readBackVerbs, verbsOf } from '../../support/write-data.js';

describeEachEngine('writes with relations', engine => {
  const db = useRoot(engine, WritesDb);
  const users = () => db().userRepository;
  const posts = () => db().postRepository;
  const categories = () => db().categoryRepository;
  let ada: User;
  let bob: User;

  before(async () => {
    ada = await users().insert(newUser('Ada'));
    bob = await users().insert(newUser('Bob'));
  });

  describe('a relation in place of its key', () => {
    it('takes an entity, and keeps it on the result', async () => {
      const post = await posts().insert({ title: 'a', author: ada });
      expect(post).to.include({ authorId: ada.id, author: ada });
      expect(await posts().update(post.id, { author: bob })).to.include({ authorId: bob.id, author: bob });
    });

    it('takes an object with just the key, and does not pass it off as an entity', async () => {
      const post = await posts().insert({ title: 'a', author: { id: bob.id } });
      expect([post.authorId, post.author]).to.deep.equal([bob.id, undefined]);
    });

    it('writes, keeps and clears a key that has no field', async () => {
      const category = await categories().insert({ name: 'News' });
      const { id } = await posts().insert({ title: 'a', author: ada, category });
      await posts().save((await posts().findById(id))!);
      expect(await posts().getCategory(id)).to.include({ name: 'News' });
      await posts().update(id, { category: null });
      expect(await posts().getCategory(id)).to.equal(null);
    });

    it('fills a compound key', async () => {
      const shelf = await db().shelfRepository.insert({ aisle: 'A', position: 3 });
      const crate = await db().crateRepository.insert({ batch: 1, serial: 1n, shelf });
      expect(crate).to.include({ shelfAisle: 'A', shelfPosition: 3 });
      const cleared = await db().crateRepository.update({ batch: 1, serial: 1n }, { shelf: null });
      expect(cleared).to.include({ shelfAisle: null, shelfPosition: null });
    });

    it('fills a key that refers to a unique column', async () => {
      const home = await db().countryRepository.insert({ code: 'NO' });
      expect(await db().airlineRepository.insert({ code: 'DY', home })).to.include({ homeCode: 'NO' });
      const byId = db().airlineRepository.insert({ code: 'SK', home: { id: home.id } as never });
      await rejection(byId, ValidationError, /Airline\.home has no value for Country\.code/);
    });

    it('saves by a primary key that the relation gives', async () => {
      await db().profileRepository.save({ user: ada, motto: 'one' });
      expect(await db().profileRepository.save({ user: ada, motto: 'two' })).to.include({ userId: ada.id });
      expect(await users().getProfile(ada.id)).to.include({ motto: 'two' });
    });

    it("outranks the null initializer of a new instance's key", async () => {
      const parent = await categories().insert({ name: 'Parent' });
      for (const key of [{}, { id: 700 }]) {
        const child = await categories().save(Object.assign(new Category(), { name: 'Child', parent }, key));
        expect(await categories().findById(child.id)).to.include({ parentId: parent.id });
        expect(child.parentId).to.equal(parent.id);
      }
    });

    it('refuses a key that contradicts it', async () => {
      const contradicts = /Post\.author contradicts Post\.authorId/;
      await rejection(posts().insert({ title: 'a', authorId: ada.id, author: bob }), ValidationError, contradicts);
      const post = await posts().insert({ title: 'a', author: ada });
      const cy = await users().insert(newUser('Cy'));
      await rejection(
        posts().save(Object.assign(post, { authorId: bob.id, author: cy })),
        ValidationError,
        contradicts,
      );
    });

    it('gives way to a key that alone was changed', async () => {
      const post = await posts().insert({ title: 'a', author: ada });
      post.authorId = bob.id;
      await posts().save(post);
      expect([post.author, (await posts().getAuthor(post.id))!.name]).to.deep.equal([undefined, 'Bob']);
    });

    it('is cleared from either side of a stored row, and refuses a null on one side only of a new one', async () => {
      const parent = await categories().insert({ name: 'Parent' });
      for (const change of [{ parent: null }, { parentId: null }]) {
        const child = Object.assign(await categories().insert({ name: 'Child', parent }), change);
        expect(await categories().save(child)).to.include({ parent: null, parentId: null });
        expect(await categories().getParent(child.id)).to.equal(null);
      }
      await rejection(categories().insert({ name: 'x', parent, parentId: null }), ValidationError, /contradicts/);
    });

    it('inserts an unsaved entity in an update, and refuses a bare key', async () => {
      const { id } = await posts().insert({ title: 'a', author: ada });
      await rejection(posts().update(id, { author: new User() }), NotNullViolationError, /User.name/);
      await posts().update(id, { category: Object.assign(new Category(), { name: 'Unsaved' }) });
      expect(await posts().getCategory(id)).to.include({ name: 'Unsaved' });
      await rejection(posts().insert({ title: 'a', author: ada.id as never }), ValidationError, /must be an object/);
    });
  });

  describe('collections', () => {
    const load = async (id: number, ...includes: ('posts' | 'roles' | 'profile')[]) =>
      (await users().findByIdWithRelations(id, { includes }))!;

    it('saves an entity that was loaded with includes', async () => {
      const { id } = await users().insert(newUser());
      await posts().insert({ title: 'a', authorId: id });
      await db().profileRepository.insert({ userId: id, motto: 'm' });
      await users().addRole(id, (await db().roleRepository.insert({ name: 'r' })).id);
      const withPosts = await load(id, 'posts', 'profile');
      expect(await verbsOf(db(), () => users().save(withPosts))).to.deep.equal([]);
      const withRoles = Object.assign(await load(id, 'roles'), { name: 'Changed' });
      expect(await verbsOf(db(), () => users().save(withRoles))).to.deep.equal(['UPDATE']);
      expect(await users().findById(id)).to.include({ name: 'Changed' });
    });

    it('saves one whose children point at it through a key with no field', async () => {
      const { id } = await categories().insert({ name: 'Old' });
      await posts().insert({ title: 'a', author: ada, category: { id } });
      const category = await categories().query().where('id = @id', { id }).include('posts').first();
      expect(await categories().save(Object.assign(category, { name: 'New' }))).to.equal(category);
    });

    it('saves the members that were put in, and the changes inside those that were loaded', async () => {
      const { id } = await users().insert({ ...newUser(), posts: [{ title: 'loaded' }] });
      const user = await load(id, 'posts', 'roles');
      user.posts[0]!.title = 'changed';
      user.posts.push(
        await posts().insert({ title: "Bob's", author: bob }),
        Object.assign(new Post(), { title: 'new' }),
      );
      user.roles.push(await db().roleRepository.insert({ name: 'stored' }), Object.assign(new Role(), { name: 'new' }));
      await users().save(user);
      const stored = await load(id, 'posts', 'roles');
      expect(stored.posts.map(post => post.title)).to.deep.equal(['changed', "Bob's", 'new']);
      expect(stored.roles.map(role => role.name)).to.deep.equal(['stored', 'new']);
      expect(await verbsOf(db(), () => users().save(user))).to.deep.equal([]);
    });

    it('refuses a collection that lacks a stored member, and writes nothing', async () => {
      const { id } = await users().insert({ ...newUser('Before'), posts: [{ title: 'a' }], roles: [{ name: 'r' }] });
      for (const name of ['posts', 'roles'] as const) {
        const user = Object.assign(await load(id, name), { name: 'After', [name]: [] });
        await rejection(users().save(user), ValidationError, new RegExp(`taken out of User.${name}.*copy of the list`));
      }
      expect(await users().findById(id)).to.include({ name: 'Before' });
      const user = await load(id, 'roles');
      await users().removeRole(id, user.roles.pop()!.id);
      await users().save(user);
    });

    it('inserts a new row with an empty list in one statement', async () => {
      const user = Object.assign(new User(), newUser(), { posts: [] });
      expect(await verbsOf(db(), () => users().insert(user))).to.deep.equal(['INSERT', ...readBackVerbs(engine, 1)]);
    });
  });

  describe('the setter of a to-one relation', () => {
    it('is one statement', async () => {
      const { id } = await posts().insert({ title: 'a', author: ada });
      expect(await verbsOf(db(), () => posts().setAuthor(id, bob.id))).to.deep.equal(['UPDATE']);
      expect(await posts().getAuthor(id)).to.include({ name: 'Bob' });
    });

    it('sets and clears a self-relation, and a key with no field', async () => {
      const { id } = await categories().insert({ name: 'Loop' });
      const post = await posts().insert({ title: 'a', author: ada });
      await categories().setParent(id, id);
      await posts().setCategory(post.id, id);
      expect([(await categories().getParent(id))?.id, (await posts().getCategory(post.id))?.id]).to.deep.equal([
        id,
        id,
      ]);
      await categories().setParent(id, null);
      await posts().setCategory(post.id, null);
      expect([await categories().getParent(id), await posts().getCategory(post.id)]).to.deep.equal([null, null]);
    });

    it('takes compound keys', async () => {
      const [crate, shelf] = [
        { batch: 2, serial: 2n ** 53n + 1n },
        { aisle: 'B', position: 1 },
      ];
      await db().shelfRepository.insert(shelf);
      await db().crateRepository.insert(crate);
      await db().crateRepository.setShelf(crate, shelf);
      expect(await db().crateRepository.getShelf(crate)).to.include(shelf);
    });

    it('looks up the unique column that the key refers to', async () => {
      const airlines = db().airlineRepository;
      const { id } = await airlines.insert({ code: 'AY' });
      const finland = await db().countryRepository.insert({ code: 'FI' });
      const nameless = await db().countryRepository.insert({ code: null });
      expect(await verbsOf(db(), () => airlines.setHome(id, finland.id))).to.deep.equal(['SELECT', 'UPDATE']);
      await rejection(airlines.setHome(id, 987_654), ForeignKeyViolationError, /no Country has/);
      await rejection(airlines.setHome(id, nameless.id), ValidationError, /Country\.code, which is null/);
      expect(await airlines.findById(id)).to.include({ homeCode: 'FI' });
    });

    it('reports a missing row, a missing target, a required key and an undefined one', async () => {
      const { id } = await posts().insert({ title: 'a', author: ada });
      await rejection(posts().setAuthor(987_654, ada.id), NotFoundError, /No Post/);
      await rejection(posts().setAuthor(id, 987_654), ForeignKeyViolationError);
      await rejection(posts().setAuthor(id, null as never), NotNullViolationError, /Post\.authorId/);
      const undefinedTarget = () => rejection(posts().setCategory(id, undefined as never), Error, /Category/);
      expect(await verbsOf(db(), undefinedTarget)).to.deep.equal([]);
    });
  });
});
