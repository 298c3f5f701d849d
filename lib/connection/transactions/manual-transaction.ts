import { TransactionError } from '../../errors/index.js';
import type { DataSource } from '../data-source.js';
import { SqlRunner } from '../raw-sql/sql-runner.js';
import { ScopedExecutor } from '../scoped-executor.js';
import type { TransactionScope } from './transaction-scope.js';

/**
 * A transaction that you end yourself. It is not ambient: only its own methods run inside it.
 *
 * @example
 * await using tx = await db.connection.beginTransaction();   // rolled back unless it is committed
 * await tx.execute('UPDATE accounts SET balance = balance - @amount WHERE id = @id', { amount, id });
 * await tx.commit();
 */
export class ManualTransaction extends SqlRunner {
  readonly #scope: TransactionScope;
  #commit: Promise<void> | undefined;

  /** @internal */
  constructor(dataSource: DataSource, scope: TransactionScope) {
    super(new ScopedExecutor(dataSource, scope));
    this.#scope = scope;
  }

  /** Makes its changes last, and ends it. */
  async commit(): Promise<void> {
    this.#scope.checkOpen();
    await (this.#commit = this.#scope.end(true));
  }

  /** Does nothing after a rollback or a failed commit, so it is safe in a `catch`. */
  async rollback(): Promise<void> {
    if (!this.#commit) return this.#scope.end(false);
    const [{ status }] = await Promise.allSettled([this.#commit]);
    if (status === 'fulfilled') throw new TransactionError('The transaction is committed, and cannot be rolled back.');
  }

  /** Rolls back at the end of an `await using` block, unless `commit()` was called. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#commit) await this.rollback();
  }
}
