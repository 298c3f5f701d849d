import { setTimeout as sleep } from 'node:timers/promises';
import { type DatabaseConnection, DatabaseMigration, DbConfig, MigrationRunner } from 'tenon-orm';
import { openDriver } from '../../../lib/databases/open-driver.js';
import type { DriverConnection } from '../../../lib/dialect/driver.js';
import { TableBuilder } from '../../../lib/migrations/builder/table-builder.js';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { dryRunTasks } from '../../../lib/migrations/dry-run/dry-run.js';
import { toScript } from '../../../lib/migrations/dry-run/to-script.js';
import { History, isUserTable } from '../../../lib/migrations/history/history.js';
import { MigrationRun } from '../../../lib/migrations/runner/migration-run.js';
import { splitStatements } from '../../../lib/migrations/scripts/split-statements.js';
import { toTable } from '../../../lib/migrations/steps/edit-batches.js';
import { canonicalJson } from '../../../lib/schema/hash.js';
import { createSnapshot } from '../../../lib/schema/snapshot-file.js';
import { openConnection, type TestDatabase } from '../../support/engines.js';

let lastVersion = 0;

/** A migration with a version of its own, whose `up` is this function. */
export function migration(
  up: (m: DatabaseMigration) => Promise<unknown>,
  options: { version?: number; transactional?: boolean } = {},
) {
  return new (class extends DatabaseMigration {
    readonly version = options.version ?? ++lastVersion;
    readonly description = 'Test';
    override readonly transactional = options.transactional ?? true;
    up = () => up(this);
    down() {}
  })();
}

export function tableOf(name: string, define: (t: TableBuilder) => unknown) {
  return toTable({ name }, new TableBuilder(name).collect(define));
}

let lastRoot = 0;

/** Runs it in a history of its own, so that one which fails half-way holds up no other. */
export function migrate(connection: DatabaseConnection, up: (m: DatabaseMigration) => Promise<unknown>) {
  return new MigrationRunner(connection, [migration(up)], { name: `root${++lastRoot}` }).runMigrations();
}

/** What `tenon migrate -o` writes for the migration. */
export async function scriptOf(connection: DatabaseConnection, database: TestDatabase, planned: DatabaseMigration) {
  const { dialect } = connection.executor;
  const declared = { name: 'script', current: createSnapshot(1, []), snapshots: [] };
  const tasks = [new MigrationRun(planned, { direction: 'up', dialect, onDone() {} })];
  const history = await History.read(connection, 'script');
  const [task] = await dryRunTasks({ connection, config: database.config(), declared }, history, () => tasks.pop());
  if (task!.problem !== undefined) throw new Error(task!.problem);
  return toScript(task!, dialect);
}

/** Runs a script in a session of its own, and stops at the first error. */
export async function runScript(database: TestDatabase, script: string) {
  const connection = await openConnection(database.config());
  const session = await connection.driver.connect();
  try {
    for (const sql of splitStatements(script, connection.executor.dialect.syntax)) await session.runScript(sql);
  } finally {
    await Promise.all([session.close(), connection.close()]);
  }
}

/** A database to which all connections end, and none can be made, once a statement like this has run. */
export function dyingAfter(last: RegExp, database: TestDatabase): DbConfig {
  const opened: DriverConnection[] = [];
  let isDead = false;
  const driver = async () => {
    const real = await openDriver(database.config());
    const connect = async () => {
      if (isDead) throw new Error('Dead');
      const connection = await real.connect();
      const send = connection.runScript.bind(connection);
      connection.runScript = async sql => {
        const result = await send(sql);
        if (!last.test(sql)) return result;
        isDead = true;
        await Promise.all(opened.map(each => each.close()));
        throw new Error('Dead');
      };
      opened.push(connection);
      return connection;
    };
    return Object.assign(Object.create(real) as typeof real, { connect });
  };
  return DbConfig.url(database.url, { driver });
}

/** Calls `write` with 1, 2, 3 and so on until it is stopped. `done` has the numbers whose writes were acknowledged. */
export function keepWriting(write: (turn: number) => Promise<unknown>) {
  const [done, errors]: [number[], unknown[]] = [[], []];
  let isStopped = false;
  const loop = (async () => {
    for (let turn = 1; !isStopped; turn++) {
      await write(turn).then(
        () => done.push(turn),
        error => errors.push(error),
      );
      await sleep(2);
    }
  })();
  return { done, errors, stop: () => ((isStopped = true), loop) };
}

/** All that the engine says of the tables, as sorted lines. The order of columns plays no part. */
export async function describeSchema(connection: DatabaseConnection): Promise<string[]> {
  const catalog = new Catalog(connection);
  const { all } = await catalog.list();
  const tables = await catalog.describe(all.filter(table => isUserTable(table, connection.placement)));
  const lines: string[] = [];
  for (const table of tables) {
    // To InnoDB the two actions are one, and it reports either.
    const action = (name?: string) => (name === 'restrict' && connection.databaseType === 'mysql' ? 'noAction' : name);
    const foreignKeys = table.foreignKeys.map(key => ({
      ...key,
      referencedTable: key.referencedTable.name,
      onDelete: action(key.onDelete),
      onUpdate: action(key.onUpdate),
    }));
    const columns = table.columns.map(column => ({ ...column, values: column.values?.toSorted() }));
    const parts = [table.primaryKey, ...columns, ...table.uniques, ...table.indexes, ...table.checks!, ...foreignKeys];
    const own = await ownWords(connection, table.name, catalog.dialect.ddl.name(table.name));
    lines.push(...[...parts.map(canonicalJson), ...own].map(line => `${table.name}: ${line}`));
  }
  return lines.sort();
}

/** What introspection leaves out: collations, the forms of indexes, and the names of all checks. */
async function ownWords(connection: DatabaseConnection, name: string, quoted: string): Promise<string[]> {
  if (connection.databaseType === 'mysql') {
    const [[, sql]] = (await connection.rawQuery(`SHOW CREATE TABLE ${quoted}`)) as [[string, string]];
    // MySQL repeats the table's character set on a column that was altered.
    const unimportant = /,$| AUTO_INCREMENT=\d+| ON (DELETE|UPDATE) (RESTRICT|NO ACTION)| CHARACTER SET utf8mb4\b/g;
    return sql.split('\n').map(line => line.replace(unimportant, ''));
  }
  const sql =
    connection.databaseType === 'sqlite'
      ? "SELECT sql FROM sqlite_master WHERE tbl_name = @name AND sql IS NOT NULL AND type = 'index'"
      : `SELECT indexdef FROM pg_indexes WHERE tablename = @name AND indexname NOT LIKE '%pkey%' UNION ALL
         SELECT conname::text FROM pg_constraint c JOIN pg_class t ON t.oid = conrelid WHERE relname = @name AND contype = 'c'`;
  return (await connection.rawQuery<[string]>(sql, { name })).flat();
}
