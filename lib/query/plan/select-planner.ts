// Plans the SELECTs of a read: one for the query's own rows, and one for each include and child list.
import { QueryError } from '../../errors/index.js';
import { isIntegerType, isTextType, jsTypeOf } from '../../model/column-types/column-type.js';
import type { Column, Relation } from '../../model/metadata/model.js';
import { call, literal } from '../../sql/build.js';
import type { SqlExpression } from '../../sql/tree.js';
import { applySteps } from '../compose/compose.js';
import { MAX_INCLUDE_DEPTH } from '../include-depth.js';
import { notIgnored } from '../translate/filters/active-filters.js';
import { mapCollection } from '../translate/map-value.js';
import { applyCalls } from '../translate/rows/collections.js';
import { columnsOf, keyOf } from '../translate/rows/entities.js';
import { joinEntity, relationMatches, selectRelated } from '../translate/rows/entity-sources.js';
import type { Selection } from '../translate/rows/selection.js';
import { INTEGER, scalar } from '../translate/scalar-types.js';
import {
  type Collection,
  describeValue,
  type EntityValue,
  type Include,
  type Includes,
  type Scalar,
} from '../translate/value.js';
import { BATCH, ORDINAL } from './fetches.js';
import { isExact, type KeyPair, matchList, matchPacked, ParentRows, storedEntity } from './parents.js';
import { Projection } from './projection.js';
import type { Child, KeyReader, PlannedSelect, RelatedSelect } from './read-plan.js';

/** The outer rows were read already, and a query `withTrashed` may have read soft-deleted ones. */
const AS_READ = { trashed: 'with' } as const;

/** Up to this many parents, an index is the way to their related rows, whatever the server estimates. */
const FEW_ROWS = 1000;

/** Related rows to read. Without `hasOwnKey`, the owners' listed keys are their primary keys. */
export interface RelationRequest {
  readonly list: Collection;
  readonly include: Include | undefined;
  readonly hasOwnKey: boolean;
}

/** The owner's columns by which its related rows are fetched: the relation's own, or else its primary key. */
export function ownerKeyColumns(relation: Relation, hasOwnKey: boolean): readonly Column[] {
  // Where 'a' may match 'A', only the database can say whose row it is, so the owner's table is joined.
  return hasOwnKey && !relation.localColumns.some(isTextType) ? relation.localColumns : relation.source.primaryKey;
}

export class SelectPlanner {
  #count = 0;
  #areFew = false;

  /**
   * How related rows are found: by a `listed` set of keys, or `joined` to their parents' SELECT in one statement.
   * `batched` is `joined` for a stream, and also gives each row's batch and its position in that.
   */
  constructor(private readonly mode: 'listed' | 'joined' | 'batched') {}

  /** Plans the query's own SELECT. `settle` must have been called on the selection. */
  root(selection: Selection): PlannedSelect {
    this.#areFew = (selection.limit ?? Infinity) <= FEW_ROWS;
    const sequence = this.mode === 'batched' ? numberRows(selection) : undefined;
    const isUnique = selection.joins.length === 0 && storedEntity(selection) !== undefined;
    const { projection, rows } = this.#open(selection, this.#count++, 1, { isUnique, batch: sequence?.batch });
    const read = projection.reader(selection.shape);
    return { ...finish(projection, selection, sequence), read, sharedAs: rows?.sharedAs };
  }

  /** A root with a statement of its own, whose children get its keys as lists. `addColumns` follows the readers. */
  lockingRoot(selection: Selection, addColumns: (projection: Projection) => void): PlannedSelect {
    const { projection } = this.#open(selection, this.#count++, 1, undefined);
    const read = projection.reader(selection.shape);
    addColumns(projection);
    return { ...projection.finish(selection, true), read, sharedAs: undefined };
  }

  /** The related rows of owners that are in memory. */
  relation(request: RelationRequest): RelatedSelect {
    return this.#related(request, undefined, 1).select;
  }

  #open(
    selection: Selection,
    index: number,
    depth: number,
    joinable: { readonly isUnique: boolean; readonly batch: Scalar | undefined } | undefined,
  ): { projection: Projection; rows: ParentRows | undefined } {
    const planChild = (list: Collection, include: Include | undefined): Child => {
      const { select, key } = this.#related({ list, include, hasOwnKey: true }, rows, depth);
      return { select, parentKey: keyReader(projection, rows, key, key) };
    };
    // SELECTs share a slot only for a column of the entity's own table, which the root may not be reading.
    const projection: Projection = new Projection(index, planChild, selection.partition.length > 0);
    const isListed = this.mode === 'listed' || !joinable;
    const rows = isListed ? undefined : new ParentRows(selection, projection, { ...joinable, areFew: this.#areFew });
    return { projection, rows };
  }

  #related(
    request: RelationRequest,
    parents: ParentRows | undefined,
    depth: number,
  ): { select: RelatedSelect; key: readonly Scalar[] } {
    // `thenInclude` and the callback of an include reach further than any one path says.
    if (depth > MAX_INCLUDE_DEPTH)
      throw new QueryError(`Includes and child lists may nest at most ${MAX_INCLUDE_DEPTH} deep.`);
    const index = this.#count++;
    const { selection, relation, list, keys, isUnique } = selectChildren(request, parents !== undefined);
    const { include } = request;
    const isPacked =
      this.mode === 'joined' && parents && !include?.refinement && matchPacked(selection, relation, keys, parents);
    if (!parents) matchList(selection, keys, index);
    else if (!isPacked) parents.match(selection, keys);
    applyCalls(selection, list);
    if (include?.refinement) applySteps(selection, include.refinement.input, include.refinement.valuesIn);
    if (include) mergeIncludes((selection.shape as EntityValue).includes, include.includes);
    selection.settle();
    const batch = this.mode === 'batched' ? selection.partition.at(-1) : undefined;
    const { projection, rows } = this.#open(selection, index, depth + 1, { isUnique, batch });
    const read = projection.reader(selection.shape);
    const ownerKey = keyReader(projection, parents, selection.partition.slice(0, keys.parent.length), keys.parent);
    const packedAt = isPacked ? projection.position(selection.partition[0]!) : undefined;
    const siblingKey = !isPacked && isInOrderOfNumber(selection) ? projection.keyReader(selection.identity) : undefined;
    if (siblingKey) selection.identity = [];
    const ordinal = (): Scalar =>
      selection.sortKeys().length > 0 ? selection.position([]) : scalar(literal(0), INTEGER, []);
    const sequence = batch && { batch, ordinal: ordinal() };
    const select = {
      ...finish(projection, selection, sequence),
      read,
      sharedAs: rows?.sharedAs,
      ownerKey,
      siblingKey,
      packedAt,
    };
    return { select, key: keys.parent };
  }
}

// The results of a batch are in memory together, whatever their size, and share the rows that they have in common.
const STREAMED_TOGETHER = 16;

/** Where a row of a stream belongs. */
interface Sequence {
  readonly batch: Scalar;
  readonly ordinal: Scalar;
}

function numberRows(selection: Selection): Sequence {
  if (selection.isReshaped) selection.nest();
  const ordinal = selection.nestWith([selection.position([])])[0]!;
  const before: SqlExpression = { kind: 'binary', operator: '-', left: ordinal.sql, right: literal(1) };
  return { ordinal, batch: { ...ordinal, sql: call('integerDivide', before, literal(STREAMED_TOGETHER)) } };
}

function finish(
  projection: Projection,
  selection: Selection,
  sequence: Sequence | undefined,
): ReturnType<Projection['finish']> {
  if (sequence) {
    projection.position(sequence.batch, BATCH);
    projection.position(sequence.ordinal, ORDINAL);
  }
  return projection.finish(selection, !sequence);
}

/** Reads a key. It is decoded if it will be bound; where the database has joined the keys, both sides already agree. */
function keyReader(
  projection: Projection,
  parents: ParentRows | undefined,
  values: readonly Scalar[],
  like: readonly Scalar[],
): KeyReader {
  return projection.keyReader(values, like, value => parents !== undefined && !isExact(value));
}

/** The related rows of all owners. `isUnique` says that none comes for more than one of them. */
function selectChildren(
  { list, include, hasOwnKey }: RelationRequest,
  isJoined: boolean,
): { selection: Selection; relation: Relation; list: Collection; keys: KeyPair; isUnique: boolean } {
  if (!('owner' in list.source))
    throw new QueryError('A child list must come from a relation, not from another query.');
  const { owner, relation } = list.source;
  const around = owner.host.translation;
  const state = include?.refinement?.input.state;
  const translation = state ? around.withFilters(notIgnored(around.filters, state)) : around;
  const { selection, ownerKey } = selectRelated(translation, relation, { trashed: state?.trashed });
  // One row needs no order.
  if (!relation.many) selection.identity = [];
  const readsOuterRows = list.calls.some(({ lambda }) =>
    [...lambda.captured.values()].some(value => value.kind !== 'client'),
  );
  const keyColumns = isJoined && hasOwnKey ? relation.localColumns : ownerKeyColumns(relation, hasOwnKey);
  if (keyColumns !== relation.localColumns || readsOuterRows)
    return { selection, relation, ...joinOuterRows(selection, list, ownerKey), isUnique: false };
  const keys = { parent: columnsOf(owner, keyColumns), child: ownerKey, relation };
  return {
    selection,
    relation,
    list,
    keys,
    isUnique: !relation.junction && !relation.target.definition.isView && keys.parent.every(isExact),
  };
}

/** Whether the rows are ordered only by an integer key. Sorting each parent's rows here is then cheaper than in SQL. */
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
): { list: Collection; keys: KeyPair } {
  const { owner, relation } = list.source as { owner: EntityValue; relation: Relation };
  const joinOwner = (row: EntityValue): SqlExpression =>
    relationMatches(relation, columnsOf(row, relation.localColumns), ownerKey);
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
  return {
    list: moved,
    keys: { parent: [...joined.keys()].flatMap(keyOf), child: [...joined.values()].flatMap(keyOf) },
  };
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
