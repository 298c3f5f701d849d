// A dry run. A database file is copied and the copy is changed. On a server, statements are recorded and not sent.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DbConfig } from '../../config/db-config.js';
import { ConnectionSource } from '../../connection/connection-source.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { openDriver } from '../../databases/open-driver.js';
import { DIALECTS, schemaDialect } from '../../databases/engines.js';
import type { OpenDriver, Statement } from '../../dialect/driver.js';
import { ConnectionError, MigrationError } from '../../errors/index.js';
import { differ } from '../../schema/diff.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { findTable, managedTablesOn, tableKey } from '../../schema/table-snapshots.js';
import type { History } from '../history/history.js';
import { withInterception } from '../runner/interception.js';
import { withMigrationLock } from '../runner/migration-lock.js';
import { MigrationRun } from '../runner/migration-run.js';
import type { Task } from '../runner/tasks.js';
import type { SimulatedTables } from '../steps/table-lookup.js';
import { RecordingConnection } from './recording-connection.js';

export interface DryRunResult {
  readonly task: Task;
  readonly statements: readonly Statement[];
  readonly withoutForeignKeys: boolean;
  /** Why the list of statements is incomplete, if it is. */
  readonly problem?: string | undefined;
}

interface DryRunTarget {
  readonly connection: DatabaseConnection;
  readonly config: DbConfig;
  readonly declared: DeclaredSchema;
}

const CREATED_TABLE =
  /^CREATE\s+(?:\w+\s+)?TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?(?:\S+\.)?["`]?([^"`(]+?)["`]?(?:\s*\(|\s+(?:AS|LIKE)\b)/i;
const RENAMED_TABLE = /^(?:ALTER|RENAME)\s+TABLE\s[^]*\sTO\s+(?:\S+\.)?["`]?([^"`]+?)["`]?$/i;

/** What the tasks that `next` asks for would send. The database, its history included, stays as it is. */
export async function dryRunTasks(
  { connection, config, declared }: DryRunTarget,
  history: History,
  next: (history: History) => Task | undefined,
): Promise<DryRunResult[]> {
  const simulatedHistory = history.simulate();
  let task = next(simulatedHistory);
  if (!task) return [];
  const { copyTo } = schemaDialect(connection.databaseType);
  const folder = copyTo && (await mkdtemp(join(tmpdir(), 'tenon-dry-run-')));
  const statements: Statement[] = [];
  const source = new ConnectionSource(recordingDriver(statements, folder !== undefined), DIALECTS);
  source.placement = connection.placement;
  try {
    const copy = folder && DbConfig.sqlite({ database: join(folder, 'copy.db'), driver: config.driver });
    if (copy) await copyTo(connection, copy.database!);
    source.configure(copy || config);
    await source.open();
    const simulated: SimulatedTables | undefined = copy ? undefined : new Map();
    const results: DryRunResult[] = [];
    for (; task; task = next(simulatedHistory)) {
      const result = await dryRunTask(source.connection, task, simulatedHistory, statements, simulated);
      results.push(result);
      // Whatever comes later would be worked out from a schema that is not known.
      if (result.problem !== undefined) break;
      if (simulated && task instanceof MigrationRun && task.direction === 'up')
        followSnapshots(simulated, declared, result, connection);
    }
    return results;
  } finally {
    await source.close();
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}

function recordingDriver(statements: Statement[], isCopy: boolean): OpenDriver {
  return async config => {
    const driver = await openDriver(config);
    return {
      get dialect() {
        return driver.dialect;
      },
      get sessionSql() {
        return driver.sessionSql;
      },
      sharedPool: driver.sharedPool,
      async connect() {
        const real = await driver.connect();
        const beginReading = driver.sessionSql.begin({ readOnly: true });
        return new RecordingConnection(real, driver.dialect, { statements, isCopy, beginReading });
      },
    };
  };
}

async function dryRunTask(
  connection: DatabaseConnection,
  task: Task,
  history: History,
  recorded: Statement[],
  simulated: SimulatedTables | undefined,
): Promise<DryRunResult> {
  const { foreignKeySwitch } = schemaDialect(connection.databaseType);
  let [statements, withoutForeignKeys]: [Statement[], boolean] = [[], false];
  const work = async (session: DatabaseConnection): Promise<void> => {
    withoutForeignKeys = foreignKeySwitch !== undefined && !(await foreignKeySwitch.isOn(session));
    const start = recorded.length;
    await task.run(session, history, { simulated }).finally(() => (statements = recorded.slice(start)));
  };
  try {
    const { transactional } = task;
    await (simulated
      ? withInterception(connection, session => session.transaction(work))
      : withMigrationLock(connection, { transactional, withoutForeignKeys: task.withoutForeignKeys }, work));
    return { task, statements, withoutForeignKeys };
  } catch (error) {
    if (!(error instanceof MigrationError) || error.cause instanceof ConnectionError) throw error;
    const { message } = error.cause instanceof Error ? error.cause : error;
    const problem = simulated
      ? `Its code stopped, perhaps for want of an earlier change that a dry run does not make: ${message}`
      : `It failed on a copy of the database: ${message}`;
    return { task, statements, withoutForeignKeys, problem };
  }
}

/** Updates the simulated tables from the version's snapshot, since plain SQL does not report what it changes. */
function followSnapshots(
  simulated: SimulatedTables,
  { snapshots, current }: DeclaredSchema,
  { task, statements }: DryRunResult,
  { databaseType }: DatabaseConnection,
): void {
  const all = [...snapshots.filter(({ version }) => version < current.version), current];
  const index = all.findIndex(({ version }) => version === task.version);
  const [before, after] = [all[index - 1], all[index]].map(snapshot =>
    managedTablesOn(snapshot?.tables ?? [], databaseType),
  );
  const made = statements.flatMap(
    ({ sql }) => (CREATED_TABLE.exec(sql) ?? RENAMED_TABLE.exec(sql))?.[1]?.toLowerCase() ?? [],
  );
  for (const table of after!) {
    const old = findTable(before!, table);
    const hasChanged = old ? differ(old, table) : made.includes(table.name.toLowerCase());
    if (hasChanged) simulated.set(tableKey(table), table);
  }
}
