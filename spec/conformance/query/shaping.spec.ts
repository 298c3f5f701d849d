import { expect } from 'chai';
import { QueryError } from 'tenon-orm';
import { Post, User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { ids, idSet, useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine, statementsFor } from '../../support/engines.js';

describeEachEngine('query shapes', engine => {
  const { db, users, posts, lines } = useBlog(engine);

  describe('select', () => {
    it('builds nested objects, with entities, embedded values and constants in them', async () => {
      const row = await posts()
        .select(
          (p, { tag }) => ({
            post: p,
            by: { name: p.author.name, address: p.author.address },
            tag,
            pair: [p.id, p.views > 5],
          }),
          { tag: 't' },
        )
        .first();
      expect(row.post).to.be.instanceOf(Post).and.include({ id: 1 });
      expect({ ...row, post: 0 }).to.deep.equal({
        post: 0,
        by: { name: 'Ada', address: { city: 'London', zip: null } },
        tag: 't',
        pair: [1, true],
      });
    });

    it('gives null through a missing relation', async () => {
      const query = users()
        .take(2)
        .select(u => ({
          boss: u.manager?.name,
          peers: u.manager?.reports.length,
          card: u.manager ? { id: u.manager.id } : null,
        }));
      expect(await query.toList()).to.deep.equal([
        { boss: null, peers: null, card: null },
        { boss: 'Ada', peers: 2, card: { id: 1 } },
      ]);
      const [none, ada] = await users()
        .take(2)
        .select(u => u.manager)
        .toList();
      expect([none, ada instanceof User]).to.deep.equal([null, true]);
    });

    it('spreads the fields of an entity', async () => {
      const row = await posts()
        .select(p => ({ ...p, views: p.views + 1, tags: p.tags.length }))
        .first();
      expect(row).to.include({ id: 1, title: 'An orm', views: 11, tags: 2 }).and.not.have.property('author');
    });

    it('loads each child list with one SELECT', async () => {
      const query = users()
        .take(3)
        .select(u => ({
          id: u.id,
          posts: u.posts.filter(p => p.published).map(p => ({ title: p.title, tags: p.tags.map(t => t.name) })),
        }));
      let rows;
      expect(await countStatements(db(), async () => (rows = await query.toList()))).to.have.length(
        statementsFor(engine, 3),
      );
      expect(rows).to.deep.equal([
        {
          id: 1,
          posts: [
            { title: 'An orm', tags: ['db', 'ts'] },
            { title: 'Engines', tags: ['db'] },
          ],
        },
        { id: 2, posts: [{ title: 'Hello', tags: ['TS'] }] },
        { id: 3, posts: [] },
      ]);
    });

    it('lets a child list read the rows around it', async () => {
      expect(
        await posts()
          .select(p => p.author.posts.filter(other => other.id !== p.id).map(other => other.id))
          .take(4)
          .toList(),
      ).to.deep.equal([[2, 3], [1, 3], [1, 2], [5]]);
      const labels = users()
        .take(2)
        .select(u => u.posts.map(p => p.tags.map(t => `${u.name}/${p.id}/${t.name}`)));
      expect(await labels.toList()).to.deep.equal([
        [['Ada/1/db', 'Ada/1/ts'], [], ['Ada/3/db']],
        [['Bo/4/TS'], []],
      ]);
      const later = users()
        .select(u => ({ id: u.id, titles: u.posts.map(p => p.title + u.age) }))
        .take(2)
        .where(row => row.id > 1);
      expect(await later.toList()).to.deep.equal([{ id: 2, titles: ['Hello17', 'Draft17'] }]);
    });

    it('is what later steps see', async () => {
      const query = users()
        .select(u => ({ name: u.name, n: u.posts.length }))
        .where(row => row.n > 0)
        .orderBy(row => row.n);
      expect(await query.select(row => row.name).toList()).to.deep.equal(['Bo', 'Ada']);
    });
  });

  it('keeps the first of equal rows with distinct', async () => {
    expect(
      await users()
        .orderByDescending(u => u.id)
        .select(u => u.age)
        .distinct()
        .toList(),
    ).to.deep.equal([70, 36, 17]);
    expect(
      await users()
        .select((u, { step }) => u.age % step, { step: 2 })
        .distinct()
        .take(5)
        .toList(),
    ).to.deep.equal([0, 1]);
    expect(
      await idSet(
        posts()
          .select(p => p.author)
          .distinct(),
      ),
    ).to.deep.equal([1, 2]);
  });

  it('drops with distinct the rows that a source with no known key repeats', async () => {
    const links = db().table<{ posts_id: number }>('posts_tags', { columns: { posts_id: 'integer' } });
    const written = 'SELECT posts.* FROM posts JOIN posts_tags ON posts_tags.posts_id = posts.id';
    for (const query of [
      posts().innerJoin('posts_tags', 'posts_tags.posts_id = posts.id').select(['id']).distinct(),
      posts()
        .join(links, 'id', 'posts_id', p => p)
        .distinct(),
      db().postRepository.fromSql(written).distinct(),
    ]) {
      expect(await idSet(query)).to.deep.equal([1, 3, 4]);
    }
  });

  describe('groupBy', () => {
    it('aggregates each group, and filters groups with having', async () => {
      const groups = posts()
        .groupBy(p => p.author.name)
        .having(g => g.count() > 1)
        .orderByDescending(g => g.sum(p => p.views));
      const totals = groups.select(g => ({
        key: g.key,
        n: g.count(),
        live: g.count(p => p.published),
        mean: g.avg(p => p.views),
        top: g.max(p => p.title),
      }));
      expect(await totals.toList()).to.deep.equal([
        { key: 'Ada', n: 3, live: 2, mean: 20, top: 'ORM notes' },
        { key: 'Bo', n: 2, live: 1, mean: 2.5, top: 'Hello' },
      ]);
      expect(
        await totals
          .where(row => row.mean < 5)
          .select(row => row.key)
          .toList(),
      ).to.deep.equal(['Bo']);
    });

    it('takes compound and computed keys', async () => {
      const groups = posts().groupBy((p, { least }) => ({ author: p.authorId, popular: p.views >= least }), {
        least: 20,
      });
      expect(
        await groups
          .orderBy(g => g.key)
          .select(g => ({ ...g.key, n: g.count() }))
          .toList(),
      ).to.deep.equal([
        { author: 1, popular: false, n: 1 },
        { author: 1, popular: true, n: 2 },
        { author: 2, popular: false, n: 2 },
      ]);
      expect(
        await users()
          .groupBy(u => u.settings?.theme)
          .count(),
      ).to.equal(3);
      const byAuthor = await posts()
        .groupBy(p => p.author)
        .select(g => ({ author: g.key, n: g.count() }))
        .first();
      expect([byAuthor.author.name, byAuthor.n]).to.deep.equal(['Ada', 3]);
    });

    it('sums money exactly', async () => {
      const query = lines()
        .groupBy(l => l.region)
        .orderBy(g => g.key)
        .select(g => [g.sum(l => l.price), g.sum(l => Number(l.price) * l.quantity)]);
      expect(await query.toList()).to.deep.equal([
        ['0.30', 0.5],
        ['19.99', 139.93],
      ]);
    });

    it('needs a select before its rows are read', async () => {
      await rejection(
        posts()
          .groupBy(p => p.authorId)
          .toList(),
        QueryError,
        'select its key',
      );
      await rejection(posts().having({ id: 1 }).toList(), QueryError, 'after groupBy');
    });
  });

  describe('joins', () => {
    it('pair the rows of two queries', async () => {
      const popular = posts().where((p, { least }) => p.views >= least, { least: 20 });
      expect(
        await users()
          .orderBy('id')
          .join(
            popular,
            u => u.id,
            p => p.authorId,
            (u, p) => `${u.name}: ${p.title}`,
          )
          .toList(),
      ).to.deep.equal(['Ada: ORM notes', 'Ada: Engines']);
      const twins = users().join(
        users(),
        u => ({ age: u.age }),
        o => ({ age: o.age }),
        (u, o) => ({ a: u.id, b: o.id }),
      );
      expect(await twins.where(pair => pair.a < pair.b).toList()).to.deep.equal([{ a: 1, b: 3 }]);
    });

    it('keep unmatched rows on the left, with null beside them', async () => {
      const totals = posts()
        .groupBy(p => p.authorId)
        .select(g => ({ id: g.key, n: g.count(), kind: 'author' }));
      const query = users()
        .orderBy('id')
        .leftJoin(
          totals,
          u => u.id,
          t => t.id,
          (_u, t) => ({ t, n: t?.n ?? 0, kind: t?.kind ?? 'reader' }),
        );
      expect(await query.skip(1).take(2).toList()).to.deep.equal([
        { t: { id: 2, n: 2, kind: 'author' }, n: 2, kind: 'author' },
        { t: null, n: 0, kind: 'reader' },
      ]);
    });

    it('flatten a relation with selectMany', async () => {
      expect(
        await ids(
          users()
            .where({ age: 17 })
            .selectMany(u => u.posts)
            .orderBy('id'),
        ),
      ).to.deep.equal([4, 5]);
      const pairs = posts()
        .orderBy('id')
        .selectMany(
          p => p.tags.filter(t => t.name !== 'ts'),
          (p, t) => `${p.id} ${t.name}`,
        );
      expect(await pairs.toList()).to.deep.equal(['1 db', '3 db', '4 TS']);
      expect(await users().take(1).selectMany('posts').count()).to.equal(3);
    });
  });

  describe('set operations', () => {
    const [aged, managed] = [() => users().where({ age: 36 }), () => users().where({ managerId: 1 })];

    it('combine entities', async () => {
      expect(await idSet(aged().union(managed()))).to.deep.equal([1, 2, 3]);
      expect(await idSet(aged().intersect(managed()))).to.deep.equal([3]);
      expect(await idSet(aged().except(managed()))).to.deep.equal([1]);
      expect(await ids(aged().orderByDescending('id').concat(managed().take(5)))).to.deep.equal([3, 1, 2, 3]);
      const [first] = await aged()
        .union(managed())
        .where(u => u.manager === null)
        .include('posts')
        .toList();
      expect(first!.posts).to.have.length(3);
    });

    it('combine projections, with null equal to null', async () => {
      const names = users()
        .select(u => ({ text: u.name, kind: 'user' }))
        .union(posts().select(p => ({ kind: 'post', text: p.title })));
      expect(
        await names
          .where(row => row.text.startsWith('A'))
          .orderBy(row => row.kind)
          .toList(),
      ).to.deep.equal([
        { text: 'An orm', kind: 'post' },
        { text: 'Ada', kind: 'user' },
      ]);
      expect(
        await aged()
          .select(u => u.bio)
          .intersect(managed().select(u => u.bio))
          .toList(),
      ).to.deep.equal([null]);
      await rejection(
        users()
          .select(['id'])
          .union(users().select(['age']) as never)
          .toList(),
        QueryError,
        'same shape',
      );
    });
  });

  it('reads the length of a query that is a parameter, and refuses its items', async () => {
    const found = posts().where({ published: true });
    expect(await users().count((_, { found }) => !found.length, { found })).to.equal(0);
    for (const [list, length] of [
      [found, 3],
      [[1], 1],
      [found.take(2), 2],
    ] as const) {
      const parameters = { list: list as readonly unknown[], none: undefined };
      expect(
        await users()
          .select((_, { list, none }) => [list.length, none ?? 0], parameters)
          .first(),
      ).to.deep.equal([length, 0]);
    }
    await rejection(
      users().count((_, { found }) => !found[0]?.id, { found }),
      QueryError,
      'A list of rows has no field',
    );
  });

  it('makes a subquery of a query that is a parameter', async () => {
    const authors = (least: number) =>
      posts()
        .where((p, { least }) => p.views >= least, { least })
        .select(p => p.authorId);
    expect(await idSet(users().where((u, { found }) => found.includes(u.id), { found: authors(6) }))).to.deep.equal([
      1,
    ]);
    expect(await idSet(users().where((u, { found }) => found.includes(u.id), { found: authors(5) }))).to.deep.equal([
      1, 2,
    ]);
    expect(await idSet(users().whereNotIn('id', users().select('managerId')))).to.deep.equal([2, 4]);
    expect(
      await idSet(
        users().where((u, { all }) => all.some(other => other.age > u.age), { all: users().where('users.id < 4') }),
      ),
    ).to.deep.equal([2]);
    expect(await countStatements(db(), () => users().whereIn('id', authors(1).take(1)).toList())).to.have.length(1);
  });
});
