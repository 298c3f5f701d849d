// Functions that a SQLite driver registers on each connection, for what SQLite cannot do exactly by itself.
// They appear in queries only, never in the schema, so other programs can still use the file.
// The sqlite3 package can register none, so its dialect has each in plain SQL: see drivers/sqlite3/plain-sql/.
import type Big from 'big.js';
import { ValidationError } from '../../../errors/index.js';
import { isIntegerType, type StorageType } from '../../../model/column-types/column-type.js';
import {
  FLOAT_DIGITS,
  formatDecimal,
  integerDigits,
  parseDecimal,
  WIDEST_DECIMAL,
} from '../../../model/values/decimal.js';
import { parseInstant } from '../../../model/values/temporal.js';
import { createConverter } from '../../../schema/convert-value.js';
import { NUMBER_PATTERN } from '../../../sql/functions.js';
import type { SqliteValue } from '../drivers/values.js';

/** Deterministic, with a fixed number of arguments. */
export type ScalarFunction = (...args: SqliteValue[]) => SqliteValue;

/** An aggregate whose state starts as null and is also its result. */
export type AggregateStep = (state: string | null, value: SqliteValue) => string | null;

export const VALUE_PROBLEMS = {
  notANumber: 'A decimal column holds something that is not a number.',
  notADate: 'A date column holds something that is not a date in ISO form.',
  tooLarge: 'A computed value is too large for its column.',
  wouldRound:
    `SQL text on SQLite would round a stored decimal of more than ${FLOAT_DIGITS} digits. ` +
    'Use a filter, a lambda or sum(), which are exact, or write CAST(column AS REAL) to accept the rounding.',
} as const;

// Added to an exponent in a sort key, so that it is positive and has four digits for any decimal or double.
const EXPONENT_BIAS = 5000;
const NUMBER = new RegExp(NUMBER_PATTERN);

function decimal(value: SqliteValue): Big {
  return parseDecimal(value) ?? fail('notANumber');
}

/** A float is rounded to its column's scale, as it is when read. */
function storedDecimal(value: SqliteValue, scale: SqliteValue): Big {
  return typeof value === 'number' && scale !== null ? decimal(value).round(Number(scale)) : decimal(value);
}

/** Text that sorts as the decimal does. */
function decimalKey(value: SqliteValue, scale: SqliteValue): SqliteValue {
  if (value === null) return null;
  const number = storedDecimal(value, scale);
  if (number.eq(0)) return '1';
  if (number.s > 0) return `2${EXPONENT_BIAS + number.e}${number.c.join('')}`;
  return `0${EXPONENT_BIAS - number.e}${number.c.map(digit => 9 - digit).join('')}~`;
}

function likeToGlob(pattern: string): string {
  return pattern.replace(/\\([^])|[%_*?[]/gu, (match, escaped: string | undefined) => {
    if (match === '%' || match === '_') return match === '%' ? '*' : '?';
    const character = escaped ?? match;
    return '*?['.includes(character) ? `[${character}]` : character;
  });
}

function onText(apply: (text: string) => SqliteValue): ScalarFunction {
  return value => (value === null ? null : apply(String(value)));
}

function foldDecimals(combine: (state: Big, next: Big) => Big): AggregateStep {
  return (state, value) => {
    if (value === null) return state;
    // Fifteen digits are all that a float holds exactly; past them lies noise that would add up.
    const next = decimal(typeof value === 'number' ? value.toPrecision(15) : value);
    return formatDecimal(state === null ? next : combine(decimal(state), next));
  };
}

function onDecimals(apply: (a: Big, b: Big) => Big): ScalarFunction {
  return (a, b) => (a === null || b === null ? null : formatDecimal(apply(decimal(a), decimal(b))));
}

/** Rounds to the column's scale and refuses what is too large, as the servers do. */
function fitDecimal(value: SqliteValue, precision: SqliteValue, scale: SqliteValue): SqliteValue {
  if (value === null) return null;
  const size = precision === null ? WIDEST_DECIMAL : { precision: Number(precision), scale: Number(scale) };
  const rounded = decimal(value).round(size.scale);
  return integerDigits(rounded) > size.precision - size.scale
    ? fail('tooLarge')
    : formatDecimal(rounded, Number(scale));
}

/** Lets a decimal through if SQLite's own arithmetic and comparisons can take it without rounding. */
function floatDecimal(value: SqliteValue): SqliteValue {
  if (typeof value !== 'string' || decimal(value).c.length <= FLOAT_DIGITS) return value;
  return fail('wouldRound');
}

function fail(problem: keyof typeof VALUE_PROBLEMS): never {
  throw new ValidationError(VALUE_PROBLEMS[problem]);
}

export const SCALAR_FUNCTIONS: Readonly<Record<string, ScalarFunction>> = {
  tenon_decimal: (value, scale) => (value === null ? null : formatDecimal(storedDecimal(value, scale))),
  tenon_decimal_text: (value, scale) =>
    value === null ? null : formatDecimal(storedDecimal(value, scale), Number(scale)),
  tenon_instant: onText(text => parseInstant(text)?.toISOString() ?? fail('notADate')),
  tenon_number_text: onText(text => text),
  tenon_text_number: onText(text => (text === '' || NUMBER.test(text) ? Number(text) : null)),
  tenon_decimal_add: onDecimals((a, b) => a.plus(b)),
  tenon_decimal_subtract: onDecimals((a, b) => a.minus(b)),
  tenon_decimal_multiply: onDecimals((a, b) => a.times(b)),
  tenon_float_decimal: floatDecimal,
  tenon_fit_decimal: fitDecimal,
  tenon_fit_text: (value, length) =>
    value !== null && [...String(value)].length > Number(length) ? fail('tooLarge') : value,
  tenon_fit_integer: (value, bits) =>
    value === null || (typeof value === 'bigint' && BigInt.asIntN(Number(bits), value) === value)
      ? value
      : fail('tooLarge'),
  tenon_upper: onText(text => text.toUpperCase()),
  tenon_trim: onText(text => text.trim()),
  // SQLite counts characters where JavaScript counts UTF-16 units.
  tenon_length: onText(text => BigInt(text.length)),
  tenon_index_of: (text, needle) =>
    text === null || needle === null ? null : BigInt(String(text).indexOf(String(needle))),
  // better-sqlite3 would store half of a surrogate pair as bytes that are no UTF-8.
  tenon_substring: (text, start, count) =>
    text === null
      ? null
      : String(text)
          .slice(Number(start), Number(start) + Number(count))
          .toWellFormed(),
  tenon_decimal_key: decimalKey,
  tenon_convert: convertStored,
  tenon_like_to_glob: onText(likeToGlob),
  tenon_lower: onText(text => text.toLowerCase()),
};

export const AGGREGATE_FUNCTIONS: Readonly<Record<string, AggregateStep>> = {
  tenon_decimal_sum: foldDecimals((sum, next) => sum.plus(next)),
  tenon_decimal_min: foldDecimals((least, next) => (next.lt(least) ? next : least)),
  tenon_decimal_max: foldDecimals((most, next) => (next.gt(most) ? next : most)),
};

let last: { readonly types: string; readonly convert: (value: SqliteValue) => SqliteValue } | undefined;

/** A value in its column's new type. `types` is JSON of the old type and the new, which one statement repeats. */
export function convertStored(value: SqliteValue, types: SqliteValue): SqliteValue {
  if (value === null) return null;
  if (last?.types !== types) last = { types: String(types), convert: converterFor(String(types)) };
  return last.convert(value);
}

function converterFor(types: string): (value: SqliteValue) => SqliteValue {
  const [from, to] = JSON.parse(types) as [StorageType, StorageType];
  const convert = createConverter(from, to);
  return wire => {
    const value = convert(wire);
    if (value instanceof Date) return value.toISOString();
    // SQLite would store a JavaScript number as REAL.
    return isIntegerType(to) || to.type === 'boolean'
      ? BigInt(value as number | bigint | boolean)
      : (value as SqliteValue);
  };
}
