import type { DbConfig } from '../../../../config/db-config.js';
import type { Driver } from '../../../../dialect/driver.js';
import { AGGREGATE_FUNCTIONS, SCALAR_FUNCTIONS } from '../../sql/registered-functions.js';
import { checkHeader, sqliteDriver, startSession } from '../driver.js';
import { FileWatch } from '../file-watch.js';
import { SynchronousConnection } from './connection.js';
import { ExistingHandleConnection } from './existing-handle.js';
import { FUNCTION_OPTIONS, type Handle, runSequence } from './handle.js';

/** `open` gives the existing handle of its configuration, or else opens one. */
export function synchronousDriver(open: (config: DbConfig) => Handle, rootConfig: DbConfig): Driver {
  return sqliteDriver(async config => {
    const handle = open(config);
    try {
      const file = runSequence(handle, startSession(config));
      await checkHeader(sql => handle.exec(sql));
      for (const [name, apply] of Object.entries(SCALAR_FUNCTIONS)) handle.function(name, FUNCTION_OPTIONS, apply);
      for (const [name, step] of Object.entries(AGGREGATE_FUNCTIONS)) {
        handle.aggregate(name, { ...FUNCTION_OPTIONS, start: null, step });
      }
      if (config.existing) return { connection: new ExistingHandleConnection(handle, config), file };
      return { connection: new SynchronousConnection(handle, config, new FileWatch(file)), file };
    } catch (error) {
      if (!config.existing) handle.close();
      throw error;
    }
  }, rootConfig);
}
