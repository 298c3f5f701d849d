import type { Engine } from '../shared/engine.js';
import { sqliteDialect } from './sql/dialect.js';

const having = (method: string) => (existing: object) => typeof Reflect.get(existing, method) === 'function';

export const sqliteEngine: Engine = {
  dialect: sqliteDialect,
  drivers: [
    {
      name: 'better-sqlite3',
      load: () => import('./drivers/better-sqlite3/driver.js'),
      owns: having('defaultSafeIntegers'),
    },
    { name: 'node:sqlite', load: () => import('./drivers/node-sqlite/driver.js'), owns: having('createSession') },
    { name: 'sqlite3', load: () => import('./drivers/sqlite3/driver.js'), owns: having('parallelize') },
  ],
};
