import type { KnownDriver } from '../shared/driver-choice.js';

const having = (method: string) => (existing: object) => typeof Reflect.get(existing, method) === 'function';

/** The best first. */
export const SQLITE_DRIVERS: readonly KnownDriver[] = [
  {
    name: 'better-sqlite3',
    load: () => import('./drivers/sync/better-sqlite3.js'),
    owns: having('defaultSafeIntegers'),
  },
  { name: 'node:sqlite', load: () => import('./drivers/sync/node-sqlite.js'), owns: having('createSession') },
  { name: 'sqlite3', load: () => import('./drivers/sqlite3/driver.js'), owns: having('parallelize') },
];
