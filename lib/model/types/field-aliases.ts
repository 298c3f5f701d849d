import type { PerEngineSql } from '../column-types/column-type.js';

/**
 * A 32-bit integer column. A plain `number` is a double, unless it is a key or a version.
 *
 * @example
 * stock!: Int;
 */
export type Int = number;

/**
 * An exact decimal, held as a string.
 *
 * @example
 * @Column({ precision: 10, scale: 2 }) price!: Decimal;
 */
export type Decimal = string;

/**
 * A calendar day with no zone.
 *
 * @example
 * birthday?: DateOnly;
 */
export type DateOnly = string;

/**
 * A time of day with no zone.
 *
 * @example
 * opensAt!: TimeOnly;
 */
export type TimeOnly = string;

/**
 * A UUID in its hyphenated form. It is stored and read in lower case.
 *
 * @example
 * @Id({ generated: 'uuid' }) id!: Uuid;
 */
export type Uuid = string;

/**
 * A value that is stored as JSON.
 *
 * @example
 * settings!: Json<{ theme: string }>;
 */
export type Json<T = unknown> = T;

/**
 * Stores a type of your own. Null never reaches `encode` or `decode`.
 *
 * @example
 * const url: Codec<URL, string> = { sqlType: 'text', encode: value => value.href, decode: text => new URL(text) };
 */
export interface Codec<T, Stored> {
  /** A `ColumnType`, whose natural JavaScript type is then `Stored`; or an engine's own type, stored as a string. */
  readonly sqlType: PerEngineSql;
  /** What to store for a field's value. */
  encode(value: T): Stored;
  /** The field's value for what was stored. */
  decode(stored: Stored): T;
}
