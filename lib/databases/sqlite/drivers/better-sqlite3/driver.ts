import type Sqlite from 'better-sqlite3';
import type { DbConfig } from '../../../../config/db-config.js';
import type { OpenDriver } from '../../../../dialect/driver.js';
import { missingDriverError, oldDriverError } from '../../../shared/driver-errors.js';
import { synchronousDriver } from '../synchronous/driver.js';
import type { Handle } from '../synchronous/handle.js';

// The package does not tell its own version. Its 11.0 came with SQLite 3.46.
const OLDEST_SQLITE_MINOR = 46;

export const openDriver: OpenDriver = async config => {
  const { nativeBinding } = config.driverOptions as Sqlite.Options;
  let Database: typeof Sqlite;
  let sample: Sqlite.Database;
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    Database = (await import('better-sqlite3')).default;
    // The compiled part loads with the first database, and one built for another Node would pass for a bad path.
    sample = (config.existing as Sqlite.Database | undefined) ?? new Database(':memory:', { nativeBinding });
  } catch (error) {
    throw missingDriverError(error, 'better-sqlite3', 'SQLite');
  }
  const isRefused = isTooOld(sample);
  if (!config.existing) sample.close();
  if (isRefused) throw oldDriverError('better-sqlite3', '11.0', '12');
  const open = ({ existing, database, driverOptions }: DbConfig): Handle =>
    (existing ?? new Database(database, { nativeBinding, ...driverOptions, timeout: 0 })) as Handle;
  return synchronousDriver(open, config);
};

function isTooOld(database: Sqlite.Database): boolean {
  try {
    const version = database.prepare('SELECT sqlite_version()').pluck().get() as string;
    return Number(version.split('.')[1]) < OLDEST_SQLITE_MINOR;
  } catch {
    // An existing handle that is closed or busy. Connecting says so.
    return false;
  }
}
