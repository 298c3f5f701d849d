import type { Dialect } from '../../../dialect/dialect.js';
import { PostgresBatchRenderer } from './batch-renderer.js';
import { PostgresRenderer } from './renderer.js';

export const postgresDialect: Dialect = {
  type: 'postgresql',
  name: 'PostgreSQL',
  oldestServer: '13',
  capabilities: {
    insertReturning: true,
    insertId: false,
    updateReturning: true,
    nativeArrays: true,
    storedProcedures: true,
    roundTrips: true,
    costlySharedRows: false,
    staleReads: false,
    gapLocks: false,
    simultaneousAssignment: true,
    changeSubqueries: 'snapshot',
    lateralLocks: true,
    maxParameters: 65_535,
  },
  syntax: { dollarQuotes: true, numberedParameters: true },
  explain: 'EXPLAIN',
  renderer: () => new PostgresRenderer(),
  batchRenderer: () => new PostgresBatchRenderer(),
  deferKeys: (names, isDeferred) => ({
    sql: `SET CONSTRAINTS ${names} ${isDeferred ? 'DEFERRED' : 'IMMEDIATE'}`,
    parameters: [],
  }),
  generateRows: (expressions, count) => ({
    sql: `SELECT ${expressions} FROM generate_series(1, ${count})`,
    parameters: [],
  }),
};
