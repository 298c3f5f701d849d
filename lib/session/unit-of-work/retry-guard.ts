import type { Executor } from '../../connection/executor.js';
import type { Attempt } from '../../connection/transactions/transaction-scope.js';
import { TransactionError } from '../../errors/index.js';

/**
 * A rollback leaves a Unit of Work's changes pending. A callback that is run again would make its own on top of those
 * of the try that failed, and both would be saved.
 */
export class RetryGuard {
  #usedIn: Attempt | undefined;

  constructor(private readonly executor: Executor) {}

  /** Call it when the Unit of Work gives out an entity, or takes a new one. */
  noteUse(): void {
    const attempt = this.executor.transactionState?.attempt;
    if (!attempt || attempt === this.#usedIn) return;
    if (attempt.series === this.#usedIn?.series) {
      throw new TransactionError(
        'The transaction is being retried, but this Unit of Work still has the changes of the try that failed, ' +
          'so they would be made twice. Use db.unitOfWork(callback, { retries }), which gives each try a new one.',
      );
    }
    this.#usedIn = attempt;
  }

  reset(): void {
    this.#usedIn = undefined;
  }
}
