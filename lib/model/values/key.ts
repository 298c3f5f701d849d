// Keys as lists of bound values, which compare alike whatever codec or JavaScript type their fields have.
import type { BoundValue } from './field-type.js';
import { formatInstant } from './instant-text.js';

export type Key = readonly BoundValue[];

/** Text that is equal for equal keys. */
export function keyText(key: Key): string {
  return JSON.stringify(key.map(valueText));
}

export function isSameValue(left: BoundValue, right: BoundValue): boolean {
  if (left === right) return true;
  return (typeof left !== typeof right || typeof left === 'object') && valueText(left) === valueText(right);
}

function valueText(value: BoundValue): string | null {
  if (value === null) return null;
  if (typeof value !== 'object') return String(value);
  if (value instanceof Date) return formatInstant(value);
  return value instanceof Uint8Array ? Buffer.from(value).toString('hex') : keyText(value);
}

/** Each key once, by its `keyText`, in the order of first appearance. */
export function distinctKeys(keys: readonly Key[]): Map<string, Key> {
  return new Map(keys.map(key => [keyText(key), key]));
}

/** An order that every process agrees on. It need not be the database's. */
export function compareKeys(left: Key, right: Key): number {
  for (let position = 0; position < left.length; position++) {
    const order = compareValues(left[position]!, right[position]!);
    if (order !== 0) return order;
  }
  return 0;
}

function compareValues(left: BoundValue, right: BoundValue): number {
  const a = typeof left === 'object' ? (valueText(left) ?? '') : left;
  const b = typeof right === 'object' ? (valueText(right) ?? '') : right;
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The values as a key, if none of them is null or missing. */
export function completeKey(values: readonly (BoundValue | undefined)[]): Key | undefined {
  return values.includes(null) || values.includes(undefined) ? undefined : (values as Key);
}
