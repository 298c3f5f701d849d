import type { Dialect } from '../dialect/dialect.js';
import type { DriverResult, MaybePromise, RunOptions } from '../dialect/driver.js';
import type { SessionSql } from '../dialect/session-sql.js';
import type { Filters } from '../model/filters/filters.js';
import type { Row } from '../model/metadata/entity-definition.js';
import type { Statement } from '../sql/statement.js';
import type { MergedReads } from './pool/merged-reads.js';
import type { TableInfoCache } from './table-info.js';
import type { Attempt } from './transactions/transaction-scope.js';
import type { UndoLog } from './transactions/undo-log.js';

/** What an entity remembers of the transaction that read it. */
export interface TransactionContext {
  /** The current attempt, if the transaction has `retries`. */
  readonly attempt: Attempt | undefined;
  readonly undoLog: UndoLog;
}

/**
 * The one way by which statements reach a database. The root's executor joins the ambient transaction, or throws
 * `TransactionError` if its callback takes `tx`. A transaction's executor is tied to it, and throws once it has ended.
 */
export interface Executor {
  /** The same for all executors of one root, and for no others. */
  readonly dataSource: object;
  /** The configured engine's dialect. It may become more exact on connecting, when MariaDB is told from MySQL. */
  readonly dialect: Dialect;
  /** The connected server's SQL for transactions and routines. */
  readonly sessionSql: SessionSql;
  readonly tables: TableInfoCache<Executor>;
  /** Names the server and database. Roots with equal addresses are known to share a database. */
  readonly address: string | undefined;
  /** Whether a statement sent now would run inside a transaction. */
  readonly inTransaction: boolean;
  /** Whether a statement sent now would only be noted by `pretend`, and give no rows. */
  readonly isPretending: boolean;
  /** Whether the running code was started inside this executor's own transaction. */
  readonly isAmbient: boolean;
  /** The current transaction's undo log. It is played back if that transaction, or one around it, is rolled back. */
  readonly undoLog: UndoLog | undefined;
  /** The state of the transaction or savepoint in which a statement sent now would run. */
  readonly transactionState: TransactionContext | undefined;
  /** The named filters of a filtered root, which its queries and writes must carry. Raw SQL ignores them. */
  readonly filters: Filters | undefined;
  /** Defined only while a read would have to queue for a connection, and no listener observes statements. */
  readonly mergedReads: MergedReads | undefined;

  /** An executor in the same transaction, with these filters in place of its own. */
  withFilters(filters: Filters | undefined): Executor;

  /** The executor for later work on loaded entities: in this transaction while it lasts, then in the outer one. */
  resumed(): Executor;

  /** An executor for the statements of one query, which sends its reads to a replica where it can. */
  reader(): Executor;

  /** May throw at once, or reject. Either way the error is a `TenonError`. */
  run(statement: Statement, options: RunOptions): MaybePromise<DriverResult>;

  /** Like `run`, but no listener is told. It is for Tenon's own reads of the catalog. */
  runUnobserved(statement: Statement, options: RunOptions): MaybePromise<DriverResult>;

  /** Runs reads that see one state of the database, and are never cached. `options` limit the wait for a connection. */
  readConsistently<T>(reads: Reads<T>, options: RunOptions): MaybePromise<T>;

  /** Reads a result in batches, in constant memory. Other statements may run on this executor meanwhile. */
  stream(statement: Statement, options: RunOptions): AsyncIterable<Row[]>;

  /** Runs `work` all or nothing: in a new transaction, or under a savepoint of the current one. */
  atomic<T>(work: (executor: Executor) => Promise<T>): Promise<T>;
}

export type RunStatement = (statement: Statement, options: RunOptions) => MaybePromise<DriverResult>;

export type Reads<T> = (run: RunStatement) => MaybePromise<T>;
