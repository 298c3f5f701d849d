// Converts a value when its column changes type. Engines convert only the values that pass here, so they all agree.
import { ValidationError } from '../errors/index.js';
import { isIntegerType, isTextType, type StorageType } from '../model/column-types/column-type.js';
import { createDecoder } from '../model/column-types/decode.js';
import { createEncoder } from '../model/column-types/encode.js';
import { formatDecimal, parseDecimal } from '../model/values/decimal.js';
import type { BoundValue } from '../model/values/field-type.js';
import { parseInstant } from '../model/values/temporal.js';
import { isNumberLike, lengthOf } from './type-change.js';

const LABEL = 'The new type';
const PLAIN_NUMBER = /^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d+)$/;
const UTC_INSTANT = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?Z?)?$/;
// Outside this range the engines write a float with an exponent, each in its own way.
const [SMALLEST_PLAIN, MAX_PLAIN] = [1e-4, 1e15];

function refuse(problem: string): never {
  throw new ValidationError(`${LABEL} ${problem}.`);
}

/** Takes a value as a driver reads it, and gives it in the new type. Throws `ValidationError` rather than change it. */
export function createConverter(from: StorageType, to: StorageType): (wire: unknown) => BoundValue {
  const field = { label: 'A value', nullable: true, values: undefined };
  const decode = createDecoder({ ...from, ...field, js: isIntegerType(from) ? 'bigint' : undefined });
  const length = Number.isFinite(lengthOf(to)) ? lengthOf(to) : undefined;
  const encode = createEncoder({ ...to, length, nullable: true, label: LABEL });
  if (from.array) {
    const item = (value: unknown): unknown => (typeof value === 'bigint' ? toNumber(String(value), to) : value);
    return wire => encode((decode(wire) as unknown[]).map(item));
  }
  return wire => {
    if (from.type === 'binary') return encode(wire);
    const text = from.type === 'json' ? String(wire) : textOf(decode(wire), wire, from, to);
    const value = fromText(text, from, to);
    // JSON keeps its own text, since parsing would round a long number.
    return to.type === 'json' ? text : encode(value);
  };
}

function textOf(value: unknown, wire: unknown, from: StorageType, to: StorageType): string {
  if (typeof value === 'boolean') return String(isTextType(to) ? value : Number(value));
  if (value instanceof Date) {
    // A Date drops what lies past the millisecond.
    const finer = /\.\d{3}(\d*[1-9])/.exec(String(wire))?.[1] ?? '';
    return value.toISOString().replace('Z', `${finer}Z`);
  }
  // SQLite lets an instant into a column of days, where reading would drop its time.
  if (from.type === 'date' && /[T ].*[1-9]/.test(String(wire))) refuse('holds no time of day');
  if (typeof value !== 'number') return String(value);
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= SMALLEST_PLAIN && size < (from.type === 'float' ? 1e6 : MAX_PLAIN));
  if (isTextType(to) && !isPlain) refuse('would hold a very large or small number in another form on each engine');
  const isShort = isTextType(to) ? Number(value.toPrecision(6)) === value : Math.fround(value) === value;
  if (from.type === 'float' && !isShort && to.type !== 'double' && to.type !== 'float')
    refuse('would show other digits than the float did');
  if (isIntegerType(to) && size > Number.MAX_SAFE_INTEGER) refuse('would show other digits than the float did');
  return String(from.type === 'float' && to.type === 'double' ? Math.fround(value) : value);
}

function fromText(text: string, from: StorageType, to: StorageType): unknown {
  if (to.type === 'boolean' && /^(true|false)$/.test(text)) return text === 'true';
  if (isNumberLike(to)) {
    const isPlain = PLAIN_NUMBER.test(text) && (!text.includes('.') || !(isIntegerType(to) || to.type === 'boolean'));
    return !isTextType(from) || isPlain ? toNumber(text, to) : refuse('takes only plain numbers, with no padding');
  }
  if (to.type === 'timestamp') return toInstant(text, to);
  if (to.type === 'date' && from.type === 'timestamp')
    return text.endsWith('T00:00:00.000Z') ? text.slice(0, 10) : refuse('holds no time of day');
  if (to.type === 'uuid' && text !== text.toLowerCase()) refuse('takes only UUIDs in lower case');
  if (to.type === 'json') checkJson(text);
  if (from.type === 'timestamp' && /\.\d{4}/.test(text)) refuse('would drop digits past the millisecond');
  return text;
}

function toNumber(text: string, to: StorageType): unknown {
  const number = parseDecimal(text) ?? refuse('takes only numbers');
  if (to.type === 'decimal') return formatDecimal(number);
  if (to.type === 'boolean') return number.eq(0) || number.eq(1) ? number.eq(1) : refuse('takes only 0 and 1');
  if (isIntegerType(to)) {
    if (!number.round().eq(number)) refuse('holds no fractions');
    return to.type === 'bigint' && !to.values ? BigInt(number.toFixed()) : number.toNumber();
  }
  const nearest = number.toNumber();
  const readBack = createDecoder({ type: to.type, nullable: true, label: LABEL });
  const actual = to.type === 'float' ? readBack(Math.fround(nearest)) : nearest;
  const isKept = [actual, to.type === 'float' ? Math.fround(nearest) : actual].some(each =>
    parseDecimal(each)?.eq(number),
  );
  return isKept ? nearest : refuse('would round a number');
}

function toInstant(text: string, { precision = 3 }: StorageType): Date {
  const instant = UTC_INSTANT.test(text) ? parseInstant(text) : undefined;
  const digits = /\.(\d*[1-9])/.exec(text)?.[1]?.length ?? 0;
  if (digits > precision) refuse(`holds at most ${precision} digits of a second`);
  return instant ?? refuse('takes only instants in UTC, such as 2024-02-29T13:45:00Z');
}

function checkJson(text: string): void {
  try {
    JSON.parse(text);
  } catch {
    refuse('takes only valid JSON');
  }
}
