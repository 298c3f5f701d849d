export type { CacheEvent, CacheStats } from './cache/cache-events.js';
export type { CacheOptions, CacheStore } from './cache/cache-options.js';
export type { QueryCache } from './cache/query-cache.js';
export { DatabaseType } from './config/database-type.js';
export { DbConfig, DbConfig as DatabaseConfig, type ServerOptions, type SqliteOptions } from './config/db-config.js';
export type { TlsOptions } from './config/options.js';
export type { DatabaseConnection } from './connection/database-connection.js';
export type { ExecutingEvent, StatementEvent } from './connection/events/statement-events.js';
export type { ManualTransaction } from './connection/transactions/manual-transaction.js';
export type { Page } from './connection/raw-sql/page.js';
export { RawQuery } from './connection/raw-sql/raw-query.js';
export type { PagedSqlOptions, RowMapper, SqlRunner } from './connection/raw-sql/sql-runner.js';
export {
  StoredProcedure,
  StoredProcedureBuilder,
  type StoredProcedureOptions,
} from './connection/raw-sql/stored-procedure.js';
export type { TransactionOptions } from './connection/transactions/transactions.js';
export {
  Column,
  type ColumnOptions,
  CreatedAt,
  DeletedAt,
  Embedded,
  Id,
  type IdOptions,
  Ignore,
  UpdatedAt,
  Version,
} from './decorators/field.js';
export {
  type JoinColumnOptions,
  ManyToMany,
  type ManyToManyOptions,
  ManyToOne,
  OneToMany,
  OneToOne,
  type OneToOneOptions,
  type RelationOptions,
} from './decorators/relation.js';
export { Guarded, Hidden } from './decorators/request.js';
export { Db, type DbOptions, type NamingStyle } from './decorators/root.js';
export {
  Check,
  type CheckOptions,
  Entity,
  type EntityOptions,
  ForeignKeyConstraint,
  type ForeignKeyConstraintOptions,
  Index,
  type IndexOptions,
  PrimaryKey,
  RenamedFrom,
  Unique,
  type UniqueOptions,
} from './decorators/table.js';
export type { IsolationLevel, TransactionMode } from './dialect/session-sql.js';
export * from './errors/error-classes.js';
export {
  and,
  between,
  type Combination,
  type Comparison,
  type Containment,
  contains,
  endsWith,
  eq,
  every,
  gt,
  gte,
  ifDefined,
  ilike,
  like,
  lt,
  lte,
  ne,
  none,
  noneOf,
  not,
  oneOf,
  or,
  type Quantifier,
  some,
  startsWith,
  type TextMatch,
} from './linq/operators.js';
export { defineSqlFunction, type SqlFunction, type SqlFunctionOptions } from './linq/sql-function.js';
export type { AlterColumnOptions, ColumnBuilder } from './migrations/builder/column-builder.js';
export type { RebuildOptions, TableCopy } from './migrations/steps/rebuild-table.js';
export type { AlterTableBuilder, TableBuilder } from './migrations/builder/table-builder.js';
export type { ForeignKeyOptions, KeyOptions, TableIndexOptions } from './migrations/builder/key-options.js';
export type { Rename } from './migrations/plan/renames.js';
export { SnapshotMigration, type SnapshotMigrationOptions } from './migrations/plan/snapshot-migration.js';
export { DatabaseSchema } from './migrations/table-schemas/database-schema.js';
export { DatabaseMigration } from './migrations/definitions/migration.js';
export * from './migrations/definitions/migration-kinds.js';
export type { LockWaitOptions } from './migrations/runner/wait-options.js';
export { MigrationRunner, type MigrationRunnerOptions } from './migrations/runner/migration-runner.js';
export type { AppliedRecord } from './migrations/definitions/records.js';
export type { InitializeOptions } from './migrations/startup/schema-lifecycle.js';
export * from './migrations/table-schemas/schema-manager.js';
export type * from './migrations/table-schemas/schema-options.js';
export { Seeder, type SeederOptions, type SeedInfo } from './migrations/runner/seeder.js';
export { ColumnType, type PerEngineSql, type StoredAs } from './model/column-types/column-type.js';
export type { SqlType } from './model/column-types/declared-type.js';
export type { EntityClass } from './model/metadata/entity-definition.js';
export type { EntityTypes } from './model/types/entity-types.js';
export type { Codec, DateOnly, Decimal, Int, Json, TimeOnly, Uuid } from './model/types/field-aliases.js';
export { ConstraintAction, ForeignKeyAction, RelationAction } from './model/metadata/entity-definition.js';
export type { Logger, LoggingOptions } from './observe/logging.js';
export type { MutationEvent } from './observe/mutations.js';
export type { QueryLogOptions } from './observe/query-log.js';
export type { TracingOptions } from './observe/tracing.js';
export { trusted, type Trusted } from './model/protected-fields/guarded.js';
export { connect, type Connect } from './model/instructions/connect.js';
export type { SaveResult } from './persistence/operations/flush.js';
export type { Loaded } from './query/builder/include-types.js';
export type { Query } from './query/builder/query.js';
export type { TableOptions, TableQuery } from './query/builder/table-query.js';
export type { CursorPage, Filter, Grouping } from './query/builder/query-types.js';
export { defineView, type View, type ViewOf, type ViewOptions } from './query/view.js';
export type { EntityJson } from './requests/to-json.js';
export { ActiveRecord } from './session/active-record/active-record.js';
export type { RecordRoot, RootResolver } from './session/active-record/record-roots.js';
export type { EntityEntry, EntityState, RecordEntry } from './session/unit-of-work/entity-entry.js';
export type { Repository, Saveable, UpsertOptions } from './session/repositories/repository.js';
export type { FilterValues } from './session/root/named-filters.js';
export type { DatabaseOptions, SetupOptions } from './session/root/root-options.js';
export type { Transaction, UnitOfWork } from './session/unit-of-work/transaction.js';
export type { SqlParameters } from './sql/raw.js';
export type { Statement } from './sql/statement.js';
export { sql, type SqlTemplate } from './sql/template.js';
