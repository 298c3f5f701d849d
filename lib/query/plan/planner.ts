// Makes a plan from a selection. It chooses the statements so that a read with includes sees one state of the database.
import type { Dialect } from '../../dialect/dialect.js';
import { QueryError } from '../../errors/index.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { composeQuery } from '../compose/compose.js';
import type { QueryContext } from '../context.js';
import type { QueryInput } from '../input.js';
import { keyOf } from '../translate/rows/entities.js';
import { selectEntity } from '../translate/rows/entity-sources.js';
import type { Selection } from '../translate/rows/selection.js';
import { Translation } from '../translate/translation.js';
import type { EntityValue } from '../translate/value.js';
import { batchOf, fetchOne, fetchTogether, withDescendants } from './fetches.js';
import { isListed } from './parents.js';
import type { Projection } from './projection.js';
import type { Fetch, ListedSelect, LoadPlan, LockedRows, Plan, PlannedSelect } from './read-plan.js';
import { type RelationRequest, SelectPlanner } from './select-planner.js';

/** A cache keeps the rows of single statements, and a stream reads those of one. */
export type PlanUse = 'list' | 'cache' | 'stream' | 'lock';

export function planSelection(selection: Selection, use: PlanUse = 'list'): Plan {
  selection.settle();
  if (use === 'lock') return planLocking(selection);
  const { isRaw, translation } = selection;
  const { dialect } = translation;
  if (use !== 'list' || dialect.capabilities.roundTrips) {
    const isBatched = use === 'stream';
    const root = new SelectPlanner(isBatched ? 'batched' : 'joined').root(selection);
    const fetch = fetchTogether(dialect, withDescendants(root), { listed: [], isBatched });
    if (fetch) return { ...fetch, root, isRaw, later: [], ...(isBatched && { batchOf }) };
    if (isBatched)
      throw new QueryError('stream() reads its includes in one statement, and these are too many. Page the rows.');
  }
  const root = new SelectPlanner('listed').root(selection);
  const later = fetchEach(dialect, listedChildren(root), false);
  return { ...fetchOne(dialect, root, { listed: [] }), root, isRaw, later };
}

export function planLoad(dialect: Dialect, requests: readonly RelationRequest[]): LoadPlan {
  return combinedIfPossible(dialect, (planner, fetchesOf) => {
    const selects = requests.map(request => planner.relation(request));
    const fetches = fetchesOf(selects.map(select => ({ select, listed: { index: select.index } })));
    return fetches && { selects, fetches };
  });
}

/**
 * A statement that has waited for a lock gives the locked row as it is now, but other rows as they were before.
 * So the includes are read once the locks are held.
 */
function planLocking(selection: Selection): Plan {
  const { dialect } = selection.translation;
  return combinedIfPossible(dialect, (planner, fetchesOf) => {
    const locked: LockedRows[] = [];
    const root = planner.lockingRoot(selection, projection => {
      if (dialect.capabilities.staleReads)
        locked.push(...projection.owners.map(owner => lockedRows(projection, owner)));
    });
    const later = fetchesOf(listedChildren(root));
    if (!later) return undefined;
    const plan = { ...fetchOne(dialect, root, { listed: [] }), root, isRaw: selection.isRaw, locksFirst: true, later };
    return locked.length > 0 ? { ...plan, ifStale: { locked, later: fetchesOf(listedChildren(root), true)! } } : plan;
  });
}

function lockedRows(projection: Projection, owner: EntityValue): LockedRows {
  const translation = owner.host.translation.withFilters([]);
  const selection = selectEntity(translation, owner.entity, { trashed: 'with' });
  const row = selection.shape as EntityValue;
  selection.where = isListed(keyOf(row), keyOf(row), input => input as BoundValue[]);
  const columns = row.columns.map(({ sql, type }) => ({ expression: sql, type }));
  return {
    statement: translation.dialect.renderer().compile(selection.toNode(columns, false)),
    key: projection.keyReader(keyOf(owner)),
    positions: owner.columns.map(value => projection.position(value)),
  };
}

/** A SELECT, with the source of its list of keys. */
interface Listing {
  readonly select: PlannedSelect;
  readonly listed: ListedSelect;
}

type FetchesOf = (tops: readonly Listing[], readsLatest?: boolean) => Fetch[] | undefined;

/** Plans SELECTs whose keys are listed, and all below them: as one statement or, failing that, as one for each. */
function combinedIfPossible<T>(
  dialect: Dialect,
  plan: (planner: SelectPlanner, fetchesOf: FetchesOf) => T | undefined,
): T {
  const together: FetchesOf = (tops, readsLatest = false) => {
    if (tops.length === 0) return [];
    const selects = tops.flatMap(({ select }) => withDescendants(select));
    const fetch = fetchTogether(dialect, selects, { listed: tops.map(({ listed }) => listed), readsLatest });
    return fetch && [fetch];
  };
  const combined = dialect.capabilities.roundTrips ? plan(new SelectPlanner('joined'), together) : undefined;
  return (
    combined ?? plan(new SelectPlanner('listed'), (tops, readsLatest = false) => fetchEach(dialect, tops, readsLatest))!
  );
}

function fetchEach(dialect: Dialect, tops: readonly Listing[], readsLatest: boolean): Fetch[] {
  return tops.flatMap(({ select, listed }) => [
    fetchOne(dialect, select, { listed: [listed], readsLatest }),
    ...fetchEach(dialect, listedChildren(select), readsLatest),
  ]);
}

function listedChildren({ index, children }: PlannedSelect): Listing[] {
  return children.map(({ select, parentKey }) => ({
    select,
    listed: { index: select.index, parent: { index, key: parentKey } },
  }));
}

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
