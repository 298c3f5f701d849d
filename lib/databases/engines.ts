// The list of engines, through which shared code reaches their dialects and drivers.
import type { DatabaseType } from '../config/database-type.js';
import type { Dialect } from '../dialect/dialect.js';
import type { SchemaDialect } from '../dialect/schema-dialect.js';
import { ValidationError } from '../errors/index.js';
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

export function schemaDialect(type: DatabaseType): SchemaDialect {
  if (Object.hasOwn(ENGINES, type)) return ENGINES[type].schema;
  throw new ValidationError(`The database type must be one of ${Object.keys(ENGINES).join(', ')}.`);
}
