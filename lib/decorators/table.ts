import type { DatabaseType } from '../config/database-type.js';
import type { PerEngineSql } from '../model/column-types/column-type.js';
import { recorder } from '../model/decorator-registry/decorator-uses.js';
import type { EntityClass, RelationAction } from '../model/metadata/entity-definition.js';
import { type ClassMarker, type ClassOrFieldMarker, marker } from './marker.js';
import { withHiddenFields } from './request.js';

/**
 * The options of `@Entity`.
 *
 * @example
 * @Entity({ tableName: 'invoices', schema: 'billing', managed: false })
 * class Invoice {
 *   @Id() id!: number;
 * }
 */
export interface EntityOptions {
  /** By default the root's `naming` makes it from the class's name. */
  readonly tableName?: string;
  /** The PostgreSQL schema or MySQL database that holds the table. */
  readonly schema?: string;
  /** The one engine on which the entity exists. Using it on another throws `UnsupportedError`. */
  readonly dbType?: DatabaseType;
  /** With `false` the table is mapped and validated, but never created or migrated. */
  readonly managed?: boolean;
  /**
   * The SELECT of a read-only database view, for all engines or for each. `tableName` is the view's name.
   * With `true` it maps a view that exists already, and implies `managed: false`.
   */
  readonly view?: PerEngineSql | true;
  /** The only fields that `fill` sets, dotted inside an embedded value. */
  readonly fillable?: readonly string[];
  /** By default a save throws `ConcurrencyError` if a column that it changes no longer holds the value that was read. */
  readonly concurrency?: 'lastWriteWins';
}

/**
 * The options of `@Unique`.
 *
 * @example
 * @Unique({ name: 'one_account_per_email' }) email!: string;
 */
export interface UniqueOptions {
  /** Property or column names. Leave it out on a field. */
  readonly columns?: readonly string[];
  /** Its name in the database. By default it is made from the table and the columns. */
  readonly name?: string;
}

/**
 * The options of `@Index`.
 *
 * @example
 * @Index({ unique: true, where: 'deleted_at IS NULL' }) email!: string;
 */
export interface IndexOptions extends UniqueOptions {
  /** No two rows in the index may have the same values. */
  readonly unique?: boolean;
  /** The SQL condition of a partial index, which MySQL does not have. */
  readonly where?: string;
}

/**
 * The options of `@Check`.
 *
 * @example
 * @Check({ expression: 'stock >= 0', name: 'never_oversold' }) stock!: Int;
 */
export interface CheckOptions {
  /** A SQL condition, in column names. */
  readonly expression: string;
  /** The constraint's name, which `CheckViolationError` reports. */
  readonly name?: string;
}

/**
 * The options of `@ForeignKeyConstraint`.
 *
 * @example
 * @ForeignKeyConstraint({ referencedTable: 'countries', referencedColumn: 'code' }) country!: string;
 */
export interface ForeignKeyConstraintOptions {
  /** A property or column name, or a list for a compound key. Leave it out on a field. */
  readonly column?: string | readonly string[];
  /** The table that the key points at. */
  readonly referencedTable: string;
  /** `id` by default. */
  readonly referencedColumn?: string | readonly string[];
  /** What happens to this row when the row that it points at is deleted. */
  readonly onDelete?: RelationAction;
  /** What happens to this row when the row that it points at changes its key. */
  readonly onUpdate?: RelationAction;
  /** The constraint's name. By default it is made from the table and the columns. */
  readonly name?: string;
}

/**
 * Maps a class to a table. Every field is a column.
 *
 * @example
 * @Entity({ tableName: 'users' })
 * export class User {
 *   @Id() id!: number;
 *   name!: string;
 * }
 */
export const Entity: (options?: EntityOptions) => ClassMarker =
  options => (type: unknown, context?: ClassDecoratorContext) => {
    recorder('Entity', options)(type, context);
    return withHiddenFields(type as EntityClass, context === undefined);
  };

/**
 * Declares the primary key on the class.
 *
 * @example
 * @Entity()
 * @PrimaryKey({ columns: ['orderId', 'line'] })
 * class OrderLine {
 *   orderId!: number;
 *   line!: Int;
 * }
 */
export const PrimaryKey: (options: { readonly columns: readonly string[] }) => ClassMarker = marker('PrimaryKey');

/**
 * A unique constraint on a field, or on several from the class.
 *
 * @example
 * @Unique() email!: string;
 */
export const Unique: (options?: UniqueOptions) => ClassOrFieldMarker = marker('Unique');

/**
 * An index on a field, or on several from the class.
 *
 * @example
 * @Index() createdAt!: Date;
 */
export const Index: (options?: IndexOptions) => ClassOrFieldMarker = marker('Index');

/**
 * A check constraint.
 *
 * @example
 * @Check({ expression: 'age >= 0' }) age!: Int;
 */
export const Check: (options: CheckOptions) => ClassOrFieldMarker = marker('Check');

/**
 * A foreign key with no relation behind it.
 *
 * @example
 * @ForeignKeyConstraint({ referencedTable: 'users', onDelete: 'cascade' }) userId!: number;
 */
export const ForeignKeyConstraint: (options: ForeignKeyConstraintOptions) => ClassOrFieldMarker =
  marker('ForeignKeyConstraint');

/**
 * Tells `tenon migration add` that a class, field or relation had another name, so that its data moves along. It takes
 * the old name in the code or in the database, and does no harm once the migration is written.
 *
 * @example
 * @RenamedFrom('name') fullName!: string;
 */
export const RenamedFrom: (oldName: string) => ClassOrFieldMarker = () => () => undefined;
