// The `natural` forms of values, which users' own SQL gives.
import type { RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { parseInstant } from '../../model/values/temporal.js';

export const NATURAL: RunOptions = { values: 'natural' };

export type Converter = (value: unknown) => unknown;

/** A number where that is exact, else a bigint. */
export function exactInteger(value: string | number | bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}

/** What no Date can hold, such as `infinity` or a zero date, stays as it is. */
export function naturalInstant(value: unknown): unknown {
  return (typeof value === 'string' && parseInstant(value)) || value;
}

/** Converts, in place, the columns that have a converter. */
export function convertColumns(rows: Row[], converters: readonly (Converter | undefined)[]): Row[] {
  converters.forEach((convert, index) => {
    if (!convert) return;
    for (const row of rows as unknown[][]) if (row[index] !== null) row[index] = convert(row[index]);
  });
  return rows;
}
