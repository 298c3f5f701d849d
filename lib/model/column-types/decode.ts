// Turns what drivers give into field values, for each column type.
import { parse as parseNativeArray } from 'postgres-array';
import { describeKind, ValidationError } from '../../errors/index.js';
import type { Decoder } from '../metadata/entity-definition.js';
import { formatDecimal, parseDecimal } from '../values/decimal.js';
import { type FieldType, runCodec } from '../values/field-type.js';
import { copyInstant, keepFineDigits, PackedInstant } from '../values/instant-text.js';
import { readStoredInstant } from '../values/stored-instant.js';
import { normalizeTime, parseInstant } from '../values/temporal.js';
import { isIntegerType, type JsType, jsTypeOf } from './column-type.js';

type Reader = (wire: unknown, field: FieldType) => unknown;

/**
 * Reads a column in any form that a driver gives it. What cannot be read exactly is an error. The value shares nothing
 * with the row, which an entity keeps in order to see its changes.
 */
export function createDecoder(field: FieldType): Decoder {
  const readOne = scalarReader(field);
  const read: Reader = field.array ? wire => readList(wire, field, readOne) : readOne;
  const absent = field.optional ? undefined : null;
  if (field.codec)
    return wire => (wire === null ? absent : runCodec(field, 'decode', read(unpackInstant(wire), field)));
  const decode: Decoder = wire => (wire === null ? absent : read(unpackInstant(wire), field));
  return (!field.array && SHORTCUTS.get(readOne)?.(decode)) || decode;
}

/**
 * Fast paths for the usual forms of values. Each is a separate function, which V8 can inline into an entity's reader;
 * it cannot inline the call to `read` above, which all columns share.
 */
const SHORTCUTS = new Map<Reader, (otherwise: Decoder) => Decoder>([
  [readText, otherwise => wire => (typeof wire === 'string' ? wire : otherwise(wire))],
  [readInteger, otherwise => wire => (Number.isSafeInteger(wire) ? wire : otherwise(wire))],
  [readNumber, otherwise => wire => (typeof wire === 'number' ? wire : otherwise(wire))],
  [readBoolean, otherwise => wire => wire === 1 || wire === true || (wire !== 0 && wire !== false && otherwise(wire))],
  [
    readInstant,
    otherwise => wire =>
      wire instanceof PackedInstant
        ? new Date(wire.time)
        : (typeof wire === 'string' && parseInstant(wire)) || otherwise(wire),
  ],
]);

function unpackInstant(wire: unknown): unknown {
  return wire instanceof PackedInstant ? String(wire) : wire;
}

function unreadable(wire: unknown, field: FieldType, expected: string): never {
  throw new ValidationError(
    `${field.label} cannot be read: the database holds ${describeKind(wire)} that is not ${expected}. ` +
      "Mend the stored value, or change the field's type.",
  );
}

function scalarReader(field: FieldType): Reader {
  const js = jsTypeOf(field);
  if (field.storedAs) return readAsStored;
  if (js === 'number' && isIntegerType(field)) return readInteger;
  if (js === 'number' && field.type === 'float') return readFloat;
  if (js === 'Date' && field.isKey) return readKeyInstant;
  if (js !== 'string') return READERS[js];
  if (field.type === 'decimal') return readDecimal;
  if (field.type === 'date') return readDay;
  if (field.type === 'time') return readTime;
  return readText;
}

const READERS: Readonly<Record<Exclude<JsType, 'string'>, Reader>> = {
  number: readNumber,
  bigint: readBigint,
  boolean: readBoolean,
  Date: readInstant,
  bytes: readBytes,
  json: readJson,
};

function readNumber(wire: unknown, field: FieldType): number {
  if (typeof wire === 'number') return wire;
  const number = typeof wire === 'bigint' || (typeof wire === 'string' && wire.trim() !== '') ? Number(wire) : NaN;
  return Number.isNaN(number) ? unreadable(wire, field, 'a number') : number;
}

function readInteger(wire: unknown, field: FieldType): number {
  const number = typeof wire === 'number' ? wire : readNumber(wire, field);
  return Number.isSafeInteger(number) ? number : unreadable(wire, field, 'a whole number within 2^53 (use bigint)');
}

/** The shortest decimal that is this single-precision value, so that 1.1 reads as 1.1. */
function readFloat(wire: unknown, field: FieldType): number {
  const number = readNumber(wire, field);
  if (Math.fround(number) !== number) return number;
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(number.toPrecision(digits));
    if (Math.fround(short) === number) return short;
  }
  return number;
}

function readBigint(wire: unknown, field: FieldType): bigint {
  if (typeof wire === 'bigint') return wire;
  if (Number.isSafeInteger(wire)) return BigInt(wire as number);
  const digits = typeof wire === 'string' ? /^(-?\d+)(\.0*)?$/.exec(wire)?.[1] : undefined;
  return digits === undefined ? unreadable(wire, field, 'a whole number') : BigInt(digits);
}

function readDecimal(wire: unknown, field: FieldType): string {
  const decimal = parseDecimal(wire) ?? unreadable(wire, field, 'a decimal');
  // Money that another program stored as a float carries noise past its scale.
  const isNoisy = typeof wire === 'number' && field.scale !== undefined;
  return formatDecimal(isNoisy ? decimal.round(field.scale) : decimal, field.scale);
}

function readText(wire: unknown, field: FieldType): string {
  if (typeof wire === 'string') return wire;
  return typeof wire === 'number' || typeof wire === 'bigint' ? String(wire) : unreadable(wire, field, 'text');
}

function readBoolean(wire: unknown, field: FieldType): boolean {
  if (wire === 1 || wire === true) return true;
  if (wire === 0 || wire === false) return false;
  if (wire === 1n || wire === '1') return true;
  if (wire === 0n || wire === '0') return false;
  // MySQL's BIT(1) arrives as one byte, and the items of a native array as letters.
  if (wire instanceof Uint8Array && wire.length === 1) return readBoolean(wire[0], field);
  if (field.array && (wire === 't' || wire === 'f')) return wire === 't';
  return unreadable(wire, field, '0 or 1');
}

function readInstant(wire: unknown, field: FieldType): Date {
  const instant = typeof wire === 'string' ? parseInstant(wire) : wire instanceof Date && copyInstant(wire);
  if (instant instanceof Date) return instant;
  return unreadable(
    wire,
    field,
    `a date in ISO form${typeof wire === 'string' ? '' : ' (for Unix times, use storedAs)'}`,
  );
}

function readKeyInstant(wire: unknown, field: FieldType): Date {
  return typeof wire === 'string' ? keepFineDigits(readInstant(wire, field), wire) : readInstant(wire, field);
}

function readAsStored(wire: unknown, field: FieldType): Date {
  const instant = readStoredInstant(wire, field) ?? unreadable(wire, field, `a date in the form ${field.storedAs}`);
  return field.isKey && typeof wire === 'string' ? keepFineDigits(instant, wire) : instant;
}

function readBytes(wire: unknown, field: FieldType): Uint8Array {
  if (!(wire instanceof Uint8Array)) return unreadable(wire, field, 'binary');
  return Buffer.isBuffer(wire) ? Buffer.from(wire) : wire.slice();
}

function readDay(wire: unknown, field: FieldType): string {
  return readInstant(wire, field).toISOString().slice(0, 10);
}

function readTime(wire: unknown, field: FieldType): string {
  return normalizeTime(readText(wire, field)) ?? unreadable(wire, field, 'a time of day');
}

function readJson(wire: unknown, field: FieldType): unknown {
  // A SQLite column declared JSON has numeric affinity, which turns a JSON number into a number.
  if (typeof wire === 'number' || typeof wire === 'bigint') return Number(wire);
  try {
    return JSON.parse(wire instanceof Uint8Array ? new TextDecoder().decode(wire) : (wire as string));
  } catch {
    return unreadable(wire, field, 'JSON');
  }
}

function readList(wire: unknown, field: FieldType, readItem: Reader): unknown[] {
  const items = Array.isArray(wire) ? wire : listItems(wire, field);
  return items.map((item: unknown) => (item === null ? null : readItem(item, field)));
}

function listItems(wire: unknown, field: FieldType): unknown[] {
  const items = typeof wire === 'string' && wire.startsWith('{') ? parseNativeArray(wire) : readJson(wire, field);
  return Array.isArray(items) ? items : unreadable(wire, field, 'a list');
}
