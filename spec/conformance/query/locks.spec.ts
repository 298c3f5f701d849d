import { expect } from 'chai';
import { QueryError, UnsupportedError } from 'tenon-orm';
import { type BlogDb, Post, Tag, User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { ids, useBlog } from '../../support/blog-data.js';
import { describeEachEngine } from '../../support/engines.js';
import { behind, lockedBy } from '../../support/row-locks.js';

describeEachEngine('forUpdate with joins', engine => {
  const { db, users, posts } = useBlog(engine);
  // SQLite has no row locks: a write transaction holds the whole file.
  const withRowLocks = engine.type === 'sqlite' ? it.skip : it;
  const BY_AUTHOR = 'p.author_id = users.id';
  const user = (root: BlogDb) => root.userRepository.query();
  const post = (root: BlogDb) => root.postRepository.query();
  const locks = (query: (root: BlogDb) => { toList(): Promise<unknown> }) =>
    lockedBy(db(), ['users', 'posts'], tx => query(tx).toList());
  const withAuthor = (root: BlogDb, authors = user(root)) =>
    post(root)
      .where({ id: 4 })
      .join(authors, 'authorId', 'id', (p, u) => ({ views: p.views, age: u.age }));

  /** Each joins post 4 and its author, user 2. */
  const JOINS = {
    join: root => withAuthor(root),
    'join of a query with a relation': root =>
      withAuthor(
        root,
        user(root).where(u => u.profile?.motto !== 'x'),
      ),
    leftJoin: root =>
      post(root)
        .where({ id: 4 })
        .leftJoin(user(root), 'authorId', 'id', (p, u) => ({ views: p.views, age: u?.age })),
    innerJoin: root => post(root).where({ id: 4 }).innerJoin('users u', 'u.id = posts.author_id').orderBy('u.age'),
    'innerJoin with a page': root => post(root).where({ id: 4 }).innerJoin('users', 'users.id = author_id').take(1),
    'leftJoin by SQL': root => post(root).where({ id: 4 }).leftJoin('users u', 'u.id = author_id').select(['u.age']),
    selectMany: root =>
      user(root)
        .where({ id: 2 })
        .selectMany(u => u.posts)
        .where({ id: 4 }),
    'a selected relation': root =>
      post(root)
        .where({ id: 4 })
        .select(p => ({ views: p.views, author: p.author })),
  } satisfies Record<string, (root: BlogDb) => unknown>;

  for (const [name, join] of Object.entries(JOINS)) {
    it(`gives the same rows for ${name}`, async () => {
      const plain = await join(db()).toList();
      expect(plain).to.have.length(1);
      for (const options of [{}, { of: Post }, { of: [User] }]) {
        expect(await db().transaction(() => join(db()).forUpdate(options).toList())).to.deep.equal(plain);
        expect(await db().transaction(() => join(db()).forUpdate(options).count())).to.equal(1);
      }
    });

    withRowLocks(`locks both sides of ${name}, or the one in "of" (needs row locks)`, async () => {
      expect(await locks(tx => join(tx).forUpdate())).to.deep.equal([[2], [4]]);
      expect(await locks(tx => join(tx).forUpdate({ of: Post }))).to.deep.equal([[], [4]]);
      expect(await locks(tx => join(tx).forUpdate({ of: ['users'] }))).to.deep.equal([[2], []]);
    });
  }

  it('orders, pages and sums the entities of a join by SQL', () =>
    db().transaction(async () => {
      const authors = users().innerJoin('posts p', BY_AUTHOR).orderBy('p.views').forUpdate();
      expect(await ids(authors)).to.deep.equal([2, 1]);
      expect([await ids(authors.take(1)), await ids(authors.skip(1))]).to.deep.equal([[2], [1]]);
      expect(await ids(authors.take(2).where({ id: 1 }))).to.deep.equal([1]);
      expect(await authors.take(2).select('name').toList()).to.deep.equal(['Bo', 'Ada']);
      const groups = authors.groupBy('p.published').select(g => g.count());
      expect(await groups.toList()).to.deep.equal([2, 3]);
      expect(await authors.sum('p.views')).to.equal(65);
      expect(await ids(posts().innerJoin('posts_tags', 'posts_id = posts.id').forUpdate().take(2))).to.eql([1, 3]);
      const [{ n }] = await posts().forUpdate().selectRaw('COUNT(*) AS n').toList();
      expect(Number(n)).to.equal(5);
    }));

  withRowLocks('gives the joined row as it is after waiting for it (needs row locks)', async () => {
    for (const [index, join] of [JOINS.join, JOINS.leftJoin, JOINS['join of a query with a relation']].entries()) {
      const read = () => db().transaction(() => join(db()).forUpdate().single());
      const change = [`UPDATE users SET age = ${20 + index} WHERE id = 2`];
      expect(await behind(engine, db(), change, read)).to.deep.equal({ views: 5, age: 20 + index });
    }
  });

  withRowLocks('skips a row whose joined row is locked (needs row locks)', async () => {
    const paired = posts().join(users(), 'authorId', 'id', p => p);
    const joined = posts().innerJoin('users', 'users.id = posts.author_id');
    await using holder = await db().connection.beginTransaction();
    await holder.query('SELECT id FROM users WHERE id = 1 FOR UPDATE');
    for (const query of [paired, joined]) {
      const first = (options: object) => db().transaction(() => ids(query.take(1).forUpdate(options)));
      expect(await first({ skipLocked: true })).to.deep.equal([4]);
      expect(await first({ skipLocked: true, of: Post })).to.deep.equal([1]);
    }
  });

  withRowLocks('locks both sides of a set operation (needs row locks)', async () => {
    const both = (tx: BlogDb) =>
      post(tx)
        .where({ id: 1 })
        .union(post(tx).where({ id: 4 }));
    expect(await locks(tx => both(tx).forUpdate())).to.deep.equal([[], [1, 4]]);
  });

  // MySQL locks every row that it sorts.
  if (engine.type === 'postgresql') {
    it('locks only the page of a sorted join, with all its joined rows', async () => {
      const first = (tx: BlogDb) => user(tx).innerJoin('posts p', BY_AUTHOR).orderBy('p.views').take(1);
      expect(await locks(tx => first(tx).forUpdate({ skipLocked: true }))).to.deep.equal([[2], [4, 5]]);
    });

    it('cannot lock the rows before a rightJoin', async () => {
      const right = users().rightJoin('posts p', BY_AUTHOR).select(['p.id']);
      await rejection(() => right.forUpdate().toSql(), UnsupportedError, 'leftJoin');
      expect(await db().transaction(() => right.forUpdate({ of: 'p' }).count())).to.equal(5);
    });
  }

  it('refuses what it cannot lock', async () => {
    const skipping = JOINS.leftJoin(db()).forUpdate({ skipLocked: true });
    await rejection(() => skipping.toSql(), UnsupportedError, 'of: Job');
    await rejection(() => withAuthor(db()).forUpdate({ of: Tag }).toSql(), QueryError, 'cannot lock Tag');
    await rejection(() => posts().forUpdate({ of: 'p' }).toSql(), QueryError, 'cannot lock "p"');
    await rejection(() => posts().forUpdate({ of: [] }), QueryError, 'is empty');
    await rejection(() => posts().forUpdate({ of: Date }), QueryError, 'entity classes');
  });
});
