// Loads relations onto entities that were read earlier, all from one state of the database.
import { QueryError } from '../errors/index.js';
import { valuesClause } from '../linq/clause.js';
import { type Expression, ROW } from '../linq/expression.js';
import { rulesOf } from '../model/filters/filter-rules.js';
import type { Filters } from '../model/filters/filters.js';
import { groupBy, hasSameItems } from '../model/helpers/lists-and-maps.js';
import { noParent } from '../model/metadata/foreign-keys.js';
import { type Column, type EntityModel, refuseOtherEntity, type Relation } from '../model/metadata/model.js';
import { type Fields, holdsKey } from '../model/metadata/property-tree.js';
import type { BoundValue } from '../model/values/field-type.js';
import type { Input } from '../sql/tree.js';
import { planKey, type QueryContext, readerOf } from './context.js';
import { checkIncludePath } from './include-depth.js';
import { QueryInput } from './input.js';
import { addFilters, lastExecutorOf, setLoaded, trackingOf } from './origin.js';
import { planFor, planLoad } from './plan/planner.js';
import type { LoadPlan } from './plan/read-plan.js';
import { runLoad, runPlan } from './plan/run.js';
import { ownerKeyColumns } from './plan/select-planner.js';
import { append, type RelationSummary, summaryProperty } from './query-steps.js';
import { mapKey } from './row-keys.js';
import { activeFilters } from './translate/filters/active-filters.js';
import { selectEntity } from './translate/rows/entity-sources.js';
import { Translation } from './translate/translation.js';
import type { EntityValue, Include } from './translate/value.js';

type PathTree = Map<Relation, PathTree>;

/** A relation to read, with those below it. Without `hasOwnKey`, its owners are known by their primary keys. */
interface Request {
  readonly relation: Relation;
  readonly deeper: PathTree;
  readonly hasOwnKey: boolean;
}

/** A relation that these owners still need. */
interface Need extends Pick<Request, 'relation' | 'deeper'> {
  readonly owners: readonly object[];
}

function loadPlan(context: QueryContext, requests: readonly Request[]): LoadPlan {
  const { model, plans, executor } = context;
  const spell = (tree: PathTree): string => [...tree].map(([{ name }, deeper]) => `${name}(${spell(deeper)})`).join();
  const names = requests.map(
    ({ relation, deeper, hasOwnKey }) => `${relation.source.name} ${hasOwnKey} ${relation.name}(${spell(deeper)})`,
  );
  const key = planKey(context, `related ${names.join()}`);
  const cached = plans.find<LoadPlan>(executor.dialect, key);
  if (cached) return cached;
  const translation = new Translation(model, executor.dialect, activeFilters(executor.filters));
  const lists = requests.map(({ relation, deeper, hasOwnKey }) => {
    const owner = selectEntity(translation, relation.source).shape as EntityValue;
    const list = { kind: 'collection', source: { owner, relation }, calls: [] } as const;
    return { list, include: asInclude(deeper), hasOwnKey };
  });
  return plans.keep(key, planLoad(executor.dialect, lists));
}

function asInclude(tree: PathTree): Include {
  return { includes: new Map([...tree].map(([{ name }, deeper]) => [name, asInclude(deeper)])) };
}

/** All that the plan of a relation reads, besides the keys. */
function relatedInput({ executor: { filters } }: QueryContext): Input {
  return filters ? [filters] : [];
}

/** An owner that a filter hides has no related rows, which only a join of its table can tell. */
function mayBeHidden({ executor: { filters } }: QueryContext, { source }: Relation): boolean {
  return filters !== undefined && rulesOf(filters.conditions).over(source) !== undefined;
}

function boundKey(columns: readonly Column[], values: readonly unknown[]): BoundValue {
  const parts = columns.map((column, index) => {
    if (values[index] === undefined && !column.optional)
      throw new QueryError(`${column.label} is undefined, so its relations cannot be loaded. Save or select it first.`);
    return column.encodeOperand(values[index] ?? null);
  });
  return parts.includes(null) ? null : parts.length === 1 ? parts[0]! : parts;
}

function fieldValues(entity: EntityModel, columns: readonly Column[], owner: object): unknown[] {
  const values = entity.values(owner);
  return columns.map(column => values[column.index]);
}

function asField({ many }: Relation, rows: unknown[] = []): unknown {
  return many ? rows : (rows[0] ?? null);
}

/** What one row, given by its primary key's values, is related to. */
export async function readRelated(
  context: QueryContext,
  relation: Relation,
  key: readonly unknown[],
): Promise<unknown> {
  const { primaryKey } = relation.source;
  const isByKey = hasSameItems(relation.localColumns, primaryKey);
  const bound = boundKey(primaryKey, key);
  const plan = loadPlan(context, [
    { relation, deeper: new Map(), hasOwnKey: isByKey && !mayBeHidden(context, relation) },
  ]);
  const run = { executor: readerOf(context), input: relatedInput(context), tracking: context.tracking };
  const [related] = await runLoad(plan, [[bound]], run);
  // All rows are this owner's, even where the engine matched a key that is spelled differently.
  return asField(relation, [...related!.values()].flat());
}

/** Reads all that is needed at once, and sets each relation that `shouldSet` agrees to. */
async function loadNeeds(
  context: QueryContext,
  needs: readonly Need[],
  shouldSet: (owner: object, relation: Relation) => boolean,
): Promise<void> {
  const { executor, tracking } = context;
  const requests = needs.map(({ relation, deeper, owners }) => {
    const { source, localColumns } = relation;
    // A foreign key with no field, or one that was not selected, is found through the primary key.
    const hasOwnKey =
      (holdsKey(relation) || !mayBeHidden(context, relation)) &&
      owners.every(owner => !fieldValues(source, localColumns, owner).includes(undefined));
    const columns = ownerKeyColumns(relation, hasOwnKey);
    const keys = owners.map(owner => boundKey(columns, fieldValues(source, columns, owner)));
    return { relation, deeper, hasOwnKey, owners, keys };
  });
  const run = { executor, input: relatedInput(context), tracking, shouldSet };
  const ownerKeys = requests.map(({ keys }) => keys);
  const related = await runLoad(loadPlan(context, requests), ownerKeys, run);
  // `pretend` reads no rows, which must not make the relations look empty.
  if (executor.isPretending) return;
  requests.forEach(({ relation, owners, keys }, position) => {
    owners.forEach((owner, index) => {
      if (!shouldSet(owner, relation)) return;
      const loaded = asField(relation, related[position]!.get(mapKey(keys[index]!))) ?? noParent(relation);
      setLoaded(owner, relation, loaded, tracking);
    });
  });
}

/** Checks all paths before anything is loaded. */
function pathTree(entity: EntityModel, paths: readonly (readonly string[])[]): PathTree {
  const root: PathTree = new Map();
  for (const path of paths) {
    checkIncludePath(path);
    let [owner, node] = [entity, root];
    for (const name of path) {
      const relation = owner.relation(name);
      if (!node.has(relation)) node.set(relation, new Map());
      [owner, node] = [relation.target, node.get(relation)!];
    }
  }
  return root;
}

export async function loadRelations(
  context: QueryContext,
  entity: EntityModel,
  owners: readonly object[],
  paths: readonly (readonly string[])[],
  onlyMissing = false,
): Promise<void> {
  for (const owner of owners) refuseOtherEntity(entity, owner);
  const tree = pathTree(entity, paths);
  const learning = context.executor.tables.learn(context.executor);
  if (learning) await learning;
  const reader = readerOf(context);
  const loaded = new Map<Relation, Set<object>>();
  const isMissing = (owner: object, { name }: Relation): boolean => (owner as Fields)[name] === undefined;
  const isNeeded = (owner: object, relation: Relation): boolean =>
    !loaded.get(relation)?.has(owner) && (!onlyMissing || isMissing(owner, relation));
  const shouldSet = (owner: object, relation: Relation): boolean => {
    loaded.set(relation, (loaded.get(relation) ?? new Set<object>()).add(owner));
    return !onlyMissing || isMissing(owner, relation);
  };
  // A further round is for the members that no read gives: those that a Unit of Work has not saved yet.
  for (let needs = findNeeds(owners, tree, isNeeded); needs.length > 0; needs = findNeeds(owners, tree, isNeeded)) {
    for (const [tracking, tracked] of splitNeeds(needs, owner => trackingOf(owner, context.tracking))) {
      for (const [filters, alike] of splitNeeds(tracked, owner => filtersOf(context, owner))) {
        const filtered = underFilters({ ...context, tracking }, filters);
        await loadNeeds({ ...filtered, executor: filters || tracking ? readerOf(filtered) : reader }, alike, shouldSet);
      }
    }
    for (const { relation, owners: asked } of needs) for (const owner of asked) shouldSet(owner, relation);
  }
}

/** Follows the paths through the relations that are in memory, up to those that must be read. */
function findNeeds(
  level: readonly object[],
  tree: PathTree,
  isNeeded: (owner: object, relation: Relation) => boolean,
): Need[] {
  return [...tree].flatMap(([relation, deeper]) => {
    const owners = level.filter(owner => isNeeded(owner, relation));
    const present = deeper.size > 0 ? level.filter(owner => !isNeeded(owner, relation)) : [];
    const members = new Set(present.flatMap(owner => (owner as Fields)[relation.name] ?? []) as object[]);
    return [...(owners.length > 0 ? [{ relation, deeper, owners }] : []), ...findNeeds([...members], deeper, isNeeded)];
  });
}

function splitNeeds<K>(needs: readonly Need[], keyOf: (owner: object) => K): Map<K, Need[]> {
  const groups = new Map<K, Need[]>();
  for (const need of needs) {
    for (const [key, owners] of groupBy(need.owners, keyOf))
      groups.set(key, [...(groups.get(key) ?? []), { ...need, owners }]);
  }
  return groups;
}

/** The filters under which the owner was read, unless they are the context's own. */
function filtersOf({ executor }: QueryContext, owner: object): Filters | undefined {
  const reader = lastExecutorOf(owner);
  return reader?.dataSource === executor.dataSource && reader.filters !== executor.filters ? reader.filters : undefined;
}

/** Adds the filters under which an owner was read, so that no load onto it gives rows that they hide. */
function underFilters(context: QueryContext, filters: Filters | undefined): QueryContext {
  return filters ? { ...context, executor: addFilters(context.executor, filters) } : context;
}

/** Sets `postsCount` and the like on entities that were read earlier. */
export async function loadSummary(
  context: QueryContext,
  entity: EntityModel,
  owners: readonly object[],
  summary: RelationSummary,
): Promise<void> {
  const { primaryKey } = entity;
  const property = summaryProperty(summary);

  const items = [property, ...primaryKey.map(column => column.field ?? column.name)];
  const body: Expression = {
    kind: 'array',
    items: items.map(name => ({ kind: 'field', object: ROW, name, access: 'hidden' })),
  };
  const ofNoRows = { Count: 0, Sum: null, Exists: false }[summary.of];
  const identityOf = (key: readonly unknown[]): unknown => mapKey(boundKey(primaryKey, key));
  for (const [filters, alike] of groupBy(owners, owner => filtersOf(context, owner))) {
    const filtered = underFilters(context, filters);
    const keys = alike.map(owner => fieldValues(entity, primaryKey, owner));
    const identities = keys.map(identityOf);
    let state = append({ entity, last: undefined, trashed: 'with' }, { kind: 'whereKeys' }, [valuesClause([keys])]);
    state = append(state, { kind: 'summary', ...summary });
    const query = new QueryInput(append(state, { kind: 'select' }, [{ key: 'summary', body, values: [] }]), filtered);
    const run = { executor: readerOf(filtered), input: query.values };
    const rows = (await runPlan(planFor(filtered, query), run)) as unknown[][];
    if (context.executor.isPretending) continue;
    const found = new Map(rows.map(([value, ...key]) => [identityOf(key), value]));
    alike.forEach((owner, index) => ((owner as Fields)[property] = found.get(identities[index]) ?? ofNoRows));
  }
}

/** Throws where the root has `preventLazyLoading`. `calls` are those of the builder that would have done the job. */
export function refuseLazyLoad(context: QueryContext, entity: EntityModel, calls: readonly string[]): void {
  if (!context.preventLazyLoading || calls.length === 0) return;
  throw new QueryError(
    `This would load a relation for one ${entity.name} at a time, and the root has preventLazyLoading. ` +
      `Add .${calls.join('.')} to the query of ${entity.name}, or load it for a whole list at once.`,
  );
}

/** `refuseLazyLoad` for paths of relations. `target` is one entity, or a list, which is always allowed. */
export function refuseLazyPaths(
  context: QueryContext,
  entity: EntityModel,
  target: unknown,
  paths: readonly (readonly string[])[],
  onlyMissing = false,
): void {
  if (!context.preventLazyLoading || Array.isArray(target)) return;
  // A misspelled relation is reported first, so that the error never suggests including it.
  for (const path of paths) path.reduce((owner, name) => owner.relation(name).target, entity);
  const wanted = paths.filter(path => !onlyMissing || isMissing(target, path));
  const calls = wanted.map(path => `include('${path.join('.')}')`);
  refuseLazyLoad(context, entity, calls);
}

function isMissing(owner: unknown, [name, ...rest]: readonly string[]): boolean {
  if (name === undefined || owner === null) return false;
  const related = (owner as Record<string, unknown>)[name];
  return related === undefined || [related].flat().some(item => isMissing(item, rest));
}
