// Schema changes beside a transaction that holds their table. The log says when a change has given way.
import { expect } from 'chai';
import {
  type DatabaseConnection,
  type DatabaseMigration,
  MigrationError,
  MigrationRunner,
  RawSqlMigration,
  SchemaManager,
} from 'tenon-orm';
import { dryRunTasks } from '../../../lib/migrations/dry-run/dry-run.js';
import { toScript } from '../../../lib/migrations/dry-run/to-script.js';
import { History } from '../../../lib/migrations/history/history.js';
import { MigrationRun } from '../../../lib/migrations/runner/migration-run.js';
import { registerOwner } from '../../../lib/migrations/runner/owner.js';
import { DEFAULT_WAITS, setWaits } from '../../../lib/migrations/runner/wait-options.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { foreignKey, column, rootOn, table } from '../../support/schemas.js';
import { migration } from '../alter/support.js';

const raw = (upSql: string, transactional = true) =>
  new RawSqlMigration({ version: 1, description: 'SQL', upSql, transactional });
const addBio = (m: DatabaseMigration, name: string) => m.addColumn({ table: name, column: 'bio', type: 'text' });

describeEachEngine(
  'a schema change whose table is in use',
  engine => {
    let database: TestDatabase;
    let connection: DatabaseConnection;
    let traffic: DatabaseConnection;
    let onLog: (line: string) => void = () => {};
    const log = { info: (line: string) => onLog(line), warn: expect.fail };
    const run = (...migrations: DatabaseMigration[]) => new MigrationRunner(connection, migrations).runMigrations();
    const hasBio = (name: string) => new SchemaManager(traffic).columnExists({ table: name, column: 'bio' });
    const settings = () =>
      connection.rawQuery(
        engine.type === 'mysql' ? 'SELECT @@lock_wait_timeout, @@innodb_lock_wait_timeout' : 'SHOW lock_timeout',
      );
    let usual: unknown;

    before(async () => {
      database = await engine.createDatabase();
      connection = await openConnection(database.config({ maxConnections: 1 }));
      traffic = await openConnection(database.config());
      registerOwner(connection, { name: 'app', log });
      usual = await settings();
    });
    beforeEach(async () => {
      // MySQL waits a whole second anyway, and the pause should leave the traffic time to finish.
      setWaits(connection, { ...DEFAULT_WAITS, lockTimeout: engine.type === 'mysql' ? 150 : 50, log });
      await new MigrationRunner(connection).runSqlStatements([
        'DROP TABLE IF EXISTS children, busy, quiet, _tenon_history',
        'CREATE TABLE busy (id INT PRIMARY KEY, n INT); CREATE TABLE quiet (id INT PRIMARY KEY, n INT)',
        'INSERT INTO busy VALUES (1, 0); INSERT INTO quiet VALUES (1, 0)',
      ]);
    });
    afterEach(async () => expect(await settings()).to.deep.equal(usual));
    after(() => Promise.all([connection.close(), traffic.close()]));

    async function hold() {
      const blocker = await traffic.beginTransaction();
      await blocker.execute('UPDATE busy SET n = n WHERE id = 1');
      return blocker;
    }

    /** The blocker ends only once others have read and written both tables, which they cannot behind a waiting change. */
    async function besideBlocker(change: () => Promise<unknown>) {
      const blocker = await hold();
      const gaveWay = new Promise<string>(
        resolve => (onLog = line => /^Waiting for a lock/.test(line) && resolve(line)),
      );
      const changing = change();
      try {
        const line = await Promise.race([gaveWay, changing.then(() => expect.fail('It did not wait.'))]);
        await traffic.execute('INSERT INTO busy (id, n) VALUES (2, 0)');
        await traffic.execute('INSERT INTO quiet (id, n) VALUES (2, 0)');
        expect(await traffic.rawQuery('SELECT id FROM busy')).to.have.length(2);
        return line;
      } finally {
        await blocker.commit();
        await changing;
      }
    }

    it('gives way by default, and runs code whose first change waits only once', async () => {
      setWaits(connection, DEFAULT_WAITS);
      let runs = 0;
      const line = await besideBlocker(() => run(migration(m => (runs++, addBio(m, 'busy')))));
      expect(line).to.match(/another session holds: (ALTER|LOCK) TABLES? .busy./);
      expect([runs, await hasBio('busy')]).to.deep.equal([1, true]);
    });

    for (const transactional of [true, false]) {
      it(`frees the tables of its earlier steps too, and makes each once, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
        const steps =
          'UPDATE quiet SET n = n + 1 WHERE id = 1; ALTER TABLE quiet ADD bio TEXT; ALTER TABLE busy ADD bio TEXT';
        const line = await besideBlocker(() => run(raw(steps, transactional)));
        expect(line).to.match(
          transactional && engine.type === 'postgresql' ? /migration 1 .* starts again/ : /sent again/,
        );
        expect([await traffic.scalar('SELECT n FROM quiet WHERE id = 1'), await hasBio('busy')]).to.deep.equal([
          1,
          true,
        ]);
      });
    }

    it('gives way outside a migration', async () => {
      await besideBlocker(() =>
        new SchemaManager(connection).addColumn({ table: 'busy', column: 'bio', type: 'text' }),
      );
      expect(await hasBio('busy')).to.equal(true);
    });

    it('gives up in the end, says why, and can be run again', async () => {
      const blocker = await hold();
      const alter = migration(m => m.connection.execute('ALTER TABLE busy ADD bio TEXT'));
      await rejection(
        new MigrationRunner(connection, [alter], { lockRetryTimeout: 120 })
          .runMigrations()
          .finally(() => blocker.commit()),
        MigrationError,
        /Gave up waiting for a lock .*ALTER TABLE busy.*"lockRetryTimeout"/,
      );
      await run(alter);
      expect(await hasBio('busy')).to.equal(true);
    });

    async function scriptOf(planned: DatabaseMigration) {
      const { dialect } = connection.executor;
      const declared = { name: 'app', current: createSnapshot(1, []), snapshots: [] };
      const tasks = [new MigrationRun(planned, { direction: 'up', dialect, onDone() {} })];
      const history = await History.read(connection, 'app');
      const [task] = await dryRunTasks({ connection, config: database.config(), declared }, history, () => tasks.pop());
      return toScript(task!, dialect, { ...DEFAULT_WAITS, lockTimeout: 50, lockRetryTimeout: 200 });
    }

    it('has a script that does not wait for ever either', async () => {
      const script = await scriptOf(migration(m => addBio(m, 'busy')));
      const client = await openConnection(database.config({ maxConnections: 1 }));
      const byHand = () =>
        client.withSession(async session => {
          for (const sql of script.split(/(?<=^\S.*;)\n/m).filter(text => text.trim()))
            await session.executeScript(sql);
        });
      const blocker = await hold();
      await rejection(
        byHand().finally(() => blocker.commit()),
        Error,
        /lock (wait )?timeout/i,
      );
      await byHand().finally(() => client.close());
      expect(await hasBio('busy')).to.equal(true);
    });

    if (engine.type !== 'postgresql') return;

    it('gives way when start-up creates a table that points at it', async () => {
      const busy = table('busy', [column('id', 'integer'), column('n', 'integer', { nullable: true })], {
        primaryKey: ['id'],
      });
      const children = table('children', [column('busy_id', 'integer')], {
        foreignKeys: [foreignKey('children', 'busy_id', 'busy')],
      });
      const root = rootOn(connection, { 1: [busy, children] });
      root.infos.push = line => (onLog(line), 0);
      await besideBlocker(() => root.setup().finally(() => registerOwner(connection, { name: 'app', log })));
      expect(await new SchemaManager(traffic).tableExists('children')).to.equal(true);
    });

    it('does not go on without a step whose timeout the code has caught', async () => {
      const careless = migration(async m => {
        await addBio(m, 'quiet');
        await addBio(m, 'busy').catch(() => {});
      });
      await besideBlocker(() => run(careless));
      expect(await hasBio('busy')).to.equal(true);
    });

    it('builds an index concurrently in place of the invalid one that a failed try left', async () => {
      const index = raw('CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "One n" ON busy (n)', false);
      await traffic.execute('INSERT INTO busy VALUES (2, 0)');
      await rejection(run(index), MigrationError, /One n/);
      await traffic.execute('UPDATE busy SET n = id');
      await run(index);
      const valid = `SELECT indisvalid FROM pg_index WHERE indexrelid = '"One n"'::regclass`;
      expect(await traffic.rawQuery(valid)).to.deep.equal([[true]]);
    });
  },
  // SQLite locks the whole file, so no query queues behind a change that waits.
  ['postgresql', 'mysql'],
);

describeEachEngine('the wait for the migration lock', engine => {
  it('is logged, and ends', async () => {
    const database = await engine.createDatabase();
    const holder = await openConnection(database.config());
    const waiter = await openConnection(database.config(engine.type === 'sqlite' ? { connectionTimeout: 500 } : {}));
    const root = rootOn(waiter, { 1: [table('users')] });
    const waits = migration(() =>
      rejection(root.setup({ migrationLockTimeout: 1000 }), MigrationError, /migration lock.*"migrationLockTimeout"/),
    );
    await new MigrationRunner(holder, [waits], { name: 'other' }).runMigrations();
    expect(root.infos).to.deep.equal(['Waiting for another process to finish changing the schema.']);
    await rejection(root.setup({ lockTimeout: 0 }), MigrationError, /"lockTimeout" is a whole number/);
    await Promise.all([holder.close(), waiter.close()]);
  });
});
