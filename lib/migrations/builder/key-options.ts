import type { ColumnType } from '../../model/column-types/column-type.js';
import type { RelationAction } from '../../model/metadata/entity-definition.js';
import type { TableReference } from '../table-schemas/schema-options.js';

/**
 * The options of a unique constraint or a check in the fluent builder.
 *
 * @example
 * t.unique(['tenant_id', 'slug'], { name: 'one_slug_per_tenant' });
 */
export interface KeyOptions {
  /** By default it is made from the table and the columns, and follows when they are renamed. */
  readonly name?: string;
}

/**
 * The options of a foreign key in the fluent builder.
 *
 * @example
 * t.foreignKey(['author_id'], 'users', ['id'], { onDelete: 'cascade' });
 */
export interface ForeignKeyOptions extends KeyOptions {
  /** What happens to a row when the row that it points at is deleted. */
  readonly onDelete?: RelationAction;
  /** What happens to a row when the row that it points at changes its key. */
  readonly onUpdate?: RelationAction;
}

/**
 * The options of an index in the fluent builder.
 *
 * @example
 * t.index(['email'], { unique: true, where: 'deleted_at IS NULL' });
 */
export interface TableIndexOptions extends KeyOptions {
  /** No two rows in the index may have the same values. */
  readonly unique?: boolean;
  /** The SQL condition of a partial index. */
  readonly where?: string;
  /** Names the timestamps and dates among columns that exist already, since SQLite knows them only as text. */
  readonly types?: Readonly<Record<string, ColumnType>>;
}

/** The table's methods that a `ColumnBuilder` calls, since a key that is declared on a column belongs to the table. */
export interface TableKeys {
  primaryKey(columns: readonly string[]): void;
  unique(columns: readonly string[]): void;
  index(columns: readonly string[]): void;
  check(expression: string): void;
  foreignKey(
    columns: readonly string[],
    table: TableReference,
    referencedColumns: readonly string[],
    options?: ForeignKeyOptions,
  ): void;
}
