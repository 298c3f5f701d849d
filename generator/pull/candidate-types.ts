// The field types that a column could have, the most natural first. Each of them passes schema validation.
import {
  ColumnType,
  isIntegerType,
  isTextType,
  jsTypeOf,
  type StorageType,
} from '../../lib/model/column-types/column-type.js';
import { WIDEST_DECIMAL } from '../../lib/model/values/decimal.js';
import type { LiveColumn } from '../../lib/schema/drift/live-schema.js';
import type { DriftRules } from '../../lib/schema/drift/rules.js';
import { snakeCase } from '../naming.js';
import type { PulledType } from './pulled-model.js';

/** What the choice needs to know of the engine. */
export interface Typing {
  readonly rules: DriftRules;
  readonly hasLooseTypes: boolean;
}

const SQL_NOW = /^\(?(now\(\)|current_timestamp(\(\d?\))?|datetime\('now'\))\)?$/i;
const TENON_NOW = /^\(?strftime\('%Y-%m-%dT%H:%M:%fZ', ?'now'\)\)?$/i;
const UNIX_NOW = /unixepoch|strftime\('%s'/i;
const NAMED_AS_TIME =
  /(^|_)(at|on|date|datetime|timestamp|ts|created|updated|modified|deleted|expires|expiry|since|until|seen)$|._time$/;
const DATE_PRECISION = 3;
const SMALLINT: StorageType = { type: 'smallint' };

const TEXT_DATES: readonly StorageType[] = [
  ...[undefined, 3, 6].map(precision => ({ type: 'text', storedAs: 'sqlText', precision }) as const),
  ...[undefined, 0, 6].map(precision => ({ type: 'text', storedAs: 'isoText', precision }) as const),
];
const UNIX_DATES: readonly StorageType[] = [
  { type: 'bigint', storedAs: 'unixSeconds' },
  { type: 'bigint', storedAs: 'unixMilliseconds' },
];
const OF_ANY_VALUES: readonly (StorageType | PulledType)[] = [
  { type: 'integer' },
  { type: 'bigint', js: 'number' },
  { type: 'bigint' },
  { type: 'double' },
  { type: 'text' },
  { type: 'binary' },
];

export function defaultsToNow({ defaultSql = '' }: LiveColumn): boolean {
  return SQL_NOW.test(defaultSql) || TENON_NOW.test(defaultSql);
}

export interface Candidates {
  /** The type for a column with no values. */
  readonly natural: PulledType;
  /** The types for a column with values. The first that holds them all is taken. */
  readonly types: readonly PulledType[];
}

/** `isKey` is for a column of a primary or foreign key. */
export function candidatesFor(column: LiveColumn, isKey: boolean, typing: Typing): Candidates {
  const { rules, hasLooseTypes } = typing;
  const validating = (types: readonly (StorageType | undefined)[]): PulledType[] =>
    types.flatMap(type => (type && !rules.judgeType(type, column) ? withJs(type) : []));
  const declared = declaredType(column, typing);
  // SQLite keeps a long decimal as a float, and then a number is the honest field.
  const plain = validating(hasLooseTypes && declared?.type === 'decimal' ? [declared, { type: 'double' }] : [declared]);
  const values = plain[0] && valuesOf(column, plain[0], rules);
  const union = values ? [{ ...plain[0]!, values, nativeEnum: column.enumName }] : [];
  const dates = hasLooseTypes && !values ? validating(dateTypes(column, declared, isKey)) : [];
  const wider = validating(widerTypes(column, declared, typing));
  const text = ownText(column);
  const dateOfDefault = declared?.type === 'timestamp' && hasSqlClock(column) ? dates[0] : undefined;
  return {
    natural: dateOfDefault ?? union[0] ?? plain[0] ?? text,
    types: [...dates, ...union, ...plain, ...wider, text],
  };
}

/** The types to try for values that the declared type's field cannot hold. */
function widerTypes(
  { storage }: LiveColumn,
  declared: StorageType | undefined,
  typing: Typing,
): readonly (StorageType | undefined)[] {
  if (typing.hasLooseTypes) return OF_ANY_VALUES;
  return declared?.type === 'boolean' ? [SMALLINT] : declared?.type === 'uuid' ? [storage] : [];
}

/** The last resort: a string in the database's own spelling. */
function ownText({ nativeType }: LiveColumn): PulledType {
  // The name of a portable type would mean that one, so the engine's is written in capitals.
  const name = Object.hasOwn(ColumnType, nativeType) ? nativeType.toUpperCase() : nativeType;
  return withJs({ type: 'text', nativeType: name || undefined });
}

/** Whether its default writes the time as `2024-02-29 13:45:00`. */
function hasSqlClock({ defaultSql = '' }: LiveColumn): boolean {
  return SQL_NOW.test(defaultSql);
}

/** SQLite has no type for an instant, so its form shows only in the values. */
function dateTypes(column: LiveColumn, declared: StorageType | undefined, isKey: boolean): StorageType[] {
  const { name, defaultSql = '', indexedAs } = column;
  const isDeclared = declared?.type === 'timestamp';
  if (indexedAs || TENON_NOW.test(defaultSql)) return [];
  const mayBeText = isDeclared || (!isKey && (!declared || isTextType(declared)));
  const isNamed = !isKey && (NAMED_AS_TIME.test(snakeCase(name)) || UNIX_NOW.test(defaultSql));
  const mayBeUnix = isDeclared || (isNamed && (!declared || isIntegerType(declared)));
  // New rows will get the default's form, whatever the old ones have.
  const forms = TEXT_DATES.filter(({ storedAs }) => !hasSqlClock(column) || storedAs === 'sqlText');
  return [...(mayBeText ? [...forms, { type: 'timestamp' } as const] : []), ...(mayBeUnix ? UNIX_DATES : [])];
}

function withJs(storage: StorageType): PulledType {
  return { js: jsTypeOf(storage), ...storage };
}

function declaredType(column: LiveColumn, { hasLooseTypes }: Typing): StorageType | undefined {
  const { storage, nativeType, defaultText = '0' } = column;
  if (!storage) return /^citext$/.test(nativeType) ? { type: 'text' } : undefined;
  const { type, array, precision, scale = 0 } = storage;
  if (array && (type === 'binary' || type === 'json')) return undefined;
  if (/^char\(36\)$/i.test(nativeType)) return { type: 'uuid' };
  if (type === 'boolean' && /^-?\d+$/.test(defaultText) && !/^[01]$/.test(defaultText)) return SMALLINT;
  if (column.indexedAs) return { type: column.indexedAs };
  if (hasLooseTypes && type === 'text' && defaultsToNow(column)) return { type: 'timestamp' };
  if (type === 'varchar' && !(storage.length! >= 1)) return { type: 'text', array };
  if (type === 'timestamp') {
    // An engine's own default of six digits is not worth an option, since a Date has three.
    const isStated = precision !== DATE_PRECISION && (precision! < DATE_PRECISION || /\(\d\)/.test(nativeType));
    return { type, array, precision: isStated ? precision : undefined };
  }
  if (type !== 'decimal') return storage;
  const isWidest = precision === WIDEST_DECIMAL.precision && scale === WIDEST_DECIMAL.scale;
  if (precision === undefined || isWidest) return { type, array };
  const isPortable =
    precision >= 1 &&
    precision <= WIDEST_DECIMAL.precision &&
    scale >= 0 &&
    scale <= Math.min(precision, WIDEST_DECIMAL.scale);
  return isPortable ? { type, array, precision, scale } : undefined;
}

function isInt32(value: unknown): boolean {
  return typeof value === 'number' && value === (value | 0);
}

/** A catalog that cannot keep every character gives `?` in place of one. */
export function isGarbled(text: string, rules: DriftRules): boolean {
  return text.includes('?') && !rules.catalogKeeps('\u{1F600}');
}

function valuesOf({ values }: LiveColumn, type: PulledType, rules: DriftRules): PulledType['values'] {
  if (!values?.length) return undefined;
  if (isTextType(type)) return values.some(value => isGarbled(value, rules)) ? undefined : [...new Set(values)];
  const numbers = [...new Set(values.map(Number))];
  return isIntegerType(type) && type.js === 'number' && numbers.every(isInt32) ? numbers : undefined;
}
