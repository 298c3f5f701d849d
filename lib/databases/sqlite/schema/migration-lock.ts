import { DbConfig } from '../../../config/db-config.js';
import { readCatalog, type SchemaSession } from '../../../dialect/schema-session.js';
import { SerializationError, TimeoutError } from '../../../errors/index.js';
import { openKnownDriver } from '../../shared/driver-choice.js';
import { firstDriver } from '../drivers/driver.js';
import { SQLITE_DRIVERS } from '../known-drivers.js';

/**
 * Outside a transaction SQLite holds no lock, so one is taken on an empty database beside the real one. The system
 * holds it, and drops it with the process. The file stays: were it removed, two processes could lock different ones.
 */
export async function holdLockFile(session: SchemaSession): Promise<(() => Promise<void>) | undefined> {
  const [main] = await readCatalog<{ file: string }>(session, 'SELECT file FROM pragma_database_list WHERE seq = 0');
  const database = main?.file ? `${main.file}-lock` : ':memory:';
  const config = DbConfig.sqlite({ database, connectionTimeout: 1 });
  const driver = firstDriver(config) ?? (await openKnownDriver(SQLITE_DRIVERS, config));
  const holder = await driver.connect();
  try {
    await holder.runScript('PRAGMA journal_mode = MEMORY');
    await holder.runScript('BEGIN IMMEDIATE');
    return () => holder.close();
  } catch (error) {
    await holder.close();
    if (error instanceof TimeoutError || error instanceof SerializationError) return undefined;
    throw error;
  }
}
