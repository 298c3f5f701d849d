// Where everything that watches statements is called: hooks, logs, spans, and the caches after a commit.
import type { DriverConnection, DriverResult } from '../../dialect/driver.js';
import { type Access, accessOf } from '../../sql/access.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import { shownValues, type Statement } from '../../sql/statement.js';
import { outsideScopes } from '../transactions/ambient.js';
import type { ChangeFeed } from './change-feed.js';
import { Listeners } from './listeners.js';
import { type Mutation, WriteLog } from './write-log.js';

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

/** One statement on its way. An observer that needs to see its end too adds to `onEnd`. */
export interface Execution {
  readonly statement: Statement;
  readonly connection: DriverConnection;
  readonly onEnd: Listeners<StatementEvent>;
}

/** Call it when the statement has ended, with its error if it failed. */
export type Report = (error?: unknown) => void;

/** What must happen once the connection is released, and before the statement's caller goes on. */
type Announcement = () => Promise<unknown> | undefined;

// A server that lost its client may still be finishing the write, so the caches hear of it again this much later.
const UNSURE_COMMIT_ECHO = 5000;

export class StatementEvents {
  readonly before = new Listeners<ExecutingEvent>('beforeExecuting');
  readonly after = new Listeners<StatementEvent>('afterExecuting');
  readonly observers = new Listeners<Execution>('the statement log');
  readonly mutations = new Listeners<Mutation>('onMutation');
  /** Set when the root is opened. */
  database: { readonly feed: ChangeFeed; readonly syntax: SqlSyntax } | undefined;
  readonly #logs = new WeakMap<DriverConnection, WriteLog>();

  /** `tables` hear of SQL text, which may change them. */
  constructor(private readonly tables?: { note(operation: string, sql: string): void }) {}

  /** Whether anybody watches statements. */
  get isHeard(): boolean {
    return !(this.before.isEmpty && this.after.isEmpty && this.observers.isEmpty);
  }

  /** Gives nothing when nobody listens. */
  start(connection: DriverConnection, statement: Statement): Report | undefined {
    if (!this.isHeard || connection.isPretence) return;
    return this.#startReport(connection, statement);
  }

  // Apart, since a function that can make a closure pays for it on every call.
  #startReport(connection: DriverConnection, statement: Statement): Report {
    const { sql } = statement;
    // A copy, so that no listener can change what is sent.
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
   * Notes what a statement did, which has no `result` if it failed. It goes by the engine's word on whether a
   * transaction is open, so a COMMIT in raw SQL and MySQL's commit before DDL count too.
   */
  record(connection: DriverConnection, statement: Statement, result?: DriverResult): Announcement | undefined {
    if (!this.database || connection.isPretence) return;
    const { feed, syntax } = this.database;
    const access = accessOf(statement, syntax);
    if (access.kind === 'read' && result) return;
    if (access.hasText) this.tables?.note(access.operation, statement.sql);
    const done = result && access.kind;
    const isClosing = done === 'commit' || done === 'rollback';
    const hasEnded = isClosing || connection.transactionState === 'none' || !connection.isUsable;
    let log = this.#logs.get(connection);
    if (!log) {
      if (done === 'begin' || (hasEnded && !feed.isHeard && this.mutations.isEmpty)) return;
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
    if (!result && !connection.isUsable) echo(feed, writes);
    return this.#announcement(feed, writes, mutations);
  }

  #announcement(feed: ChangeFeed, writes: readonly Access[], mutations: readonly Mutation[]): Announcement {
    return () => {
      const announce = (): undefined => void mutations.forEach(mutation => this.mutations.emit(mutation));
      return feed.publish(writes)?.then(announce) ?? announce();
    };
  }
}

function echo(feed: ChangeFeed, writes: readonly Access[]): void {
  outsideScopes(() => setTimeout(() => void feed.publish(writes), UNSURE_COMMIT_ECHO).unref());
}
