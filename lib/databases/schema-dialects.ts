import type { DatabaseType } from '../config/database-type.js';
import type { SchemaDialect } from '../dialect/schema-dialect.js';
import { ValidationError } from '../errors/index.js';
import { ENGINES } from './dialects.js';

export function schemaDialect(type: DatabaseType): SchemaDialect {
  if (Object.hasOwn(ENGINES, type)) return ENGINES[type].schema;
  throw new ValidationError(`The database type must be one of ${Object.keys(ENGINES).join(', ')}.`);
}
