// What all three drivers do alike: open a connection, wait for a lock, and restore an existing handle.
import { setTimeout as sleep } from 'node:timers/promises';
import type { DbConfig } from '../../../config/db-config.js';
import type { Checkpoint, Driver, DriverConnection, MaybePromise } from '../../../dialect/driver.js';
import { connectError } from '../../shared/connect-error.js';
import { sqliteDialect } from '../sql/dialect.js';
import { FOREIGN_KEYS_OFF, sqliteSessionSql } from '../sql/session-sql.js';
import { isLocked } from './errors.js';
import { keysAreOn, type QuerySequence } from './key-guards.js';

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

/** Turns foreign keys on, or checks that an existing handle has them on. Returns the file's path. */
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

const MAX_PAUSE = 25;

/** Retries on timers while the file is locked. SQLite's own wait blocks the thread, which the lock's holder may need. */
export async function whenUnlocked<T>(
  attempt: () => MaybePromise<T>,
  timeout: number,
  checkpoint: Checkpoint | undefined,
): Promise<T> {
  const giveUpAt = performance.now() + timeout;
  for (let pause = 1; ; pause = Math.min(pause * 2, MAX_PAUSE)) {
    try {
      checkpoint?.();
      return await attempt();
    } catch (error) {
      if (!isLocked(error) || performance.now() >= giveUpAt) throw error;
    }
    await sleep(pause * (0.5 + Math.random()));
  }
}

const QUERY_ONLY = /^PRAGMA query_only = (ON|OFF)$/;

/** Tracks the settings that Tenon has changed on an existing handle, to restore them if a root closes in mid-work. */
export class ChangedSettings {
  #isQueryOnly = false;
  #turnedKeysOff = false;

  note(sql: string): void {
    const queryOnly = QUERY_ONLY.exec(sql)?.[1];
    if (queryOnly) this.#isQueryOnly = queryOnly === 'ON';
    this.#turnedKeysOff ||= FOREIGN_KEYS_OFF.test(sql);
  }

  /** The statements that restore the handle. */
  undo(inTransaction: boolean): string[] {
    return [
      ...(inTransaction ? ['ROLLBACK'] : []),
      ...(this.#isQueryOnly ? ['PRAGMA query_only = OFF'] : []),
      ...(this.#turnedKeysOff ? ['PRAGMA foreign_keys = ON'] : []),
    ];
  }
}
