import { isIntegerType, type StorageType } from '../../../model/metadata/column-type.js';
import { createConverter } from '../../../schema/convert-value.js';
import type { SqliteValue } from '../drivers/values.js';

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
    // A number would arrive as REAL.
    return isIntegerType(to) || to.type === 'boolean'
      ? BigInt(value as number | bigint | boolean)
      : (value as SqliteValue);
  };
}
