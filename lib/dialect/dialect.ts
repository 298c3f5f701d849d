import type { DatabaseType } from '../config/database-type.js';
import type { StorageType } from '../model/column-types/column-type.js';
import type { ColumnInfo } from '../model/metadata/column-info.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { SqlSyntax } from '../sql/lexer.js';
import type { SqlRenderer } from '../sql/renderer.js';
import type { Statement } from '../sql/statement.js';

/**
 * What an engine can do through a driver. It has more members, which are Tenon's own, so change a copy.
 *
 * @example
 * const capabilities: Capabilities = { ...sqlite.dialect.capabilities, maxParameters: 999 };
 */
export interface Capabilities {
  /** @internal An INSERT can give its rows back. */
  readonly insertReturning: boolean;
  /** @internal An INSERT that gives no rows reports its counter's value as `insertId`. */
  readonly insertId: boolean;
  /** @internal An UPDATE can give its rows back. */
  readonly updateReturning: boolean;
  /** @internal A column or a parameter can be an array. */
  readonly nativeArrays: boolean;
  /** @internal It has stored functions and procedures. */
  readonly storedProcedures: boolean;
  /** @internal Each statement costs a trip to a server. */
  readonly roundTrips: boolean;
  /** @internal Rows that several SELECTs of a statement share may go through a table on disk, which loses their order. */
  readonly costlySharedRows: boolean;
  /** @internal In a transaction, a plain read may give an older row than a locking read has given. */
  readonly staleReads: boolean;
  /** @internal In a transaction, a write that matches no row locks the place where one would be, against inserts. */
  readonly gapLocks: boolean;
  /** @internal Each assignment of an UPDATE sees the row as it was, not what the assignments before it set. */
  readonly simultaneousAssignment: boolean;
  /**
   * @internal What the subqueries of an UPDATE or DELETE read: the `snapshot` from before it waited for a lock, the
   * latest rows by `locking` each that they look at, or a database that is `exclusive` to this writer.
   */
  readonly changeSubqueries: 'snapshot' | 'locking' | 'exclusive';
  /** @internal A joined subquery can read the tables before it, and its lock then holds only the rows that it gives. */
  readonly lateralLocks: boolean;
  /** The most parameters in one statement. Bulk writes are cut into batches that fit. */
  readonly maxParameters: number;
}

/**
 * An engine's SQL. It knows nothing of the wire, which is the driver's job. Take one of Tenon's, or a copy.
 *
 * @example
 * const dialect: Dialect = { ...postgresql.dialect, name: 'PGlite' };
 */
export interface Dialect {
  /** The engine. */
  readonly type: DatabaseType;
  /** What messages call the engine: `PostgreSQL`, `MariaDB`, `MySQL` or `SQLite`. */
  readonly name: string;
  /** What the engine can do, through this driver. */
  readonly capabilities: Capabilities;
  /** @internal The oldest server that runs all of Tenon's SQL. */
  readonly oldestServer?: string;
  /** @internal */
  readonly syntax: SqlSyntax;
  /** @internal What goes before a query to get its plan. */
  readonly explain: string;
  /** @internal For an engine that keeps decimals as text: what makes such a column a number in users' SQL. */
  readonly decimalAsNumber?: (column: string, type: StorageType) => string;
  /** @internal In the copy that a root uses: the columns of its database that are not plain, by `columnId`. */
  readonly columnInfo?: ReadonlyMap<string, ColumnInfo>;
  /** @internal The collation of Tenon's own text columns, on an engine that names it for every column. */
  readonly exactCollation?: string;
  /** @internal How many leading characters of a text are sure to count in a sort, where not all do. */
  readonly sortedTextLength?: number;
  /** @internal A renderer for one statement: `dialect.renderer().compile(tree)`. */
  renderer(): SqlRenderer;
  /** Tenon's own, and not for a driver to call or replace. */
  renderer(): object;
  /**
   * @internal Compiles a one-row INSERT, UPDATE or DELETE into a statement for many rows, whose input is the list of
   * their inputs.
   */
  readonly batchRenderer?: () => SqlRenderer;
  /**
   * @internal For an engine with no round trips to save, where preparing a statement of a new size costs more than it
   * gains: inserts and updates go in batches of exactly this many rows, and all else row by row.
   */
  readonly fixedBatchRows?: number;
  /**
   * @internal For an engine with one writer at a time, whose `insertId` is that of a statement's last row: a query that
   * gives no row if the ids of one statement will follow each other.
   */
  readonly findIdGaps?: (table: TableName) => Statement;
  /**
   * @internal For an engine that reserves a statement's ids at once, and whose `insertId` is the first of them: a query
   * for the last id that a counter gave in this session, and for the step between two.
   */
  readonly findIdStep?: Statement;
  /** @internal For an engine with deferrable keys: puts off their checks, or runs them. `names` is a quoted list. */
  readonly deferKeys?: (names: string, isDeferred: boolean) => Statement;
  /** @internal For an engine with row security: a query that evaluates a list of expressions anew for each of its rows. */
  readonly generateRows?: (expressions: string, count: number) => Statement;
}
