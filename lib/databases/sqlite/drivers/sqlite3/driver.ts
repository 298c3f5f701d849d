import type { DbConfig } from '../../../../config/db-config.js';
import type { OpenDriver } from '../../../../dialect/driver.js';
import { ConfigError } from '../../../../errors/index.js';
import { missingDriverError, oldDriverError } from '../../../shared/driver-errors.js';
import { checkHeader, type Connect, sqliteDriver, startSession } from '../driver.js';
import { FileWatch } from '../file-watch.js';
import { type Callback, Client, type NativeDatabase } from './client.js';
import { Sqlite3Connection } from './connection.js';
import { plainSqlDialect } from './plain-sql/dialect.js';

interface Sqlite3 {
  readonly Database: new (path: string, mode: number, callback: Callback) => NativeDatabase;
  readonly VERSION_NUMBER: number;
  readonly OPEN_READONLY: number;
  readonly OPEN_READWRITE: number;
  readonly OPEN_CREATE: number;
  readonly OPEN_FULLMUTEX: number;
}

// The SQLite of sqlite3 5.1 refuses an outer query's aggregate in a subquery's FROM, which the plain SQL needs.
const LAST_UNFIT_SQLITE = 3_044_002;

export const openDriver: OpenDriver = async rootConfig => {
  let sqlite3: Sqlite3;
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- keeps tsc from looking for the package
    sqlite3 = ((await import('sqlite3' as string)) as { default: Sqlite3 }).default;
  } catch (error) {
    throw missingDriverError(error, 'sqlite3', 'SQLite');
  }
  if (sqlite3.VERSION_NUMBER <= LAST_UNFIT_SQLITE) throw oldDriverError('sqlite3', '6.0', '6');
  const connect: Connect = async config => {
    const { existing } = config;
    const client = new Client((existing as NativeDatabase | undefined) ?? (await open(sqlite3, config)));
    try {
      const file = await client.runSequence(startSession(config));
      await checkHeader(sql => client.exec(sql));
      return { connection: new Sqlite3Connection(client, config, existing ? undefined : new FileWatch(file)), file };
    } catch (error) {
      await new Sqlite3Connection(client, config, undefined).close();
      throw error;
    }
  };
  return sqliteDriver(connect, rootConfig, plainSqlDialect);
};

async function open(sqlite3: Sqlite3, { database: path, driverOptions }: DbConfig): Promise<NativeDatabase> {
  const usualMode = driverOptions.readonly ? sqlite3.OPEN_READONLY : sqlite3.OPEN_READWRITE | sqlite3.OPEN_CREATE;
  const { mode = usualMode } = driverOptions;
  // The package takes no other options, and one meant for another driver must not be ignored.
  if (typeof mode !== 'number' || Object.keys(driverOptions).some(name => name !== 'mode' && name !== 'readonly')) {
    throw new ConfigError('The only driverOptions of sqlite3 are "readonly" and the number "mode".');
  }
  const database = await new Promise<NativeDatabase>((resolve, reject) => {
    const opening: NativeDatabase = new sqlite3.Database(path!, mode | sqlite3.OPEN_FULLMUTEX, error =>
      error ? reject(error) : resolve(opening),
    );
  });
  // The package's own wait for a lock, a second by default, would hold one of Node's four worker threads.
  database.configure('busyTimeout', 0);
  return database;
}
