import { getEventListeners } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { type DatabaseConnection, QueryError, TimeoutError, TransactionError } from 'tenon-orm';
import type { ScopedExecutor } from '../../../lib/connection/scoped-executor.js';
import { BATCH_BYTES, type RunOptions, sizeOfRow } from '../../../lib/dialect/driver.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';
import { connectionId, itInOwnSession, numbersSql, SERVERS, sleepSql, until, useNotes } from './notes.js';

const ORDERED = `${numbersSql(4)} ORDER BY n`;
const ALL = [...Array(10_000).keys()];
// A thousand million rows: only a real cursor gets to the first of them.
const ENDLESS = numbersSql(9);

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

const stream = (db: DatabaseConnection, sql: string, options?: Partial<RunOptions>) =>
  db.executor.stream({ sql, parameters: [] }, { values: 'natural', ...options });
const run = async (db: DatabaseConnection, sql: string, options?: Partial<RunOptions>) =>
  db.executor.run({ sql, parameters: [] }, { values: 'natural', ...options });

async function collect(batches: AsyncIterable<readonly (readonly unknown[])[]>, each?: (index: number) => unknown) {
  const values: unknown[] = [];
  let index = 0;
  for await (const rows of batches) {
    values.push(...rows.flat());
    await each?.(index++);
  }
  return values;
}

describeEachEngine('streams on a pool of one', engine => {
  const notes = useNotes(engine, { maxConnections: 1 });

  it('gives every row once, as one statement', async () => {
    const statements = await countStatements(notes.db, async () => {
      expect(await collect(stream(notes.db, ORDERED))).to.deep.equal(ALL);
    });
    expect(statements).to.deep.equal([ORDERED]);
    expect(await collect(stream(notes.db, 'SELECT id FROM notes'))).to.deep.equal([]);
  });

  it('frees the connection when it is abandoned, also inside a transaction', async () => {
    const readOneBatch = async () => {
      for await (const rows of stream(notes.db, ENDLESS)) return rows.length;
    };
    expect(await readOneBatch()).to.be.within(1, 1000);
    await notes.db.transaction(() =>
      notes
        .add(1)
        .then(readOneBatch)
        .then(() => notes.add(2)),
    );
    expect(await notes.ids()).to.deep.equal([1, 2]);
  });

  it('lets the consumer write in mid-stream, also in transactions around or inside the loop', async () => {
    const { db } = notes;
    expect(await collect(stream(db, ORDERED), index => notes.add(index))).to.deep.equal(ALL);
    const writeNested = (index: number) => db.transaction(() => notes.add(100 + index));
    expect(await db.transaction(() => collect(stream(db, ORDERED), writeNested))).to.deep.equal(ALL);
    expect(await notes.ids()).to.have.length(40);
  });

  it('bounds a batch in bytes, also where large rows follow small ones', async () => {
    const large = 2 ** 20;
    const text = engine.type === 'sqlite' ? `hex(zeroblob(${large / 2}))` : `repeat('x', ${large})`;
    const sql = `SELECT n, CASE WHEN n BETWEEN 490 AND 519 THEN ${text} END FROM (${numbersSql(3)} ORDER BY n LIMIT 600) t`;
    const seen = [];
    for await (const rows of stream(notes.db, sql)) {
      expect(rows.reduce((sum, row) => sum + sizeOfRow(row), 0)).to.be.at.most(BATCH_BYTES + large);
      seen.push(...rows.map(([n, value]) => [n, (value as string | null)?.length]));
    }
    expect(seen).to.deep.equal(ALL.slice(0, 600).map(n => [n, n >= 490 && n <= 519 ? large : undefined]));
    for await (const rows of stream(notes.db, sql)) if (rows.at(-1)![1] !== null) break;
    expect(await notes.add(1)).to.equal(1);
  });

  it('frees the connection of an iterator that is dropped unfinished, and of no other', async () => {
    const { pool } = (notes.db.executor as ScopedExecutor).dataSource;
    const statements = await countStatements(notes.db, async () => {
      await stream(notes.db, ENDLESS)[Symbol.asyncIterator]().next();
      await until(() => (collectGarbage(), !pool.isExhausted));
    });
    expect(statements).to.deep.equal([ENDLESS]);
    expect(await collect(stream(notes.db, ORDERED), index => index < 3 && collectGarbage())).to.deep.equal(ALL);
  });

  it('puts one listener on a signal that many statements share, and stops them all', async () => {
    const holder = await notes.db.beginTransaction();
    const controller = new AbortController();
    const { signal } = controller;
    const waiting = Array.from({ length: 30 }, () => rejection(run(notes.db, 'SELECT 1', { signal }), TimeoutError));
    expect(getEventListeners(signal, 'abort')).to.have.length(1);
    controller.abort();
    await Promise.all(waiting).finally(() => holder.commit());
    expect(getEventListeners(signal, 'abort')).to.have.length(0);
  });

  it('runs two streams in step', async () => {
    const other = stream(notes.db, ORDERED)[Symbol.asyncIterator]();
    const others: unknown[] = [];
    const values = await collect(stream(notes.db, ORDERED), async () =>
      others.push(...(await other.next()).value.flat()),
    );
    await other.return?.();
    expect([values, others]).to.deep.equal([ALL, ALL]);
  });

  it('keeps bytes and large integers through the temporary file', async () => {
    const bytes = engine.type === 'postgresql' ? String.raw`'\x00ff'::bytea` : "x'00ff'";
    const sql = `SELECT 9007199254740993, ${bytes} FROM (${numbersSql(3)}) t`;
    const values = await collect(stream(notes.db, sql), () => notes.ids());
    expect(values.slice(-2)).to.deep.equal([9007199254740993n, Buffer.from([0, 255])]);
  });

  it('throws what the database refuses, and frees the connection', async () => {
    await rejection(collect(stream(notes.db, 'SELECT * FROM missing')), QueryError, /missing/);
    expect(await notes.add(1)).to.equal(1);
  });

  it('ends with its transaction', async () => {
    const batches = await notes.db.transaction(async () => {
      const batches = stream(notes.db, ENDLESS)[Symbol.asyncIterator]();
      await notes.add(1);
      await batches.next();
      return batches;
    });
    await rejection(batches.next(), TransactionError, /already ended/);
    expect(await notes.ids()).to.deep.equal([1]);
  });

  it('can be read to its end after close()', async () => {
    const db = await notes.open();
    expect(await collect(stream(db, ORDERED), () => db.close())).to.deep.equal(ALL);
  });

  it('sends nothing for a cursor that is never read', async () => {
    const connection = await notes.db.driver.connect();
    try {
      const statement = { sql: 'INSERT INTO notes (id) VALUES (1)', parameters: [] };
      await connection.openCursor(statement, { values: 'wire' }).close();
      expect((await connection.runScript('SELECT id FROM notes')).rows).to.deep.equal([]);
    } finally {
      await connection.close();
    }
  });

  it('stops at its signal or timeout', async () => {
    const controller = new AbortController();
    const aborted = collect(stream(notes.db, ENDLESS, { signal: controller.signal }), () => controller.abort());
    await rejection(aborted, TimeoutError, /aborted/);
    await rejection(collect(stream(notes.db, ENDLESS, { timeout: 30 })), TimeoutError, /30 ms/);
    expect(await notes.add(1)).to.equal(1);
  });

  it('stops a plain statement at its timeout, and leaves the connection clean', async () => {
    await rejection(run(notes.db, ENDLESS, { timeout: 30 }), TimeoutError, /30 ms/);
    expect((await run(notes.db, 'SELECT 1', { timeout: 30_000 })).rows).to.deep.equal([[1]]);
  });

  it('sends nothing for a signal that is aborted before, or while waiting for a connection', async () => {
    const insert = (signal: AbortSignal) => run(notes.db, 'INSERT INTO notes (id) VALUES (1)', { signal });
    const error = await rejection(insert(AbortSignal.abort('why')), TimeoutError);
    expect(error.cause).to.equal('why');
    const holder = await notes.db.beginTransaction();
    const controller = new AbortController();
    const waiting = insert(controller.signal);
    controller.abort();
    await rejection(waiting, TimeoutError);
    await holder.commit();
    expect(await notes.ids()).to.deep.equal([]);
  });
});

describeEachEngine(
  'cancelling on the server',
  engine => {
    const notes = useNotes(engine, { maxConnections: 1 });

    itInOwnSession(engine, 'stops the statement and keeps the same connection', async () => {
      const before = await connectionId(notes.db);
      await rejection(run(notes.db, sleepSql(engine, 600), { timeout: 20 }), TimeoutError);
      await rejection(collect(stream(notes.db, sleepSql(engine, 600), { timeout: 20 })), TimeoutError);
      expect(await connectionId(notes.db)).to.equal(before);
    });

    it('undoes a write that was waiting for a lock', async () => {
      await notes.add(1);
      const holder = await (await notes.open()).beginTransaction();
      await holder.execute("UPDATE notes SET body = 'held'");
      await rejection(run(notes.db, 'DELETE FROM notes', { signal: AbortSignal.timeout(30) }), TimeoutError);
      await holder.commit();
      expect(await notes.ids()).to.deep.equal([1]);
    });

    it('never lets a late cancellation hit the next statement', async () => {
      for (let timeout = 1; timeout <= 12; timeout++) {
        await run(notes.db, sleepSql(engine, 0.006), { timeout }).catch(error =>
          expect(error).to.be.instanceOf(TimeoutError),
        );
        expect((await run(notes.db, sleepSql(engine, 0.004))).rows[0]![0]).to.be.oneOf([0, '']);
      }
    });

    it("takes a stream's connection when the others stay busy", async () => {
      const db = await notes.open({ maxConnections: 2 });
      const holder = await db.beginTransaction();
      expect(await collect(stream(db, ORDERED), () => notes.ids(db))).to.deep.equal(ALL);
      await holder.rollback();
    });

    itInOwnSession(engine, 'closes connections that stay unused', async () => {
      const db = await notes.open({ idleTimeout: 20 });
      const id = await connectionId(db);
      const sql =
        engine.type === 'postgresql'
          ? 'SELECT 1 FROM pg_stat_activity WHERE pid = @id'
          : 'SELECT 1 FROM information_schema.processlist WHERE id = @id';
      await until(async () => (await notes.db.rawQuery(sql, { id })).length === 0);
      expect(await connectionId(db)).not.to.equal(id);
    });
  },
  SERVERS,
);
