import { composeQuery } from '../compose/compose.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import type { Selection } from '../translate/selection.js';
import { Translation } from '../translate/translation.js';
import type { Plan } from './plan.js';
import { planSelection } from './planner.js';

export function selectionFor({ model, executor }: QueryContext, query: QueryInput): Selection {
  return composeQuery(new Translation(model, executor.dialect), query);
}

/** The plan for this shape of query, made on its first use. */
export function planFor(context: QueryContext, query: QueryInput): Plan {
  const { plans, executor } = context;
  return (
    plans.find<Plan>(executor.dialect, query.key) ?? plans.keep(query.key, planSelection(selectionFor(context, query)))
  );
}
