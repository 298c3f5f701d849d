import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ForeignKeyViolationError, SerializationError, TenonError } from 'tenon-orm';
import { type ForumDb, Post } from '../../fixtures/forum/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';
import { ids, OURS, THEIRS } from './data.js';
import { OUR_IDS, THEIR_IDS, useForum } from './forum.js';

const refused = (write: Promise<unknown>) =>
  rejection(write, ForeignKeyViolationError, /under a filter: .* the filter "tenant" hides.* write through the root/);

const DELETES: Record<string, (db: ForumDb, id: number) => Promise<unknown>> = {
  forceDelete: (db, id) => db.userRepository.forceDelete(id),
  executeDelete: (db, id) => db.userRepository.query().where({ id }).executeDelete({ force: true }),
  'a Unit of Work': (db, id) =>
    db.unitOfWork(async uow => uow.remove((await uow.userRepository.findById(id))!, { force: true })),
};

describeEachEngine('the actions of foreign keys under a filter', engine => {
  const forum = useForum(engine);
  const postIds = async () => ids(await forum.db.postRepository.getAll());

  for (const [name, remove] of Object.entries(DELETES)) {
    it(`refuse ${name} where it would delete or change a hidden row, and else run`, async () => {
      const { db, view } = forum;
      await db.postRepository.update(12, { editorId: 2 });
      await refused(remove(view, 11));
      await refused(remove(view, 2));
      await remove(view, 1);
      expect(await postIds()).to.eql([2, 3, 4, 5, ...THEIR_IDS]);
      expect((await db.postRepository.findById(12))!.editorId).to.equal(2);
    });

    it(`refuse ${name} where the hidden row is committed while it runs`, async () => {
      const { db, view } = forum;
      let inserted!: () => void;
      const isInserted = new Promise<void>(resolve => (inserted = resolve));
      const writer = db.transaction(async tx => {
        await tx.postRepository.insert({ id: 20, tenantId: THEIRS, authorId: 1 });
        inserted();
        await sleep(50);
      });
      await isInserted;
      await Promise.all([refused(remove(view, 1)), writer]);
      expect(await postIds()).to.include(20);
    });
  }

  it("see a hidden row that is newer than the transaction's snapshot (needs concurrent writers)", async function () {
    // A write transaction on SQLite holds the whole file.
    if (engine.type === 'sqlite') this.skip();
    const { db, view } = forum;
    let [read, written] = [() => {}, () => {}];
    const [hasRead, hasWritten] = [new Promise<void>(go => (read = go)), new Promise<void>(go => (written = go))];
    const work = async (tx: ForumDb) => {
      await tx.postRepository.getAll();
      read();
      await hasWritten;
      await tx.userRepository.forceDelete(1);
    };
    const deleting = rejection(view.transaction(work, { isolation: 'repeatableRead' }), TenonError);
    await hasRead;
    await db.postRepository.insert({ id: 20, tenantId: THEIRS, authorId: 1 }).finally(written);
    expect(await deleting).to.be.instanceOf(engine.type === 'mysql' ? ForeignKeyViolationError : SerializationError);
    expect(await postIds()).to.include(20);
  });

  it('are followed through visible rows, to any depth', async () => {
    const { db, view } = forum;
    await db.followRepository.insert({ id: 1, postId: 1, userId: 2 });
    await db.alertRepository.insert({ followId: 1, postId: 11 });
    await refused(view.userRepository.forceDelete(1));
    await refused(view.postRepository.deleteMany(OUR_IDS));
    await refused(view.postRepository.removeFollower(1, 2));
    await refused(view.postRepository.clearFollowers(1));
    await db.alertRepository.query().executeUpdate({ postId: 2 });
    expect(await view.postRepository.clearFollowers(1)).to.equal(1);
    expect(await view.postRepository.deleteMany([...OUR_IDS, ...THEIR_IDS])).to.equal(5);
    expect(await postIds()).to.eql(THEIR_IDS);
  });

  it('do not take the links of a hidden row', async () => {
    const tags = forum.view.tagRepository;
    await refused(tags.delete(11));
    await refused(tags.deleteMany([1, 11]));
    expect(await tags.delete(1)).to.equal(true);
    expect(await tags.delete(1)).to.equal(false);
    expect(await tags.query().ignoreFilters().executeDelete()).to.equal(1);
  });

  it('do not carry a new key to a hidden row', async () => {
    const { db, view } = forum;
    const users = view.userRepository;
    for (const id of [1, 11]) await db.commentRepository.update(id, { signedBy: `user ${id}` });
    await refused(users.update(11, { handle: 'new' }));
    await refused(users.query().where({ id: 11 }).executeUpdate({ handle: 'new' }));
    await users.update(11, { handle: 'user 11' });
    await users.update(1, { handle: 'new' });
    expect((await view.commentRepository.findById(1))!.signedBy).to.equal('new');
  });

  it('do not move a visible row out of the view', async () => {
    const { db } = forum;
    await db.postRepository.update(1, { editorId: 2 });
    await db.postRepository.delete(2);
    await refused(db.withFilter('tenant', Post, { tenantId: OURS, editorId: 2 }).userRepository.forceDelete(2));
  });

  it('cost nothing where they cannot reach a hidden row', async () => {
    const { db, view } = forum;
    expect(await countStatements(db, () => view.commentRepository.delete(1))).to.have.length(1);
    const softly = await countStatements(db, () => view.userRepository.delete(11));
    expect(softly).to.have.length(1);
  });
});
