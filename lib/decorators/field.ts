import { ModelError } from '../errors/index.js';
import type { ColumnType, PerEngineSql, StoredAs } from '../model/column-types/column-type.js';
import { recorder } from '../model/decorator-registry/decorator-uses.js';
import { registerCodec, type UnknownCodec } from '../model/decorator-registry/field-registry.js';
import { type FieldMarker, marker } from './marker.js';

/**
 * The options of `@Id`.
 *
 * @example
 * @Id({ generated: false }) id!: number;
 */
export interface IdOptions {
  /** `increment` by default for a number or bigint, and `false` for a string. */
  readonly generated?: 'increment' | 'uuid' | false;
}

/**
 * The options of `@Column`.
 *
 * @example
 * @Column({ name: 'full_name', length: 80, default: '' }) name!: string;
 */
export interface ColumnOptions {
  /** The column's name. By default the root's `naming` makes it from the field's. */
  readonly name?: string;
  /** The column's type, where the field's type leaves a choice. */
  readonly type?: ColumnType;
  /** The most characters of a string, or bytes of a binary value. */
  readonly length?: number;
  /** The digits of a decimal, or the fractional digits of a timestamp. */
  readonly precision?: number;
  /** How many of a decimal's digits come after the point. */
  readonly scale?: number;
  /** Whether the column takes NULL. By default it does if the field has `| null` or `?`. */
  readonly nullable?: boolean;
  /** A constant that the database fills in. */
  readonly default?: unknown;
  /** A SQL expression that the database fills in, for all engines or for each. */
  readonly defaultSql?: PerEngineSql;
  /** The database counts the column up. */
  readonly autoIncrement?: boolean;
  /** For a `Date` that another program stores as a number or as text: the form in which it is written and compared. */
  readonly storedAs?: StoredAs;
  /** A whole number from 0 up, with twice the range: MySQL's `UNSIGNED`. */
  readonly unsigned?: boolean;
  /** Keeps a union of strings in an enum type: on PostgreSQL the one of this name, on MySQL an `ENUM`. */
  readonly nativeEnum?: string;
  /** Converts between the field's type and what is stored. */
  readonly codec?: UnknownCodec;
}

/**
 * Marks the primary key. On several fields it makes a compound key.
 *
 * @example
 * @Id({ generated: 'uuid' }) id!: Uuid;
 */
export const Id: (options?: IdOptions) => FieldMarker = marker('Id');

/**
 * Sets what a field's type does not say. A field is a column without it too.
 *
 * @example
 * @Column({ precision: 10, scale: 2 }) price!: Decimal;
 */
export function Column(options: ColumnOptions = {}): FieldMarker {
  const { codec } = options;
  const record = recorder('Column', options);
  if (!codec) return record;
  return (prototype: object | undefined, context: ClassFieldDecoratorContext | string | symbol) => {
    const [owner, field] = typeof context === 'object' ? [context.metadata, context.name] : [prototype, context];
    if (!owner) throw new ModelError(`The codec of "${String(field)}" needs a compiler with decorator metadata.`);
    registerCodec(owner, String(field), codec);
    record(prototype, context);
  };
}

/**
 * Keeps a field out of the table.
 *
 * @example
 * @Ignore() selected = false;
 */
export const Ignore: () => FieldMarker = marker('Ignore');

/**
 * A `Date` that is set when the row is inserted.
 *
 * @example
 * @CreatedAt() createdAt!: Date;
 */
export const CreatedAt: () => FieldMarker = marker('CreatedAt');

/**
 * A `Date` that is set whenever the row is inserted or updated.
 *
 * @example
 * @UpdatedAt() updatedAt!: Date;
 */
export const UpdatedAt: () => FieldMarker = marker('UpdatedAt');

/**
 * Makes deletes soft: they set this nullable `Date`, and queries then hide the row.
 *
 * @example
 * @DeletedAt() deletedAt: Date | null = null;
 */
export const DeletedAt: () => FieldMarker = marker('DeletedAt');

/**
 * A whole number that rises with each update, so that a stale write throws `ConcurrencyError`.
 *
 * @example
 * @Version() version!: number;
 */
export const Version: () => FieldMarker = marker('Version');

/**
 * Stores an object's fields as columns of this table. The prefix is the field's name and `_` by default.
 *
 * @example
 * @Embedded({ prefix: 'billing_' }) billing!: Address;
 */
export const Embedded: (options?: { readonly prefix?: string }) => FieldMarker = marker('Embedded');
