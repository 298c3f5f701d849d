// What generated code imports. It is versioned apart from the public API, and is not for hand-written code.
export type { DbConfig } from './config/db-config.js';
export { DatabaseSchema } from './migrations/table-schemas/database-schema.js';
export type { MigrationFile } from './migrations/files/built-in.js';
export type { EntityRef, RelationTypes, ToMany, ToOne } from './model/types/entity-types.js';
export type { Trusted } from './model/protected-fields/guarded.js';
export type { Related } from './model/instructions/connect.js';
export type { SchemaSnapshot, TableSnapshot } from './schema/snapshot.js';
export { Database } from './session/root/database.js';
export type { DatabaseOptions } from './session/root/root-options.js';
export type { AllTypes } from './session/repositories/load-types.js';
export { Repository, ViewRepository } from './session/repositories/repository.js';
export type { GeneratedEntity, RootDefinition } from './session/root/root-definition.js';
export type { Unchanged } from './session/stale/unchanged-fields.js';
