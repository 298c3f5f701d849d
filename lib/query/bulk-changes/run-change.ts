// Sends the statement of `executeUpdate` or `executeDelete`, so that its whole condition holds for the rows that it changes.
import type { Executor } from '../../connection/executor.js';
import type { Dialect } from '../../dialect/dialect.js';
import { SerializationError } from '../../errors/index.js';
import type { CompiledStatement } from '../../sql/statement.js';
import type { ChangeNode, Input } from '../../sql/tree.js';
import { hasSubquery } from '../../sql/walk.js';
import type { Limits } from '../plan/run.js';

/** Gives how many rows matched. */
export type ChangePlan = (executor: Executor, input: Input, limits: Limits | undefined) => Promise<number>;

// A try fails only because another writer went first, so this many mean that the change is being starved.
const MAX_TRIES = 1000;

/** Ends a try, and so gives back its locks. */
class RowsBusy extends Error {}

/** `key` names the columns in whose order rows are locked. */
export function compileChange(dialect: Dialect, change: ChangeNode, key: readonly string[]): ChangePlan {
  const compile = (node: ChangeNode): CompiledStatement => dialect.renderer().compile(node);
  // Every engine tests a row's own columns again after it has waited for the row.
  const reads = hasSubquery(change) ? dialect.capabilities.changeSubqueries : undefined;
  if (reads === 'snapshot') {
    return onFreeRows(
      compile({ ...change, lockFirst: { key, step: 'change' } }),
      compile({ ...change, lockFirst: { key, step: 'wait' } }),
    );
  }
  const statement = compile(change);
  const send: ChangePlan = async (executor, input, limits) =>
    (await executor.run(statement(input), { values: 'wire', ...limits })).affectedRows;
  return reads === 'locking' ? pastDeadlocks(send) : send;
}

/**
 * A statement that has waited would judge by the state from before its wait. So `change` never waits, and changes
 * nothing if a row is busy. Then `wait` takes the locks, and `change` runs again on a new snapshot.
 */
function onFreeRows(change: CompiledStatement, wait: CompiledStatement): ChangePlan {
  return async (executor, input, limits) => {
    const options = { values: 'natural', ...limits, remember: undefined } as const;
    const send = async (on: Executor, unlockable: readonly unknown[]): Promise<number | undefined> => {
      const [count = 0] = (await on.run(change([...input, unlockable]), options)).rows[0] ?? [];
      return count === null ? undefined : Number(count);
    };
    const waitAndSend = async (inner: Executor): Promise<number> => {
      const unlockable = (await inner.run(wait(input), options)).rows.map(([version]) => version);
      const count = await send(inner, unlockable);
      // Other rows match now. Waiting for them with these locks held could deadlock.
      if (count === undefined) throw new RowsBusy();
      return count;
    };
    return (await send(executor, [])) ?? repeat(() => executor.atomic(waitAndSend), RowsBusy);
  };
}

/** The shared locks of subqueries can deadlock. Outside a transaction that undoes only this statement. */
function pastDeadlocks(send: ChangePlan): ChangePlan {
  return (executor, input, limits) =>
    executor.inTransaction
      ? send(executor, input, limits)
      : repeat(() => send(executor, input, limits), SerializationError);
}

async function repeat(work: () => Promise<number>, conflict: new (...args: never[]) => Error): Promise<number> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof conflict)) throw error;
    }
  }
  throw new SerializationError(
    `Other writers came first ${MAX_TRIES} times, so no row was changed. Try again, or change fewer rows at once.`,
  );
}
