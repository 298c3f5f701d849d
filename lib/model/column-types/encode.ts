// Checks field values and turns them into values to bind, for each column type.
import { describeKind, ValidationError } from '../../errors/index.js';
import { refuseInstruction, refuseInstructionsIn } from '../instructions/instructions.js';
import { formatDecimal, fractionDigits, integerDigits, parseDecimal, WIDEST_DECIMAL } from '../values/decimal.js';
import { type BoundValue, type FieldType, runCodec } from '../values/field-type.js';
import { copyInstant } from '../values/instant-text.js';
import { digitsOf, writeStoredInstant } from '../values/stored-instant.js';
import { isCalendarDay, isStorableInstant, normalizeTime } from '../values/temporal.js';
import { type ColumnType, isIntegerType, isTextType, type JsType, jsTypeOf } from './column-type.js';

/** Checks a field's value and gives what to bind. Null passes through; `undefined` is an error. */
export type Encoder = (value: unknown) => BoundValue;

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const EXPECTED: Readonly<Record<JsType, string>> = {
  string: 'a string',
  number: 'a finite number',
  bigint: 'a bigint',
  boolean: 'a boolean',
  Date: 'a valid Date',
  bytes: 'a Uint8Array',
  json: 'a JSON value',
};
const TYPE_TESTS: Readonly<Record<JsType, (value: unknown) => boolean>> = {
  string: value => typeof value === 'string',
  number: value => Number.isFinite(value),
  // A whole number is exact, so `findById(1)` works on a bigint key.
  bigint: value => typeof value === 'bigint' || Number.isSafeInteger(value),
  boolean: value => typeof value === 'boolean',
  Date: value => value instanceof Date && !Number.isNaN(value.getTime()),
  bytes: value => value instanceof Uint8Array,
  json: () => true,
};

/** Makes the encoder of a value to store. What any engine would cut or refuse is refused, so all behave alike. */
export function createEncoder(field: FieldType): Encoder {
  const encodeOne = field.values ? oneOf(field, field.values) : scalarEncoder(field);
  const encodeStored = field.array ? listEncoder(field, encodeOne) : encodeOne;
  const { codec } = field;
  const nullValue = field.type === 'json' && !field.nullable && !codec ? 'null' : null;
  const encode: Encoder = value => {
    if (value === null) return nullValue;
    if (value === undefined) refuse(field, 'needs a value, but got undefined');
    if (!codec) {
      refuseInstruction(value, field.label);
      return encodeStored(value);
    }
    refuseInstructionsIn(value, field.label);
    const stored = runCodec(field, 'encode', value);
    return stored === null ? null : encodeStored(stored);
  };
  return (!codec && !field.array && !field.values && shortcut(field, encode)) || encode;
}

/** A fast path for the usual values. `otherwise` converts or refuses the rest. */
function shortcut(field: FieldType, otherwise: Encoder): Encoder | undefined {
  const { type, length = Infinity } = field;
  if (mayRespell(field)) return undefined;
  switch (jsTypeOf(field)) {
    case 'string':
      if (!isTextType(field)) return undefined;
      return value => (typeof value === 'string' && value.length <= length && isHeld(value) ? value : otherwise(value));
    case 'number':
      if (type === 'double') return value => (Number.isFinite(value) ? (value as number) + 0 : otherwise(value));
      if (type === 'smallint' || field.unsigned) return undefined;
      return value => (typeof value === 'number' && (value | 0) === value ? value | 0 : otherwise(value));
    case 'boolean':
      return value => (typeof value === 'boolean' ? value : otherwise(value));
    case 'Date':
      if (type !== 'timestamp') return undefined;
      return value => (value instanceof Date && isStorableInstant(value) ? ownCopy(value, field) : otherwise(value));
    default:
      return undefined;
  }
}

/** Whether a value that is read back may differ from the one that was stored. -0 aside, which becomes 0. */
export function mayRespell(field: FieldType): boolean {
  const { type } = field;
  if (field.codec) return false;
  if (type === 'timestamp' || field.storedAs) return digitsOf(field) < 3;
  if (isIntegerType(field)) return jsTypeOf(field) !== 'number';
  return type === 'decimal' || type === 'uuid' || type === 'time' || type === 'float';
}

/** Makes the encoder of a value to compare with. It checks the type, but not the column's size or allowed values. */
export function createOperandEncoder(field: FieldType): Encoder {
  const type = field.type === 'smallint' || field.type === 'integer' ? 'bigint' : field.type;
  // The widest decimal has fewer digits before the point than some columns do.
  const isLong = (field.precision ?? 0) - (field.scale ?? 0) > WIDEST_DECIMAL.precision - WIDEST_DECIMAL.scale;
  const precision = field.storedAs || isLong ? field.precision : undefined;
  const unbounded = { length: undefined, precision, values: undefined, unsigned: undefined };
  // Only a decimal holds both a negative number and one past 2^63.
  if (field.unsigned && jsTypeOf(field) !== 'number' && !field.array && !field.codec) {
    const encode = createEncoder({
      ...field,
      ...unbounded,
      type: 'decimal',
      js: jsTypeOf(field),
      precision: 20,
      nullable: true,
    });
    return value => (value === null ? null : BigInt(encode(value) as string));
  }
  return createEncoder({ ...field, ...unbounded, type, js: jsTypeOf(field), nullable: true });
}

/** Refuses the text that some engine cannot hold. */
export function checkText(text: string, label: string): string {
  if (text.includes('\0')) refuse({ label }, 'cannot hold the NUL character. Store such data as bytes');
  if (!text.isWellFormed()) refuse({ label }, 'cannot hold half of a surrogate pair. Use toWellFormed()');
  return text;
}

function isHeld(text: string): boolean {
  return !text.includes('\0') && text.isWellFormed();
}

export function refuse({ label }: { label: string }, problem: string): never {
  throw new ValidationError(`${label} ${problem}.`);
}

function scalarEncoder(field: FieldType): Encoder {
  const js = jsTypeOf(field);
  const hasType = TYPE_TESTS[js];
  const plain = CONVERTERS[field.type](field) as Encoder;
  const convert = field.storedAs ? storingAs(field, plain) : plain;
  return value =>
    hasType(value) ? convert(value) : refuse(field, `must be ${EXPECTED[js]}, but got ${describeKind(value)}`);
}

function storingAs(field: FieldType, convert: Encoder): Encoder {
  const check = instantConverter({ ...field, precision: undefined });
  return value => convert(writeStoredInstant(check(value as Date), field));
}

function oneOf(field: FieldType, values: readonly (string | number)[]): Encoder {
  const allowed = new Set<unknown>(values);
  const problem = `must be one of ${values.map(value => JSON.stringify(value)).join(', ')}`;
  return value => (allowed.has(value) ? (value as BoundValue) : refuse(field, problem));
}

function listEncoder(field: FieldType, encodeItem: Encoder): Encoder {
  return value => {
    if (!Array.isArray(value)) refuse(field, `must be an array, but got ${describeKind(value)}`);
    return Array.from(value, item => (item === null ? null : encodeItem(item)));
  };
}

/** For each column type, makes the function that checks and converts a value of the right JavaScript type. */
const CONVERTERS: Readonly<Record<ColumnType, (field: FieldType) => (value: never) => BoundValue>> = {
  smallint: field => integerConverter(field, 16),
  integer: field => integerConverter(field, 32),
  bigint: field => integerConverter(field, 64),
  float: field => (value: number) => encodeFloat(value, field),
  // Adding zero turns -0, which only some engines keep, into 0.
  double: () => (value: number) => value + 0,
  decimal: field => (value: string | number | bigint) => encodeDecimal(value, field),
  varchar: textConverter,
  text: textConverter,
  boolean: () => (value: boolean) => value,
  timestamp: instantConverter,
  date: field => (value: string | Date) => encodeDay(value, field),
  time: field => (value: string) => normalizeTime(value) ?? refuse(field, 'must be a time of day such as 13:45:00'),
  json: field => (value: unknown) => encodeJson(value, field),
  binary: field => (value: Uint8Array) =>
    value.length > (field.length ?? Infinity)
      ? refuse(field, `holds at most ${field.length} bytes`)
      : Buffer.from(value),
  uuid: field => (value: string) => (UUID.test(value) ? value.toLowerCase() : refuse(field, 'must be a UUID')),
};

function integerConverter(field: FieldType, bits: number): (value: number | bigint | string) => number | bigint {
  const { unsigned } = field;
  const [least, limit] = unsigned ? [0, 2 ** bits] : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
  const outOfRange = (): never =>
    refuse(field, `is out of range for ${unsigned ? 'an unsigned' : 'a'} ${bits}-bit integer`);
  const notWhole = (): never => refuse(field, 'must be a whole number; past 2^53 it needs a bigint field');
  return value => {
    // Numbers take a branch of their own, since V8 slows a comparison for good once it has seen a bigint.
    if (typeof value === 'number') {
      if (!Number.isSafeInteger(value)) return notWhole();
      return value < least || value >= limit ? outOfRange() : value + 0;
    }
    if (typeof value === 'string' && !/^-?\d+$/.test(value)) return notWhole();
    const integer = BigInt(value);
    return BigInt[unsigned ? 'asUintN' : 'asIntN'](bits, integer) === integer ? integer : outOfRange();
  };
}

function encodeFloat(value: number, field: FieldType): number {
  const single = Math.fround(value);
  const fits = Number.isFinite(single) && (single !== 0 || value === 0);
  return fits ? single + 0 : refuse(field, 'is out of range for a float. Use a double');
}

function encodeDecimal(value: string | number | bigint, field: FieldType): string {
  const parsed = parseDecimal(value) ?? refuse(field, 'must be a decimal number such as "19.99"');
  const { precision, scale = 0 } = field.precision === undefined ? WIDEST_DECIMAL : field;
  // A `number` field has opted into floats, whose stray digits mean nothing.
  const decimal = typeof value === 'number' ? parsed.round(scale) : parsed;
  if (fractionDigits(decimal) > scale) refuse(field, `holds at most ${scale} digits after the point. Round it first`);
  const wholeDigits = (precision ?? 0) - scale;
  if (integerDigits(decimal) > wholeDigits) refuse(field, `holds at most ${wholeDigits} digits before the point`);
  return formatDecimal(decimal, field.scale);
}

function textConverter(field: FieldType): (value: string) => string {
  const { length = Infinity, label } = field;
  return value => {
    // Engines count code points, of which there are never more than UTF-16 units.
    if (value.length > length && [...value].length > length) {
      refuse(field, `holds at most ${length} characters. Shorten the text, or raise "length" in its @Column`);
    }
    return checkText(value, label);
  };
}

function instantConverter(field: FieldType): (value: Date) => Date {
  const { precision = 3 } = field;
  const unit = 10 ** (3 - precision);
  return value => {
    if (!isStorableInstant(value)) refuse(field, 'must lie in the years 1 to 9999');
    // Engines disagree on rounding to a coarser column, so it is done here, downwards.
    return precision >= 3 ? ownCopy(value, field) : new Date(Math.floor(value.getTime() / unit) * unit);
  };
}

/** Copies a Date, which the caller may change later. Only a key keeps its digits past the millisecond. */
function ownCopy(value: Date, { isKey }: FieldType): Date {
  return isKey ? copyInstant(value) : new Date(value.getTime());
}

function encodeDay(value: string | Date, field: FieldType): string {
  const day = typeof value === 'string' ? value : value.toISOString().replace('T00:00:00.000Z', '');
  if (isCalendarDay(day)) return day;
  return refuse(field, typeof value === 'string' ? 'must be a day such as 2024-02-29' : 'must be midnight UTC');
}

function encodeJson(value: unknown, field: FieldType): string {
  function checkItem(this: Record<string, unknown>, key: string, item: unknown): unknown {
    checkText(key, field.label);
    if (typeof item === 'string') return checkText(item, field.label);
    refuseInstruction(item, field.label);
    // `item` is what toJSON made of the original. An undefined property reads back as undefined, so it may be left out.
    const isLost = item === undefined ? Array.isArray(this) : !survivesJson(item, this[key]);
    return isLost ? refuse(field, 'holds something that JSON would lose, such as NaN, a bigint, bytes or a Map') : item;
  }
  let text: string | undefined;
  try {
    text = JSON.stringify(value, checkItem);
  } catch (error) {
    if (error instanceof ValidationError) throw error;
  }
  return text ?? refuse(field, 'cannot be written as JSON: it is circular or nested too deeply, or its toJSON failed');
}

function survivesJson(item: unknown, original: unknown): boolean {
  if (item === null) return !(original instanceof Date);
  if (typeof item !== 'object') return typeof item === 'boolean' || Number.isFinite(item);
  if (original instanceof Uint8Array) return false;
  return Array.isArray(item) || Object.prototype.toString.call(item) === '[object Object]';
}
