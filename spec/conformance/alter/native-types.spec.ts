// Unsigned integers, enum types, and foreign keys to columns that Tenon did not create.
import { expect } from 'chai';
import {
  type AlterTableBuilder,
  type DatabaseConnection,
  type DatabaseMigration,
  ForeignKeyViolationError,
  MigrationError,
  SnapshotMigration,
  type TableBuilder,
  TenonError,
} from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { History } from '../../../lib/migrations/history/history.js';
import { planPush } from '../../../lib/migrations/maintenance/push.js';
import { planReset } from '../../../lib/migrations/maintenance/reset.js';
import { createSchemaSql } from '../../../lib/migrations/scripts/create-sql.js';
import { SchemaLifecycle } from '../../../lib/migrations/startup/schema-lifecycle.js';
import { Placement } from '../../../lib/schema/placement.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { describeSchema, migrate, runScript, scriptOf, tableOf } from './support.js';

const grade = (t: TableBuilder, ...values: string[]) => t.enum('grade', values).nativeEnum('grade');
const declare = (tables: TableSnapshot[]) => ({ name: 'app', current: createSnapshot(1, tables), snapshots: [] });

describeEachEngine("an engine's own column types", engine => {
  let connection: DatabaseConnection;
  let database: TestDatabase;
  beforeEach(async () => (connection = await openConnection((database = await engine.createDatabase()).config())));
  afterEach(() => connection.close());
  const isPostgres = engine.type === 'postgresql';
  const rows = (sql: string) => connection.rawQuery(sql);
  const run = (up: (m: DatabaseMigration) => Promise<unknown>) => migrate(connection, up);
  const alter = (name: string, change: (t: AlterTableBuilder) => unknown) => run(m => m.alterTable(name, change));
  const live = async (name: string, at = 0) => (await new Catalog(connection).find({ name }))!.columns[at]!;
  const lifecycle = (tables: TableSnapshot[]) =>
    new SchemaLifecycle(connection, declare(tables), { info() {}, warn() {} });
  const enumTypes = async () => (await rows("SELECT typname::text FROM pg_type WHERE typtype = 'e'")).flat();
  const between = (from: TableSnapshot[], to: TableSnapshot[]) => {
    const planned = new SnapshotMigration({ version: 1, description: 'Plan', from, to, allowDataLoss: true });
    planned.setConnection(connection);
    return planned;
  };
  const twoTables = (...values: string[]) =>
    ['lots', 'bins'].map(name =>
      tableOf(name, t =>
        grade(t, ...values)
          .notNull()
          .default(values.at(-1)),
      ),
    );

  it('are created by start-up and by the SQL file, validate, and leave nothing to push', async () => {
    const tables = [
      ...twoTables('low', 'high'),
      tableOf('counts', t => [
        t.id().unsigned(),
        t.integer('n').unsigned(),
        grade(t, 'low', 'high').array().default(['low']),
      ]),
    ];
    await runScript(database, createSchemaSql(tables, engine.type));
    const fromFile = await describeSchema(connection);
    await between(tables, []).up();
    if (isPostgres) expect(await enumTypes()).to.deep.equal([]);
    await lifecycle(tables).setup();
    expect(await describeSchema(connection)).to.deep.equal(fromFile);
    expect(await lifecycle(tables).validateSchema()).to.deep.equal([]);
    await rows('INSERT INTO counts (n) VALUES (4294967295)');
    await rejection(rows("INSERT INTO lots VALUES ('mid')"), TenonError);
    const history = await History.read(connection, 'app');
    const push = await planPush(connection, declare(tables), new MigrationList(), history);
    expect(push.migration.plan.steps).to.deep.equal([]);
    const { own } = await planReset(connection, declare(tables), history);
    expect(own.filter(({ kind }) => kind === 'type').map(({ name }) => name)).to.deep.equal(
      isPostgres ? ['grade'] : [],
    );
  });

  for (const asScript of [false, true]) {
    it(`gain and lose a value that is the default of two tables, ${asScript ? 'as a script' : 'in a run'}`, async () => {
      const [two, three] = [twoTables('low', 'high'), twoTables('low', 'high', 'mid')];
      const apply = async (planned: DatabaseMigration) =>
        asScript ? runScript(database, await scriptOf(connection, database, planned)) : planned.up();
      await apply(between([], two));
      const start = await describeSchema(connection);
      await rows("INSERT INTO lots VALUES ('low')");
      await apply(between(two, three));
      await rows(`INSERT INTO bins ${engine.type === 'mysql' ? 'VALUES ()' : 'DEFAULT VALUES'}`);
      expect(await rows('SELECT * FROM bins')).to.deep.equal([['mid']]);
      expect(await lifecycle(three).validateSchema()).to.deep.equal([]);
      await rejection(between(three, two).up(), TenonError);
      await rows('DELETE FROM bins');
      await apply(between(three, two));
      expect(await describeSchema(connection)).to.deep.equal(start);
      expect(await rows('SELECT * FROM lots')).to.deep.equal([['low']]);
    });
  }

  it('rename a value in one migration, under an index and a check that name another', async () => {
    const cast = isPostgres ? '::grade' : '';
    await run(async m => {
      await m.createTable('lots', t => {
        grade(t, 'low', 'high').check(`grade <> 'low'${cast} OR n > 0`);
        t.integer('n');
        t.index(['n'], { where: `grade = 'low'${cast}` });
      });
      await m.execute("INSERT INTO lots VALUES ('high', 0)");
    });
    await run(async m => {
      await m.alterTable('lots', t => grade(t, 'low', 'high', "it's top").alter());
      await m.execute("UPDATE lots SET grade = @to WHERE grade = 'high'", { to: "it's top" });
      await m.alterTable('lots', t => grade(t, 'low', "it's top").alter());
    });
    expect(await rows('SELECT grade FROM lots')).to.deep.equal([["it's top"]]);
    expect((await live('lots')).values).to.deep.equal(['low', "it's top"]);
    expect((await new Catalog(connection).find({ name: 'lots' }))!.indexes).to.have.length(1);
    await rejection(rows("INSERT INTO lots VALUES ('low', 0)"), TenonError);
  });

  it('come and go with the rows, and refuse a row that would not fit', async () => {
    const plain = [tableOf('lots', t => [t.enum('grade', ['low', 'high']).default('low'), t.integer('n')])];
    const native = [tableOf('lots', t => [grade(t, 'low', 'high').default('low'), t.integer('n').unsigned()])];
    await between([], plain).up();
    const start = await describeSchema(connection);
    await rows("INSERT INTO lots VALUES ('high', -1)");
    await rejection(between(plain, native).up(), MigrationError, /cannot become integer unsigned/);
    await rows('UPDATE lots SET n = 7');
    await between(plain, native).up();
    expect(await lifecycle(native).validateSchema()).to.deep.equal([]);
    await rows('UPDATE lots SET n = 4294967295');
    await rejection(between(plain, native).down(), MigrationError, /cannot become integer without/);
    await rows('UPDATE lots SET n = 7');
    await between(plain, native).down();
    expect(await describeSchema(connection)).to.deep.equal(start);
    expect(await rows('SELECT * FROM lots')).to.deep.equal([['high', 7]]);
    if (isPostgres) expect(await enumTypes()).to.deep.equal([]);
  });

  if (engine.type === 'sqlite') return;

  it('are pushed onto a column that lacks them', async () => {
    await between([], [tableOf('lots', t => [t.enum('grade', ['low', 'high']), t.integer('n')])]).up();
    const declared = declare([tableOf('lots', t => [grade(t, 'low', 'high'), t.integer('n').unsigned()])]);
    const plan = async () =>
      (await planPush(connection, declared, new MigrationList(), await History.read(connection, 'app'))).migration;
    const push = await plan();
    push.setConnection(connection);
    await push.up();
    expect((await live('lots')).nativeType).to.equal(isPostgres ? 'grade' : "enum('low','high')");
    await rows("INSERT INTO lots VALUES ('low', 4294967295)");
    expect((await plan()).plan.steps).to.deep.equal([]);
  });

  it('stay on an adopted column, whether or not the model names them', async () => {
    if (isPostgres) await rows("CREATE TYPE grade AS ENUM ('low', 'high')");
    const types = isPostgres ? 'grade grade, n BIGINT' : "grade ENUM('low', 'high'), n TINYINT UNSIGNED";
    await rows(`CREATE TABLE lots (${types})`);
    const silent = tableOf('lots', t => [t.enum('grade', ['low', 'high']), t.smallint('n')]);
    const named = tableOf('lots', t => [grade(t, 'low', 'high'), t.smallint('n').unsigned()]);
    const start = await describeSchema(connection);
    await lifecycle([silent]).validateSchema();
    if (!isPostgres) await between([silent], [named]).up();
    await alter('lots', t => grade(t, 'low', 'high').alter({ from: 'text' }));
    expect(await describeSchema(connection)).to.deep.equal(start);
    await alter('lots', t => [
      t.varchar('grade').oneOf(['low', 'high', 'mid']).notNull().default('mid').alter({ from: 'text' }),
      t.bigint('n').alter({ from: 'smallint' }),
    ]);
    expect((await live('lots')).nativeType).to.equal(isPostgres ? 'grade' : "enum('low','high','mid')");
    expect((await live('lots', 1)).storage!.unsigned).to.equal(isPostgres ? undefined : true);
    await run(m => m.dropTable('lots'));
    if (isPostgres) expect(await enumTypes()).to.deep.equal(['grade']);
  });

  it("give a foreign key what the engine demands of its target's type", async () => {
    const targets: [string, string, string][] = isPostgres
      ? [
          ['grade', 'varchar', "'low'"],
          ['UUID', 'varchar', "'0a1b2c3d-0000-4000-8000-00000000abcd'"],
          ['CHAR(36)', 'uuid', "'0a1b2c3d-0000-4000-8000-00000000abcd'"],
        ]
      : [
          ['INT UNSIGNED', 'integer', '4000000000'],
          ['MEDIUMINT', 'integer', '1'],
          ['BIGINT UNSIGNED', 'integer', '1'],
          ['CHAR(36) CHARACTER SET ascii', 'uuid', "'a'"],
          ['VARCHAR(9) COLLATE latin1_german1_ci', 'varchar', "'a'"],
          ...(engine.isMysqlItself ? [] : [['UUID', 'uuid', "'0a1b2c3d-0000-4000-8000-00000000abcd'"] as never]),
        ];
    if (isPostgres) await rows("CREATE TYPE grade AS ENUM ('low')");
    if (isPostgres && (await rows("SELECT 1 FROM pg_collation WHERE collprovider = 'i'")).length > 0) {
      await rows("CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
      targets.push(['TEXT COLLATE caseless', 'varchar', "'a'"]);
    }
    for (const [at, [native, type, value]] of targets.entries()) {
      const [old, child, grandchild, later] = ['old', 'child', 'grandchild', 'later'].map(
        name => name + at,
      ) as string[];
      await rows(`CREATE TABLE ${old} (id ${native} PRIMARY KEY)`);
      const tables = [
        tableOf(grandchild!, t => t.column('id', type).references(child!)),
        tableOf(child!, t => t.column('id', type).primaryKey().references(old!)),
      ];
      await new Catalog(connection).createMissing(tables);
      await run(async m => {
        await m.createTable(later!, t => t.integer('n'));
        await m.alterTable(later!, t => t.column('id', type).references(old!));
      });
      await rejection(rows(`INSERT INTO ${later} (id) VALUES (${value})`), ForeignKeyViolationError);
      for (const name of [old, child, grandchild, later]) await rows(`INSERT INTO ${name} (id) VALUES (${value})`);
      await lifecycle(tables).validateSchema();
    }
  });

  if (!isPostgres) return;

  it("take the root's prefix and schema", async () => {
    await new Catalog(connection).createMissing([new Placement('shop_', 'sales').table(twoTables('low')[0]!)]);
    expect(await rows("SELECT 'low'::sales.shop_grade::text")).to.deep.equal([['low']]);
    await rejection(
      run(m => m.createTable('a', t => t.enum('b', ['c']).nativeEnum('point'))),
      MigrationError,
      /another type/,
    );
  });
});
