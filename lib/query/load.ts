// Loads relations onto entities that were read earlier, with one statement for each relation.
import { QueryError } from '../errors/index.js';
import { valuesClause } from '../linq/clause.js';
import { type Expression, ROW } from '../linq/expression.js';
import { refuseOtherEntity } from '../model/entity-classes.js';
import { rulesOf } from '../model/filter-rules.js';
import type { Column, EntityModel, Relation } from '../model/model.js';
import { noParent } from '../model/required-relations.js';
import type { BoundValue } from '../model/values/field-type.js';
import type { Input } from '../sql/tree.js';
import { planKey, type QueryContext, readerOf } from './context.js';
import { QueryInput } from './input.js';
import { mapKey } from './keys.js';
import { checkIncludePath } from './limits.js';
import { noteLoaded } from './origin.js';
import { planFor } from './plan/cache.js';
import type { RelatedPlan } from './plan/plan.js';
import { ownerKeyColumns, planRelated } from './plan/planner.js';
import { loadRelated, runPlan } from './plan/run.js';
import { append, type RelationSummary, summaryProperty } from './steps.js';
import { trackingOf } from './tracking.js';
import { activeFilters } from './translate/filters.js';
import { Translation } from './translate/translation.js';
import { selectEntity } from './translate/sources.js';
import type { EntityValue } from './translate/values.js';

type Fields = Record<string, unknown>;

function relatedPlan(context: QueryContext, relation: Relation, hasOwnKey: boolean): RelatedPlan {
  const { model, plans, executor } = context;
  const key = planKey(context, `related ${relation.source.name} ${hasOwnKey} ${relation.name}`);
  const cached = plans.find<RelatedPlan>(executor.dialect, key);
  if (cached) return cached;
  const translation = new Translation(model, executor.dialect, activeFilters(executor.filters));
  const owner = selectEntity(translation, relation.source).shape as EntityValue;
  return plans.keep(
    key,
    planRelated({ kind: 'collection', source: { owner, relation }, calls: [] }, undefined, hasOwnKey).plan,
  );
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
  const { localColumns } = relation;
  const isByKey =
    localColumns.length === primaryKey.length && localColumns.every((column, index) => column === primaryKey[index]);
  const bound = boundKey(primaryKey, key);
  const related = await loadRelated(
    relatedPlan(context, relation, isByKey && !mayBeHidden(context, relation)),
    [bound],
    {
      executor: readerOf(context),
      input: relatedInput(context),
      tracking: context.tracking,
    },
  );
  // All rows are this owner's, even where the engine matched a key that is spelled differently.
  return asField(relation, [...related.values()].flat());
}

async function loadRelation(context: QueryContext, relation: Relation, owners: readonly object[]): Promise<void> {
  const { source, localColumns } = relation;
  const { executor, tracking } = context;
  // A foreign key with no field, or one that was not selected, is found through the primary key.
  const holdsKey = relation.owning && !relation.many;
  const hasOwnKey =
    (holdsKey || !mayBeHidden(context, relation)) &&
    owners.every(owner => !fieldValues(source, localColumns, owner).includes(undefined));
  const columns = ownerKeyColumns(relation, executor.dialect.capabilities.looseTextKeys, hasOwnKey);
  const keys = owners.map(owner => boundKey(columns, fieldValues(source, columns, owner)));
  const related = await loadRelated(relatedPlan(context, relation, hasOwnKey), keys, {
    executor,
    input: relatedInput(context),
    tracking,
  });
  // No rows are no proof that there are none.
  if (executor.isPretending) return;
  owners.forEach((owner, index) => {
    const loaded = asField(relation, related.get(mapKey(keys[index]!))) ?? noParent(relation);
    if (tracking) tracking.relation(owner, relation, loaded);
    else (owner as Fields)[relation.name] = loaded;
    if (!tracking) noteLoaded(owner, relation, loaded);
  });
}

type PathTree = Map<Relation, PathTree>;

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
  const reader = readerOf(context);
  const loadLevel = async (level: readonly object[], tree: PathTree): Promise<void> => {
    for (const [relation, deeper] of tree) {
      const valueOf = (owner: object): unknown => (owner as Fields)[relation.name];
      const wanted = onlyMissing ? level.filter(owner => valueOf(owner) === undefined) : level;
      const trackings = wanted.map(owner => trackingOf(owner, context.tracking));
      for (const tracking of new Set(trackings)) {
        const alike = wanted.filter((_, position) => trackings[position] === tracking);
        await loadRelation({ ...context, tracking, executor: tracking ? context.executor : reader }, relation, alike);
      }
      if (deeper.size > 0)
        await loadLevel([...new Set(level.flatMap(owner => valueOf(owner) ?? []))] as object[], deeper);
    }
  };
  for (const owner of owners) refuseOtherEntity(entity, owner);
  await loadLevel(owners, pathTree(entity, paths));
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
  const keys = owners.map(owner => fieldValues(entity, primaryKey, owner));
  const items = [property, ...primaryKey.map(column => column.field ?? column.name)];
  const body: Expression = {
    kind: 'array',
    items: items.map(name => ({ kind: 'field', object: ROW, name, reach: 'hidden' })),
  };
  const identities = keys.map(key => mapKey(boundKey(primaryKey, key)));
  let state = append({ entity, last: undefined, trashed: 'with' }, { kind: 'whereKeys' }, [valuesClause([keys])]);
  state = append(append(state, { kind: 'summary', ...summary }), { kind: 'select' }, [
    { key: 'summary', body, values: [] },
  ]);
  const query = new QueryInput(state, context);
  const rows = (await runPlan(planFor(context, query), {
    executor: readerOf(context),
    input: query.values,
  })) as unknown[][];
  if (context.executor.isPretending) return;
  const found = new Map(rows.map(([value, ...key]) => [mapKey(boundKey(primaryKey, key)), value]));
  const ofNoRows = { Count: 0, Sum: null, Exists: false }[summary.of];
  owners.forEach((owner, index) => ((owner as Fields)[property] = found.get(identities[index]) ?? ofNoRows));
}
