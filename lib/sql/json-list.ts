import type { BoundValue } from '../model/values/field-type.js';
import type { WireValue } from './statement.js';

/** A list as JSON text, for engines that take many values as one parameter that way. Bytes become hex. */
export function jsonList(values: readonly WireValue[]): string {
  return arePlain(values) ? JSON.stringify(values) : `[${values.map(jsonItem).join(',')}]`;
}

function arePlain(values: readonly WireValue[]): boolean {
  for (let position = 0; position < values.length; position++) {
    const value = values[position];
    if (typeof value === 'bigint') return false;
    if (typeof value === 'object' && value !== null && !(Array.isArray(value) && arePlain(value))) return false;
  }
  return true;
}

function jsonItem(value: WireValue): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (value === null || typeof value !== 'object') return String(value);
  return value instanceof Uint8Array ? `"${Buffer.from(value).toString('hex')}"` : jsonList(value);
}

/** The stored form of an array column on engines with no native arrays. Bigints are strings, to stay exact. */
export function jsonArrayColumn(values: readonly BoundValue[]): string {
  return JSON.stringify(values, (_key, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
