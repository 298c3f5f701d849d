// Makes a plan from a selection. It chooses the statements so that a read with includes sees one state of the database.
import type { Dialect } from '../../dialect/dialect.js';
import { QueryError } from '../../errors/index.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { keyOf } from '../translate/rows/entities.js';
import type { Selection } from '../translate/rows/selection.js';
import { selectEntity } from '../translate/rows/sources.js';
import type { EntityValue } from '../translate/values.js';
import { batchOf, fetchOne, fetchTogether, withDescendants } from './fetches.js';
import { isListed } from './parents.js';
import { PartPlanner, type RelationRequest } from './parts.js';
import type { Fetch, ListedPart, LoadPlan, LockedRows, Part, Plan } from './plan.js';
import type { Projection } from './projection.js';

/** A cache keeps the rows of single statements, and a stream reads those of one. */
export type PlanUse = 'list' | 'cache' | 'stream' | 'lock';

export function planSelection(selection: Selection, use: PlanUse = 'list'): Plan {
  selection.settle();
  if (use === 'lock') return planLocking(selection);
  const { isRaw, translation } = selection;
  const { dialect } = translation;
  if (use !== 'list' || dialect.capabilities.roundTrips) {
    const isBatched = use === 'stream';
    const root = new PartPlanner(isBatched ? 'batched' : 'joined').root(selection);
    const fetch = fetchTogether(dialect, withDescendants(root), { listed: [], isBatched });
    if (fetch) return { ...fetch, root, isRaw, later: [], ...(isBatched && { batchOf }) };
    if (isBatched)
      throw new QueryError('stream() reads its includes in one statement, and these are too many. Page the rows.');
  }
  const root = new PartPlanner('listed').root(selection);
  const later = fetchEach(dialect, listedChildren(root), false);
  return { ...fetchOne(dialect, root, { listed: [] }), root, isRaw, later };
}

export function planLoad(dialect: Dialect, requests: readonly RelationRequest[]): LoadPlan {
  return combinedIfPossible(dialect, (planner, fetchesOf) => {
    const parts = requests.map(request => planner.relation(request));
    const fetches = fetchesOf(parts.map(part => ({ part, listed: { index: part.index } })));
    return fetches && { parts, fetches };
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
  readonly part: Part;
  readonly listed: ListedPart;
}

type FetchesOf = (tops: readonly Listing[], readsLatest?: boolean) => Fetch[] | undefined;

/** Plans SELECTs whose keys are listed, and all below them: as one statement or, failing that, as one for each. */
function combinedIfPossible<T>(
  dialect: Dialect,
  plan: (planner: PartPlanner, fetchesOf: FetchesOf) => T | undefined,
): T {
  const together: FetchesOf = (tops, readsLatest = false) => {
    if (tops.length === 0) return [];
    const parts = tops.flatMap(({ part }) => withDescendants(part));
    const fetch = fetchTogether(dialect, parts, { listed: tops.map(({ listed }) => listed), readsLatest });
    return fetch && [fetch];
  };
  const combined = dialect.capabilities.roundTrips ? plan(new PartPlanner('joined'), together) : undefined;
  return (
    combined ?? plan(new PartPlanner('listed'), (tops, readsLatest = false) => fetchEach(dialect, tops, readsLatest))!
  );
}

function fetchEach(dialect: Dialect, tops: readonly Listing[], readsLatest: boolean): Fetch[] {
  return tops.flatMap(({ part, listed }) => [
    fetchOne(dialect, part, { listed: [listed], readsLatest }),
    ...fetchEach(dialect, listedChildren(part), readsLatest),
  ]);
}

function listedChildren({ index, children }: Part): Listing[] {
  return children.map(({ part, parentKey }) => ({
    part,
    listed: { index: part.index, parent: { index, key: parentKey } },
  }));
}
