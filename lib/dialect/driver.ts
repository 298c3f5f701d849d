import type { Socket } from 'node:net';
import type { DbConfig } from '../config/db-config.js';
import type { Row } from '../model/metadata/entity-definition.js';
import type { Statement } from '../sql/statement.js';
import type { Dialect } from './dialect.js';
import type { IsolationLevel, SessionSql } from './session-sql.js';

/** A synchronous driver answers without a promise, and the layers above keep that saving. */
export type MaybePromise<T> = T | Promise<T>;

/**
 * How to run one statement.
 *
 * @example
 * const options: RunOptions = { values: 'wire', columnNames: true };
 */
export interface RunOptions {
  /**
   * How values come back.
   * - `wire`, for Tenon's decoders: numbers, booleans and bytes as such; decimals, dates, times, JSON and arrays as the
   *   engine's text. An integer past 2^53 is a string or, on a driver that would need slow bigints for all, rounded.
   * - `wireExact`: the same, but never rounded; any integer may be a bigint.
   * - `natural`, for users' own SQL: integers are numbers, and bigints past 2^53; timestamps are Dates where the engine
   *   marks them, read as UTC when they have no zone; decimals, days, times and JSON stay text.
   */
  readonly values: 'wire' | 'wireExact' | 'natural';
  /** Fill in the result's `columns`. Always done for `natural`. */
  readonly columnNames?: boolean;
  /** @internal The executor stops the statement after this long, through `cancel`, and throws `TimeoutError`. */
  readonly timeout?: number | undefined;
  /** @internal The executor also stops the statement when this aborts. */
  readonly signal?: AbortSignal | undefined;
  /** @internal How old a cached result may be. The executor sees to it. */
  readonly remember?: number | undefined;
}

/**
 * What one statement gave.
 *
 * @example
 * const result: DriverResult = { rows: [[1, 'Ada']], columns: ['id', 'name'], affectedRows: 0 };
 */
export interface DriverResult {
  /** Each holds its values in the order of the columns. Tenon may keep and change them. */
  readonly rows: Row[];
  /** The columns' names, where `RunOptions` asked for them. */
  readonly columns?: readonly string[];
  /** The rows that a write matched, whether or not their values changed. Not those of triggers or cascades. */
  readonly affectedRows: number;
  /**
   * Required on MySQL and SQLite after an INSERT that gives no rows: the counter's value in its first row on MySQL, and
   * the rowid of its last on SQLite. A bigint past 2^53.
   */
  readonly insertId?: number | bigint;
}

/**
 * Throws once a statement's time is up. A driver that blocks the thread calls it between rows, and while it waits.
 *
 * @example
 * function readAll(rows: Iterable<unknown[]>, checkpoint?: Checkpoint) {
 *   return Array.from(rows, row => (checkpoint?.(), row));
 * }
 */
export type Checkpoint = () => void;

/**
 * Where a connection stands. `failed`: the transaction is open, but takes nothing except a rollback.
 *
 * @example
 * const state: TransactionState = handle.inTransaction ? 'open' : 'none';
 */
export type TransactionState = 'none' | 'open' | 'failed';

/**
 * A result being read. Its connection does nothing else until `close` has finished.
 *
 * @example
 * const cursor: DriverCursor = { read: async () => rows.splice(0, 500), close: async () => {} };
 */
export interface DriverCursor {
  /** The next batch, which is empty only at the end. */
  read(): Promise<Row[]>;
  /**
   * Resolves when the connection is free. Called once, never during a read, and also after a failure or with no read
   * at all. It does not reject.
   */
  close(): Promise<void>;
  /**
   * Set it if the server sends a whole result unasked, so that `close` must discard rows until their end. If that takes
   * more than a moment, Tenon calls the connection's `cancel`, several times if need be, and at last its `close`.
   */
  readonly closesByDraining?: boolean | undefined;
}

/**
 * What Tenon needs to tell a stalled connection from a long statement.
 *
 * @example
 * const transport: Transport = { sessionId: id, socket };
 */
export interface Transport {
  /** The session's number in the server's greeting. A pooler makes one up, and its connections are not watched. */
  readonly sessionId: number;
  /** It shows whether bytes still flow. On a stall Tenon destroys it, which must fail the running statement. */
  readonly socket: Socket;
}

/**
 * One physical connection, given one statement at a time. Every error is a `TenonError` free of bound values.
 *
 * @example
 * const session: DriverConnection = await openConnection();
 * const { rows } = await session.run({ sql: 'SELECT $1::int', parameters: [1] }, { values: 'wire' });
 */
export interface DriverConnection {
  /** False once the connection is lost or closed. */
  readonly isUsable: boolean;
  /** What the engine says, as of the last statement's result or error. */
  readonly transactionState: TransactionState;
  /** @internal It leads to no database. Only the connection of `pretend` sets it. */
  readonly isPretend?: boolean;
  /** @internal The level of a transaction that names none, if the server has reported it. */
  readonly defaultIsolation?: IsolationLevel | undefined;
  /** @internal A write was refused as read-only, so the pool must look for a failover. The pool resets it. */
  refusedWrite?: boolean;
  /** @internal Which of the configuration's hosts it leads to. */
  address?: DbConfig['hosts'][number];
  /** Lets the pool notice a stall. Leave it out where there is no server, or where `connect` may wait its turn. */
  readonly transport?: Transport | undefined;

  /** Runs a statement with its values bound. The same text comes again and again, so it pays to keep it prepared. */
  run(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): MaybePromise<DriverResult>;
  /** Runs SQL as it stands, with `natural` values. */
  runScript(sql: string): MaybePromise<DriverResult>;
  /** Sends nothing before the first `read`. */
  openCursor(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): DriverCursor;
  /**
   * Asks the server to stop the running statement, which then fails with a `TimeoutError`. It resolves when the server
   * has heard, and does not reject. It may come again, or too late, and must not hit the next statement.
   */
  cancel(): Promise<void>;
  /** Ends the connection, failing the running statement if there is one. It does not reject. */
  close(): Promise<void>;
  /** @internal As `close`, but a borrowed connection is not given back to be lent again. */
  destroy?(): Promise<void>;
}

/**
 * The wire to one database. Pooling, transactions and events are built on top, once for all drivers.
 *
 * @example
 * const { dialect, sessionSql } = postgresql;
 * const driver: Driver = { dialect, sessionSql, connect: openConnection };
 */
export interface Driver {
  /** Exact from the first connection on. */
  readonly dialect: Dialect;
  /** The same engine's SQL for transactions. */
  readonly sessionSql: SessionSql;
  /** The database's name or its file's path, where the configuration has none. Known from the first connection on. */
  readonly database?: string | undefined;
  /** Likewise the server and the user, as any text with no password. Caches keep results apart by it. */
  readonly origin?: string | undefined;
  /**
   * Present if `connect` borrows from a pool that has other users, and `close` gives back. Tenon then keeps no idle
   * connection, and gives a busy one back between calls while others wait.
   */
  readonly sharedPool?: { othersAreWaiting(): boolean } | undefined;
  /** Opens a connection and sets up its session. It rejects with a `ConnectionError` that holds no password. */
  connect(): Promise<DriverConnection>;
  /** @internal As `connect`, but always a new connection, also where there is a shared pool. */
  connectUnpooled?(): Promise<DriverConnection>;
  /** @internal As `connect`, but to the host of this connection. The connections of one host share the function. */
  routeOf?(connection: DriverConnection): Driver['connect'] | undefined;
}

/**
 * Makes the driver for a configuration, each time that a root opens. It need not connect yet.
 *
 * @example
 * const driver: OpenDriver = async () => ({ ...mysql, connect: openConnection });
 * new AppDb(DbConfig.mysql({ driver }));
 */
export type OpenDriver = (config: DbConfig) => Promise<Driver>;

/** The most rows in one batch of a cursor. */
export const BATCH_ROWS = 500;

/** A batch also ends with the row that takes it to this size. */
export const BATCH_BYTES = 4 * 2 ** 20;

/** About how many bytes a row's text and binary values take. */
export function sizeOfRow(row: Row): number {
  let size = 0;
  for (const value of row) if (typeof value === 'string' || value instanceof Uint8Array) size += value.length;
  return size;
}

export type { Statement };

// Over a network, a statement that loses its connection may have taken effect. An engine in this process can tell.
const failures = new WeakSet<Error>();

/** Notes that the statement which failed with this error changed nothing, whatever became of its connection. */
export function markNoEffect<Failure extends Error>(error: Failure): Failure {
  failures.add(error);
  return error;
}

export function hadNoEffect(error: Error): boolean {
  return failures.has(error);
}
