import type { Dialect } from '../../../dialect/dialect.js';
import { FLOAT_DIGITS } from '../../../model/values/decimal.js';
import { SqliteBatchRenderer } from './batch-renderer.js';
import { findIdGaps } from './id-gaps.js';
import { SqliteRenderer } from './renderer.js';

/** `guard` wraps a column that may have more digits than a float, and fails on a value that the cast would round. */
export function castDecimal(guard: (column: string) => string): NonNullable<Dialect['decimalAsNumber']> {
  return (column, { precision = Infinity }) => `CAST(${precision > FLOAT_DIGITS ? guard(column) : column} AS NUMERIC)`;
}

export const sqliteDialect: Dialect = {
  type: 'sqlite',
  name: 'SQLite',
  capabilities: {
    insertReturning: true,
    insertId: true,
    updateReturning: true,
    nativeArrays: false,
    storedProcedures: false,
    roundTrips: false,
    costlySharedRows: false,
    staleReads: false,
    gapLocks: false,
    simultaneousAssignment: true,
    changeSubqueries: 'exclusive',
    lateralLocks: false,
    maxParameters: 32_766,
  },
  syntax: { backtickNames: true, bracketNames: true },
  explain: 'EXPLAIN QUERY PLAN',
  decimalAsNumber: castDecimal(column => `tenon_float_decimal(${column})`),
  renderer: () => new SqliteRenderer(),
  batchRenderer: () => new SqliteBatchRenderer(),
  fixedBatchRows: 100,
  findIdGaps,
};
