import type { Engine } from '../shared/engine.js';
import { loadMysql, loadMysql2 } from './drivers.lazy.js';
import { packagePool } from './drivers/existing-pool.js';
import { mysqlSchema } from './schema/schema-dialect.js';
import { mysqlDialect } from './sql/dialect.js';

export const mysqlEngine: Engine = {
  dialect: mysqlDialect,
  schema: mysqlSchema,
  // Only a pool of `mysql2` has `execute`.
  drivers: [
    { name: 'mysql2', load: loadMysql2, owns: existing => packagePool(existing)?.execute !== undefined },
    {
      name: 'mysql',
      load: loadMysql,
      owns: existing => packagePool(existing) !== undefined && packagePool(existing)!.execute === undefined,
    },
  ],
};
