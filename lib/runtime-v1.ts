// What generated code imports. It is versioned apart from the public API, and is not for hand-written code.
export type { DbConfig } from './config/db-config.js';
export { DatabaseSchema } from './migrations/database-schema.js';
export type { MigrationFile } from './migrations/files/built-in.js';
export type { EntityRef, RelationTypes, ToMany, ToOne } from './model/entity-types.js';
export type { Trusted } from './model/guarded.js';
export type { Related } from './model/connect.js';
export type { SchemaSnapshot, TableSnapshot } from './schema/snapshot.js';
export { Database, type DatabaseOptions } from './session/database.js';
export type { AllTypes } from './session/load-types.js';
export { Repository } from './session/repository.js';
export { ViewRepository } from './session/view-repository.js';
export type { GeneratedEntity, RootDefinition } from './session/root-definition.js';
export type { Unchanged } from './session/stale/field-types.js';
