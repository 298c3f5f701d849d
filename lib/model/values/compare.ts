// Compares and copies field values as their columns would store them.
import { isDeepStrictEqual } from 'node:util';
import { ValidationError } from '../../errors/index.js';
import { isMutableType } from '../column-types/column-type.js';
import type { Column } from '../metadata/model.js';
import type { BoundValue } from './field-type.js';
import { copyInstant } from './instant-text.js';
import { isSameValue } from './key.js';

export function copyValue(column: Column, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!column.codec && value instanceof Date) return copyInstant(value);
  return column.codec || isMutableType(column) ? column.decode(column.encodeOperand(value)) : value;
}

/** `'1.5'` and `'1.50'` are the same decimal, and JSON is the same in any order of its keys. */
export function isSameField(column: Column, value: unknown, was: unknown): boolean {
  if (value === was) return true;
  if (value === undefined || value === null || was === undefined || was === null) {
    // In any other field of an attached entity, undefined means that the stored value is not known.
    const wasNull = was === null || (was === undefined && (column.optional || column.field?.includes('.')));
    return (value === undefined || value === null) && Boolean(wasNull);
  }
  if (!column.codec) {
    if (value instanceof Date && was instanceof Date) return value.getTime() === was.getTime();
    if (typeof value !== 'object' && typeof was !== 'object' && !column.mayRespell) return false;
  }
  return isSameEncoded(column, column.encodeOperand, value, was);
}

/** `isSameField` for values as a driver gives or takes them. Two that decode alike are the same. */
export function isSameStored(column: Column, left: unknown, right: unknown): boolean {
  return (
    left === right || (left !== undefined && right !== undefined && isSameEncoded(column, column.rebind, left, right))
  );
}

function isSameEncoded(column: Column, encode: (value: unknown) => BoundValue, value: unknown, was: unknown): boolean {
  try {
    const [left, right] = [encode(value), encode(was)];
    if (isSameValue(left, right)) return true;
    const isJson = column.type === 'json' && typeof left === 'string' && typeof right === 'string';
    return isJson && isDeepStrictEqual(JSON.parse(left), JSON.parse(right));
  } catch (error) {
    // An invalid value counts as changed, and the write then reports it.
    if (error instanceof ValidationError) return false;
    throw error;
  }
}

/** `isSameField` for a value that may have come back as `toJson` gave it. */
export function isSameOrJson(column: Column, value: unknown, was: unknown): boolean {
  if (typeof value !== 'string' || column.codec) return isSameField(column, value, was);
  if (was instanceof Date) return value === was.toJSON();
  if (was instanceof Uint8Array) return value === Buffer.from(was).toString('base64');
  return typeof was === 'bigint' ? value === String(was) : isSameField(column, value, was);
}
