import { expect } from 'chai';
import { gt, NotFoundError, QueryError, TenonError, UniqueViolationError, ValidationError } from 'tenon-orm';
import { Book, TrashDb } from '../../fixtures/trash/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, QUIET } from '../../support/engines.js';

interface Log {
  id: number;
  action: string;
  n: number | null;
}

const ROWS = [
  { id: 1, action: 'login', n: 5 },
  { id: 2, action: 'logout', n: null },
  { id: 3, action: 'login', n: 2 },
];

describeEachEngine('a table with no entity', engine => {
  let db: TrashDb;
  const logs = () => db.table<Log>('audit_logs');
  const all = () => logs().orderBy('id').toList();
  const events = () =>
    db.table<{ id: number; ok: boolean; at: Date; data: { tags: string[] } | null }>('events', {
      columns: { id: 'integer', ok: 'boolean', at: 'timestamp', data: 'json' },
      primaryKey: 'id',
    });

  before(async () => {
    db = new TrashDb((await engine.createDatabase()).config(), { ...QUIET, tablePrefix: 'app_' });
    await db.setup();
    const [instant, json] = {
      postgresql: ['TIMESTAMPTZ', 'JSONB'],
      mysql: ['DATETIME(3)', 'JSON'],
      sqlite: ['TEXT', 'TEXT'],
    }[engine.type];
    await db.execute(
      "CREATE TABLE app_audit_logs (id INTEGER PRIMARY KEY, action VARCHAR(20) DEFAULT 'none', n INTEGER)",
    );
    await db.execute(`CREATE TABLE app_events (id INTEGER PRIMARY KEY, ok BOOLEAN, at ${instant}, data ${json})`);
  });
  beforeEach(async () => {
    await logs().executeDelete();
    expect(await logs().insert(ROWS)).to.equal(3);
  });
  after(() => db.close());

  it('is filtered, sorted and paged by lambdas, filters and SQL', async () => {
    expect(await all()).to.deep.equal(ROWS);
    expect(
      await logs()
        .where(l => l.n !== 5 && l.action.startsWith('log'))
        .count(),
    ).to.equal(2);
    expect(
      await logs()
        .where({ action: 'login', n: gt(2) })
        .orWhere('id = @id', { id: 2 })
        .count(),
    ).to.equal(2);
    expect(await logs().whereIn('id', [1, 3]).orderBy('n').first()).to.deep.equal(ROWS[2]);
    expect(await logs().orderBy('id').toPage({ page: 2, pageSize: 2 })).to.deep.include({ data: [ROWS[2]], total: 3 });
    await rejection(logs().first({ id: 9 }), NotFoundError, 'audit_logs has no row');
  });

  it('applies steps in their order, and shows only its own columns', async () => {
    const page = logs()
      .orderBy(l => l.action.length)
      .thenBy('id')
      .take(2)
      .where(l => l.id > 0)
      .skip(1)
      .where({ n: 2 });
    expect(await page.toList()).to.deep.equal([ROWS[2]]);
    expect(await logs().distinct().count()).to.equal(3);
  });

  it('is selected from, grouped, joined and used as a subquery', async () => {
    expect(
      await logs()
        .orderBy('id')
        .select(l => l.n ?? 0)
        .toList(),
    ).to.deep.equal([5, 0, 2]);
    const groups = logs()
      .groupBy('action')
      .orderBy('action')
      .select(g => [g.key, g.count(), g.max(l => l.n)]);
    expect(await groups.toList()).to.deep.equal([
      ['login', 2, 5],
      ['logout', 1, null],
    ]);
    expect(
      await logs()
        .groupBy(l => l.action.length)
        .select(g => g.count())
        .max(),
    ).to.equal(2);
    expect(await logs().avg('n')).to.equal(3.5);
    await db.readerRepository.insertMany([{ id: 2 }, { id: 7 }]);
    const readers = db.readerRepository.query();
    expect(await readers.count((r, { logs }) => logs.some(l => l.n === r.id), { logs: logs() })).to.equal(1);
    expect(
      await logs()
        .join(readers, 'id', 'id', (l, r) => [l.action, r.id])
        .toList(),
    ).to.deep.equal([['logout', 2]]);
  });

  it('inserts all or nothing, with defaults for what is left out', async () => {
    await rejection(logs().insert([{ id: 4 }, { id: 1, n: 1 }]), UniqueViolationError);
    await rejection(
      db.transaction(
        tx =>
          tx
            .table('audit_logs')
            .insert({ id: 5 })
            .then(() => logs().insert({ id: 5 })),
        { ambient: true },
      ),
      UniqueViolationError,
    );
    expect(await logs().insert([])).to.equal(0);
    const many = Array.from({ length: 600 }, (_, index) => ({ id: index + 4, action: undefined }));
    expect(
      (await countStatements(db, () => logs().insert(many))).filter(text => text.startsWith('INSERT')),
    ).to.have.length(2);
    expect([await logs().count(), await logs().count({ action: 'none' })]).to.deep.equal([603, 600]);
  });

  it('is updated and deleted from', async () => {
    expect(await logs().where({ action: 'login' }).increment('n', 10)).to.equal(2);
    expect(await logs().where({ id: 1 }).executeUpdate({ action: 'seen', n: null })).to.equal(1);
    expect(
      await logs()
        .where({ id: 3 })
        .executeUpdate(l => ({ id: 9, n: l.id })),
    ).to.equal(1);
    expect(await logs().where({ id: 2 }).executeDelete()).to.equal(1);
    expect(await all()).to.deep.equal([
      { id: 1, action: 'seen', n: null },
      { id: 9, action: 'login', n: 3 },
    ]);
    await rejection(logs().take(1).executeDelete(), QueryError, 'chosen by where alone');
    await rejection(logs().where({}).executeDelete(), QueryError, 'is empty');
  });

  it('quotes every name, and binds only plain values', async () => {
    const odd = 'n" `; DROP TABLE app_audit_logs; --';
    const loose = db.table('audit_logs');
    for (const attempt of [
      () => db.table(odd).toList(),
      () => loose.orderBy(odd).toList(),
      () => loose.count({ [odd]: 1 }),
      () => loose.insert({ [odd]: 1 }),
      () => loose.executeUpdate({ [odd]: 1 }),
    ])
      await rejection(attempt, TenonError, /no such|has no column|does not exist|doesn't exist|Unknown column/);
    await rejection(loose.count({ action: { a: 1 } }), ValidationError);
    await rejection(loose.insert({ id: 8, action: ['a'] }), ValidationError);
    expect(await all()).to.deep.equal(ROWS);
  });

  it('refuses what it would have to guess', async () => {
    await rejection(
      logs()
        .select(l => l.id + 1)
        .toList(),
      QueryError,
      'Declare its type',
    );
    await rejection(
      logs().count(l => l.n),
      QueryError,
      'its truth is not known',
    );
    await rejection(
      logs()
        .select(l => ({ l }))
        .toList(),
      QueryError,
      'can only be read by itself',
    );
    await rejection(logs().select(['id']).toCursorPage({ take: 1 }), QueryError, 'Give table() its "primaryKey"');
  });

  it('checks and reads declared columns as an entity does', async () => {
    const at = new Date('2024-02-29T12:00:00.123Z');
    const rows = [1, 2, 3].map(id => ({ id, ok: id > 1, at, data: id > 1 ? { tags: [`t${id}`] } : null }));
    await events().insert(rows);
    expect(await events().orderBy('at').toList()).to.deep.equal(rows);
    expect(
      await events()
        .where(e => e.ok && e.data!.tags.includes('t3'))
        .select(e => e.id + 0.5)
        .toList(),
    ).to.deep.equal([3.5]);
    const first = await events().orderBy('at').toCursorPage({ take: 2 });
    expect((await events().orderBy('at').toCursorPage({ take: 2, after: first.nextCursor })).data).to.deep.equal([
      rows[2],
    ]);
    await events().executeUpdate(e => ({ ok: !e.ok, id: e.id * 10 }));
    expect(await events().where({ ok: true }).sum('id')).to.equal(10);
    await rejection(events().insert({ id: 4, ok: 'yes' as never }), ValidationError, 'events.ok must be a boolean');
    await rejection(events().insert({ okk: true } as never), QueryError, 'Did you mean "ok"');
  });

  it('is remembered until it is written to', async () => {
    const remembered = logs().where({ id: 4 }).rememberForever();
    expect(await remembered.toList()).to.deep.equal([]);
    expect(await countStatements(db, () => remembered.toList())).to.deep.equal([]);
    await logs().insert({ id: 4 });
    expect(await remembered.toList()).to.deep.equal([{ id: 4, action: 'none', n: null }]);
  });

  it('is no way around a named filter', async () => {
    const view = db.withFilter('short', Book, { pages: 1 });
    for (const name of ['books', 'loans'])
      expect(() => view.table(name)).to.throw(QueryError, 'under the filter "short"');
    await rejection(
      view.transaction(tx => tx.table('books').count()),
      QueryError,
      'under the filter',
    );
    expect(await view.table('audit_logs').where({ id: 1 }).executeUpdate({ n: 0 })).to.equal(1);
  });
});
