import { expect } from 'chai';
import {
  type DatabaseMigration,
  DatabaseSchema,
  ManualMigration,
  type MigrationCallback,
  MigrationRunner,
  RawSqlMigration,
  SchemaManager,
  sql,
} from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { dryRunTasks } from '../../../lib/migrations/dry-run/dry-run.js';
import { toScript } from '../../../lib/migrations/dry-run/to-script.js';
import { History } from '../../../lib/migrations/history/history.js';
import { applyPush, planPush } from '../../../lib/migrations/maintenance/push.js';
import { runOnce, SILENT_LOG } from '../../../lib/migrations/runner/tasks.js';
import { StartUpPlan } from '../../../lib/migrations/startup/start-up-plan.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { AWKWARD_TEXT, column, constant, EVERYTHING, foreignKey, rootOn, table } from '../../support/schemas.js';

const declare = (tables: readonly TableSnapshot[]) => ({
  name: 'app',
  current: createSnapshot(1, tables),
  snapshots: [],
});

describeEachEngine('pushing a model', engine => {
  let connection: DatabaseConnection;
  const none = new MigrationList();
  const plan = async (tables: readonly TableSnapshot[]) =>
    planPush(connection, declare(tables), none, await History.read(connection, 'app'));
  const steps = async (tables: readonly TableSnapshot[]) =>
    (await plan(tables)).migration.plan.steps.map(step => step.description);
  async function push(tables: readonly TableSnapshot[]) {
    const planned = await plan(tables);
    await runOnce(
      { connection, root: 'app' },
      { id: 'push', run: (tx, history) => applyPush(tx, declare(tables), none, history, planned) },
    );
    expect(await steps(tables)).to.deep.equal([]);
    expect(await rootOn(connection, { 1: [...tables] }).validateSchema()).to.deep.equal([]);
    return planned.migration.plan.steps;
  }
  before(async () => (connection = await openConnection((await engine.createDatabase()).config())));
  after(() => connection.close());

  it('finds nothing left to do after creating every kind of column and key, and can drop them all again', async () => {
    await push(EVERYTHING);
    await push([table('last')]);
  });

  it('makes just the changes that tell two models apart, both ways, and keeps the rows', async () => {
    const plain = [
      table('last'),
      table('items', [
        column('done', 'boolean', constant(true)),
        column('size', 'varchar', { length: 20, values: ['s', 'm'] }),
        column('note', 'text', { nullable: true }),
        column('last_id', 'integer', { nullable: true }),
      ]),
    ];
    const strict = [
      table('last'),
      table(
        'items',
        [
          column('done', 'boolean'),
          column('size', 'varchar', { length: 20, values: ['s', 'm', 'l'] }),
          column('note', 'text', constant('x')),
          column('last_id', 'integer', { nullable: true }),
        ],
        {
          foreignKeys: [foreignKey('items', 'last_id', 'last', { onDelete: 'cascade' })],
          indexes: [{ name: 'ix_items__size', columns: ['size'] }],
          checks: [{ name: 'ck_items__short', expression: 'LENGTH(note) < 9' }],
        },
      ),
    ];
    await push(plain);
    await connection.execute("INSERT INTO items (size, note) VALUES ('m', 'kept')");
    const made = await push(strict);
    expect(made, made.map(step => step.description).join('\n')).to.have.length(6);
    expect(made.filter(step => step.dataLoss)).to.deep.equal([]);
    await push(plain);
    expect(await connection.rawQuery('SELECT size, note FROM items')).to.deep.equal([['m', 'kept']]);
  });
});

describeEachEngine('a dry run', engine => {
  let connection: DatabaseConnection;
  let database: TestDatabase;
  const tables = [table('notes', [column('body', 'text'), column('data', 'binary', { nullable: true })])];
  const code = (version: number, onUp: (connection: DatabaseConnection) => unknown) =>
    new ManualMigration({ version, description: 'Two\nlines', onUp });
  async function scripts(...migrations: DatabaseMigration[]) {
    const declared = declare(tables);
    const plan = new StartUpPlan(connection, declared, new MigrationList(migrations), SILENT_LOG);
    const history = await History.read(connection, 'app');
    const tasks = await dryRunTasks({ connection, config: database.config(), declared }, history, seen =>
      plan.next(seen, 'all'),
    );
    return tasks.map(task => toScript(task, connection.executor.dialect));
  }
  before(async () => {
    database = await engine.createDatabase();
    connection = await openConnection(database.config());
    await rootOn(connection, { 1: tables }).setup();
    await connection.execute("INSERT INTO notes (body) VALUES ('first')");
  });
  after(() => connection.close());

  it('lets code read, writes down what it would change by any route, and spells out its values', async () => {
    const bytes = Buffer.from([0, 39, 255]);
    const all = await scripts(
      code(2, async db => {
        const [first] = await db.query<{ body: string }>('SELECT body FROM notes');
        await db.query(sql`INSERT INTO notes (body, data) VALUES (${first!.body + AWKWARD_TEXT}, ${bytes})`);
        const undone = await db.beginTransaction();
        await undone.execute('DELETE FROM notes');
        await undone.rollback();
        await db.rawQuery('DELETE FROM notes WHERE id IN (@ids) AND body IN (@bodies) -- Old', {
          ids: [1, -2],
          bodies: ['first', '"\\'],
        });
      }),
    );
    expect(await connection.rawQuery('SELECT body FROM notes')).to.deep.equal([['first']]);
    await new MigrationRunner(connection).runSqlStatements(all);
    expect(await connection.rawQuery('SELECT body, data FROM notes')).to.deep.equal([[`first${AWKWARD_TEXT}`, bytes]]);
  });

  it('answers code that asks about the tables as its earlier steps would have left them', async () => {
    const answers: unknown[] = [];
    const onUp: MigrationCallback = async (_, schema) => {
      await schema.createTable(DatabaseSchema.fromSnapshot(table('later')));
      await schema.addColumn({ table: 'later', column: 'rank', type: 'integer' });
      await schema.createIndex({ table: 'later', name: 'by_rank', columns: ['rank'] });
      await schema.dropTable('notes');
      answers.push(await schema.tableExists('notes'), await schema.getTableNames());
      answers.push(await schema.columnExists({ table: 'later', column: 'rank' }), await schema.indexExists('by_rank'));
    };
    await scripts(new ManualMigration({ version: 2, description: 'Ask', onUp }));
    expect(answers).to.deep.equal([false, ['later'], true, true]);
    expect(await new SchemaManager(connection).getTableNames()).to.deep.equal(['notes']);
  });

  it('says where it cannot go on, and shows nothing after that', async () => {
    const later = new RawSqlMigration({ version: 3, description: 'Later', upSql: 'DELETE FROM notes' });
    const [script, ...rest] = await scripts(
      code(2, db => db.query('SELECT * FROM nowhere')),
      later,
    );
    expect(script).to.match(/-- INCOMPLETE.*nowhere/);
    expect(rest).to.deep.equal([]);
  });

  if (engine.type === 'postgresql') {
    it('does not let a SELECT write', async () => {
      const [script] = await scripts(code(2, db => db.query("SELECT setval('notes_id_seq', 500)")));
      expect(script).to.contain('setval');
      expect((await connection.rawQuery('SELECT last_value FROM notes_id_seq'))[0]![0]).to.be.below(500);
    });
  }
});
