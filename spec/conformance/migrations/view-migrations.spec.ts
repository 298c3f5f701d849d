import { expect } from 'chai';
import {
  DatabaseMigration,
  type DbConfig,
  MigrationError,
  MigrationRunner,
  ModelError,
  SchemaDriftError,
  SnapshotMigration,
  UnsupportedError,
} from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { dryRunTasks } from '../../../lib/migrations/dry-run/dry-run.js';
import { History } from '../../../lib/migrations/history/history.js';
import { listObjects } from '../../../lib/migrations/history/object-log.js';
import { applyPush, planPush } from '../../../lib/migrations/maintenance/push.js';
import { applyReset, planReset } from '../../../lib/migrations/maintenance/reset.js';
import { runOnce, SILENT_LOG } from '../../../lib/migrations/runner/tasks.js';
import { StartUpPlan } from '../../../lib/migrations/startup/start-up-plan.js';
import type { PerEngineSql } from '../../../lib/model/column-types/column-type.js';
import { Placement } from '../../../lib/schema/placement.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, openConnection } from '../../support/engines.js';
import { column, rootOn, table } from '../../support/schemas.js';

const view = (name: string, sql: PerEngineSql) =>
  table(name, [column('n', 'integer')], { primaryKey: ['n'], unmanaged: true, view: sql });
const items = (name = 'size', type: 'integer' | 'bigint' = 'integer') => table('items', [column(name, type)]);
// Listed before the view that it reads.
const twice = view('twice', 'SELECT n * 2 AS n FROM sizes -- doubled');
const sizes = (expression: string) => view('sizes', `SELECT ${expression} AS n FROM items`);
const V1 = [twice, sizes('size'), items()];

describeEachEngine('managing database views', engine => {
  let connection: DatabaseConnection;
  let config: DbConfig;
  const declare = (tables: TableSnapshot[]) => ({ name: 'app', current: createSnapshot(1, tables), snapshots: [] });
  const read = async () => Number((await connection.query<{ n: unknown }>('SELECT n FROM twice'))[0]!.n);
  const objects = async () =>
    (await listObjects(connection, [])).map(({ name }) => name).filter(name => !/tenon/.test(name));
  const reset = (tables: TableSnapshot[]) =>
    runOnce(
      { connection, root: 'app' },
      {
        id: 'reset',
        withoutForeignKeys: true,
        run: async (tx, history) => applyReset(tx, history, await planReset(tx, declare(tables), history)),
      },
    );
  before(async () => {
    config = (await engine.createDatabase()).config();
    connection = await openConnection(config);
  });
  after(() => connection.close());
  beforeEach(async () => {
    await rootOn(connection, { 1: V1 }).setup();
    await connection.execute('INSERT INTO items (size) VALUES (5)');
  });
  afterEach(async () => {
    await reset(V1);
    expect(await objects()).to.deep.equal([]);
  });

  it('takes them out of the way of a changed column, makes each once, and rolls back', async () => {
    const v2 = [twice, sizes('amount + 1'), items('amount', 'bigint')];
    const renames = [{ table: 'items', column: 'amount', from: 'size' }];
    const options = { version: 2, description: 'widen', from: V1, to: v2, renames, allowDataLoss: true };
    const migrations = [new SnapshotMigration(options)];
    const declared = { name: 'app', current: createSnapshot(2, v2), snapshots: [createSnapshot(1, V1)] };
    const plan = new StartUpPlan(connection, declared, new MigrationList(migrations), SILENT_LOG);
    const history = await History.read(connection, 'app');
    const dryRun = await dryRunTasks({ connection, config, declared }, history, seen => plan.next(seen, 'all'));
    const viewSql = (all: string[]) => all.filter(sql => /^(CREATE|DROP) VIEW/.test(sql));
    expect(await read()).to.equal(10);
    const statements = await countStatements(connection, () =>
      rootOn(connection, { 1: V1, 2: v2 }).setup({ migrations }),
    );
    expect(viewSql(statements)).to.have.length(4);
    expect(viewSql(dryRun.flatMap(task => task.statements.map(({ sql }) => sql)))).to.deep.equal(viewSql(statements));
    expect(await read()).to.equal(12);
    await new MigrationRunner(connection, migrations).rollbackLast();
    expect(await read()).to.equal(10);
  });

  it('replaces one whose SQL has changed in a new version, and refuses that change in the same version', async () => {
    const v2 = [twice, sizes('size + 2'), items()];
    await rejection(
      rootOn(connection, { 1: V1 }, { model: v2 }).setup(),
      SchemaDriftError,
      /SQL of view "sizes" changed/,
    );
    await rootOn(connection, { 1: V1, 2: v2 }).setup();
    expect(await read()).to.equal(14);
  });

  it('creates again those that a migration dropped', async () => {
    class Widen extends DatabaseMigration {
      version = 2;
      description = 'widen';
      async up() {
        for (const name of ['twice', 'sizes']) await this.dropView(name);
        await this.alterTable('items', t => void t.text('note'));
      }
      down() {}
    }
    const v2 = [
      twice,
      sizes('size'),
      table('items', [column('size', 'integer'), column('note', 'text', { nullable: true })]),
    ];
    await rootOn(connection, { 1: V1, 2: v2 }).setup({ migrations: [new Widen()] });
    expect(await read()).to.equal(10);
  });

  it('keeps them through a change of keys, and turns a table into a view and back', async () => {
    const checked = { ...items(), checks: [{ name: 'ck_size', expression: 'size > 0' }] };
    const v2 = [twice, sizes('size'), checked, table('extra')];
    const v3 = [twice, sizes('size'), checked, view('extra', 'SELECT n FROM twice')];
    const step = (version: number, from: TableSnapshot[], to: TableSnapshot[]) =>
      new SnapshotMigration({ version, description: 'step', from, to, allowDataLoss: true });
    const migrations = [step(2, V1, v2), step(3, v2, v3)];
    expect(migrations[0]!.plan.steps.map(({ edit }) => edit.kind)).to.deep.equal(['alterTable', 'createTable']);
    await rootOn(connection, { 1: V1, 2: v2, 3: v3 }).setup({ migrations });
    expect(await connection.query('SELECT 1 FROM extra WHERE n = 10')).to.have.length(1);
    await new MigrationRunner(connection, migrations).rollbackLast();
    expect(await connection.query('SELECT id FROM extra')).to.deep.equal([]);
    expect(await read()).to.equal(10);
  });

  it('reports a missing one, and one that lacks a column or has no SQL for the engine', async () => {
    await connection.execute('DROP VIEW twice');
    await rejection(rootOn(connection, { 1: V1 }).setup(), SchemaDriftError, /View "twice" missing/);
    const withView = (sql: PerEngineSql) => rootOn(connection, { 1: [view('twice', sql), ...V1.slice(1)] });
    await rejection(withView({}).createSchema(), UnsupportedError, /view "twice"/);
    await rejection(withView('SELECT 1; SELECT 2').createSchema(), MigrationError, /one SELECT/);
    await withView('SELECT n AS other FROM sizes').createSchema();
    await rejection(rootOn(connection, { 1: V1 }).validateSchema(), SchemaDriftError, /Column "n" missing/);
  });

  it('pushes changed, renamed and removed ones', async () => {
    const none = new MigrationList();
    const plan = async (tables: TableSnapshot[]) =>
      planPush(connection, declare(tables), none, await History.read(connection, 'app'));
    async function push(tables: TableSnapshot[]) {
      const planned = await plan(tables);
      const run = (tx: DatabaseConnection, history: History) => applyPush(tx, declare(tables), none, history, planned);
      await runOnce({ connection, root: 'app' }, { id: 'push', run });
      expect((await plan(tables)).migration.plan.steps).to.deep.equal([]);
    }
    await push([twice, sizes('size + 3'), items('size', 'bigint')]);
    expect(await read()).to.equal(16);
    await push([view('twice', 'SELECT n FROM zeros'), view('zeros', 'SELECT 0 AS n'), items('size', 'bigint')]);
    expect([await read(), await objects()]).to.deep.equal([0, ['items', 'twice', 'zeros']]);
  });
});

describe('a view under a tablePrefix', () => {
  const place = (sql: string) =>
    new Placement('a_', 'shop').declared({
      name: 'app',
      current: createSnapshot(1, [view('v', sql), items()]),
      snapshots: [],
    });

  it('follows the marked names outside strings', () => {
    const { view: sql } = place("SELECT i.size, '{{items}}' FROM {{items}} i").current.tables[0]!;
    expect(sql).to.equal("SELECT i.size, '{{items}}' FROM {{shop.a_items}} i");
  });

  it("refuses a bare name, which would read another root's table", () => {
    for (const sql of ['SELECT 1 FROM items', 'SELECT 1 FROM {{items}} a, "items" b'])
      expect(() => place(sql)).to.throw(ModelError, 'Write {{items}}');
  });
});
