// Settings that hosts change, none of which may change an answer.
import { inspect } from 'node:util';
import { expect } from 'chai';
import {
  CheckViolationError,
  DbConfig,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryError,
  TransactionError,
  UniqueViolationError,
  UnsupportedError,
  ValidationError,
} from 'tenon-orm';
import { AS_SCRIPT } from '../../../lib/connection/statements/run-statement.js';
import { SamplesDb } from '../../fixtures/samples/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, QUIET, withDriver } from '../../support/engines.js';
import { openExisting } from '../../support/existing-pools.js';
import { startMysqlOrMariadb } from '../../support/mysql-server.js';
import type { TestServer } from '../../support/server-process.js';
import { gate, until } from './notes.js';

const MAX_PACKET = 2 ** 20;
const ON_BOTH = {
  sql_mode: "'ANSI_QUOTES'",
  sql_auto_is_null: 1,
  sql_safe_updates: 1,
  sql_quote_show_create: 0,
  foreign_key_checks: 0,
  div_precision_increment: 0,
  max_sort_length: 64,
  lc_messages: "'de_DE'",
  max_allowed_packet: MAX_PACKET,
};
const ON_MYSQL = { transaction_isolation: "'READ-COMMITTED'" };
const ON_MARIADB = {
  tx_isolation: "'READ-COMMITTED'",
  innodb_snapshot_isolation: 1,
  check_constraint_checks: 0,
  default_regex_flags: "'MULTILINE'",
};

describeEachEngine(
  'a MySQL server with other defaults',
  engine => {
    const settings = Object.entries({ ...ON_BOTH, ...(engine.isMysqlItself ? ON_MYSQL : ON_MARIADB) });
    let server: TestServer;
    let url: string;
    let db: SamplesDb;

    before(async () => {
      server = await startMysqlOrMariadb();
      const admin = await openConnection(DbConfig.url(withDriver(server.url)));
      await admin.executeScript('CREATE DATABASE shop');
      await admin.executeScript(`SET ${settings.map(([name, value]) => `GLOBAL ${name} = ${value}`).join(', ')}`);
      await admin.close();
      url = withDriver(server.url.replace(/mysql$/, 'shop'));
      await (db = new SamplesDb(DbConfig.url(url), QUIET)).setup();
    });
    afterEach(() => db.connection.execute('DELETE FROM owner'));
    after(() => db.close().then(() => server.stop()));

    it('finds no row by a null key, and deletes by any column', async () => {
      await db.transaction(async ({ connection, ownerRepository }) => {
        await connection.execute("INSERT INTO owner (name) VALUES ('a')");
        expect(await connection.query('SELECT id FROM owner WHERE id IS NULL')).to.deep.equal([]);
        expect(await ownerRepository.query().where({ name: 'a' }).executeDelete()).to.equal(1);
      });
    });

    it('changes a row that another has changed since the transaction first read', async () => {
      const { id } = await db.ownerRepository.insert({ name: 'a', rank: 0 });
      const [read, changed] = [gate(), gate()];
      const add = 'UPDATE owner SET `rank` = `rank` + 1';
      const late = db.transaction(
        async tx => {
          await tx.ownerRepository.findById(id).finally(read.open);
          await changed.opened;
          await tx.connection.execute(add);
        },
        { isolation: 'repeatableRead' },
      );
      await read.opened;
      await db.connection.execute(add).finally(changed.open);
      await late;
      expect(await db.ownerRepository.findById(id)).to.include({ rank: 2 });
    });

    it("does not take a transaction's reads for one state where the server's own level is weaker", async () => {
      const read = () => db.connection.executor.readConsistently(() => 'read', { values: 'wire' });
      await rejection(db.transaction(read), TransactionError, 'would not see one state');
      expect(await db.transaction(read, { isolation: 'repeatableRead' })).to.equal('read');
    });

    it('divides, sorts and trims as by default', async () => {
      const names = ['b', 'c', 'a'].map(last => `${'x'.repeat(100)} \n ${last}`);
      await db.ownerRepository.insertMany(names.map(name => ({ name })));
      const sorted = db.ownerRepository.query().orderBy(owner => owner.name);
      expect(await sorted.select(owner => owner.name.trim()).toList()).to.deep.equal([...names].sort());
      expect(await db.connection.rawQuery('SELECT 1 / 4')).to.deep.equal([['0.2500']]);
    });

    it('sorts by the first 2,000 characters of a text, also under a limit', async () => {
      const names = ['b', 'c', 'a'].map(last => 'x'.repeat(1999) + last);
      await db.ownerRepository.insertMany(names.map(name => ({ name })));
      const sorted = db.ownerRepository.query().orderBy(owner => owner.name);
      for (const query of [sorted, sorted.take(3)])
        expect((await query.toList()).map(({ name }) => name.at(-1))).to.deep.equal(['a', 'b', 'c']);
    });

    it('refuses cursor pages over texts that agree further than it sorts', async () => {
      await db.ownerRepository.insertMany(['b', 'c', 'a'].map(first => ({ name: first + 'x'.repeat(3000) })));
      const sorted = db.ownerRepository.query().orderBy(owner => owner.name);
      expect((await sorted.toCursorPage({ take: 2 })).data.map(({ name }) => name[0])).to.deep.equal(['a', 'b']);
      await db.ownerRepository.insert({ name: `b${'x'.repeat(2999)}a` });
      await rejection(sorted.toCursorPage({ take: 2 }), UnsupportedError, 'first 2000 characters');
    });

    it('enforces keys and checks, and names their columns but no value', async () => {
      const { connection } = db;
      await connection.executeScript(`CREATE TABLE "odd one" (
        "a\`b" VARCHAR(20) NOT NULL, owner INT, n INT, CONSTRAINT uq UNIQUE ("a\`b"), CONSTRAINT ck CHECK (n > 0),
        CONSTRAINT fk FOREIGN KEY (owner) REFERENCES owner (id))`);
      const insert = (...[text, owner = null, n = 1]: unknown[]) =>
        connection.execute('INSERT INTO "odd one" VALUES (@text, @owner, @n)', { text, owner, n });
      await insert('hunter2');
      const errors = [
        await rejection(insert('hunter2'), UniqueViolationError, 'constraint "uq"'),
        await rejection(insert(null), NotNullViolationError, 'column "a`b"'),
        await rejection(insert('b', 7), ForeignKeyViolationError, 'table "odd one", column "owner", constraint "fk"'),
        await rejection(insert('b', null, 0), CheckViolationError, 'constraint "ck"'),
        await rejection(insert('b', null, 'hunter2'), ValidationError, 'for column'),
      ];
      expect(inspect(errors, { depth: null })).not.to.include('hunter2');
    });

    it('refuses a statement past max_allowed_packet before it is sent, and its transaction goes on', async () => {
      const names = Array.from({ length: 40_000 }, (_, index) => String(index).padEnd(36, '-'));
      await db.transaction(async ({ connection, ownerRepository }) => {
        const length = (value: unknown) => connection.rawQuery('SELECT LENGTH(@value)', { value });
        const tooLarge = [
          () => length('x'.repeat(MAX_PACKET)),
          () => length('€'.repeat(MAX_PACKET / 2)),
          () => length(Buffer.alloc(MAX_PACKET)),
          () => connection.executeScript(`SELECT '${'x'.repeat(MAX_PACKET)}'`),
          () => ownerRepository.query().whereIn('name', names).toList(),
          () => ownerRepository.query().whereIn('name', names).stream().next(),
        ];
        for (const send of tooLarge) await rejection(send, QueryError, `max_allowed_packet is ${MAX_PACKET}`);
        const fitting = MAX_PACKET / (engine.driver === 'mysql' ? 2 : 1) - 100;
        expect(await length('x'.repeat(fitting))).to.deep.equal([[fitting]]);
      });
    });

    it("gives an existing pool's connection these settings back", async () => {
      const pool = await openExisting(engine, { url, config: () => DbConfig.url(url) }, 1);
      const read = () => pool.query(`SELECT ${settings.map(([name]) => `@@${name}`).join(', ')}`);
      const before = await read();
      const borrower = await openConnection(pool.config());
      expect(await borrower.rawQuery('SELECT @@sql_safe_updates')).to.deep.equal([[0]]);
      await borrower.close();
      expect(await read()).to.deep.equal(before);
      await pool.end();
    });

    it('says goodbye when it closes', async () => {
      const status = async (name: string) => (await db.connection.rawQuery(`SHOW GLOBAL STATUS LIKE '${name}'`))[0]![1];
      const before = await status('Aborted_clients');
      const other = await openConnection(DbConfig.url(url));
      const [[id]] = (await other.rawQuery('SELECT CONNECTION_ID()')) as [[number]];
      await other.close();
      const sql = 'SELECT 1 FROM information_schema.processlist WHERE id = @id';
      await until(async () => (await db.connection.rawQuery(sql, { id })).length === 0);
      expect(await status('Aborted_clients')).to.equal(before);
    });
  },
  ['mysql'],
);

describeEachEngine(
  'a PostgreSQL database with other defaults',
  engine => {
    it('gives the same values, alone, in a transaction, in a script and in a stream', async () => {
      const database = await engine.createDatabase();
      const admin = await openConnection(DbConfig.url(database.url, { database: 'postgres' }));
      const settings = [
        'extra_float_digits = 0',
        'array_nulls = off',
        'transform_null_equals = on',
        'bytea_output = escape',
      ];
      for (const setting of [...settings, 'quote_all_identifiers = on'])
        await admin.executeScript(`ALTER DATABASE ${database.config().database} SET ${setting}`);
      await admin.close();
      const db = await openConnection(database.config());
      const sql = "SELECT 0.1::float8 + 0.2, ('{NULL}'::text[])[1], NULL::int = NULL, quote_ident('a'), 'a'::bytea";
      const statement = { sql, parameters: [] };
      const answers = [
        await db.rawQuery(sql),
        await db.transaction(tx => tx.rawQuery(sql), { isolation: 'serializable' }),
        (await db.executor.run(statement, AS_SCRIPT)).rows,
      ];
      for await (const rows of db.executor.stream(statement, { values: 'natural' })) answers.push(rows as unknown[][]);
      expect(answers).to.deep.equal(Array(4).fill([[0.1 + 0.2, null, null, 'a', Buffer.from('a')]]));
      await db.close();
    });

    it('gives the way out where it has no ICU collation', async () => {
      const db = new SamplesDb((await engine.createDatabase()).config(), QUIET);
      await db.setup();
      await db.ownerRepository.insert({ name: 'ÄB' });
      await db.connection.execute('ALTER COLLATION "und-x-icu" RENAME TO gone');
      const lower = () =>
        db.ownerRepository
          .query()
          .select(owner => owner.name.toLowerCase())
          .toList();
      const { message } = await rejection(lower, UnsupportedError, 'built with ICU');
      await db.connection.execute(/CREATE COLLATION.*\)/.exec(message)![0]);
      expect(await lower().finally(() => db.close())).to.deep.equal(['äb']);
    });
  },
  ['postgresql'],
);
