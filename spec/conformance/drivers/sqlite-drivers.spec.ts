// Where the three SQLite drivers differ by themselves, and must not differ through Tenon.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import {
  ConnectionError,
  type DatabaseConnection,
  DbConfig,
  QueryError,
  TimeoutError,
  TransactionError,
} from 'tenon-orm';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { openHandle, type RawHandle } from '../../support/sqlite-handles.js';

const EXTREMES = [2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n];
const ENDLESS = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e9) SELECT i FROM n';

describeEachEngine(
  'a SQLite driver',
  engine => {
    let db: DatabaseConnection;
    beforeEach(async () => {
      db = await openConnection((await engine.createDatabase()).config());
      await db.executeScript('CREATE TABLE things (id INTEGER PRIMARY KEY, value, at DATETIME)');
    });
    afterEach(() => db.close());

    it('binds and reads integers of 64 bits as integers', async () => {
      for (const id of [...EXTREMES, 2 ** 31, -(2 ** 31) - 1]) {
        const statement = { sql: 'INSERT INTO things (id, value) VALUES (?, ?)', parameters: [BigInt(id), BigInt(id)] };
        expect((await db.executor.run(statement, { values: 'wire' })).insertId).to.equal(id);
        const sql = 'SELECT value, typeof(value), CAST(value AS TEXT) FROM things WHERE id = @id';
        expect(await db.rawQuery(sql, { id })).to.deep.equal([[id, 'integer', String(id)]]);
        expect(await db.rawQuery('DELETE FROM things RETURNING value, id + 0 AS sum')).to.deep.equal([[id, id]]);
      }
      expect(await db.rawQuery('SELECT 1e18')).to.deep.equal([[1e18]]);
    });

    it('keeps columns apart and in order, whatever their names', async () => {
      const statement = { sql: 'SELECT 7 AS b, 2, 1, 8 AS b, 9 AS "c:1", ? + 1, 0 -- the end', parameters: [4n] };
      const { rows, columns } = await db.executor.run(statement, { values: 'natural' });
      expect(rows).to.deep.equal([[7, 2, 1, 8, 9, 5, 0]]);
      expect(columns!.slice(0, 6)).to.deep.equal(['b', '2', '1', 'b', 'c:1', '? + 1']);
      const none = await db.executor.run({ sql: 'SELECT * FROM things;', parameters: [] }, { values: 'natural' });
      expect(none).to.deep.include({ rows: [], columns: ['id', 'value', 'at'] });
    });

    it('knows the types of columns in RETURNING and in a read-only transaction', async () => {
      const row = { id: 1, value: Buffer.alloc(0), at: new Date(0) };
      const insert = 'INSERT INTO things VALUES (@id, @value, @at) RETURNING *, 1 + 1 two';
      expect(await db.query(insert, row)).to.deep.equal([{ ...row, two: 2 }]);
      const readOnly = db.transaction(
        async tx => {
          expect(await tx.query('SELECT * FROM things')).to.deep.equal([row]);
          await tx.execute('DELETE FROM things');
        },
        { readOnly: true },
      );
      await rejection(readOnly, QueryError, 'readonly');
    });

    it('does not take the name of a missing column for text', () =>
      rejection(db.query('SELECT id FROM things WHERE "missing" = \'missing\''), QueryError, 'no such column'));

    it('runs one whole statement with all its values, or none', async () => {
      for (const sql of ['-- nothing', 'INSERT INTO things (id) VALUES (?)', 'INSERT INTO things (id) VALUES (:id)'])
        await rejection(() => db.executor.run({ sql, parameters: [] }, { values: 'wire' }), QueryError);
      const trigger = "CREATE TRIGGER t AFTER INSERT ON things BEGIN SELECT CASE 1 WHEN 1 THEN ';' END; END;";
      const twice = { sql: `${trigger} INSERT INTO things (id) VALUES (1)`, parameters: [] };
      await rejection(() => db.executor.run(twice, { values: 'wire' }), QueryError, 'more than one statement');
      await db.executeScript(trigger);
      expect(await db.rawQuery('SELECT * FROM things')).to.deep.equal([]);
    });

    it('counts no rows for a statement that is no write', async () => {
      expect(await db.execute('INSERT INTO things (id) VALUES (1), (2)')).to.equal(2);
      expect(await db.execute('CREATE INDEX by_value ON things (value)')).to.equal(0);
    });

    it('notices when SQLite rolls a transaction back by itself', async () => {
      const work = db.transaction(async tx => {
        await tx.execute('INSERT INTO things (id) VALUES (1)');
        await tx.execute('INSERT OR ROLLBACK INTO things (id) VALUES (1)').catch(() => {});
        await tx.execute('INSERT INTO things (id) VALUES (2)');
      });
      await rejection(work, TransactionError);
      expect(await db.rawQuery('SELECT id FROM things')).to.deep.equal([]);
    });

    it('stops a read at its timeout, and goes on', async () => {
      const statement = { sql: ENDLESS, parameters: [] };
      await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 50 }), TimeoutError, '50 ms');
      expect(await db.rawQuery('SELECT 1')).to.deep.equal([[1]]);
    });

    it('is the one that a process picks by itself, with no warning about another', async () => {
      const script = `
        const { DbConfig } = await import(${JSON.stringify(new URL('../../../lib/config/db-config.ts', import.meta.url))});
        const { openDriver } = await import(${JSON.stringify(new URL('../../../lib/databases/open-driver.ts', import.meta.url))});
        const connection = await (await openDriver(DbConfig.sqlite({ database: ':memory:' }))).connect();
        const { rows } = await connection.runScript('PRAGMA compile_options');
        console.log(JSON.stringify(rows.flat()));
        await connection.close();`;
      const env = { ...process.env, NODE_NO_WARNINGS: '' };
      const args = ['--import=tsx', '--input-type=module', '--eval', script];
      const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { env });
      expect(JSON.parse(stdout)).to.deep.equal((await db.rawQuery('PRAGMA compile_options')).flat());
      if (engine.driver !== 'node:sqlite') expect(stderr).not.to.include('SQLite');
    });

    describe('with an existing handle', () => {
      let own: RawHandle;
      const borrow = () => openConnection(DbConfig.sqlite({ handle: own.handle, connectionTimeout: 1500 }));
      const ids = async () => (await own.all('SELECT id FROM notes')).map(({ id }) => Number(id));
      beforeEach(async () => {
        own = await openHandle(engine.driver, ':memory:');
        await own.exec('CREATE TABLE notes (id INTEGER PRIMARY KEY)');
      });
      afterEach(() => own.close().catch(() => {}));

      it('refuses one whose foreign keys are off', async () => {
        await own.exec('PRAGMA foreign_keys = OFF');
        await rejection(borrow(), ConnectionError, 'Run PRAGMA foreign_keys = ON');
        expect(await ids()).to.deep.equal([]);
      });

      it("neither commits nor rolls back the application's transaction", async () => {
        const borrowed = await borrow();
        await own.exec('BEGIN; INSERT INTO notes VALUES (1)');
        await rejection(
          borrowed.transaction(tx => tx.execute('INSERT INTO notes VALUES (2)')),
          Error,
          /transaction/,
        );
        await borrowed.close();
        expect(await ids()).to.deep.equal([1]);
        await own.exec('ROLLBACK');
        expect(await ids()).to.deep.equal([]);
      });

      it('runs a statement behind many comments', async () => {
        const borrowed = await borrow();
        const sql = `${'/* banner */\n'.repeat(100)}SELECT 1`;
        expect(await borrowed.rawQuery(sql)).to.deep.equal([[1]]);
        await borrowed.close();
      });

      it('undoes what its own SQL began or turned off behind a comment', async () => {
        const borrowed = await (await openDriver(DbConfig.sqlite({ handle: own.handle }))).connect();
        await borrowed.runScript('-- for the import\r\nPRAGMA foreign_keys = OFF');
        await borrowed.runScript('-- all or nothing\r\nBEGIN');
        expect(borrowed.transactionState).to.equal('open');
        await borrowed.runScript('INSERT INTO notes VALUES (1)');
        await borrowed.close();
        expect(await ids()).to.deep.equal([]);
        expect(Number((await own.all('PRAGMA foreign_keys'))[0]!.foreign_keys)).to.equal(1);
      });

      it('undoes a read-only transaction that close() cuts short', async () => {
        const borrowed = await borrow();
        await (await borrowed.beginTransaction({ readOnly: true })).query('SELECT * FROM notes');
        await borrowed.close();
        await own.exec('BEGIN; INSERT INTO notes VALUES (1); COMMIT');
        expect(await ids()).to.deep.equal([1]);
      });
    });
  },
  ['sqlite'],
);
