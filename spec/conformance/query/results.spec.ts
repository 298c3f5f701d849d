import { expect } from 'chai';
import { NotFoundError, QueryError, ValidationError } from 'tenon-orm';
import { BlogDb, User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { ids, useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';

describeEachEngine('query results', engine => {
  const { db, users, posts, orders, lines, undone } = useBlog(engine);
  const nobody = () => users().whereSimple('age', 0);

  it('are instances, found by key in one statement', async () => {
    let user;
    expect(await countStatements(db(), async () => (user = await db().userRepository.findById(2)))).to.have.length(1);
    expect(user)
      .to.be.instanceOf(User)
      .and.include({ name: 'Bo', score: null, nickname: undefined, address: undefined });
    expect(await db().userRepository.findById(99)).to.equal(null);
    expect(await db().orderRepository.findById({ region: 'eu', number: 2n ** 53n })).to.include({ total: '9.50' });
    expect(await db().userRepository.getAll()).to.have.length(4);
    expect(db().repository(User)).to.equal(db().userRepository);
  });

  it('come from an immutable builder', async () => {
    const base = users().orderBy('id');
    const [young, last] = [base.whereSimple('age', 17), base.skip(3)];
    expect([await ids(base), await ids(young), await ids(last)]).to.deep.equal([[1, 2, 3, 4], [2], [4]]);
  });

  it('sort with null first, and ties by key', async () => {
    expect(await ids(users().orderBy('score'))).to.deep.equal([2, 3, 4, 1]);
    expect(await ids(users().orderByDescending('score'))).to.deep.equal([1, 4, 3, 2]);
    expect(await ids(users().orderByDescending('age'))).to.deep.equal([4, 3, 1, 2]);
    expect(await ids(users().orderByDescending('age').thenBy('id'))).to.deep.equal([4, 1, 3, 2]);
    expect(await ids(users().orderBy('age').orderByDescending('created_at'))).to.deep.equal([2, 3, 1, 4]);
    expect(await ids(users().latest())).to.deep.equal([3, 1, 4, 2]);
    expect(await ids(posts().latest().take(2))).to.deep.equal([5, 4]);
  });

  it('page with skip and take', async () => {
    expect(await ids(users().skip(2))).to.deep.equal([3, 4]);
    expect(await ids(users().take(0))).to.deep.equal([]);
    expect(await ids(users().skip(1).skip(1).take(5).take(1))).to.deep.equal([3]);
    expect(await ids(users().take(3).skip(1))).to.deep.equal([2, 3]);
    for (const count of [-1, NaN, 1.5, '2', undefined] as number[]) {
      await rejection(() => users().take(count), QueryError, 'whole number');
      await rejection(() => users().skip(count), QueryError, 'whole number');
    }
  });

  it('apply each step to the result so far', async () => {
    expect(await ids(users().orderBy('id').take(2).whereSimple('age', 36))).to.deep.equal([1]);
    expect(await ids(users().orderBy('id').take(2).where('users.age = 36'))).to.deep.equal([1]);
    expect(await ids(users().orderByDescending('id').take(3).orderBy('age'))).to.deep.equal([2, 3, 4]);
    await rejection(
      users()
        .select(['name'])
        .orderBy('age' as string)
        .toList(),
      QueryError,
      'only what was selected',
    );
    await rejection(users().take(1).orWhere({ age: 1 }).toList(), QueryError, 'Move it before');
  });

  it('refuse an orWhere that could only narrow, since a step has closed the conditions before it', async () => {
    const first = users().where({ id: 1 });
    for (const query of [
      first.take(3).orderBy('name').orWhere({ id: 2 }),
      first.selectMany('posts').orWhere({ id: 4 }),
      first.union(first).orWhere({ id: 2 }),
      first.rightJoin('posts', 'posts.author_id = users.id').orWhere({ id: 2 }),
      first
        .groupBy('age')
        .orWhere(g => g.count() > 1)
        .select(g => g.key),
    ]) {
      await rejection(query.toList(), QueryError, 'cannot reach');
    }
    expect(await first.selectMany('posts').where({ id: 1 }).orWhere({ id: 2 }).count()).to.equal(2);
    expect(await users().selectMany('posts').orWhere({ id: 1 }).orWhere({ id: 4 }).count()).to.equal(2);
  });

  it('count what the query gives', async () => {
    expect([
      await users().count(),
      await users().countSql(),
      await users().take(3).count(),
      await users().skip(3).count(),
    ]).to.deep.equal([4, 4, 3, 1]);
    expect(await users().select(['age']).distinct().count()).to.equal(3);
    expect(await users().groupBy('age').count()).to.equal(3);
    expect(await users().count({ age: 36 })).to.equal(2);
    expect(await users().orderBy('age').take(2).sum('age')).to.equal(53);
  });

  it('give one row, or say why not', async () => {
    expect(await users().first()).to.include({ id: 1 });
    expect(await users().orderByDescending('age').firstOrDefault({ active: true })).to.include({ id: 4 });
    expect(await users().single({ age: 17 })).to.include({ id: 2 });
    expect([await nobody().firstOrDefault(), await nobody().singleOrDefault()]).to.deep.equal([null, null]);
    expect(
      await users()
        .select('bio')
        .first(bio => bio === null),
    ).to.equal(null);
    await rejection(nobody().first(), NotFoundError, 'firstOrDefault');
    await rejection(nobody().single(), NotFoundError, 'singleOrDefault');
    await rejection(users().singleOrDefault({ age: 36 }), QueryError, 'several rows');
  });

  it('answer any and all', async () => {
    expect([
      await users().any(),
      await nobody().any(),
      await users().skip(4).any(),
      await users().any({ age: 17 }),
    ]).to.deep.equal([true, false, false, true]);
    expect([
      await users().all('age > 10'),
      await users().all('score > -5'),
      await nobody().all({ age: 1 }),
    ]).to.deep.equal([true, false, true]);
  });

  it('aggregate, with null over no rows', async () => {
    expect([
      await users().sum('age'),
      await users().avg('age'),
      await users().min('score'),
      await users().max('email'),
    ]).to.deep.equal([159, 39.75, -1.5, 'di@example.org']);
    expect(await users().avg('managerId')).to.equal(5 / 3);
    expect(await users().max('createdAt')).to.deep.equal(new Date('2024-01-04T10:20:30.456Z'));
    expect(await users().min('birthday')).to.equal('1988-12-10');
    expect([
      await nobody().sum('age'),
      await nobody().avg('age'),
      await nobody().min('age'),
      await nobody().max('age'),
    ]).to.deep.equal([null, null, null, null]);
    await rejection(users().sum('name'), QueryError, 'needs numbers');
  });

  it('keep bigints and decimals exact in sums, sorts and comparisons', async () => {
    expect(await orders().sum('total')).to.equal('12345678901234567889.62');
    expect(await orders().sum('number')).to.equal(3n * 2n ** 53n + 2n);
    expect([await orders().min('total'), await orders().max('total')]).to.deep.equal([
      '-10.00',
      '12345678901234567890.12',
    ]);
    expect(await orders().orderBy('total').select('total').toList()).to.deep.equal([
      '-10.00',
      '9.50',
      '12345678901234567890.12',
    ]);
    expect(await orders().whereSimple('total', '>', '12345678901234567890.11').count()).to.equal(1);
    expect(await orders().whereSimple('total', '12345678901234567890.11').count()).to.equal(0);
    expect(
      await orders()
        .whereSimple('number', '>', 2n ** 53n)
        .count(),
    ).to.equal(2);
    expect(await lines().whereSimple('region', 'eu').sum('price')).to.equal('0.30');
  });

  it('select columns by name, or SQL', async () => {
    expect(await users().take(2).select(['id', 'manager_id', 'address.city']).toList()).to.deep.equal([
      { id: 1, manager_id: null, 'address.city': 'London' },
      { id: 2, manager_id: 1, 'address.city': null },
    ]);
    expect(
      await users()
        .select('age')
        .distinct()
        .orderByDescending(age => age)
        .toList(),
    ).to.deep.equal([70, 36, 17]);
    expect(await users().selectRaw('COUNT(*) AS n, MAX(age) + @more AS most', { more: 1 }).first()).to.deep.equal({
      n: 4,
      most: 71,
    });
    const byAge = users().groupBy('age').having('COUNT(*) >= @least', { least: 1 }).selectRaw('age, COUNT(*) AS n');
    expect(await byAge.orderByDescending('n').thenBy('age').take(2).toList()).to.deep.equal([
      { age: 36, n: 2 },
      { age: 17, n: 1 },
    ]);
    expect(await byAge.count()).to.equal(3);
  });

  describe('joined by SQL', () => {
    const authors = () => users().innerJoin('posts', 'posts.author_id = users.id');

    it('give each entity once, however they are sorted and paged', async () => {
      expect(await ids(authors().orderBy('id'))).to.deep.equal([1, 2]);
      expect(await ids(authors().take(2))).to.deep.equal([1, 2]);
      expect(await ids(authors().orderBy('posts.views').take(2))).to.deep.equal([2, 1]);
      expect(await ids(authors().where('posts.views > @views', { views: 9 }))).to.deep.equal([1]);
      expect([await authors().count(), await authors().sum('age'), await authors().sum('posts.views')]).to.deep.equal([
        2, 53, 65,
      ]);
      const [first] = await authors().orderByDescending('posts.views').include('posts').take(1).toList();
      expect(first!.posts).to.have.length(3);
    });

    it('give a row for each match when columns are selected', async () => {
      const left = users().leftJoin('posts p', 'p.author_id = users.id AND p.views > @views', { views: 15 });
      expect(await left.orderBy('id').select(['users.id', 'p.published']).take(3).toList()).to.deep.equal([
        { 'users.id': 1, 'p.published': false },
        { 'users.id': 1, 'p.published': true },
        { 'users.id': 2, 'p.published': null },
      ]);
      const right = posts().rightJoin('users', 'users.id = posts.author_id').whereSimple('users.age', '>', 40);
      expect(await right.select(['title', 'users.age']).toList()).to.deep.equal([{ title: null, 'users.age': 70 }]);
      expect(await right.toList()).to.deep.equal([]);
    });

    it('right-join the rows that the conditions before them have left', async () => {
      const right = users().where({ id: 2 }).rightJoin('posts', 'posts.author_id = users.id');
      expect(await right.orderBy('posts.id').select('users.id').toList()).to.deep.equal([null, null, null, 2, 2]);
    });

    it('reach a table that no entity maps', async () => {
      const tagged = posts()
        .innerJoin('posts_tags AS link', 'link.posts_id = posts.id')
        .whereIn('link.tags_name', ['db']);
      expect(await tagged.orderBy('id').select(['id', 'link.tags_name']).toList()).to.deep.equal([
        { id: 1, 'link.tags_name': 'db' },
        { id: 3, 'link.tags_name': 'db' },
      ]);
    });
  });

  it('show their SQL and its plan', async () => {
    const query = users().whereSimple('email', 'secret@example.com').take(10);
    expect(query.toSql()).to.match(/^SELECT .* FROM .users. WHERE .users.\..email. = (\?|\$1) ORDER BY .* LIMIT 10$/);
    expect(query.toStatement()).to.deep.equal({ sql: query.toSql(), parameters: ['secret@example.com'] });
    expect(await users().whereSimple('age', 1).explain()).to.include('users');
  });

  it('are translated once for each shape', async () => {
    const { plans } = db().context;
    const query = (age: number, list: number[], skip: number) =>
      users()
        .where((u, p) => u.age >= p.age && p.list.includes(u.id), { age, list })
        .skip(skip);
    expect(await ids(query(18, [1, 2, 3], 0))).to.deep.equal([1, 3]);
    const before = plans.compilations;
    expect(await ids(query(17, [2, 3, 4, 5, 6], 1))).to.deep.equal([3, 4]);
    expect(plans.compilations).to.equal(before);
  });

  it('refuse a query as a key or an amount, and keep no plan of it', async () => {
    const query = posts().select('id') as never;
    await rejection(db().profileRepository.findById(query), ValidationError);
    expect(await db().profileRepository.findById(1)).to.include({ motto: 'Think' });
    await rejection(posts().increment('views', query), ValidationError, 'not a query');
  });

  it('refuse a query of another root', async () => {
    const { WritesDb } = await import('../../fixtures/writes/model.js');
    const foreign = new WritesDb().userRepository.query().select('id');
    await rejection(users().whereIn('id', foreign).toList(), QueryError, 'another root');
  });

  it('refuse a query of another root of the same class, wherever it stands', async () => {
    const other = new BlogDb((await engine.createDatabase()).config());
    const foreign = other.postRepository.query().select('id');
    for (const query of [
      users().whereIn('id', foreign),
      users().whereIn('id', other.table<{ id: number }>('posts').select('id')),
      db().table<{ id: number }>('users').whereIn('id', foreign),
      users().include('posts', related => related.whereIn('id', foreign)),
    ]) {
      await rejection(query.toList(), QueryError, 'another root');
    }
    const outside = posts().select('authorId');
    expect(await db().transaction(tx => tx.userRepository.query().whereIn('id', outside).count())).to.equal(2);
    expect(await db().unitOfWork().userRepository.query().whereIn('id', outside).count()).to.equal(2);
  });

  it(
    'can be made from a raw row',
    undone(async () => {
      const [row] = await db().connection.query('SELECT * FROM users WHERE id = 1');
      expect(db().userRepository.fromRow(row!)).to.deep.equal(await db().userRepository.findById(1));
      await rejection(() => db().userRepository.fromRow({ id: 1 }), ValidationError, 'no column "name"');
      await rejection(
        () => db().userRepository.fromRow({ ...row, nickname: undefined }),
        ValidationError,
        'no column "nickname"',
      );
    }),
  );

  it('come from another database after setConnection', async () => {
    const other = new BlogDb((await engine.createDatabase()).config());
    other.userRepository.setConnection(db().connection);
    expect(await other.userRepository.query().count()).to.equal(4);
  });
});
