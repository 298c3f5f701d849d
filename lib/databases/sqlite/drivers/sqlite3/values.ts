// The package binds only 32-bit integers as such, reads every integer as a double, and gives rows as objects.
import { randomUUID } from 'node:crypto';
import type { Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';

export type ObjectRow = Record<string, unknown>;

let mark: string | undefined;

/** No stored text starts with this, since it is new in each process. Made at import, it would load node:crypto. */
const integerMark = (): string => (mark ??= `\u0001${randomUUID()}`);

/** The name of the column at a position. A query's own names may repeat, or sort as numbers. */
export const columnName = (position: number): string => `c${position}`;

/** SQL that gives a column's value, with an integer past 2^53 as marked text. */
export function exactly(column: string): string {
  const isLarge = `typeof(${column}) = 'integer' AND +${column} NOT BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER}`;
  return `iif(${isLarge}, '${integerMark()}' || ${column}, ${column})`;
}

export function toRow(object: ObjectRow): Row {
  const row = Object.values(object);
  for (let at = 0; at < row.length; at++) {
    const value = row[at];
    if (typeof value === 'string' && value.startsWith(integerMark()))
      row[at] = BigInt(value.slice(integerMark().length));
  }
  return row;
}

/** Adding zero makes an integer of its digits. A cast would also give it an affinity, which no parameter has. */
export const WIDE_PLACEHOLDER = '(? + 0)';

/** `wide` has the positions of the integers that go as text, and need `WIDE_PLACEHOLDER`. */
export function toBindable(parameters: Statement['parameters']): { values: unknown[]; wide: number[] } {
  const wide: number[] = [];
  const values = parameters.map((value, position) => {
    if (typeof value !== 'bigint') return value;
    if (BigInt.asIntN(32, value) === value) return Number(value);
    if (BigInt.asIntN(64, value) !== value) throw new RangeError('A bigint is too large to bind');
    wide.push(position);
    return String(value);
  });
  return { values, wide };
}
