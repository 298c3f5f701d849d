import type { Engine } from '../shared/engine.js';
import { packagePool } from './drivers/existing-pool.js';
import { mysqlDialect } from './sql/dialect.js';

export const mysqlEngine: Engine = {
  dialect: mysqlDialect,
  // Only a pool of `mysql2` has `execute`.
  drivers: [
    {
      name: 'mysql2',
      load: () => import('./drivers/mysql2/driver.js'),
      owns: existing => packagePool(existing)?.execute !== undefined,
    },
    {
      name: 'mysql',
      load: () => import('./drivers/mysql/driver.js'),
      owns: existing => packagePool(existing) !== undefined && packagePool(existing)!.execute === undefined,
    },
  ],
};
