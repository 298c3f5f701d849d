import type { Dialect } from '../../../dialect/dialect.js';
import { MysqlBatchRenderer } from './batch-renderer.js';
import { MariadbRenderer, MysqlRenderer } from './renderer.js';

/** Collations that compare text exactly, trailing spaces included. The two servers name theirs differently. */
export const EXACT_COLLATION = { mysql: 'utf8mb4_0900_bin', mariadb: 'utf8mb4_nopad_bin' } as const;

function renderers(
  collation: string,
  floatsAsDoubles = false,
): Pick<Dialect, 'exactCollation' | 'renderer' | 'batchRenderer'> {
  const Renderer = collation === EXACT_COLLATION.mariadb ? MariadbRenderer : MysqlRenderer;
  return {
    exactCollation: collation,
    renderer: () => new Renderer(collation, floatsAsDoubles),
    batchRenderer: () => new MysqlBatchRenderer(collation, floatsAsDoubles),
  };
}

export const mysqlDialect: Dialect = {
  type: 'mysql',
  name: 'MySQL',
  oldestServer: '8.0.28',
  capabilities: {
    insertReturning: false,
    insertId: true,
    updateReturning: false,
    nativeArrays: false,
    storedProcedures: true,
    roundTrips: true,
    costlySharedRows: true,
    staleReads: true,
    gapLocks: true,
    simultaneousAssignment: false,
    changeSubqueries: 'locking',
    lateralLocks: false,
    maxParameters: 65_535,
  },
  syntax: {
    backslashEscapes: true,
    hashComments: true,
    executableComments: true,
    backtickNames: true,
    inlineIndexes: true,
  },
  explain: 'EXPLAIN',
  // The session's `max_sort_length`, at four bytes for each character.
  sortedTextLength: 2000,
  findIdStep: { sql: 'SELECT LAST_INSERT_ID(), @@auto_increment_increment', parameters: [] },
  ...renderers(EXACT_COLLATION.mysql),
};

export const mariadbDialect: Dialect = {
  ...mysqlDialect,
  name: 'MariaDB',
  oldestServer: '10.11',
  capabilities: { ...mysqlDialect.capabilities, insertReturning: true },
  ...renderers(EXACT_COLLATION.mariadb),
};

/** For a driver that gets its results as text. */
export const TEXT_DIALECTS: Readonly<Record<'mysql' | 'mariadb', Dialect>> = {
  mysql: { ...mysqlDialect, ...renderers(EXACT_COLLATION.mysql, true) },
  mariadb: { ...mariadbDialect, ...renderers(EXACT_COLLATION.mariadb, true) },
};
