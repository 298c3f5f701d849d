import type { DatabaseType } from '../config/database-type.js';
import type { SchemaDialect } from '../dialect/schema-dialect.js';
import { ValidationError } from '../errors/index.js';
import { mysqlSchema } from './mysql/schema/schema-dialect.js';
import { postgresSchema } from './postgres/schema/schema-dialect.js';
import { sqliteSchema } from './sqlite/schema/schema-dialect.js';

const SCHEMA_DIALECTS: Readonly<Record<DatabaseType, SchemaDialect>> = {
  postgresql: postgresSchema,
  mysql: mysqlSchema,
  sqlite: sqliteSchema,
};

export function schemaDialect(type: DatabaseType): SchemaDialect {
  if (Object.hasOwn(SCHEMA_DIALECTS, type)) return SCHEMA_DIALECTS[type];
  throw new ValidationError(`The database type must be one of ${Object.keys(SCHEMA_DIALECTS).join(', ')}.`);
}
