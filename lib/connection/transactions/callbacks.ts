// Runs a user's callback or hook in a transaction. If it takes `tx` it must use that, and otherwise root calls join.
import { describeKind, TransactionError } from '../../errors/index.js';
import type { Executor } from '../executor.js';
import type { ScopedExecutor } from '../scoped-executor.js';
import { runCallbackInScope } from './ambient.js';

const NO_PARAMETERS = /^[^(]*\((?:\s|\/\*(?:(?!\*\/)[^])*\*\/|\/\/.*[\r\n])*\)(\s*=>)?/;
const READS_ARGUMENTS = /[(,]\s*arguments\s*[,)]|\.\.\.arguments\b|\barguments\[/;

export function checkCallback(callback: unknown, method: string): void {
  if (typeof callback !== 'function')
    throw new TransactionError(`${method}() takes a function, not ${describeKind(callback)}.`);
}

/** Whether the function can receive a `tx`. `length` alone misses defaults, rest parameters and wrappers. */
export function takesTransaction(callback: (...args: never[]) => unknown): boolean {
  if (callback.length > 0) return true;
  const source = Function.prototype.toString.call(callback);
  const empty = NO_PARAMETERS.exec(source);
  if (!empty) return true;
  const isArrow = empty[1] !== undefined;
  return !isArrow && READS_ARGUMENTS.test(source);
}

/**
 * Runs a user's code in the executor's current transaction. A call on the root inside it throws if `mustUseTx`,
 * and otherwise joins, with the executor's filters for active records. Work that outlives the transaction is refused.
 */
export async function runCallback<T>(
  executor: Executor,
  mustUseTx: boolean,
  work: () => T | PromiseLike<T>,
): Promise<T> {
  const { dataSource, scope, filters } = executor as ScopedExecutor;
  return scope ? runCallbackInScope(dataSource, scope, { mustUseTx, filters }, work) : work();
}
