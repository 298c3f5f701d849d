// A list, a cached result, a stream and a locking read each send their includes in another form of SQL.
import { expect } from 'chai';
import { defineSqlFunction, QueryError, sql, TransactionError } from 'tenon-orm';
import { originOf } from '../../../lib/query/origin.js';
import { ShopDb } from '../../fixtures/shop/model.js';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine, QUIET, useRoot } from '../../support/engines.js';

interface Readable<T> {
  toList(): Promise<T[]>;
  stream(): AsyncIterable<T>;
  remember(ttl: number): Readable<T>;
}

async function streamed<T>(query: Readable<T>): Promise<T[]> {
  const rows: T[] = [];
  for await (const row of query.stream()) rows.push(row);
  return rows;
}

/** Each runs twice, since a server may plan the second run of a prepared statement differently. */
async function inEachForm<T>(query: Readable<T>): Promise<T[][]> {
  const forms = [() => query.toList(), () => query.remember(60_000).toList(), () => streamed(query)];
  const results: T[][] = [];
  for (const form of [...forms, ...forms]) results.push(await form());
  return results;
}

async function expectEach<T>(query: Readable<T>, view: (row: T) => unknown, expected: unknown[]) {
  for (const rows of await inEachForm(query)) expect(rows.map(view)).to.deep.equal(expected);
}

const abs = defineSqlFunction<[value: number], number>('abs', {
  postgresql: 'ABS({0})',
  mysql: 'ABS({0})',
  sqlite: 'ABS({0})',
});
const ids = (rows: readonly { id: number }[]) => rows.map(({ id }) => id);
const range = (length: number) => Array.from({ length }, (_, index) => index + 1);
const random = defineSqlFunction<[], number>('random', { postgresql: 'RANDOM()', mysql: 'RAND()', sqlite: 'RANDOM()' });

describeEachEngine('includes in every form', engine => {
  const { db, users, posts, orders } = useBlog(engine);

  it('keep the order and the pages of each level', async () => {
    const query = users()
      .where((u, { age }) => u.age < age, { age: 50 })
      .orderByDescending('name')
      .skip(1)
      .include('posts', q =>
        q
          .where((p, { least }) => p.views >= least, { least: 5 })
          .orderByDescending('views')
          .take(2)
          .include('tags', tags => tags.orderByDescending('name').include('posts')),
      )
      .include('reports', q => q.orderByDescending('name'));
    await expectEach(
      query,
      u => [u.id, ids(u.reports), u.posts.map(p => [p.id, ...p.tags!.map(t => `${t.name} ${ids(t.posts!)}`)])],
      [
        [2, [], [[4, 'TS 4']]],
        [1, [3, 2], [[2], [3, 'db 1,3']]],
      ],
    );
  });

  it('follow compound keys', () =>
    expectEach(orders().orderBy('total').include('lines'), o => o.lines.map(l => `${l.id} ${l.order!.region}`), [
      ['3 us'],
      [],
      ['1 eu', '2 eu'],
    ]));

  it('give no child twice where a parent comes twice', async () => {
    const authors = posts()
      .orderBy('id')
      .select(p => p.author!);
    await expectEach(
      authors.select(u => u.posts.map(p => p.id)),
      String,
      ['1,2,3', '1,2,3', '1,2,3', '4,5', '4,5'],
    );
    await expectEach(
      authors.take(4).select(u => u.reports.map(r => r.id)),
      String,
      ['2,3', '2,3', '2,3', ''],
    );
    await expectEach(
      authors
        .distinct()
        .orderBy('id')
        .skip(1)
        .select(u => u.posts.map(p => p.id)),
      String,
      ['4,5'],
    );
  });

  it('let a child list read the rows around it', () =>
    expectEach(
      users()
        .take(2)
        .select(u => u.posts.filter(p => p.views > u.age / 2).map(p => `${u.name} ${p.id}`)),
      String,
      ['Ada 2,Ada 3', ''],
    ));

  it('follow a query that is written in SQL', () =>
    expectEach(
      db()
        .userRepository.fromSql(sql`SELECT * FROM users WHERE id < ${3} ORDER BY name DESC`)
        .include('posts'),
      u => ids(u.posts),
      [
        [4, 5],
        [1, 2, 3],
      ],
    ));

  it('give the children of the parents that a random order picked', async () => {
    const byAuthor = [[1, 2, 3], [4, 5], [], []];
    const tagCounts = [2, 0, 1, 1, 0];
    const query = users()
      .orderBy((_, { random }) => random(), { random })
      .take(2)
      .include('posts');
    const nested = users()
      .where({ id: 1 })
      .include('posts', q =>
        q
          .orderBy((_, { random }) => random(), { random })
          .take(1)
          .include('tags'),
      );
    for (let round = 0; round < 5; round++) {
      for (const user of (await inEachForm(query)).flat()) expect(ids(user.posts)).to.deep.equal(byAuthor[user.id - 1]);
      for (const {
        posts: [post],
      } of (await inEachForm(nested)).flat())
        expect(post!.tags).to.have.length(tagCounts[post!.id - 1]!);
    }
  });

  it('give parents with one key the same object', async () => {
    for (const [first, second] of await inEachForm(posts().take(2).include('author')))
      expect(first!.author).to.equal(second!.author);
  });

  it('go on below a locking read', () =>
    db().transaction(async () => {
      const query = users().take(2).forUpdate().include('posts.tags').include('reports');
      await expectEach(query, u => [ids(u.reports), u.posts.map(p => p.tags.length)], [
        [
          [2, 3],
          [2, 0, 1],
        ],
        [[], [1, 0]],
      ]);
      const [line] = await db().orderLineRepository.query().take(1).forUpdate().toList();
      expect(line!.order!.region).to.equal('eu');
    }));

  it('share a snapshot where they are too many for one statement, or are refused', async () => {
    type Users = ReturnType<typeof users>;
    const tree = (query: Users, depth: number): Users =>
      depth === 0
        ? query
        : (['reports', 'manager'] as const).reduce(
            (all, name) => all.include(name, q => tree(q as never, depth - 1) as never) as unknown as Users,
            query,
          );
    const read = async () => ids((await tree(users(), 8).first()).reports![1]!.manager!.reports!);
    expect(await read()).to.deep.equal([2, 3]);
    expect(await db().transaction(read, { isolation: 'repeatableRead' })).to.deep.equal([2, 3]);
    await rejection(streamed(tree(users(), 8)), QueryError, 'Page the rows');
    const reading = db().transaction(read, { isolation: 'readCommitted' });
    if (engine.type === 'sqlite') expect(await reading).to.deep.equal([2, 3]);
    else await rejection(reading, TransactionError, "isolation: 'repeatableRead'");
  });
});

describeEachEngine('included rows', engine => {
  const db = useRoot(engine, ShopDb);
  const orders = () => db().orderRepository.query();
  const stored = (entity: object) =>
    originOf(entity)!.row!.map(value => (typeof value === 'object' ? value : String(value)));

  before(async () => {
    await db().orderRepository.insertMany(range(1200).map(id => ({ id, total: id % 7 })));
    await db().lineRepository.insertMany(range(2400).map(id => ({ orderId: Math.ceil(id / 2), amount: id })));
    await db().paymentRepository.insertMany(range(3).map(amount => ({ orderId: 1, amount })));
  });

  it('come whole and in order in a stream of several batches, from one statement', async () => {
    const query = orders()
      .orderByDescending('total')
      .include('lines', q => q.orderByDescending('amount').include('order'));
    const expected = await query.toList();
    expect(expected.flatMap(order => order.lines)).to.have.length(2400);
    expect(
      await countStatements(db(), async () => expect(await streamed(query)).to.deep.equal(expected)),
    ).to.have.length(1);
  });

  it('are not multiplied by those of a sibling', async () => {
    const rows = await db().connection.rawQuery(
      orders().take(1).include('lines').include('payments').remember(1).toSql(),
    );
    // The order, its two lines, its three payments, and their eager order.
    expect(rows).to.have.length(7);
  });

  it('may be larger than the buffers of a server', async () => {
    const text = 'x'.repeat(1_500_000);
    await db().orderRepository.update(2, { note: { text } });
    const query = db().lineRepository.query().where({ orderId: 2 }).include('order.lines');
    await expectEach(query, line => line.order!.note!.text === text, [true, true]);
    await db().orderRepository.update(2, { note: null });
  });

  it('leave their parents in order, whatever their size', async () => {
    for (const id of range(40))
      await db().orderRepository.update(id, { note: { text: 'x'.repeat((id * 7919) % 12_000) } });
    const sorted = orders().orderByDescending(o => o.total + 1);
    for (const query of [sorted, sorted.take(30), sorted.where(o => o.note !== null)])
      await expectEach(query.include('lines'), order => order.id, ids(await query.toList()));
  });

  it('hold the values that a plain read gives', async () => {
    await db().parcelRepository.insert({
      orderId: 1,
      sentAt: new Date(0),
      day: '2024-02-29',
      hour: '10:20:30',
      weight: 1.2345678,
      volume: 0.1 + 0.2,
      price: '12345678901234567890.12',
      barcode: 2n ** 53n + 1n,
      label: Uint8Array.of(0, 255, 92),
      data: { big: 1 },
      marks: ['a"b', ''],
      fragile: true,
      size: 'big',
    });
    await db().execute(
      `UPDATE parcels SET sent_at = '2024-01-02 03:04:05.123456', data = '{"big": 12345678901234567890123}'`,
    );
    const ownTypes = {
      mysql:
        "MODIFY fragile BIT(1), MODIFY size ENUM('small', 'big'), MODIFY barcode BIGINT UNSIGNED, MODIFY sent_at TIMESTAMP(6)",
      postgresql: 'ALTER size TYPE char(5), ALTER data TYPE json, ALTER sent_at TYPE timestamp',
      sqlite: undefined,
    }[engine.type];
    const first = () => orders().where({ id: 1 });
    for (const change of [undefined, ownTypes]) {
      if (change) await db().execute(`ALTER TABLE parcels ${change}`);
      const parcels = db().parcelRepository.query();
      const plain = stored(await parcels.first());
      const withOrder = parcels.include('order');
      await expectEach(withOrder, p => stored(p).slice(0, plain.length), [plain]);
      await expectEach(withOrder.where(sql`1 = 1`), p => stored(p).slice(0, plain.length), [plain]);
      await expectEach(
        first().include('lines').include('parcels.order'),
        o => stored(o.parcels[0]!).slice(0, plain.length),
        [plain],
      );
      await expectEach(
        first().include('parcels', q => q.take(1).include('order')),
        o => stored(o.parcels[0]!).slice(0, plain.length),
        [plain],
      );
      expect(stored((await first().include('lines').include('parcels').first()).parcels[0]!)).to.have.length(
        plain.length,
      );
      for (const [row] of await inEachForm(
        first().select((o, { abs }) => ({ untyped: abs(o.id), parcels: o.parcels }), { abs }),
      ))
        expect(originOf(row!.parcels[0]!)!.row![2]).to.match(/05\.123456/);
    }
    // An enum of the engine's own sorts by its declaration.
    const copied = 'order_id, sent_at, day, hour, weight, volume, price, barcode, label, data, marks, fragile';
    await db().execute(`INSERT INTO parcels (id, size, ${copied}) SELECT 2, 'small', ${copied} FROM parcels`);
    const bySize = db().parcelRepository.query().orderBy('size').take(5);
    await expectEach(bySize.include('order'), parcel => parcel.id, ids(await bySize.toList()));
  });
});

describeEachEngine(
  'includes by keys that the database matches',
  engine => {
    it('find their rows in any case, and to the microsecond', async () => {
      const db = new ShopDb((await engine.createDatabase()).config(), QUIET);
      await db.setup();
      try {
        if (engine.type === 'postgresql') await db.execute('CREATE EXTENSION citext');
        const code = engine.type === 'mysql' ? 'VARCHAR(9) COLLATE utf8mb4_general_ci' : 'citext';
        for (const statement of [
          'DROP TABLE cities, countries',
          `CREATE TABLE countries (code ${code} PRIMARY KEY)`,
          `CREATE TABLE cities (id integer PRIMARY KEY, code ${code} NOT NULL)`,
          "INSERT INTO countries VALUES ('DE')",
          "INSERT INTO cities VALUES (1, 'de'), (2, 'DE')",
          "INSERT INTO runs VALUES ('2024-01-01 00:00:00.000001'), ('2024-01-01 00:00:00.000002')",
          "INSERT INTO stops VALUES (1, '2024-01-01 00:00:00.000002'), (2, '2024-01-01 00:00:00.000001')",
        ])
          await db.execute(statement);
        await expectEach(db.cityRepository.query().include('country.cities'), c => ids(c.country!.cities), [
          [1, 2],
          [1, 2],
        ]);
        await expectEach(db.runRepository.query().orderBy('startedAt').include('stops'), r => ids(r.stops), [[2], [1]]);
      } finally {
        await db.close();
      }
    });
  },
  ['postgresql', 'mysql'],
);
