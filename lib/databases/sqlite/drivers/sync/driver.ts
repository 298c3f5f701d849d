import type { DbConfig } from '../../../../config/db-config.js';
import type { Driver } from '../../../../dialect/driver.js';
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from '../../sql/functions.js';
import { checkHeader, sqliteDriver, startSession } from '../driver.js';
import { FileWatch } from '../file-watch.js';
import { BorrowedConnection } from './borrowed-connection.js';
import { SqliteConnection } from './connection.js';
import { FUNCTION_OPTIONS, type Handle, inquire } from './handle.js';

/** `open` gives the existing handle of its configuration, or else opens one. */
export function syncDriver(open: (config: DbConfig) => Handle, rootConfig: DbConfig): Driver {
  return sqliteDriver(async config => {
    const handle = open(config);
    try {
      const file = inquire(handle, startSession(config));
      await checkHeader(sql => handle.exec(sql));
      for (const [name, apply] of Object.entries(SCALAR_FUNCTIONS)) handle.function(name, FUNCTION_OPTIONS, apply);
      for (const [name, step] of Object.entries(AGGREGATE_FUNCTIONS)) {
        handle.aggregate(name, { ...FUNCTION_OPTIONS, start: null, step });
      }
      if (config.existing) return { connection: new BorrowedConnection(handle, config), file };
      return { connection: new SqliteConnection(handle, config, new FileWatch(file)), file };
    } catch (error) {
      if (!config.existing) handle.close();
      throw error;
    }
  }, rootConfig);
}
