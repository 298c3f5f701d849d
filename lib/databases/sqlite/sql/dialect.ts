import type { Dialect } from '../../../dialect/dialect.js';
import type { TableName } from '../../../model/metadata/entity-definition.js';
import { FLOAT_DIGITS } from '../../../model/values/decimal.js';
import type { Statement } from '../../../sql/statement.js';
import { SqliteBatchRenderer } from './batch-renderer.js';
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

// Once the largest row id is taken, SQLite draws them at random.
const FAR_FROM_THE_END = 2n ** 62n;

/** Ids may have gaps if a trigger adds rows in between, or the table is virtual. Both have a root page of 0. */
function findIdGaps(table: TableName): Statement {
  const renderer = new SqliteRenderer();
  const objectsIn = (catalog: string): string =>
    `SELECT 1 FROM ${catalog} WHERE rootpage = 0 AND tbl_name = ? COLLATE NOCASE`;
  const sql = [
    objectsIn(renderer.table({ ...table, name: 'sqlite_master' })),
    objectsIn('sqlite_temp_master'),
    `SELECT 1 FROM ${renderer.table(table)} WHERE _rowid_ > ${FAR_FROM_THE_END}`,
  ].join(' UNION ALL ');
  return { sql: `${sql} LIMIT 1`, parameters: [table.name, table.name] };
}
