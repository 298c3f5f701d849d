// A change that waits for a table's lock makes all later queries of that table wait behind it. So it waits only
// briefly, gives way, and tries again.
import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_DELAY } from '../../config/options.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { closedError } from '../../connection/pool/pool.js';
import { schemaDialect } from '../../databases/engines.js';
import type { DriverResult } from '../../dialect/driver.js';
import type { TableLocks } from '../../dialect/schema-dialect.js';
import { runAll, thenCleanUp } from '../../dialect/schema-session.js';
import { TimeoutError } from '../../errors/index.js';
import { withoutComments } from '../../sql/lexer.js';
import { type Call, intercepting, type Interceptor, interceptorsOf, withInterception } from './interception.js';
import { fitsTransaction, headOf, isOnHistory, kindOf, RUNS_ROUTINE } from './statement-kinds.js';
import { waitsOf, type WaitSettings } from './wait-options.js';

const LOCKS_ROWS = /\bFOR\s+(\w+\s+){0,2}(UPDATE|SHARE)\b/i;

class LockWaiter implements Interceptor {
  /** The transaction has changed something, so traffic waits for it until it is rolled back. */
  holdsLocks = false;
  /** Set from a lock timeout until the next try, so that code which catches the error cannot go on without its step. */
  #blocked: { readonly sql: string; readonly error: TimeoutError } | undefined;

  constructor(
    readonly locks: TableLocks,
    private readonly settings: WaitSettings,
    private readonly root: DatabaseConnection,
  ) {}

  async intercept(call: Call): Promise<DriverResult> {
    const { statement, send, session, connection } = call;
    const { syntax } = session.executor.dialect;
    const [kind, sql] = [kindOf(statement, syntax), withoutComments(statement.sql, syntax)];
    const wasOpen = connection.transactionState !== 'none';
    if (this.#blocked && !/^ROLLBACK|^RELEASE/.test(sql)) throw this.#blocked.error;
    const limitSql = this.locks.transactionLimitSql?.(Math.min(this.settings.lockTimeout, MAX_DELAY));
    if (kind === 'control') {
      const result = await send();
      if (wasOpen || limitSql === undefined || connection.transactionState === 'none') return result;
      this.holdsLocks = false;
      await session.executeScript(limitSql);
      return result;
    }
    const run = async (): Promise<DriverResult> => {
      await this.locks.clearLeftovers?.(session, sql, wasOpen);
      return send();
    };
    if (limitSql !== undefined && wasOpen) {
      const isFirstChange = !this.holdsLocks && kind !== 'read' && !isOnHistory(statement);
      const attempt = (): Promise<DriverResult> => this.#noteBlock(sql, run);
      const result = await (isFirstChange ? this.retry(() => underSavepoint(session, attempt)) : attempt());
      this.holdsLocks ||= isFirstChange || LOCKS_ROWS.test(sql);
      return result;
    }
    if (kind !== 'schema' && !/^\s*LOCK\b/i.test(sql)) return send();
    if (limitSql === undefined || !fitsTransaction(sql)) return this.#withSessionLimit(session, sql, run);
    // Behind a pooler, only a transaction keeps a setting to itself.
    return this.retry(() =>
      session.transaction(async transaction => {
        await transaction.executeScript(limitSql);
        return this.#noteBlock(sql, run);
      }),
    );
  }

  /** Runs `attempt`, which must undo itself when it fails, until no lock stops it or the time is up. */
  async retry<T>(attempt: () => Promise<T>, what = 'it is sent again'): Promise<T> {
    const { lockTimeout, lockRetryTimeout, log } = this.settings;
    // Only the waits count, and not the work that a try does before it is stopped.
    for (let waited = lockTimeout; ; waited += lockTimeout) {
      try {
        return await attempt();
      } catch (error) {
        const blocked = this.#blocked;
        if (!blocked) throw error;
        this.#blocked = undefined;
        this.holdsLocks = false;
        if (waited >= lockRetryTimeout) throw error;
        const pause = Math.round(Math.min(lockTimeout * (1 + Math.random()), lockRetryTimeout - waited, MAX_DELAY));
        log?.info(`Waiting for a lock that another session holds: ${headOf(blocked.sql)}. In ${pause} ms ${what}.`);
        await sleep(pause);
        if (!this.root.isOpen) throw closedError();
        waited += pause;
      }
    }
  }

  async #withSessionLimit(
    session: DatabaseConnection,
    sql: string,
    run: () => Promise<DriverResult>,
  ): Promise<DriverResult> {
    const { lockTimeout, lockRetryTimeout, log } = this.settings;
    // A CONCURRENTLY statement blocks no query and would lose its work with each try, so it gets one long wait.
    const isConcurrent = /\bCONCURRENTLY\b/i.test(sql);
    const limit = Math.min(isConcurrent ? Math.max(lockRetryTimeout, lockTimeout) : lockTimeout, MAX_DELAY);
    const isRoutine = RUNS_ROUTINE.test(sql);
    const restore = await this.locks.limitSession(session, limit, isRoutine);
    if (isConcurrent) log?.info(`Running ${headOf(sql)}, which waits for older transactions to end.`);
    // A routine may have done part of its work before it was stopped.
    const runsOnce = isConcurrent || isRoutine;
    const once = (): Promise<DriverResult> =>
      run().catch((error: Error) => Promise.reject(this.#explain(sql, error) ?? error));
    return thenCleanUp(runsOnce ? once : () => this.retry(() => this.#noteBlock(sql, run)), restore);
  }

  async #noteBlock(sql: string, run: () => Promise<DriverResult>): Promise<DriverResult> {
    try {
      return await run();
    } catch (cause) {
      const error = this.#explain(sql, cause);
      if (error) this.#blocked = { sql, error };
      throw error ?? cause;
    }
  }

  #explain(sql: string, cause: unknown): TimeoutError | undefined {
    if (!(cause instanceof Error) || !this.locks.isBlocked(cause) || /\bNOWAIT\b/i.test(sql)) return undefined;
    return new TimeoutError(
      `Gave up waiting for a lock that another session holds: ${headOf(sql)}. End that session's transaction, which ` +
        `${this.locks.sessionList} lists, or allow more time with "lockRetryTimeout" or "lockTimeout".`,
      { cause },
    );
  }
}

async function underSavepoint<T>(session: DatabaseConnection, work: () => Promise<T>): Promise<T> {
  const renderer = session.executor.dialect.renderer();
  const release = renderer.savepoint('release', 'tenon_wait');
  await session.executeScript(renderer.savepoint('create', 'tenon_wait'));
  try {
    const result = await work();
    await session.executeScript(release);
    return result;
  } catch (error) {
    // Any other error must leave the transaction failed, as it would with no savepoint.
    if (error instanceof TimeoutError) await runAll(session, [renderer.savepoint('rollBack', 'tenon_wait'), release]);
    throw error;
  }
}

function waiterOf(session: DatabaseConnection): LockWaiter | undefined {
  return interceptorsOf(session).find(interceptor => interceptor instanceof LockWaiter);
}

/** Runs `work` on one connection, whose statements wait only briefly for locks. */
export function withLockWaits<T>(
  connection: DatabaseConnection,
  work: (session: DatabaseConnection) => Promise<T>,
  settings = waitsOf(connection),
): Promise<T> {
  const { tableLocks } = schemaDialect(connection.databaseType);
  return withInterception(connection, session =>
    !tableLocks || waiterOf(session)
      ? work(session)
      : intercepting(session, new LockWaiter(tableLocks, settings, connection), () => work(session)),
  );
}

/**
 * Runs `work` again if it is stopped by one lock while it holds others, which only a rollback releases. Inside a
 * transaction that holds some already, that is left to the work around it. `subject` names it in the log.
 */
export function restartWhenBlocked<T>(
  session: DatabaseConnection,
  subject: string,
  work: (session: DatabaseConnection) => Promise<T>,
): Promise<T> {
  const waiter = waiterOf(session);
  const { inTransaction } = session.executor;
  if (!waiter?.locks.transactionLimitSql || (inTransaction && waiter.holdsLocks)) return work(session);
  // A savepoint keeps the migration lock, or the next process would queue for the table during the pause.
  const attempt = (): Promise<T> => (inTransaction ? session.transaction(work) : work(session));
  return waiter.retry(attempt, `${subject} starts again, having let go of its own locks`);
}
