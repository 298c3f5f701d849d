// Finds one entity by its primary key.
import type { MergedReads, ReadByKeys } from '../connection/pool/merged-reads.js';
import type { MaybePromise } from '../dialect/driver.js';
import { ConnectionError, TimeoutError } from '../errors/index.js';
import { valuesClause } from '../linq/clause.js';
import { isIntegerType, jsTypeOf } from '../model/column-types/column-type.js';
import type { EntityModel } from '../model/metadata/model.js';
import { planKey, type QueryContext, readerOf } from './context.js';
import { QueryInput } from './input.js';
import { planFor, planSelection, selectionFor } from './plan/planner.js';
import type { Plan } from './plan/read-plan.js';
import { buildRows, type Run, runPlan } from './plan/run.js';
import { append, type QueryState } from './query-steps.js';
import { keyValues, mapKey } from './row-keys.js';

/** The query for the row with these key values. */
export function byKey(entity: EntityModel, key: readonly unknown[]): QueryState {
  return append({ entity, last: undefined }, { kind: 'whereKey' }, [valuesClause(key)]);
}

/** The commonest read of all skips the builder: its plan is kept under the entity's name, and its input is the key. */
export function findByKey(context: QueryContext, entity: EntityModel, id: unknown): MaybePromise<object | null> {
  const { plans, executor, tracking } = context;
  const learning = executor.tables.learn(executor);
  if (learning) return learning.then(() => findByKey(context, entity, id));
  const { filters } = executor;
  const [name, key] = [planKey(context, entity.name), keyValues(entity, id)];
  const input = filters ? [filters, ...key] : key;
  const plan =
    plans.find<Plan>(executor.dialect, name) ??
    plans.keep(name, planSelection(selectionFor(context, new QueryInput(byKey(entity, key), context))));
  const run = { executor: readerOf(context), input, tracking };
  const reads = run.executor.mergedReads;
  const found =
    reads && !filters && hasExactKey(entity) && plan.root.children.length === 0
      ? findMerged(reads, context, entity, plan, run)
      : runPlan(plan, run);
  return found instanceof Promise ? found.then(firstOrNull) : firstOrNull(found);
}

function firstOrNull(results: unknown[]): object | null {
  return (results[0] as object | undefined) ?? null;
}

// While every connection is busy, the lookups that wait together are merged into one statement.

const readsByPlan = new WeakMap<Plan, ReadByKeys>();

/** Whether rows can be matched with their keys in JavaScript. Only the database knows which texts are equal. */
function hasExactKey({ primaryKey }: EntityModel): boolean {
  const key = primaryKey[0]!;
  if (primaryKey.length > 1 || key.codec || key.nativeType) return false;
  return key.type === 'uuid' || (isIntegerType(key) && jsTypeOf(key) !== 'string');
}

/** Gives what `runPlan(plan, run)` would, for the plan that finds one row by its key and includes nothing. */
async function findMerged(
  reads: MergedReads,
  context: QueryContext,
  entity: EntityModel,
  plan: Plan,
  run: Run,
): Promise<unknown[]> {
  // Binding refuses a bad key here, before it can spoil the others' statement.
  plan.statement(run.input);
  let read = readsByPlan.get(plan);
  if (!read) readsByPlan.set(plan, (read = readByKeys(context, entity, plan)));
  return reads.run(read, mapKey(entity.primaryKey[0]!.encodeOperand(run.input[0]))).then(
    rows => buildRows(plan.root, rows, run),
    (error: unknown) => {
      if (error instanceof ConnectionError || error instanceof TimeoutError) throw error;
      // The error may come from another caller's row, so this lookup is run again alone.
      return runPlan(plan, run);
    },
  );
}

function readByKeys(context: QueryContext, entity: EntityModel, single: Plan): ReadByKeys {
  const { index, decode, encodeOperand } = entity.primaryKey[0]!;
  const byKeys = append({ entity, last: undefined }, { kind: 'whereKeys' }, [valuesClause([[]])]);
  const several = planFor(context, new QueryInput(byKeys, context));
  return {
    options: single.options,
    statement: keys => (keys.length === 1 ? single.statement(keys) : several.statement([keys.map(key => [key])])),
    keyOf: row => mapKey(encodeOperand(decode(row[index]))),
  };
}
