// Types that users declare at run time, where no entity tells them: those of SQL functions and of plain tables.
import { didYouMean, ModelError } from '../../errors/index.js';
import type { UnknownCodec } from '../decorator-registry/field-registry.js';
import type { Codec } from '../types/field-aliases.js';
import type { FieldType } from '../values/field-type.js';
import { ColumnType, type PerEngineSql, type StorageType } from './column-type.js';

/** What each column type is read as. */
interface ReadAs {
  smallint: number;
  integer: number;
  bigint: bigint;
  float: number;
  double: number;
  decimal: string;
  varchar: string;
  text: string;
  boolean: boolean;
  timestamp: Date;
  date: string;
  time: string;
  binary: Uint8Array;
  uuid: string;
}

type NameFor<T> = { [Name in keyof ReadAs]: T extends ReadAs[Name] ? Name : never }[keyof ReadAs];

/**
 * How a `T` travels to and from the database: as a `ColumnType`, as a list of one, or through a codec.
 *
 * @example
 * const types: [SqlType<number>, SqlType<string[]>, SqlType<URL>] = ['double', 'text[]', urlCodec];
 */
export type SqlType<T> = unknown extends T
  ? ColumnType | `${keyof ReadAs}[]` | UnknownCodec
  : | NameFor<NonNullable<T>>
    | (NonNullable<T> extends readonly (infer Item)[] ? `${NameFor<NonNullable<Item>>}[]` : never)
    | 'json'
    | Codec<NonNullable<T>, unknown>;

/** What a codec stores: a portable type, or else the text of an engine's own. */
export function storageOfCodec(sqlType: PerEngineSql): StorageType {
  const isPortable = typeof sqlType === 'string' && Object.hasOwn(ColumnType, sqlType);
  return isPortable ? { type: sqlType as ColumnType } : { type: 'text', nativeType: sqlType };
}

/** Checks a `SqlType`. The result is nullable, since a declared type does not say otherwise. */
export function declaredType(declared: unknown, label: string): FieldType {
  if (isCodec(declared)) return { ...storageOfCodec(declared.sqlType), codec: declared, label, nullable: true };
  const name = typeof declared === 'string' ? declared.replace(/\[\]$/, '') : '';
  if (Object.hasOwn(ColumnType, name))
    return { type: name as ColumnType, array: name !== declared, label, nullable: true };
  const advice = name && didYouMean(name, Object.keys(ColumnType));
  throw new ModelError(
    `${label} needs a type: a ColumnType such as 'text', a list such as 'text[]', or a codec.${advice}`,
  );
}

function isCodec(value: unknown): value is UnknownCodec {
  const { sqlType, encode, decode } = (value ?? {}) as Record<string, unknown>;
  return Boolean(sqlType) && typeof encode === 'function' && typeof decode === 'function';
}

/** Whether both are one type of an engine's own, whatever their sizes: `vector` and `vector(3)` are. */
export function isSameNativeType(a: StorageType, b: StorageType): boolean {
  const names = ({ nativeType = {} }: StorageType): string[] =>
    (typeof nativeType === 'string' ? [nativeType] : Object.values(nativeType)).map(sql =>
      sql.replace(/\s*\([^)]*\)/, '').toLowerCase(),
    );
  return names(a).some(name => names(b).includes(name));
}

/** Whether both types store a value alike. Codecs from one factory are recognized by their shared `decode`. */
export function isSameCodec(a: FieldType, b: FieldType): boolean {
  if (!a.codec || !b.codec || a.codec === b.codec) return a.codec === b.codec;
  return Object.hasOwn(a.codec, 'decode') && a.codec.decode === b.codec.decode && isSameNativeType(a, b);
}
