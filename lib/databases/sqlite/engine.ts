import type { Engine } from '../shared/engine.js';
import { SQLITE_DRIVERS } from './known-drivers.js';
import { sqliteSchema } from './schema/schema-dialect.js';
import { sqliteDialect } from './sql/dialect.js';

export const sqliteEngine: Engine = { dialect: sqliteDialect, schema: sqliteSchema, drivers: SQLITE_DRIVERS };
