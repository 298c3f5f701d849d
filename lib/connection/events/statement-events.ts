// Calls everything that observes statements: hooks, logs, spans and, after a commit, the caches.
import type { DriverConnection, DriverResult } from '../../dialect/driver.js';
import { type Access, accessOf } from '../../sql/access.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import { shownValues, type Statement } from '../../sql/statement.js';
import { outsideScopes } from '../transactions/ambient.js';
import type { ChangeFeed } from './change-feed.js';
import { Listeners } from './listeners.js';

/**
 * A statement that is about to be sent.
 *
 * @example
 * db.beforeExecuting(({ sql }: ExecutingEvent) => console.log(sql));
 */
export interface ExecutingEvent {
  /** The text, with placeholders for its values. */
  readonly sql: string;
  /** The bound values, in the form in which they are sent. Take care where you log them. */
  readonly parameters: readonly unknown[];
}

/**
 * A statement that has run.
 *
 * @example
 * db.afterExecuting(({ sql, duration }: StatementEvent) => duration > 200 && console.warn(sql));
 */
export interface StatementEvent extends ExecutingEvent {
  /** Milliseconds, without the wait for a connection. For a stream, until its last row was fetched. */
  readonly duration: number;
  /** Why it failed, if it did. */
  readonly error?: Error;
}

export type StatementListener = (event: StatementEvent) => void;

/** A statement that is being sent. An observer that also needs its end adds a listener to `onEnd`. */
export interface Execution {
  readonly statement: Statement;
  readonly connection: DriverConnection;
  readonly onEnd: Listeners<StatementEvent>;
}

/** Call it when the statement has ended, with its error if it failed. */
export type Report = (error?: unknown) => void;

/** Tells caches and `onMutation` of a commit. Call it after releasing the connection, before the caller goes on. */
type CommitNotice = () => Promise<unknown> | undefined;

// A server that lost its client may still finish the write, so the caches are invalidated again this much later.
const REPUBLISH_DELAY = 5000;

export class StatementEvents {
  readonly before = new Listeners<ExecutingEvent>('beforeExecuting');
  readonly after = new Listeners<StatementEvent>('afterExecuting');
  readonly observers = new Listeners<Execution>('the statement log');
  readonly mutations = new Listeners<Mutation>('onMutation');
  /** Set when the root is opened. */
  database: { readonly feed: ChangeFeed; readonly syntax: SqlSyntax } | undefined;
  readonly #logs = new WeakMap<DriverConnection, WriteLog>();

  /** `tables` is told of raw SQL, which may change the schema. */
  constructor(private readonly tables?: { note(operation: string, sql: string): void }) {}

  get hasListeners(): boolean {
    return !(this.before.isEmpty && this.after.isEmpty && this.observers.isEmpty);
  }

  /** Tells the listeners that a statement starts. Returns undefined if there are none. */
  start(connection: DriverConnection, statement: Statement): Report | undefined {
    if (!this.hasListeners || connection.isPretend) return;
    return this.#startReport(connection, statement);
  }

  // This is separate from `start`, since a function that can create a closure pays for that on every call.
  #startReport(connection: DriverConnection, statement: Statement): Report {
    const { sql } = statement;
    // Listeners get a copy of the values, so that they cannot change what is sent.
    const parameters = shownValues(statement.parameters);
    const onEnd = new Listeners<StatementEvent>('the statement log');
    this.before.emit({ sql, parameters });
    this.observers.emit({ statement, connection, onEnd });
    const startedAt = performance.now();
    return error => {
      const duration = performance.now() - startedAt;
      const event = { sql, parameters, duration, ...(error instanceof Error && { error }) };
      onEnd.emit(event);
      this.after.emit(event);
    };
  }

  /**
   * Records what a statement did. `result` is undefined if it failed. The engine says whether a transaction is still
   * open, so a COMMIT in raw SQL and MySQL's implicit commit before DDL count too.
   */
  record(connection: DriverConnection, statement: Statement, result?: DriverResult): CommitNotice | undefined {
    if (!this.database || connection.isPretend) return;
    const { feed, syntax } = this.database;
    const access = accessOf(statement, syntax);
    if (access.kind === 'read' && result) return;
    if (access.hasText) this.tables?.note(access.operation, statement.sql);
    const done = result && access.kind;
    const isClosing = done === 'commit' || done === 'rollback';
    const hasEnded = isClosing || connection.transactionState === 'none' || !connection.isUsable;
    let log = this.#logs.get(connection);
    if (!log) {
      if (done === 'begin' || (hasEnded && !feed.hasListeners && this.mutations.isEmpty)) return;
      this.#logs.set(connection, (log = new WriteLog()));
    }
    if (access.kind === 'write') log.writes.add(access);
    if (result) log.follow(access);
    if (result && result.affectedRows > 0 && access.kind === 'write' && !this.mutations.isEmpty) {
      log.mutations.push({ access, affectedRows: result.affectedRows });
    }
    if (!hasEnded) return;
    this.#logs.delete(connection);
    if (log.writes.size === 0 || done === 'rollback') return;
    const [writes, mutations] = [[...log.writes], result ? log.mutations : []];
    if (!result && !connection.isUsable) republishLater(feed, writes);
    return this.#commitNotice(feed, writes, mutations);
  }

  #commitNotice(feed: ChangeFeed, writes: readonly Access[], mutations: readonly Mutation[]): CommitNotice {
    return () => {
      const announce = (): undefined => void mutations.forEach(mutation => this.mutations.emit(mutation));
      return feed.publish(writes)?.then(announce) ?? announce();
    };
  }
}

function republishLater(feed: ChangeFeed, writes: readonly Access[]): void {
  outsideScopes(() => setTimeout(() => void feed.publish(writes), REPUBLISH_DELAY).unref());
}

/** A statement that changed rows. */
export interface Mutation {
  readonly access: Access;
  readonly affectedRows: number;
}

/** What one connection has written in its open transaction. */
export class WriteLog {
  /** All writes, even failed and rolled-back ones: a cache may drop too much, but never too little. */
  readonly writes = new Set<Access>();
  /** Only the writes that succeeded and were not rolled back to a savepoint. */
  readonly mutations: Mutation[] = [];
  readonly #savepoints: { readonly name: string | undefined; readonly length: number }[] = [];

  /** Tracks savepoints, so that a rollback to one drops the mutations since. Call it for each successful statement. */
  follow({ kind, subject }: Access): void {
    if (kind === 'savepoint') this.#savepoints.push({ name: subject, length: this.mutations.length });
    if (kind !== 'release' && kind !== 'rollbackTo') return;
    const position = this.#savepoints.findLastIndex(({ name }) => name === subject);
    if (position < 0) return;
    if (kind === 'rollbackTo') this.mutations.length = this.#savepoints[position]!.length;
    this.#savepoints.length = kind === 'release' ? position : position + 1;
  }
}
