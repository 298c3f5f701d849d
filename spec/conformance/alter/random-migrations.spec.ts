// For a long run: TENON_MIGRATION_RUNS=500 TENON_MIGRATION_SEED=7 npm run spec -- <this file>
import { expect } from 'chai';
import fc from 'fast-check';
import {
  type DatabaseConnection,
  type DatabaseMigration,
  MigrationRunner,
  type Rename,
  SnapshotMigration,
  type TableCopy,
} from 'tenon-orm';
import { migrationSource } from '../../../generator/migration-add/migration-source.js';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { planMigration } from '../../../lib/migrations/plan/plan-migration.js';
import { planRollback } from '../../../lib/migrations/plan/snapshot-migration.js';
import { SchemaLifecycle } from '../../../lib/migrations/startup/schema-lifecycle.js';
import { runRebuild } from '../../../lib/migrations/steps/rebuild-table.js';
import { SchemaEditor } from '../../../lib/migrations/steps/schema-editor.js';
import { createDecoder } from '../../../lib/model/column-types/decode.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import { Sandbox } from '../../generator/sandbox.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { type Column, constantFor, LEDGER, RandomModel, type Table, toSnapshots } from './random-models.js';
import { describeSchema, keepWriting } from './support.js';

const RUNS = Number(process.env.TENON_MIGRATION_RUNS ?? 3);
const SEED = Number(process.env.TENON_MIGRATION_SEED ?? 1);
const ROWS = [0, 1, 2];

const byId = <T extends { id: number }>(items: readonly T[], { id }: T) => items.find(item => item.id === id);
const valueAt = (column: Column, row: number) => (column.hasNull && row === 2 ? null : column.family.values[row]!);

function renamesBetween(before: readonly Table[], after: readonly Table[]): Rename[] {
  return after.flatMap(table => {
    const old = byId(before, table);
    if (!old) return [];
    const columns = table.columns.map(column => [byId(old.columns, column)?.name ?? column.name, column.name]);
    const renamed = [...columns, ...(table.isJunction ? [] : [[old.keyName, table.keyName]])].filter(
      ([a, b]) => a !== b,
    );
    return [
      ...(old.name === table.name ? [] : [{ table: table.name, from: old.name }]),
      ...renamed.map(([from, column]) => ({ table: table.name, column, from: from! })),
    ];
  });
}

/** Whether the change can be planned from names alone, and rolled back with the rows that there are. */
function isFair(before: readonly Table[], after: readonly Table[]): boolean {
  const reusesName = <T extends { id: number; name: string }>(old: readonly T[], items: readonly T[]) =>
    items.some(item => !byId(old, item) && old.some(gone => gone.name === item.name && !byId(items, gone)));
  return (
    !reusesName(before, after) &&
    before.every(old => {
      const table = byId(after, old);
      if (!table) return true;
      const isBlankable = (column: Column) =>
        (column.key !== 'unique' && column.target === undefined) || (column.nullable && !column.hasDefault);
      return (
        !reusesName(old.columns, table.columns) &&
        old.columns.every(column => byId(table.columns, column) ?? isBlankable(column))
      );
    })
  );
}

async function fill(connection: DatabaseConnection, tables: readonly Table[]) {
  const { ddl } = new Catalog(connection).dialect;
  const snapshots = toSnapshots(tables);
  // Tables may point at each other, so they get their rows before their foreign keys.
  const unlinked = snapshots.map(table => ({ ...table, foreignKeys: [] }));
  await new Catalog(connection).createMissing(unlinked);
  for (const [index, table] of tables.entries()) {
    const { columns } = snapshots[index]!;
    const rows = ROWS.map(row => {
      const values = [...(table.isJunction ? [] : [row + 1]), ...table.columns.map(column => valueAt(column, row))];
      const literals = columns.map((column, at) =>
        values[at] === null
          ? 'NULL'
          : ddl.defaultOf({ ...column, default: { kind: 'value', value: constantFor(column, values[at]!) } }),
      );
      return `(${literals.join(', ')})`;
    });
    await connection.executeScript(`INSERT INTO ${ddl.table(table)} VALUES ${rows.join(', ')}`);
  }
  const link = new SnapshotMigration({ version: 1, description: 'Link', from: unlinked, to: snapshots });
  link.setConnection(connection);
  await link.up();
}

/** Every value of the first model that all the later ones have kept is still there. */
async function expectRows(
  connection: DatabaseConnection,
  now: readonly Table[],
  versions: readonly (readonly Table[])[],
) {
  const { ddl } = new Catalog(connection).dialect;
  for (const [index, table] of now.entries()) {
    const forms = versions.map(tables => byId(tables, table));
    if (forms.includes(undefined)) continue;
    const snapshot = toSnapshots(now)[index]!;
    const kept = table.columns.filter(column => forms.every(form => byId(form!.columns, column)));
    const key = snapshot.primaryKey[0]!;
    // The package mysql cannot read a FLOAT as it is.
    const selected = kept.map(({ name, type, target }) =>
      type.type === 'float' && target === undefined ? `${ddl.name(name)} + 0e0` : ddl.name(name),
    );
    const sql = `SELECT ${[ddl.name(key), ...selected].join(', ')} FROM ${ddl.table(table)} WHERE ${ddl.name(key)} <= ${ROWS.length} ORDER BY 1`;
    const { rows } = await connection.executor.run({ sql, parameters: [] }, { values: 'wireExact' });
    const meaningOf = (column: Column, value: unknown) =>
      value === null ? null : column.family.meaning(value as never);
    const read = (column: Column, wire: unknown) =>
      createDecoder({ ...snapshot.columns.find(({ name }) => name === column.name)!, label: column.name })(wire);
    expect(
      rows.map(([id, ...row]) => [Number(id), ...kept.map((column, at) => meaningOf(column, read(column, row[at])))]),
    ).to.deep.equal(ROWS.map(row => [row + 1, ...kept.map(column => meaningOf(column, valueAt(column, row)))]));
  }
}

/** Inserts rows into the ledger, and changes each once, in values that all the types of its columns hold. */
function writeLedger(connection: DatabaseConnection) {
  const idOf = (turn: number) => ROWS.length + turn;
  const updated: number[] = [];
  const writer = keepWriting(async turn => {
    const values = `${idOf(turn)}, '1', '${turn}.25', 'low'`;
    await connection.execute(`INSERT INTO ${LEDGER} (id, whole, money, grade) VALUES (${values})`);
    const update = connection.execute(`UPDATE ${LEDGER} SET whole = '2' WHERE id = ${idOf(turn)}`);
    // A write may fail beside a migration. Only one that is acknowledged has to last.
    await update.then(
      () => updated.push(turn),
      () => {},
    );
  });
  const expectAll = async () => {
    const sql = `SELECT id, whole, money FROM ${LEDGER} WHERE id > ${ROWS.length} ORDER BY id`;
    expect(updated.length).to.be.above(0);
    expect((await connection.rawQuery(sql)).map(row => row.map(Number))).to.deep.equal(
      writer.done.map(turn => [idOf(turn), updated.includes(turn) ? 2 : 1, turn + 0.25]),
    );
  };
  return { stop: writer.stop, expectAll };
}

function rebuildLedger(connection: DatabaseConnection, tables: readonly Table[]) {
  const table = toSnapshots(tables).find(({ name }) => name === LEDGER)!;
  const copy = ({ from, to, connection: on }: TableCopy) => on.execute(`INSERT INTO ${to} SELECT * FROM ${from}`);
  return runRebuild(new SchemaEditor(connection), { table, copy });
}

async function dropAll(connection: DatabaseConnection, tables: readonly Table[]) {
  const drop = new SnapshotMigration({
    version: 1,
    description: 'Drop',
    from: toSnapshots(tables),
    to: [],
    allowDataLoss: true,
  });
  drop.setConnection(connection);
  await drop.up();
}

describeEachEngine('migrations between random models', engine => {
  const sandbox = { current: undefined as Sandbox | undefined, files: 0 };
  after(() => sandbox.current?.remove());

  /** The file that `tenon migration add` writes, or else the migration made from the snapshots. */
  async function migrationFor(version: number, before: Table[], after: Table[], asFile: boolean) {
    const [from, to, renames] = [toSnapshots(before), toSnapshots(after), renamesBetween(before, after)];
    const [up, down] = [planMigration(from, to, renames), planRollback(from, to, renames)];
    const source = migrationSource({ version, description: 'random', up, down });
    if (!asFile)
      return {
        source,
        migration: new SnapshotMigration({ version, description: 'random', from, to, renames, allowDataLoss: true }),
      };
    const file = `${++sandbox.files}.ts`;
    (sandbox.current ??= new Sandbox()).write({ [file]: source });
    return { source, migration: new (await sandbox.current.import(file)).default() as DatabaseMigration };
  }

  it(`keep the rows and a writer's writes, and end where a new database starts, up and down (seed ${SEED}, ${RUNS} runs)`, async function () {
    this.timeout(60_000 + RUNS * 20_000);
    const [live, empty] = [await engine.createDatabase(), await engine.createDatabase()];
    const open = (database: typeof live) => openConnection(database.config());
    const [upgraded, application, fresh] = [await open(live), await open(live), await open(empty)];
    const quiet = { info() {}, warn() {} };

    const property = fc.asyncProperty(fc.noBias(fc.gen()), fc.context(), async (draw, log) => {
      const model = new RandomModel(limit => draw(fc.nat, limit - 1));
      const versions = [model.change(), model.change(), model.tables] as const;
      fc.pre(isFair(versions[0], versions[1]) && isFair(versions[1], versions[2]));
      const schemas: string[][] = [];
      for (const tables of versions) {
        await new Catalog(fresh).createMissing(toSnapshots(tables));
        schemas.push(await describeSchema(fresh));
        await dropAll(fresh, tables);
      }
      const expectVersion = async (index: number, reached: number) => {
        log.log(`at version ${index + 1}`);
        const [held, wanted] = [await describeSchema(upgraded), schemas[index]!];
        expect(held.filter(line => !wanted.includes(line))).to.deep.equal(wanted.filter(line => !held.includes(line)));
        const current = createSnapshot(9, toSnapshots(versions[index]!));
        expect(
          await new SchemaLifecycle(upgraded, { name: 'check', current, snapshots: [] }, quiet).validateSchema(),
        ).to.deep.equal([]);
        await expectRows(upgraded, versions[index]!, versions.slice(0, reached + 1));
      };

      await fill(upgraded, versions[0]);
      const migrations: DatabaseMigration[] = [];
      const runner = () => new MigrationRunner(upgraded, migrations, { name: 'random' });
      const fileFirst = draw(fc.boolean);
      const writer = writeLedger(application);
      try {
        for (const index of [1, 2]) {
          const { source, migration } = await migrationFor(
            index + 1,
            versions[index - 1]!,
            versions[index]!,
            fileFirst === (index === 1),
          );
          log.log(source);
          migrations.push(migration);
          await runner().runMigrations();
          if (index === 1) await rebuildLedger(upgraded, versions[1]);
          await expectVersion(index, index);
        }
        for (const index of [1, 0]) {
          await runner().rollbackLast();
          await expectVersion(index, 2);
        }
      } finally {
        await writer.stop();
      }
      await writer.expectAll();
      await dropAll(upgraded, versions[0]);
    });
    const { failed, counterexample, errorInstance, numRuns } = await fc.check(property, {
      seed: SEED,
      numRuns: RUNS,
      endOnFailure: true,
    });
    if (failed)
      console.error(`Run ${numRuns} of seed ${SEED}:\n${JSON.parse(String(counterexample?.[1])).logs.join('\n')}`);
    if (failed) throw errorInstance;
    expect(numRuns).to.equal(RUNS);
  });
});
