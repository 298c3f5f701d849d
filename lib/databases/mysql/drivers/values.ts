import type { RunOptions } from '../../../dialect/driver.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { convertColumns, type Converter, exactInteger, naturalInstant } from '../../shared/natural-values.js';
import type { Field } from './client.js';

/** The protocol's numbers. */
export const COLUMN_TYPES = {
  tiny: 1,
  short: 2,
  long: 3,
  float: 4,
  double: 5,
  timestamp: 7,
  bigint: 8,
  int24: 9,
  date: 10,
  time: 11,
  datetime: 12,
  year: 13,
  json: 245,
  decimal: 246,
  geometry: 255,
};

// Older versions of mysql2 give undefined for these.
const ZERO_DATES = new Map<number | undefined, string>([
  [COLUMN_TYPES.date, '0000-00-00'],
  [COLUMN_TYPES.datetime, '0000-00-00 00:00:00'],
  [COLUMN_TYPES.timestamp, '0000-00-00 00:00:00'],
]);

/** Unless `values` is `wire`, a client gives every BIGINT as text. */
export function convertRows(rows: Row[], fields: readonly Field[], { values }: RunOptions): Row[] {
  for (let index = 0; index < fields.length; index++) {
    const zero = ZERO_DATES.get(fields[index]!.columnType);
    if (zero) for (const row of rows as unknown[][]) if (row[index] === undefined) row[index] = zero;
  }
  if (values === 'wire') return rows;
  const converters = fields.map(({ columnType }): Converter | undefined => {
    if (columnType === COLUMN_TYPES.bigint) return value => exactInteger(value as string);
    if (values !== 'natural') return undefined;
    const isInstant = columnType === COLUMN_TYPES.timestamp || columnType === COLUMN_TYPES.datetime;
    return isInstant ? naturalInstant : undefined;
  });
  return convertColumns(rows, converters);
}

/** A counter is never negative, but mysql2 reads one past 2^63 so. */
export function generatedId(insertId: number | string): number | bigint {
  const id = exactInteger(insertId);
  return id < 0 ? BigInt.asUintN(64, BigInt(id)) : id;
}
