// Instants in the forms of `storedAs`.
import type { StorageType, StoredAs } from '../column-types/column-type.js';
import { fineDigits, formatInstant, keepFineDigits } from './instant-text.js';
import { isStorableInstant, parseInstant } from './temporal.js';

const SQL_TEXT = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/;
const ISO_TEXT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3,}Z$/;
const WHOLE_ISO_TEXT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/;
const SECONDS_LENGTH = 19;

export function isUnixTime(form: StoredAs | undefined): boolean {
  return form === 'unixSeconds' || form === 'unixMilliseconds';
}

/** The digits that are stored after the seconds. */
export function digitsOf({ storedAs, precision }: StorageType): number {
  return precision ?? (storedAs === 'unixSeconds' || storedAs === 'sqlText' ? 0 : 3);
}

/** The length of a text form, up to its zone. */
export function storedLength(type: StorageType): number {
  const digits = digitsOf(type);
  return SECONDS_LENGTH + (digits > 0 ? digits + 1 : 0);
}

/** Digits that the form lacks are dropped. */
export function writeStoredInstant(instant: Date, type: StorageType): number | string {
  const { storedAs } = type;
  if (isUnixTime(storedAs)) return Math.floor(instant.getTime() / (storedAs === 'unixSeconds' ? 1000 : 1));
  const length = storedLength(type);
  return withoutZone(instant, type).padEnd(length, '0').slice(0, length) + (storedAs === 'isoText' ? 'Z' : '');
}

/** Undefined for a value in another form, which SQL would compare wrongly. */
export function readStoredInstant(wire: unknown, type: StorageType): Date | undefined {
  const { storedAs } = type;
  if (isUnixTime(storedAs)) {
    const count = typeof wire === 'string' && !/^-?\d+$/.test(wire) ? NaN : Number(wire);
    const instant = new Date(count * (storedAs === 'unixSeconds' ? 1000 : 1));
    return Number.isInteger(count) && isStorableInstant(instant) ? instant : undefined;
  }
  const form = storedAs === 'sqlText' ? SQL_TEXT : digitsOf(type) > 0 ? ISO_TEXT : WHOLE_ISO_TEXT;
  return typeof wire === 'string' && form.test(wire) ? parseInstant(wire) : undefined;
}

/**
 * The first or the last stored value that is read as this instant. Comparing a column with these bounds needs no
 * function of the column, so its index serves. The column has `storedAs`, or is a timestamp with finer digits.
 */
export function boundOf(instant: Date, type: StorageType, side: 'first' | 'last'): number | string | Date {
  const isExact = fineDigits(instant) !== '';
  if (!type.storedAs)
    return isExact || side === 'first' ? instant : keepFineDigits(new Date(instant.getTime()), '.000999');
  if (type.storedAs === 'unixSeconds') return Math[side === 'first' ? 'ceil' : 'floor'](instant.getTime() / 1000) + 0;
  if (type.storedAs === 'unixMilliseconds') return instant.getTime();
  // A text sorts after its prefixes, and "Z" sorts after the point and every digit.
  const text = withoutZone(instant, type);
  if (type.storedAs === 'sqlText' || digitsOf(type) > 0) {
    if (side === 'last') return `${text}Z`;
    return type.storedAs === 'sqlText' ? text.replace(/\.?0*$/, '') : text;
  }
  const second = `${text.slice(0, SECONDS_LENGTH)}Z`;
  return side === 'first' && instant.getUTCMilliseconds() > 0 ? `${second}Z` : second;
}

function withoutZone(instant: Date, { storedAs }: StorageType): string {
  return formatInstant(instant, storedAs === 'isoText' ? 'T' : ' ', '');
}
