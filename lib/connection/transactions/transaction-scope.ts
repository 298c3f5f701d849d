import type { DriverConnection, MaybePromise } from '../../dialect/driver.js';
import type { TransactionMode } from '../../dialect/session-sql.js';
import { TransactionError } from '../../errors/index.js';
import type { StatementEvents } from '../events/statement-events.js';
import type { ConnectionProvider } from '../pool/connection-provider.js';
import type { Pool } from '../pool/pool.js';
import { runOnHeld } from '../statements/run-statement.js';
import { commitFailure } from '../statements/unknown-outcome.js';
import { Scope } from './scope.js';
import { UndoLog } from './undo-log.js';

/** One try of a transaction that has `retries`. */
export interface Attempt {
  /** The same for all its tries. */
  readonly series: object;
  readonly isFirst: boolean;
}

/** A transaction or, inside another, a savepoint. The connection's `transactionState` tells whether it is still open. */
export class TransactionScope extends Scope {
  /** The transaction that this is a savepoint of. */
  readonly parent: TransactionScope | undefined;
  readonly mode: TransactionMode;
  attempt: Attempt | undefined;
  readonly commitCallbacks: (() => unknown)[] = [];
  readonly undoLog: UndoLog;
  readonly #pool: Pool;
  readonly #events: StatementEvents;
  readonly #depth: number;
  #hasBegun = false;
  /** Set when the transaction can no longer commit. */
  #aborted: { readonly cause: unknown } | undefined;

  constructor(
    provider: ConnectionProvider,
    connection: DriverConnection,
    pool: Pool,
    events: StatementEvents,
    mode: TransactionMode,
  ) {
    super(provider, connection, pool.config.connectionTimeout);
    this.parent = provider instanceof TransactionScope ? provider : undefined;
    this.undoLog = new UndoLog(this.parent?.undoLog);
    this.mode = this.parent?.mode ?? mode;
    this.attempt = this.parent?.attempt;
    this.#pool = pool;
    this.#events = events;
    this.#depth = this.parent ? this.parent.#depth + 1 : 0;
  }

  override get isTransaction(): boolean {
    return true;
  }

  /** If this fails, the caller must still call `end`. */
  async begin(): Promise<void> {
    this.outer?.checkOpen();
    const statements = this.parent ? [this.#savepointSql('create')] : this.#pool.driver.sessionSql.begin(this.mode);
    // The connection is acquired as for any statement, so that an outer scope that ends meanwhile waits for it.
    void this.acquire();
    try {
      for (const sql of statements) await this.#send(sql);
      this.#hasBegun = true;
    } catch (error) {
      this.#aborted = { cause: error };
      throw error;
    } finally {
      this.release(this.connection);
    }
  }

  override release(connection: DriverConnection, error?: unknown): void {
    if (!connection.isUsable || connection.transactionState !== 'open') this.#aborted ??= { cause: error };
    super.release(connection, error);
  }

  protected override get failure(): unknown {
    return this.#aborted?.cause;
  }

  protected override refusal(): Error | undefined {
    if (!this.#aborted) return undefined;
    const { cause } = this.#aborted;
    if (cause === undefined && this.connection.isUsable) {
      return new TransactionError(
        'A statement inside the transaction committed it or rolled it back, so nothing more can run in it. ' +
          'Leave COMMIT and ROLLBACK to Tenon.',
      );
    }
    const reason = cause instanceof Error ? `an earlier ${cause.name}` : 'the loss of its connection';
    const isRecoverable = this.connection.transactionState === 'failed';
    const advice = isRecoverable ? 'To go on after an error, run that step in a nested transaction.' : 'Run it again.';
    return new TransactionError(`The transaction cannot go on or commit after ${reason}. ${advice}`, { cause });
  }

  protected override async finish(keep: boolean): Promise<void> {
    if (!this.connection.isUsable) this.#aborted ??= { cause: undefined };
    const refusal = keep ? this.refusal() : undefined;
    try {
      if (refusal) throw refusal;
      if (keep) await this.#commit();
      else await this.#rollBack();
    } catch (error) {
      await this.#rollBack();
      throw error;
    } finally {
      const reset = this.parent ? undefined : this.#pool.driver.sessionSql.reset?.(this.mode);
      if (reset !== undefined) await this.#sendOrClose(reset);
    }
  }

  #savepointSql(action: 'create' | 'release' | 'rollBack'): string {
    return this.#pool.driver.dialect.renderer().savepoint(action, `tenon_${this.#depth}`);
  }

  async #commit(): Promise<void> {
    try {
      await this.#send(this.parent ? this.#savepointSql('release') : 'COMMIT');
    } catch (cause) {
      this.#aborted = { cause };
      throw this.parent ? cause : commitFailure(cause);
    }
    for (const callback of this.commitCallbacks) this.parent?.commitCallbacks.push(callback);
    this.undoLog.commit();
  }

  /** Never throws, since the error that led here is the one to report. */
  async #rollBack(): Promise<void> {
    this.undoLog.rollBack();
    if (this.connection.transactionState === 'none') return;
    if (!this.parent) return this.#hasBegun ? this.#sendOrClose('ROLLBACK') : undefined;
    if (!this.#hasBegun) return;
    await this.#sendOrClose(this.#savepointSql('rollBack'));
    await this.#sendOrClose(this.#savepointSql('release'));
  }

  /** Closing the connection is the one other sure way to undo its work. */
  async #sendOrClose(sql: string): Promise<void> {
    try {
      if (this.connection.isUsable) await this.#send(sql);
    } catch (cause) {
      this.#aborted ??= { cause };
      await this.connection.close();
    }
  }

  #send(sql: string): MaybePromise<unknown> {
    return runOnHeld(this.connection, this.#events, sql);
  }
}
