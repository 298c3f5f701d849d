import type { Dialect } from '../dialect/dialect.js';
import type { DriverResult, MaybePromise, RunOptions, Statement } from '../dialect/driver.js';
import type { SessionSql } from '../dialect/session-sql.js';
import type { Filters } from '../model/filters/filters.js';
import type { Row } from '../model/metadata/entity-definition.js';
import type { DataSource } from './data-source.js';
import { StatementEvents } from './events/statement-events.js';
import type { Executor, Reads, TransactionContext } from './executor.js';
import { MergedReads } from './pool/merged-reads.js';
import type { Pool } from './pool/pool.js';
import { ReadRoute } from './replicas/read-route.js';
import { runStatement } from './statements/run-statement.js';
import { streamRows } from './streams/row-stream.js';
import type { TableInfoCache } from './table-info.js';
import { ambientScope, scopesLeft, scopeToJoin } from './transactions/ambient.js';
import { runConsistentReads } from './transactions/consistent-reads.js';
import type { Scope } from './transactions/scope.js';
import { TransactionScope } from './transactions/transaction-scope.js';
import { runTransaction } from './transactions/transactions.js';
import type { UndoLog } from './transactions/undo-log.js';

const mergedReadsOf = new WeakMap<Pool, MergedReads>();

/** The executor of a root or, given a scope, of one transaction or session. */
export class ScopedExecutor implements Executor {
  constructor(
    readonly dataSource: DataSource,
    private readonly own?: Scope,
    readonly filters: Filters | undefined = undefined,
    private readonly route?: ReadRoute,
  ) {}

  withFilters(filters: Filters | undefined): Executor {
    return filters === this.filters ? this : new ScopedExecutor(this.dataSource, this.own, filters);
  }

  resumed(): ScopedExecutor {
    const isUsable = (scope: Scope): boolean => scope.isOpen && !scopesLeft().some(left => left.isWithin(scope));
    let scope = this.own;
    while (scope && !isUsable(scope)) scope = scope.outer;
    return scope === this.own && !this.route ? this : new ScopedExecutor(this.dataSource, scope, this.filters);
  }

  reader(): Executor {
    const { dataSource } = this;
    if (!dataSource.replicas || this.own || this.route) return this;
    return new ScopedExecutor(dataSource, undefined, this.filters, new ReadRoute(dataSource, dataSource.replicas));
  }

  get dialect(): Dialect {
    return this.dataSource.dialect;
  }

  get sessionSql(): SessionSql {
    return this.dataSource.pool.driver.sessionSql;
  }

  get tables(): TableInfoCache<Executor> {
    return this.dataSource.tables;
  }

  get address(): string | undefined {
    return this.dataSource.address;
  }

  get inTransaction(): boolean {
    return this.#current?.isTransaction ?? false;
  }

  get transactionState(): TransactionContext | undefined {
    const scope = this.#current;
    return scope instanceof TransactionScope ? { attempt: scope.attempt, undoLog: scope.undoLog } : undefined;
  }

  get isPretending(): boolean {
    return this.#current?.connection.isPretend ?? false;
  }

  get isAmbient(): boolean {
    return this.own !== undefined && (ambientScope(this.dataSource)?.isWithin(this.own) ?? false);
  }

  get mergedReads(): MergedReads | undefined {
    if (this.own || this.route || this.#current) return undefined;
    const { pool, events } = this.dataSource;
    if (!pool.isExhausted || events.hasListeners) return undefined;
    let reads = mergedReadsOf.get(pool);
    if (!reads) mergedReadsOf.set(pool, (reads = new MergedReads(pool, events)));
    return reads;
  }

  /**
   * The transaction or session in which a statement sent now would run. Inside a nested transaction, an outer one's
   * executor joins the nested one. The root's executor throws inside a callback that must use its `tx`.
   */
  get scope(): Scope | undefined {
    return this.#innermost(this.own);
  }

  run(statement: Statement, options: RunOptions): MaybePromise<DriverResult> {
    const { dataSource, scope } = this;
    // A transaction or session may see uncommitted data, so it neither reads nor fills the cache.
    if (options.remember === undefined || scope || !dataSource.cacheLookup || statement.access?.kind !== 'read') {
      if (this.route && !scope && statement.access?.kind === 'read') return this.route.run(statement, options);
      return runStatement(scope ?? dataSource.pool, dataSource.events, statement, options);
    }
    return dataSource.cacheLookup(statement, statement.access, options, onPrimary(dataSource, statement, options));
  }

  runUnobserved(statement: Statement, options: RunOptions): MaybePromise<DriverResult> {
    return runStatement(this.scope ?? this.dataSource.pool, new StatementEvents(), statement, options);
  }

  readConsistently<T>(reads: Reads<T>, options: RunOptions): MaybePromise<T> {
    const { dataSource, scope } = this;
    if (this.route && !scope)
      return this.route.attempt(pool => runConsistentReads(pool, dataSource, reads, options), options);
    return runConsistentReads(scope ?? dataSource.pool, dataSource, reads, options);
  }

  stream(statement: Statement, options: RunOptions): AsyncIterable<Row[]> {
    const createdIn = this.scope;
    if (this.route && !createdIn && statement.access?.kind === 'read') return this.route.stream(statement, options);
    const { dataSource } = this;
    return streamRows(() => this.#innermost(createdIn) ?? dataSource.pool, dataSource.events, statement, options);
  }

  atomic<T>(work: (executor: Executor) => Promise<T>): Promise<T> {
    const { dataSource, filters } = this;
    return runTransaction(dataSource, this.scope, scope => work(new ScopedExecutor(dataSource, scope, filters)), {});
  }

  get undoLog(): UndoLog | undefined {
    const { scope } = this;
    if (!(scope instanceof TransactionScope)) return undefined;
    scope.checkOpen();
    return scope.undoLog;
  }

  /** Like `scope`, but it never throws. It is for getters that send no statement. */
  get #current(): Scope | undefined {
    return this.own ? this.#innermost(this.own) : ambientScope(this.dataSource);
  }

  #innermost(base: Scope | undefined): Scope | undefined {
    if (base === undefined) return scopeToJoin(this.dataSource);
    const ambient = ambientScope(this.dataSource);
    return ambient?.isWithin(base) ? ambient : base;
  }
}

/** A cache miss reads from the primary, since a lagging replica would put back rows that a write just invalidated. */
function onPrimary({ pool, events }: DataSource, statement: Statement, options: RunOptions) {
  return (): MaybePromise<DriverResult> => runStatement(pool, events, statement, options);
}
