import type { DatabaseType } from '../config/database-type.js';
import type { Dialect } from '../dialect/dialect.js';
import { mysqlDialect } from './mysql/sql/dialect.js';
import { postgresDialect } from './postgres/sql/dialect.js';
import { sqliteDialect } from './sqlite/sql/dialect.js';

/** Each engine's dialect as far as it is known without asking a server. */
export const DIALECTS: Readonly<Record<DatabaseType, Dialect>> = {
  postgresql: postgresDialect,
  mysql: mysqlDialect,
  sqlite: sqliteDialect,
};
