// Makes a plan from a selection, with one more statement for each include and child list.
import { QueryError } from '../../errors/index.js';
import { isIntegerType, isTextType, jsTypeOf } from '../../model/column-type.js';
import type { Column, Relation } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { and } from '../../sql/build.js';
import type { Input, SqlExpression } from '../../sql/tree.js';
import { applySteps } from '../compose/compose.js';
import { DEEPEST_INCLUDE } from '../limits.js';
import { applyCalls } from '../translate/collections.js';
import { columnsOf, keyOf } from '../translate/entities.js';
import { notIgnored } from '../translate/filters.js';
import { mapCollection } from '../translate/map-value.js';
import type { Selection } from '../translate/selection.js';
import { joinEntity, keysMatch, selectRelated } from '../translate/sources.js';
import {
  type Collection,
  describeValue,
  type EntityValue,
  type Include,
  type Includes,
  type Scalar,
} from '../translate/values.js';
import type { Plan, RelatedPlan } from './plan.js';
import { Projection } from './projection.js';

/** The outer rows were read already, and a query `withTrashed` may have read soft-deleted ones. */
const AS_READ = { trashed: 'with' } as const;

export function planSelection(selection: Selection): Plan {
  selection.settle();
  const projection = new Projection(planRelated);
  return projection.finish(selection, projection.reader(selection.shape));
}

/** The owner's columns by which its related rows are fetched: the relation's own, or else its primary key. */
export function ownerKeyColumns(relation: Relation, looseTextKeys: boolean, hasOwnKey = true): readonly Column[] {
  // Where 'a' may match 'A', only the database can say whose row it is, so the owner's table is joined.
  const isLoose = looseTextKeys && relation.localColumns.some(isTextType);
  return hasOwnKey && !isLoose ? relation.localColumns : relation.source.primaryKey;
}

export function planRelated(
  list: Collection,
  include: Include | undefined,
  hasOwnKey = true,
  depth = 1,
): { plan: RelatedPlan; key: Scalar[] } {
  // `thenInclude` and the callback of an include reach further than any one path says.
  if (depth > DEEPEST_INCLUDE)
    throw new QueryError(`Includes and child lists may nest at most ${DEEPEST_INCLUDE} deep.`);
  if (!('owner' in list.source))
    throw new QueryError('A child list must come from a relation, not from another query.');
  const { owner, relation } = list.source;
  const around = owner.host.translation;
  const refinement = include?.refinement;
  const state = refinement?.input.state;
  const translation = state ? around.withFilters(notIgnored(around.filters, state)) : around;
  const { selection, ownerKey } = selectRelated(translation, relation, { trashed: state?.trashed });
  const readsOuterRows = list.calls.some(({ lambda }) =>
    [...lambda.captured.values()].some(value => value.kind !== 'known'),
  );
  const { looseTextKeys } = translation.dialect.capabilities;
  const keyColumns = ownerKeyColumns(relation, looseTextKeys, hasOwnKey);
  const isDirect = keyColumns === relation.localColumns && !readsOuterRows;
  const anchored = isDirect
    ? { list, parentKey: columnsOf(owner, keyColumns), key: ownerKey }
    : joinOuterRows(selection, list, ownerKey);
  selection.restriction = and(selection.restriction, keyIsListed(anchored.key, anchored.parentKey));
  selection.partition = anchored.key;
  // One row needs no order.
  if (!relation.many) selection.identity = [];
  applyCalls(selection, anchored.list);
  if (refinement) applySteps(selection, refinement.input, refinement.valuesIn);
  if (include) mergeIncludes((selection.shape as EntityValue).includes, include.includes);
  selection.settle();
  const projection = new Projection((child, below) => planRelated(child, below, true, depth + 1));
  const read = projection.reader(selection.shape);
  const readOwnerKey = projection.keyReader(selection.partition, anchored.parentKey);
  const siblingKey = isInOrderOfNumber(selection) ? projection.keyReader(selection.identity) : undefined;
  if (siblingKey) selection.identity = [];
  const plan = { ...projection.finish(selection, read), ownerKey: readOwnerKey, siblingKey };
  return { plan, key: anchored.parentKey };
}

/** Such an order is the same everywhere, and is cheaper to mend for each parent than to have all rows sorted for. */
function isInOrderOfNumber({ isOrdered, isReshaped, identity }: Selection): boolean {
  if (isOrdered || isReshaped || identity.length !== 1) return false;
  const { type } = identity[0]!;
  return isIntegerType(type) && !type.nullable && jsTypeOf(type) !== 'string';
}

/** Joins the owner, and every other outer row that the list's lambdas read, so that they can be read here too. */
function joinOuterRows(
  selection: Selection,
  list: Collection,
  ownerKey: Scalar[],
): { list: Collection; parentKey: Scalar[]; key: Scalar[] } {
  const { owner, relation } = list.source as { owner: EntityValue; relation: Relation };
  const joinOwner = (row: EntityValue): SqlExpression => keysMatch(ownerKey, columnsOf(row, relation.localColumns));
  const joined = new Map([[owner, joinEntity(selection, owner.entity, 'INNER', joinOwner, AS_READ)]]);
  const refuse = (what: string): never => {
    throw new QueryError(
      `A child list can read the entities around it, but not ${what}. Select the list in an earlier step.`,
    );
  };
  const moved = mapCollection(list, {
    scalar: value => refuse(`the selected value ${describeValue(value)}`),
    entity(row) {
      if (!joined.has(row))
        joined.set(
          row,
          row.nullable
            ? refuse('one that may be missing')
            : joinEntity(selection, row.entity, 'INNER', undefined, AS_READ),
        );
      return joined.get(row)!;
    },
  });
  return { list: moved, parentKey: [...joined.keys()].flatMap(keyOf), key: [...joined.values()].flatMap(keyOf) };
}

function keyIsListed(key: readonly Scalar[], like: readonly Scalar[]): SqlExpression {
  const read = (input: Input): BoundValue[] => input.at(-1) as BoundValue[];
  const types = like.map(value => value.type);
  const whole: SqlExpression = { kind: 'inList', operands: key.map(value => value.sql), types, read };
  const tables = new Set(key.map(({ sql }) => sql.kind === 'column' && sql.table));
  if (tables.size === 1) return whole;
  // A list of tuples across tables narrows none of them by itself.
  const parts = key.map(({ sql }, index): SqlExpression => {
    const readPart = (input: Input): BoundValue[] => [
      ...new Set(read(input).map(item => (item as BoundValue[])[index]!)),
    ];
    return { kind: 'inList', operands: [sql], types: [types[index]!], read: readPart };
  });
  return and(...parts, whole);
}

function mergeIncludes(target: Includes, more: Includes): void {
  for (const [name, include] of more) {
    const present = target.get(name);
    if (present?.refinement && include.refinement)
      throw new QueryError(`The include of "${name}" is refined twice. Refine it in one call.`);
    if (present) mergeIncludes(present.includes, include.includes);
    target.set(name, { ...(present?.refinement ? present : include), includes: (present ?? include).includes });
  }
}
