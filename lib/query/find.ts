import type { MaybePromise } from '../dialect/driver.js';
import { valuesClause } from '../linq/clause.js';
import type { EntityModel } from '../model/metadata/model.js';
import { planKey, type QueryContext, readerOf } from './context.js';
import { findMerged, hasExactKey } from './find-merged.js';
import { QueryInput } from './input.js';
import { keyValues } from './keys.js';
import { selectionFor } from './plan/cache.js';
import type { Plan } from './plan/plan.js';
import { planSelection } from './plan/planner.js';
import { runPlan } from './plan/run.js';
import { append, type QueryState } from './steps.js';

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
