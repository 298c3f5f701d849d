import { expect } from 'chai';
import { ForeignKeyViolationError, NotFoundError, QueryError, UniqueViolationError, ValidationError } from 'tenon-orm';
import { Revision } from '../../fixtures/forum/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, QUIET } from '../../support/engines.js';
import { ids, OURS, THEIRS } from './data.js';
import { OUR_IDS, THEIR_IDS, useForum } from './forum.js';
import { generatedRoot, type Untyped } from './generated-root.js';

const range = (length: number, first = 1) => Array.from({ length }, (_, index) => first + index);

describeEachEngine('rows below a hidden row', engine => {
  const forum = useForum(engine);

  it('are not read, at any depth, with or without a relation', async () => {
    const { view } = forum;
    expect(ids(await view.commentRepository.getAll())).to.eql(OUR_IDS);
    expect(ids(await view.voteRepository.getAll())).to.eql(OUR_IDS);
    expect(await view.voteRepository.findById(11)).to.equal(null);
    expect(await view.commentRepository.getPost(11)).to.equal(null);
    expect(ids(await view.voteRepository.fromSql('SELECT * FROM votes').toList())).to.eql(OUR_IDS);
    expect(ids(await view.voteRepository.query().ignoreFilters('tenant').toList())).to.eql([...OUR_IDS, ...THEIR_IDS]);
  });

  it('stay hidden when the root loads onto what a view has read, also after the root saved it', async () => {
    const { db, view } = forum;
    await db.postRepository.update(11, { authorId: 1 });
    const [seen, all] = [(await view.userRepository.findById(1))!, (await db.userRepository.findById(1))!];
    await db.userRepository.save(Object.assign(seen, { handle: 'renamed' }));
    const loaded = await db.loadCount(await db.load([seen, all], 'posts'), 'posts');
    expect(loaded.map(user => [ids(user.posts), user.postsCount])).to.eql([
      [[1], 1],
      [[1, 11], 2],
    ]);
    expect(ids((await db.userRepository.loadRelationships(seen, ['posts'])).posts)).to.eql([1]);
  });

  it('are told by one subquery, which a planner can start from', async () => {
    const votes = forum.view.voteRepository.query();
    expect(votes.toSql().match(/SELECT/g)).to.have.length(2);
    if (engine.type === 'mysql') expect(JSON.stringify(await votes.explain())).not.to.match(/dependent/i);
  });

  it('are not changed or deleted', async () => {
    const { db, view } = forum;
    const votes = view.voteRepository;
    await rejection(votes.update(11, { points: 1 }), NotFoundError);
    await rejection(votes.updateMany([...OUR_IDS, 11].map(id => ({ id, points: 1 }))), NotFoundError);
    await rejection(votes.upsert({ id: 11, commentId: 1 }), UniqueViolationError);
    expect(await votes.delete(11)).to.equal(false);
    expect(await votes.deleteMany([...THEIR_IDS, 5])).to.equal(1);
    expect(await votes.query().increment('points')).to.equal(4);
    expect(await votes.query().executeDelete()).to.equal(4);
    const left = await db.voteRepository.query().orderBy('id').toList();
    expect(left.map(({ id, points }) => [id, points])).to.eql(THEIR_IDS.map(id => [id, 0]));
  });

  it('are left out of a batch, which is still one statement', async () => {
    const { db, view } = forum;
    const many = range(300, 100);
    await view.voteRepository.insertMany(many.map(id => ({ id, commentId: 1 })));
    await view.voteRepository.updateMany(many.map(id => ({ id, points: id })));
    expect(await db.voteRepository.query().count(vote => vote.points === vote.id)).to.equal(300);
    const sent = await countStatements(db, () => view.voteRepository.deleteMany([...many, ...THEIR_IDS]));
    if (engine.type !== 'sqlite') expect(sent.filter(sql => /^(DELETE|SELECT)/.test(sql))).to.have.length(1);
    expect(await db.voteRepository.query().count()).to.equal(10);
  });

  it('cannot be pointed at', async () => {
    const votes = forum.view.voteRepository;
    await rejection(votes.insert({ id: 20, commentId: 11 }), ForeignKeyViolationError);
    await rejection(votes.update(1, { commentId: 11 }), ForeignKeyViolationError);
    await rejection(votes.query().executeUpdate({ commentId: 11 }), ForeignKeyViolationError);
    await rejection(
      votes.query().executeUpdate(vote => ({ commentId: vote.commentId + 10 })),
      QueryError,
    );
    await rejection(forum.view.alertRepository.insert({}), ValidationError, /postId cannot be left to its default/);
    expect(await votes.query().executeUpdate({ commentId: 2 })).to.equal(5);
  });

  it('are not reached by the name of their table, or of a junction', async () => {
    const { view } = forum;
    await rejection(() => view.table('votes'), QueryError, /under the filter "tenant" of Post/);
    await rejection(view.tagRepository.query().innerJoin('VOTES', 'TRUE').toList(), QueryError, /Join it as "votes"/);
    const used = view.tagRepository.query().innerJoin('posts_tags', 'posts_tags.tags_id = tags.id');
    expect(ids(await used.toList())).to.eql([1]);
    expect(ids(await used.ignoreFilters().toList())).to.eql([1, 11]);
  });

  it('leave the cache when the row above them moves', async () => {
    const { db, view } = forum;
    const count = () => view.voteRepository.query().remember(60_000).count();
    expect(await count()).to.equal(5);
    expect(await countStatements(db, count)).to.eql([]);
    await db.commentRepository.update(1, { postId: 11 });
    expect(await count()).to.equal(4);
  });

  it('need no subquery where their key repeats the filtered column', async () => {
    const { db, view } = forum;
    for (const root of [view, view.withFilter('tenant', Revision, { tenantId: OURS })]) {
      const revisions = root.revisionRepository;
      expect(revisions.query().toStatement().parameters).to.eql([OURS]);
      expect(revisions.query().toSql()).not.to.include('posts');
      expect(ids(await revisions.getAll())).to.eql(OUR_IDS);
    }
    expect(await view.withFilter('tenant', Revision, { tenantId: THEIRS }).revisionRepository.getAll()).to.eql([]);
    const insert = (tenantId: string, postId: number) => view.revisionRepository.insert({ id: 20, tenantId, postId });
    await rejection(insert(THEIRS, 11), ForeignKeyViolationError);
    expect(await countStatements(db, () => insert(OURS, 1))).to.have.length(1);
  });

  it('are found along a required self-reference, however long', async () => {
    const { db, view } = forum;
    const depth = engine.isMysqlItself ? 900 : 1100;
    const chain = range(depth, 100).map(id => ({ id, tenantId: OURS, parentId: id === 100 ? 11 : id - 1 }));
    const tops = [1, 11].map(id => ({ id, tenantId: id === 1 ? OURS : THEIRS, parentId: id }));
    await db.folderRepository.insertMany([...tops, ...chain]);
    const folders = view.folderRepository;
    await folders.insertMany(range(4, 2).map(id => ({ id, tenantId: OURS, parentId: id - 1 })));
    await folders.update(1, { parentId: 5 });
    expect(ids(await folders.getAll())).to.eql(OUR_IDS);
    await rejection(folders.update(99 + depth, { name: 'deep' }), NotFoundError);
    await rejection(folders.update(2, { parentId: 99 + depth }), ForeignKeyViolationError);
    await folders.updateMany(OUR_IDS.map(id => ({ id, name: 'ring' })));
    expect(await folders.query().executeUpdate({ name: 'again' })).to.equal(5);
  });

  it('are found through a chain of diamonds, by SQL that grows with the tables, not the paths', async () => {
    const LEVELS = 10;
    const key = (name: string, level: number) =>
      `@Index() @ForeignKeyConstraint({ referencedTable: 'level${level - 1}' }) ${name}!: Int;`;
    const classes = range(LEVELS + 1, 0).map(level => {
      const fields = level === 0 ? 'tenant!: Int;' : `${key('a', level)} ${key('b', level)} n: Int = 0;`;
      return `@Entity({ tableName: 'level${level}' }) export class Level${level} { @Id() id!: number; ${fields} }`;
    });
    const module = await generatedRoot(classes.join('\n'));
    await using db = new module.AppDb((await engine.createDatabase()).config(), QUIET);
    await db.setup();
    const at = (root: Untyped, level: number) => root.repository(module[`Level${level}`]);
    // Row 11 is theirs. On each level one more row points at it, by its second key alone.
    await at(db, 0).insertMany(range(11).map(id => ({ id, tenant: id === 11 ? 2 : 1 })));
    for (const level of range(LEVELS))
      await at(db, level).insertMany(range(11).map(id => ({ id, a: id, b: id === level + 4 ? 11 : id })));
    const bottom = at((db as Untyped).withFilter('tenant', module.Level0, { tenant: 1 }), LEVELS);
    expect(
      bottom
        .query()
        .toSql()
        .match(/(FROM|JOIN) /g).length,
    ).to.be.at.most(3 * LEVELS + 1);
    expect(ids(await bottom.getAll())).to.eql([1, 2, 3, 4]);
    await bottom.updateMany(range(4).map(id => ({ id, n: 1 })));
    expect(await bottom.query().increment('n')).to.equal(4);
    expect(await bottom.deleteMany(range(11))).to.equal(4);
  });
});
