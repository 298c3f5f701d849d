// This list is not in engine.ts, because the migration lock needs it too, and engine.ts imports that lock.
import type { KnownDriver } from '../shared/driver-choice.js';
import { loadBetterSqlite3, loadNodeSqlite, loadSqlite3 } from './drivers.lazy.js';

const having = (method: string) => (existing: object) => typeof Reflect.get(existing, method) === 'function';

export const SQLITE_DRIVERS: readonly KnownDriver[] = [
  { name: 'better-sqlite3', load: loadBetterSqlite3, owns: having('defaultSafeIntegers') },
  { name: 'node:sqlite', load: loadNodeSqlite, owns: having('createSession') },
  { name: 'sqlite3', load: loadSqlite3, owns: having('parallelize') },
];
