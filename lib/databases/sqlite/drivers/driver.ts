// What all three drivers do to open a connection.
import type { DbConfig } from '../../../config/db-config.js';
import type { Driver, DriverConnection } from '../../../dialect/driver.js';
import { connectError } from '../../shared/connect-error.js';
import { sqliteDialect } from '../sql/dialect.js';
import { sqliteSessionSql } from '../sql/session-sql.js';
import { isLocked } from './errors.js';
import { keysAreOn } from './key-guards.js';
import type { QuerySequence } from './query-sequence.js';

/** `file` is empty for a database in memory. */
export type Connect = (config: DbConfig) => Promise<{ connection: DriverConnection; file: string }>;

let firstConnect: Connect | undefined;

export function sqliteDriver(connect: Connect, config: DbConfig, dialect = sqliteDialect): Driver {
  firstConnect ??= connect;
  const driver = {
    dialect,
    sessionSql: sqliteSessionSql,
    database: undefined as string | undefined,
    async connect(): Promise<DriverConnection> {
      try {
        const { connection, file } = await connect(config);
        if (config.existing) driver.database = file;
        return connection;
      } catch (error) {
        throw connectError(error, 'SQLite', config);
      }
    },
  };
  return driver;
}

/**
 * The first driver that this process loaded, if any. Each has its own copy of SQLite, and two copies in one process
 * do not see each other's locks.
 */
export function firstDriver(config: DbConfig): Driver | undefined {
  return firstConnect && sqliteDriver(firstConnect, config);
}

/** Gives the file's path. An existing handle is only looked at. */
export function* startSession({ existing }: DbConfig): QuerySequence<string> {
  if (!existing) yield { sql: 'PRAGMA foreign_keys = ON', parameters: [] };
  if (!(yield* keysAreOn())) throw new Error('its foreign keys are off. Run PRAGMA foreign_keys = ON on it first');
  const [main] = yield { sql: 'PRAGMA database_list', parameters: [] };
  return String(main![2]);
}

/** Opening reads nothing, so a file that is no database would pass until its first query. */
export async function checkHeader(run: (sql: string) => unknown): Promise<void> {
  try {
    await run('PRAGMA schema_version');
  } catch (error) {
    if (!isLocked(error)) throw error;
  }
}
