// The column types. A new one starts here. The compiler then asks for its encoding (encode.ts), its family in queries
// (query/translate) and its SQL type on each engine (lib/databases). decode.ts reads it.
/**
 * The portable column types. Each engine maps them to its own.
 *
 * @example
 * @Column({ type: ColumnType.smallint }) rank!: number;
 */
export const ColumnType = {
  smallint: 'smallint',
  integer: 'integer',
  bigint: 'bigint',
  float: 'float',
  double: 'double',
  decimal: 'decimal',
  varchar: 'varchar',
  text: 'text',
  boolean: 'boolean',
  timestamp: 'timestamp',
  date: 'date',
  time: 'time',
  json: 'json',
  binary: 'binary',
  uuid: 'uuid',
} as const;
export type ColumnType = keyof typeof ColumnType;

/** The engines' names, as `DatabaseType` has them. */
export type EngineName = 'postgresql' | 'mysql' | 'sqlite';
export const ENGINE_NAMES: readonly EngineName[] = ['postgresql', 'mysql', 'sqlite'];

/**
 * A piece of SQL for every engine alike, or one for each.
 *
 * @example
 * const random: PerEngineSql = { postgresql: 'random()', mysql: 'RAND()', sqlite: 'random()' };
 */
export type PerEngineSql = string | { readonly [Engine in EngineName]?: string };

/**
 * The forms in which other programs store a `Date`: a count since 1970, `2024-02-29 13:45:00`, or `2024-02-29T13:45:00.000Z`.
 *
 * @example
 * @Column({ storedAs: 'unixSeconds' }) createdAt!: Date;
 */
export type StoredAs = 'unixSeconds' | 'unixMilliseconds' | 'sqlText' | 'isoText';

/** How a column stores its values. */
export interface StorageType {
  readonly type: ColumnType;
  /** The most characters of a `varchar`, or bytes of a `binary`. */
  readonly length?: number;
  /** The digits of a `decimal`, or the fractional digits of a `timestamp` (3 unless given). */
  readonly precision?: number;
  readonly scale?: number;
  /** A list of `type`: a native array where the engine has them, else JSON. */
  readonly array?: boolean;
  /** The only values allowed, from a literal union or an enum. */
  readonly values?: readonly (string | number)[];
  /** An engine's own type, such as `vector(3)`, that replaces `type` in DDL. Its values travel as text. */
  readonly nativeType?: PerEngineSql;
  /** An integer from 0 up. An engine with no such types keeps it in the column of `signedType`. */
  readonly unsigned?: boolean;
  /** The name of an enum type that holds `values`, in place of text with a check. */
  readonly nativeEnum?: string;
  /** The integer or text stands for an instant. `precision` then counts the digits after its seconds. */
  readonly storedAs?: StoredAs;
}

/** What a field holds in JavaScript. `json` is any JSON value. */
export type JsType = 'string' | 'number' | 'bigint' | 'boolean' | 'Date' | 'bytes' | 'json';

/** A storage type with the JavaScript type that it is read as. */
export interface ValueType extends StorageType {
  /** Only given where it is not the natural one for `type`, such as a `number` in a `decimal` column. */
  readonly js?: JsType;
}

const NATURAL_JS_TYPES: Readonly<Record<ColumnType, JsType>> = {
  smallint: 'number',
  integer: 'number',
  bigint: 'bigint',
  float: 'number',
  double: 'number',
  decimal: 'string',
  varchar: 'string',
  text: 'string',
  boolean: 'boolean',
  timestamp: 'Date',
  date: 'string',
  time: 'string',
  json: 'json',
  binary: 'bytes',
  uuid: 'string',
};

const OTHER_JS_TYPES: Readonly<Partial<Record<ColumnType, readonly JsType[]>>> = {
  smallint: ['bigint'],
  integer: ['bigint'],
  bigint: ['number', 'string'],
  decimal: ['number', 'bigint'],
  date: ['Date'],
};

export function jsTypeOf(type: ValueType): JsType {
  return type.js ?? (type.storedAs ? 'Date' : NATURAL_JS_TYPES[type.type]);
}

/** Whether a field of this JavaScript type can live in such a column without a codec. */
export function canStore(type: ColumnType, js: JsType): boolean {
  return NATURAL_JS_TYPES[type] === js || (OTHER_JS_TYPES[type]?.includes(js) ?? false);
}

export function isIntegerType({ type }: StorageType): boolean {
  return type === 'integer' || type === 'bigint' || type === 'smallint';
}

/** The signed type that holds an unsigned one's values, or for a `bigint` the lower half of them. */
export function signedType({ type, unsigned }: StorageType): ColumnType {
  return !unsigned ? type : type === 'smallint' ? 'integer' : type === 'integer' ? 'bigint' : type;
}

/** Whether a field's value can change in place, so that a snapshot needs a copy of it. */
export function isMutableType(type: ValueType): boolean {
  const js = jsTypeOf(type);
  return Boolean(type.array) || js === 'Date' || js === 'bytes' || js === 'json';
}

export function isTextType({ type }: StorageType): boolean {
  return type === 'text' || type === 'varchar';
}
