import { setTimeout as sleep } from 'node:timers/promises';
import { ISOLATION_LEVELS, type TransactionMode } from '../../dialect/session-sql.js';
import { ConcurrencyError, knownOptions, SerializationError, TransactionError } from '../../errors/index.js';
import type { DataSource } from '../data-source.js';
import { runInScope } from './ambient.js';
import { Scope } from './scope.js';
import { TransactionScope } from './transaction-scope.js';

/**
 * How a transaction runs. A nested one is a savepoint, and runs as the outermost does.
 *
 * @example
 * await db.transaction(() => products.decrement('stock'), { isolation: 'serializable', retries: 3 });
 */
export interface TransactionOptions extends TransactionMode {
  /** How many more times to run the callback after a deadlock, a serialization failure or a version conflict. */
  readonly retries?: number | undefined;
  /** Whether calls on the root join the transaction. By default they do if the callback has no parameter, and else throw. */
  readonly ambient?: boolean | undefined;
}

const OPTION_NAMES = ['isolation', 'readOnly', 'retries', 'ambient'] as const;
const MAX_RETRY_PAUSE = 250;

export async function beginTransaction(
  dataSource: DataSource,
  outer: Scope | undefined,
  options: TransactionOptions,
): Promise<TransactionScope> {
  checkOptions(options, outer instanceof TransactionScope && !outer.connection.isPretend ? outer.mode : undefined);
  const provider = outer ?? dataSource.pool;
  const { pool, events } = dataSource;
  const scope = new TransactionScope(provider, await provider.acquire(), pool, events, options);
  try {
    await scope.begin();
    scope.checkOpen();
    return scope;
  } catch (error) {
    await scope.end(false);
    throw error;
  }
}

export async function runTransaction<T>(
  dataSource: DataSource,
  outer: Scope | undefined,
  work: (scope: Scope) => T | PromiseLike<T>,
  options: TransactionOptions,
): Promise<T> {
  const series = {};
  for (let attempt = 0; ; attempt++) {
    const scope = await beginTransaction(dataSource, outer, options);
    if (!scope.parent && options.retries) scope.attempt = { series, isFirst: attempt === 0 };
    let result: T;
    try {
      result = await runAndEnd(dataSource, scope, work);
    } catch (error) {
      // A conflict aborts the whole transaction, so running a savepoint again would not help.
      if (scope.parent || attempt >= (options.retries ?? 0) || !isConflict(error)) throw error;
      await backOff(attempt);
      continue;
    }
    if (scope.commitCallbacks.length > 0) await runCommitCallbacks(scope);
    return result;
  }
}

/** A random pause that grows with each try, so that two transactions do not conflict again. */
export function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(5 * 2 ** attempt, MAX_RETRY_PAUSE));
}

export async function runSession<T>(dataSource: DataSource, work: (scope: Scope) => Promise<T>): Promise<T> {
  const { pool } = dataSource;
  return runAndEnd(dataSource, new Scope(pool, await pool.acquire(), pool.config.connectionTimeout), work);
}

async function runAndEnd<T>(
  dataSource: DataSource,
  scope: Scope,
  work: (scope: Scope) => T | PromiseLike<T>,
): Promise<T> {
  try {
    const result = await runInScope(dataSource, scope, () => work(scope));
    // The outer scope may have ended first, and undone this one.
    scope.checkOpen();
    await scope.end(true);
    return result;
  } catch (error) {
    await scope.end(false);
    throw error;
  }
}

/** Runs them all, in order, once the outermost transaction has committed. */
async function runCommitCallbacks(scope: TransactionScope): Promise<void> {
  if (scope.parent) return;
  const failures: unknown[] = [];
  for (const callback of scope.commitCallbacks.splice(0)) {
    try {
      await callback();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length === 0) return;
  throw new TransactionError(
    'The transaction was committed, but an afterCommit callback failed. Do not run it again.',
    {
      cause: new AggregateError(failures),
    },
  );
}

/** A conflict counts too if the callback caught it, and a later statement failed because of it. */
function isConflict(error: unknown): boolean {
  if (error instanceof TransactionError) return isConflict(error.cause);
  return error instanceof SerializationError || error instanceof ConcurrencyError;
}

function checkOptions(options: TransactionOptions, outer: TransactionMode | undefined): void {
  knownOptions(options, OPTION_NAMES, 'A transaction', TransactionError);
  const { isolation, readOnly = false, retries = 0, ambient = false } = options;
  if (isolation !== undefined && !Object.hasOwn(ISOLATION_LEVELS, isolation)) {
    refuse(`"isolation" must be one of ${Object.keys(ISOLATION_LEVELS).join(', ')}.`);
  }
  if (typeof readOnly !== 'boolean') refuse('"readOnly" must be a boolean.');
  if (typeof ambient !== 'boolean') refuse('"ambient" must be a boolean.');
  if (!Number.isSafeInteger(retries) || retries < 0) refuse('"retries" must be a whole number, 0 or more.');
  if (outer && ((isolation !== undefined && isolation !== outer.isolation) || (readOnly && !outer.readOnly))) {
    refuse('A nested transaction cannot change "isolation" or "readOnly". Set them on the outermost one.');
  }
}

function refuse(message: string): never {
  throw new TransactionError(message);
}
