// The list of engines. Their DDL and alter code is in schema-dialects.ts, so that it loads only with migrations.
import type { DatabaseType } from '../config/database-type.js';
import type { Dialect } from '../dialect/dialect.js';
import { mysqlEngine } from './mysql/engine.js';
import { postgresEngine } from './postgres/engine.js';
import type { Engine } from './shared/engine.js';
import { sqliteEngine } from './sqlite/engine.js';

export const ENGINES: Readonly<Record<DatabaseType, Engine>> = {
  postgresql: postgresEngine,
  mysql: mysqlEngine,
  sqlite: sqliteEngine,
};

export const DIALECTS = Object.fromEntries(
  Object.entries(ENGINES).map(([type, { dialect }]) => [type, dialect]),
) as Readonly<Record<DatabaseType, Dialect>>;
