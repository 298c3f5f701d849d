import { QueryError } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { EntityModel, Model } from '../../model/metadata/model.js';
import { and, literal, TRUE } from '../../sql/build.js';
import type { Join } from '../../sql/tree.js';
import { refuseRespelledTable } from '../filtered-tables.js';
import { areSameFilters } from '../translate/filters/active-filters.js';
import { isVisibleLink } from '../translate/filters/visibility.js';
import { mapScalars } from '../translate/map-value.js';
import { applyCalls } from '../translate/rows/collections.js';
import { entityAt, keyOf } from '../translate/rows/entities.js';
import { addJoin, joinEntity, joinRelated, keysMatch } from '../translate/rows/entity-sources.js';
import type { Selection, SortKey } from '../translate/rows/selection.js';
import { condition, INTEGER, nullable, scalar } from '../translate/scalar-types.js';
import { equals, sqlCompare } from '../translate/scalars/comparison.js';
import { absence, allOf, asJsonPath, negate } from '../translate/scalars/logic.js';
import { toScalar } from '../translate/scalars/scalars.js';
import {
  type ArrayLiteral,
  type Condition,
  describeValue,
  entriesOf,
  type Scalar,
  type Value,
} from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';
import { lockJoined, lockSelected, lockSource, lockTable, refuseSkippingOuterJoin } from './locking.js';

/** `posts`, `posts p` or `posts AS p`. A name that the model has is taken whole, spaces and dots included. */
export function parseTable(model: Model, text: string): { table: TableName; entity?: EntityModel; alias: string } {
  const find = (name: string): EntityModel | undefined =>
    model.entities.find(({ table }) => table.name === name || `${table.schema}.${table.name}` === name);
  const [, head = '', keyword, tail] = /^(.+?)\s+(AS\s+)?(\S+)$/i.exec(text) ?? [];
  const hasAlias = !find(text) && (keyword !== undefined || find(head) !== undefined);
  const name = hasAlias ? head : text;
  const entity = find(name);
  const table = entity?.table ?? { name };
  return { table, entity, alias: hasAlias ? tail! : table.name };
}

export function joinTable(selection: Selection, type: Join['type'], text: string, clause: BoundClause): void {
  if (selection.isReshaped) selection.nest();
  const { model, filters } = selection.translation;
  const { table, entity, alias } = parseTable(model, text);
  if (!entity) refuseRespelledTable(model, filters, table.name);
  // The condition already names the table's columns.
  selection.joinedTables.set(alias, entity && entityAt(selection, entity, alias, false));
  let on = clause.condition(selection).sql;
  if (type === 'RIGHT') {
    if (selection.lock) refuseSkippingOuterJoin(selection);
    // Rows that are hidden or filtered out must not match, or the rows that they matched would be dropped with them.
    selection.sealConditions();
    on = and(on, selection.restriction);
    selection.restriction = TRUE;
    selection.shape = mapScalars(selection.shape, nullable);
    selection.identity = selection.identity.map(nullable);
    selection.order = selection.order.map(nullableKey);
    for (const [name, row] of selection.joinedTables) {
      selection.joinedTables.set(name, row && (mapScalars(row, nullable) as typeof row));
    }
  }
  const joined = entity && joinEntity(selection, entity, type, () => on, { alias });
  if (joined) {
    selection.identity.push(...keyOf(joined));
    lockJoined(selection, joined);
  } else {
    const visible = isVisibleLink(selection.translation, table, alias);
    addJoin(selection, { type, source: { kind: 'table', table, alias }, on }, visible);
    selection.keylessTable ??= table.name;
    lockTable(selection, { alias, name: table.name, entity, isLockedByDefault: false });
  }
  selection.joinedTables.set(alias, joined);
}

function nullableKey(key: SortKey): SortKey {
  return { ...key, value: nullable(key.value) };
}

function prepareToMultiply(selection: Selection): void {
  if (selection.isReshaped || selection.repeatsEntities) selection.nest();
  selection.sealConditions();
  selection.orderIsSettled = true;
}

/** Orders the rows that one outer row has become, by the inner rows' own sort keys and then their identity. */
function orderWithin(selection: Selection, keys: readonly SortKey[], identity: readonly Scalar[]): void {
  if (selection.isOrdered || keys.length > 0) {
    selection.freezeOrder();
    selection.earlierOrder.push(
      ...keys,
      ...identity.map(value => ({ value, descending: keys.at(-1)?.descending ?? false })),
    );
  }
  selection.identity.push(...identity);
}

export function selectMany(selection: Selection, clause: BoundClause, result: BoundClause | undefined): void {
  prepareToMultiply(selection);
  const outer = selection.shape;
  const list = clause.value(selection);
  if (list.kind !== 'collection' || !('owner' in list.source)) {
    throw new QueryError(`selectMany needs a to-many relation, not ${describeValue(list)}.`);
  }
  const related = joinRelated(list.source.owner, list.source.relation);
  lockJoined(selection, related);
  selection.shape = related;
  orderWithin(selection, [], keyOf(related));
  applyCalls(selection, list);
  if (result) selection.shape = result.value(selection, [outer, selection.shape]);
  lockSelected(selection, selection.shape);
}

export function joinQuery(selection: Selection, type: 'INNER' | 'LEFT', clauses: readonly BoundClause[]): void {
  const [source, outerKey, innerKey, result] = clauses as [BoundClause, BoundClause, BoundClause, BoundClause];
  prepareToMultiply(selection);
  const ownKey = outerKey.value(selection);
  const { locking } = selection;
  const lockedBefore = locking?.locked.length;
  const inner = source.query!.open(locking);
  // Its includes and child lists are planned last, as part of the query around it.
  if (loadsLists(inner.shape) && !areSameFilters(inner.translation.filters, selection.translation.filters)) {
    throw new QueryError(
      'A joined query that has other named filters than this one cannot bring includes, eager relations or child lists. ' +
        'Give both the same filters, or load the relation afterwards.',
    );
  }
  if (inner.isReshaped || inner.repeatsEntities) inner.nest();
  const row = inner.shape.kind === 'client' ? toScalar(inner.shape) : inner.shape;
  inner.shape = { kind: 'array', items: [row, innerKey.value(inner), scalar(literal(1), INTEGER, [])] };
  inner.nest();
  const onJoinedSide = (value: Scalar): Scalar => (type === 'LEFT' ? nullable(value) : value);
  const { items } = mapScalars(inner.shape, onJoinedSide, selection) as ArrayLiteral;
  const [joined, key, marker] = items as [Value, Value, Scalar];
  selection.joins.push({ type, source: inner.from, on: joinCondition(ownKey, key).sql });
  if (locking?.locked.length !== lockedBefore) lockSource(selection, inner.from.alias!);
  const innerOrder = [...inner.order, ...inner.earlierOrder].map(item => ({
    ...item,
    value: onJoinedSide(item.value),
  }));
  orderWithin(selection, innerOrder, inner.identity.map(onJoinedSide));
  selection.keylessTable ??= inner.keylessTable;
  const needsMarker = type === 'LEFT' && (joined.kind === 'object' || joined.kind === 'array') && !joined.presence;
  selection.shape = result.value(selection, [selection.shape, needsMarker ? { ...joined, presence: marker } : joined]);
  lockSelected(selection, selection.shape);
}

function loadsLists(value: Value): boolean {
  if (value.kind === 'entity')
    return value.includes.size > 0 || [...value.entity.relations.values()].some(relation => relation.eager);
  return value.kind === 'collection' || [...(entriesOf(value)?.values() ?? [])].some(loadsLists);
}

/** As in SQL and LINQ, a null key joins nothing. */
function joinCondition(outer: Value, inner: Value): Condition {
  if (outer.kind === 'entity' && inner.kind === 'entity' && outer.entity === inner.entity) {
    return condition(keysMatch(keyOf(outer), keyOf(inner)));
  }
  const [outerEntries, innerEntries] = [entriesOf(outer), entriesOf(inner)];
  if (!outerEntries || !innerEntries) {
    const isJson = [outer, inner].some(key => asJsonPath(key).kind === 'json');
    return isJson ? allOf([negate(absence(outer)), equals(outer, inner)]) : sqlCompare(outer, '=', inner);
  }
  if (outerEntries.size !== innerEntries.size || [...outerEntries.keys()].some(name => !innerEntries.has(name))) {
    throw new QueryError('The two keys of a join must have the same fields.');
  }
  return allOf([...outerEntries].map(([name, part]) => joinCondition(part, innerEntries.get(name)!)));
}
