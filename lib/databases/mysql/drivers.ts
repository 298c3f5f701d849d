import type { KnownDriver } from '../shared/driver-choice.js';
import { packagePool } from './drivers/existing-pool.js';

/** The best first. Of their pools, only that of `mysql2` has `execute`. */
export const MYSQL_DRIVERS: readonly KnownDriver[] = [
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
];
