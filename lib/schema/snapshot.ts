// The engine-neutral schema. This is a stored format: `schema/<name>_v<N>.json` holds a `SchemaSnapshot`.
import type { EngineName, PerEngineSql, StorageType } from '../model/column-types/column-type.js';
import type { RelationAction, TableName } from '../model/metadata/entity-definition.js';

export const SNAPSHOT_FORMAT = 1;

export type JsonValue = string | number | boolean | null | readonly JsonValue[] | { readonly [key: string]: JsonValue };

export type ColumnDefault =
  /** A constant. Bigints and decimals are strings, instants ISO strings, and bytes hex strings. */
  | {
      readonly kind: 'value';
      readonly value: JsonValue;
      /** Tenon writes the value itself, so a column that lacks the default still works. The hash leaves this out. */
      readonly fromInitializer?: boolean;
    }
  | { readonly kind: 'sql'; readonly sql: PerEngineSql }
  | { readonly kind: 'now' };

export interface ColumnSnapshot extends StorageType {
  readonly name: string;
  readonly nullable: boolean;
  readonly autoIncrement?: boolean;
  readonly default?: ColumnDefault;
  /** The names that `@RenamedFrom` may stand for, likeliest first. The hash leaves this out. */
  readonly renamedFrom?: readonly string[];
}

export interface ForeignKeySnapshot {
  readonly name: string;
  readonly columns: readonly string[];
  readonly referencedTable: TableName;
  readonly referencedColumns: readonly string[];
  readonly onDelete: RelationAction;
  readonly onUpdate: RelationAction;
}

export interface UniqueSnapshot {
  readonly name: string;
  readonly columns: readonly string[];
}

export interface IndexSnapshot {
  readonly name: string;
  readonly columns: readonly string[];
  readonly unique?: boolean;
  /** The SQL condition of a partial index. */
  readonly where?: string;
}

export interface CheckSnapshot {
  readonly name: string;
  readonly expression: string;
}

/** One table, as a snapshot file holds it. */
export interface TableSnapshot extends TableName {
  /** Mapped, but never created or migrated. */
  readonly unmanaged?: boolean;
  /** The SQL of a view that Tenon creates. As a table it is `unmanaged`. */
  readonly view?: PerEngineSql;
  /** The table exists on this engine only. */
  readonly dbType?: EngineName;
  /** The names that `@RenamedFrom` may stand for, as on a column. */
  readonly renamedFrom?: readonly string[];
  /** In the table's order. */
  readonly columns: readonly ColumnSnapshot[];
  /** The names of its columns, in order. */
  readonly primaryKey: readonly string[];
  /** The keys by which the table points at others. */
  readonly foreignKeys: readonly ForeignKeySnapshot[];
  /** The unique constraints. */
  readonly uniques: readonly UniqueSnapshot[];
  /** The indexes, without those behind other keys. */
  readonly indexes: readonly IndexSnapshot[];
  /** Declared checks. The check behind a column's `values` is derived from the column and is not listed. */
  readonly checks: readonly CheckSnapshot[];
}

/** The schema at one version, as a snapshot file holds it. */
export interface SchemaSnapshot {
  /** The version of this format. */
  readonly format: number;
  /** The root's `migrationVersion`. */
  readonly version: number;
  /** `hashSchema(tables)`. */
  readonly hash: string;
  /** The tables and views, junctions included. */
  readonly tables: readonly TableSnapshot[];
}

/** All that start-up needs to know of a root's schema. */
export interface DeclaredSchema {
  /** The root's `name`. Roots that share a database keep apart histories by it. */
  readonly name: string;
  /** The model as the code has it now. */
  readonly current: SchemaSnapshot;
  /** The frozen snapshots, oldest first. Under `--watch` the current version may have none yet. */
  readonly snapshots: readonly SchemaSnapshot[];
  /** The root's `ignore`: what validation does not report as missing from the model. */
  readonly ignore?: readonly string[];
}
