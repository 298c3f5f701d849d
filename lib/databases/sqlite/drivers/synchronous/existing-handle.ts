import type { DbConfig } from '../../../../config/db-config.js';
import type {
  Checkpoint,
  DriverCursor,
  DriverResult,
  MaybePromise,
  RunOptions,
  Statement,
  TransactionState,
} from '../../../../dialect/driver.js';
import { TransactionError } from '../../../../errors/index.js';
import { startingWith } from '../../../../sql/lexer.js';
import { ChangedSettings } from '../driver.js';
import { SynchronousConnection } from './connection.js';
import type { Handle } from './handle.js';

const BEGINS = startingWith(/BEGIN|SAVEPOINT/);

/** A handle that the application opened and goes on using. Tenon stays out of the application's transactions. */
export class ExistingHandleConnection extends SynchronousConnection {
  readonly #handle: Handle;
  readonly #changedSettings = new ChangedSettings();
  #ownsTransaction = false;

  constructor(handle: Handle, config: DbConfig) {
    super(handle, config);
    this.#handle = handle;
  }

  override get transactionState(): TransactionState {
    this.#ownsTransaction &&= this.#handle.inTransaction;
    return this.#ownsTransaction ? 'open' : 'none';
  }

  override run(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): MaybePromise<DriverResult> {
    this.#checkIsFree();
    const result = super.run(statement, options, checkpoint);
    const note = (done: DriverResult): DriverResult => {
      this.#changedSettings.note(statement.sql);
      this.#ownsTransaction ||= BEGINS.test(statement.sql);
      return done;
    };
    return result instanceof Promise ? result.then(note) : note(result);
  }

  override openCursor(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): DriverCursor {
    const cursor = super.openCursor(statement, options, checkpoint);
    return { read: async () => (this.#checkIsFree(), cursor.read()), close: () => cursor.close() };
  }

  protected override release(handle: Handle): void {
    try {
      for (const sql of this.#changedSettings.undo(this.transactionState === 'open')) handle.exec(sql);
    } catch {
      // The application has closed the handle already.
    }
  }

  #checkIsFree(): void {
    if (this.transactionState === 'open' || !this.#handle.inTransaction) return;
    throw new TransactionError(
      'The existing SQLite handle is in a transaction that this root did not begin. End that first, or use transaction().',
    );
  }
}
