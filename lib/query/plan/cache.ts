import { composeQuery } from '../compose/compose.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import type { Selection } from '../translate/rows/selection.js';
import { Translation } from '../translate/translation.js';
import { planSelection, type PlanUse } from './planner.js';
import type { Plan } from './read-plan.js';

export function selectionFor({ model, executor }: QueryContext, query: QueryInput): Selection {
  return composeQuery(new Translation(model, executor.dialect), query);
}

/** The query's plan, which is made on first use and shared by all queries with the same key. */
export function planFor(context: QueryContext, query: QueryInput, use: PlanUse = 'list'): Plan {
  if (query.state.lock) return cachedPlan(context, query, query.key, 'lock');
  const plan = cachedPlan(context, query, query.key, 'list');
  if (use === 'list') return plan;
  const servesUse = use === 'cache' ? plan.later.length === 0 : plan.root.children.length === 0;
  return servesUse ? plan : cachedPlan(context, query, `(${use}) ${query.key}`, use);
}

function cachedPlan(context: QueryContext, query: QueryInput, key: string, use: PlanUse): Plan {
  const { plans, executor } = context;
  return plans.find<Plan>(executor.dialect, key) ?? plans.keep(key, planSelection(selectionFor(context, query), use));
}
