import type { DriverConnection, DriverResult } from '../../../dialect/driver.js';
import type { MigrationLock } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import { ConnectionError } from '../../../errors/index.js';

// The bytes of "tenonorm". Advisory locks are kept apart by database.
const LOCK_KEY = '8387231305920639597';
const LOCK_TRANSACTION = `SELECT pg_try_advisory_xact_lock(${LOCK_KEY}) AS locked`;
const LOCK_SESSION = `SELECT pg_try_advisory_lock(${LOCK_KEY}) AS locked`;
const UNLOCK_SESSION = `SELECT pg_advisory_unlock(${LOCK_KEY})`;
// An idle transaction at this level holds no snapshot, so CREATE INDEX CONCURRENTLY does not wait for it.
const BEGIN_HOLDING = 'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0';

export const postgresLock: MigrationLock = {
  // A pooler in transaction mode would hand a session's lock to other clients. And a waiter that blocked here would
  // hold a snapshot, for which the holder's CREATE INDEX CONCURRENTLY would wait in turn.
  async acquireInTransaction(transaction) {
    return (await readCatalog<{ locked: boolean }>(transaction, LOCK_TRANSACTION))[0]!.locked;
  },
  // At a stricter level the history would be read as it was just before the lock was won.
  transactionMode: { isolation: 'readCommitted' },
  async hold(session) {
    const [row] = await readCatalog<{ locked: boolean }>(session, LOCK_SESSION);
    return row!.locked ? () => session.query(UNLOCK_SESSION) : undefined;
  },
};

/**
 * Stands in for the session's lock behind a pooler, where only a transaction keeps its server connection: a second
 * connection holds the lock in a transaction that does nothing else.
 */
export class PooledLock {
  #holder: DriverConnection | undefined;

  constructor(private readonly connect: () => Promise<DriverConnection>) {}

  /** Answers the two statements of `hold`, and lets no other run once the lock is lost. */
  intercept(sql: string): Promise<DriverResult> | undefined {
    if (sql === LOCK_SESSION) return this.#take();
    if (sql === UNLOCK_SESSION) return this.#release().then(() => ({ rows: [], columns: [], affectedRows: 0 }));
    if (!this.#holder || this.#holder.isUsable) return undefined;
    const advice = "Raise the pooler's idle_transaction_timeout, or migrate over a direct connection.";
    return Promise.reject(new ConnectionError(`The connection that held the migration lock was lost. ${advice}`));
  }

  async abandon(): Promise<void> {
    await this.#holder?.close();
  }

  /** It does not reject: the lock goes with its connection anyway. */
  async #release(): Promise<void> {
    const holder = this.#holder;
    this.#holder = undefined;
    await Promise.allSettled([holder?.runScript('ROLLBACK')]);
    await holder?.close();
  }

  async #take(): Promise<DriverResult> {
    const holder = (this.#holder = await this.connect());
    let result: DriverResult | undefined;
    try {
      return (result = await holder.runScript(`${BEGIN_HOLDING}; ${LOCK_TRANSACTION}`));
    } finally {
      if (result?.rows[0]![0] !== true) await this.#release();
    }
  }
}
