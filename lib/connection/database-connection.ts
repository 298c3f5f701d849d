import type { Driver } from '../dialect/driver.js';
import type { TransactionMode } from '../dialect/session-sql.js';
import { describeKind, QueryError, TransactionError } from '../errors/index.js';
import type { Filters } from '../model/filters/filters.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { Placement } from '../schema/placement.js';
import type { DataSource } from './data-source.js';
import type { Executor } from './executor.js';
import { SqlRunner } from './raw-sql/sql-runner.js';
import { ScopedExecutor } from './scoped-executor.js';
import { AS_SCRIPT } from './statements/run-statement.js';
import { keepingFilters, runOutsideScope } from './transactions/ambient.js';
import { checkCallback, runCallback, takesTransaction } from './transactions/callbacks.js';
import { ManualTransaction } from './transactions/manual-transaction.js';
import type { Scope } from './transactions/scope.js';
import { TransactionScope } from './transactions/transaction-scope.js';
import { beginTransaction, runSession, runTransaction, type TransactionOptions } from './transactions/transactions.js';

/** The user's callback that a transaction runs, and the filters of the root on which it was begun. */
interface Caller {
  readonly callback: (tx: never) => unknown;
  readonly filters: Filters | undefined;
}

/**
 * Raw SQL on a root's pool. Its calls join a transaction whose callback takes no `tx`, as other calls on the root do.
 *
 * @example
 * const [row] = await db.connection.query('SELECT COUNT(*) AS n FROM users WHERE age >= @min', { min: 18 });
 */
export class DatabaseConnection extends SqlRunner {
  readonly #dataSource: DataSource;
  readonly #executor: ScopedExecutor;

  /** @internal */
  constructor(dataSource: DataSource, scope?: Scope) {
    const executor = new ScopedExecutor(dataSource, scope);
    super(executor);
    this.#dataSource = dataSource;
    this.#executor = executor;
  }

  /**
   * The connection of the transaction in which the executor's statements now run.
   * @internal
   */
  static of(executor: Executor): DatabaseConnection {
    const { dataSource, scope } = executor as ScopedExecutor;
    return new DatabaseConnection(dataSource, scope);
  }

  /** Whether it can run statements. */
  get isOpen(): boolean {
    return this.#dataSource.isOpen;
  }

  /** @internal */
  get placement(): Placement {
    return this.#dataSource.placement;
  }

  /**
   * Lets migrations open a connection outside the pool.
   * @internal
   */
  get driver(): Driver {
    return this.#dataSource.pool.driver;
  }

  /**
   * A table's name for raw SQL: quoted, and with the root's `tablePrefix` and `defaultSchema`.
   *
   * @example
   * await connection.execute(`UPDATE ${connection.quoteTable('users')} SET active = @active`, { active: true });
   */
  quoteTable(table: string | TableName): string {
    const given = typeof table === 'string' ? { name: table } : table;
    if (typeof given?.name !== 'string') throw new QueryError(`quoteTable() takes a name, not ${describeKind(table)}.`);
    return this.#dataSource.dialect.renderer().table(this.placement.name(given));
  }

  /** Starts a transaction that you must commit or roll back. Inside another, it is a savepoint. */
  async beginTransaction(mode: TransactionMode = {}): Promise<ManualTransaction> {
    const scope = await beginTransaction(this.#dataSource, this.#executor.scope, mode);
    return new ManualTransaction(this.#dataSource, scope);
  }

  /** Closes the root's pool, once running work has finished. */
  close(): Promise<void> {
    return this.#dataSource.close();
  }

  /**
   * Commits when `work` resolves, and rolls back when it rejects. Nested calls are savepoints.
   * Without a `caller`, calls on the root join the transaction, since migrations and seeds may use the root.
   * @internal
   */
  async transaction<T>(
    work: (tx: DatabaseConnection) => T | PromiseLike<T>,
    options: TransactionOptions = {},
    caller?: Caller,
  ): Promise<T> {
    checkCallback(caller ? caller.callback : work, 'transaction');
    const run = (scope: Scope): Promise<T> => {
      const tx = this.#tiedTo(scope);
      const isAmbient = options.ambient ?? !(caller && takesTransaction(caller.callback));
      return runCallback(tx.executor.withFilters(caller?.filters), !isAmbient, () => work(tx));
    };
    return runTransaction(this.#dataSource, this.#executor.scope, run, options);
  }

  /** @internal */
  async outsideTransaction<T>(work: () => T | PromiseLike<T>): Promise<T> {
    checkCallback(work, 'outsideTransaction');
    return runOutsideScope(this.#dataSource, work);
  }

  /**
   * Runs `callback` after the outermost transaction has committed, and never if this one is rolled back.
   * @internal
   */
  afterCommit(callback: () => unknown): void {
    checkCallback(callback, 'afterCommit');
    const { scope } = this.#executor;
    if (!(scope instanceof TransactionScope))
      throw new TransactionError('afterCommit() works only inside a transaction.');
    scope.checkOpen();
    scope.commitCallbacks.push(keepingFilters(this.#dataSource, scope, this.#executor.filters, callback));
  }

  /**
   * Keeps `work` on one physical connection, with no transaction of its own. It is ambient, and inside a transaction
   * or another session it stays on that one's connection.
   * @internal
   */
  async withSession<T>(work: (session: DatabaseConnection) => Promise<T>): Promise<T> {
    const current = this.#executor.scope;
    current?.checkOpen();
    return current ? work(this.#tiedTo(current)) : runSession(this.#dataSource, scope => work(this.#tiedTo(scope)));
  }

  /**
   * Sends one statement as it stands: unprepared, and with no `@name` parameters. Gives the rows that it matched.
   * @internal
   */
  async executeScript(sql: string): Promise<number> {
    if (typeof sql !== 'string' || sql.includes('\0')) throw new QueryError('SQL is a string with no NUL character.');
    return (await this.#executor.run({ sql, parameters: [] }, AS_SCRIPT)).affectedRows;
  }

  #tiedTo(scope: Scope): DatabaseConnection {
    return new DatabaseConnection(this.#dataSource, scope);
  }
}
