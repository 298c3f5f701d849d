// The plain objects from which a table is described by hand.
import type { ColumnType, PerEngineSql } from '../../model/column-types/column-type.js';
import type { RelationAction } from '../../model/metadata/entity-definition.js';

/**
 * A table's name, or its name and schema.
 *
 * @example
 * await this.dropTable({ name: 'invoices', schema: 'billing' });
 */
export type TableReference = string | { readonly name: string; readonly schema?: string | undefined };

/**
 * A portable type, with or without its size (`'text'`, `'varchar(80)'`), or else the engine's own (`'vector(3)'`).
 *
 * @example
 * t.column('code', 'varchar(3)');
 */
export type ColumnTypeName = ColumnType | (string & {});

/**
 * One column of a `DatabaseSchema`.
 *
 * @example
 * const price: ColumnSchema = { name: 'price', type: 'decimal', precision: 10, scale: 2, defaultValue: '0.00' };
 */
export interface ColumnSchema {
  /** The column's name. */
  readonly name: string;
  /** A portable type, or the engine's own. */
  readonly type: ColumnTypeName;
  /** True unless the column is part of the primary key. */
  readonly nullable?: boolean | undefined;
  /** It is the primary key, or a part of it. */
  readonly primaryKey?: boolean | undefined;
  /** It has a unique constraint to itself. */
  readonly unique?: boolean | undefined;
  /** The database counts it up. */
  readonly autoIncrement?: boolean | undefined;
  /** A constant. A string is text and never SQL. */
  readonly defaultValue?: unknown;
  /** A SQL expression. `CURRENT_TIMESTAMP` is translated for each engine. */
  readonly defaultSql?: PerEngineSql | undefined;
  /** The most characters of a string, or bytes of a binary value. */
  readonly length?: number | undefined;
  /** The digits of a decimal, or the fractional digits of a timestamp. */
  readonly precision?: number | undefined;
  /** How many of a decimal's digits come after the point. */
  readonly scale?: number | undefined;
  /** It holds a list of `type`. */
  readonly array?: boolean | undefined;
  /** The only values allowed. */
  readonly values?: readonly (string | number)[] | undefined;
  /** It is an integer from 0 up, with twice the range. */
  readonly unsigned?: boolean | undefined;
  /** The name of an enum type that holds `values`, on the engines that have such types. */
  readonly nativeEnum?: string | undefined;
  /** The engine's own type, which replaces `type` in DDL. */
  readonly nativeType?: PerEngineSql | undefined;
}

/**
 * A foreign key. A compound one has lists of columns.
 *
 * @example
 * const author: ForeignKey = { column: 'author_id', referencedTable: 'users', onDelete: 'cascade' };
 */
export interface ForeignKey {
  /** The column that points, or the columns. */
  readonly column: string | readonly string[];
  /** The table that it points at. */
  readonly referencedTable: string;
  /** The PostgreSQL schema or MySQL database of that table. */
  readonly referencedSchema?: string | undefined;
  /** `id` by default. */
  readonly referencedColumn?: string | readonly string[] | undefined;
  /** What happens to a row when the row that it points at is deleted. */
  readonly onDelete?: RelationAction | undefined;
  /** What happens to a row when the row that it points at changes its key. */
  readonly onUpdate?: RelationAction | undefined;
  /** By default it is made from the table and the columns. */
  readonly name?: string | undefined;
}

/**
 * A unique constraint of a `DatabaseSchema`.
 *
 * @example
 * const oneSlug: UniqueConstraint = { columns: ['tenant_id', 'slug'] };
 */
export interface UniqueConstraint {
  /** By default it is made from the table and the columns. */
  readonly name?: string | undefined;
  /** The columns' names, in order. */
  readonly columns: readonly string[];
}

/**
 * An index of a `DatabaseSchema`.
 *
 * @example
 * const byAuthor: IndexSchema = { name: 'posts_by_author', columns: ['author_id', 'created_at'] };
 */
export interface IndexSchema extends UniqueConstraint {
  /** No two rows in the index may have the same values. */
  readonly unique?: boolean | undefined;
  /** The SQL condition of a partial index. */
  readonly where?: string | undefined;
}

/**
 * A check of a `DatabaseSchema`.
 *
 * @example
 * const inStock: CheckConstraint = { name: 'never_oversold', expression: 'stock >= 0' };
 */
export interface CheckConstraint {
  /** The constraint's name, which `CheckViolationError` reports. */
  readonly name?: string | undefined;
  /** A SQL condition, in column names. */
  readonly expression: string;
}

/**
 * What a `DatabaseSchema` is made from.
 *
 * @example
 * new DatabaseSchema({ tableName: 'codes', columns: [{ name: 'code', type: 'text' }], primaryKeyColumns: ['code'] });
 */
export interface DatabaseSchemaOptions {
  /** The table's name. */
  readonly tableName: string;
  /** The PostgreSQL schema or MySQL database that holds the table. */
  readonly schema?: string | undefined;
  /** Its columns, in order. */
  readonly columns: readonly ColumnSchema[];
  /** The columns marked `primaryKey`, unless given. */
  readonly primaryKeyColumns?: readonly string[] | undefined;
  /** The keys by which it points at other tables. */
  readonly foreignKeys?: readonly ForeignKey[] | undefined;
  /** Its indexes. */
  readonly indexes?: readonly IndexSchema[] | undefined;
  /** Its unique constraints, beyond the columns marked `unique`. */
  readonly uniqueConstraints?: readonly UniqueConstraint[] | undefined;
  /** Its checks. */
  readonly checkConstraints?: readonly CheckConstraint[] | undefined;
}
