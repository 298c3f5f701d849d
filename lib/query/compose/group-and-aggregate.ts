import type { AggregateName } from '../../linq/supported-methods.js';
import { identifyingScalars, mapScalars } from '../translate/map-value.js';
import { aggregate } from '../translate/methods/aggregates.js';
import { EMPTY_ROW, Selection } from '../translate/rows/selection.js';
import { ALWAYS } from '../translate/scalars/logic.js';
import { inTextOrder, toScalar } from '../translate/scalars/scalars.js';
import type { Scalar, Value } from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';
import { canonical, flatten, groupable } from './flatten.js';

export function groupBy(selection: Selection, clause: BoundClause): void {
  if (selection.isReshaped) selection.nest();
  let key = flatten(clause.value(selection));
  // A SELECT cannot both lock and aggregate.
  if (selection.lock) key = nestCarrying(selection, key);
  let keys = scalarsOf(key).map(groupable);
  // With no key at all, SQL would make one group even of no rows.
  if (keys.length === 0) keys = [toScalar(ALWAYS)];
  let positions = selection.isOrdered ? [selection.position([])] : [];
  selection.forgetOrder();
  // An expression in both GROUP BY and SELECT has two sets of parameters, and engines then take it for two.
  if (positions.length > 0 || keys.some(value => value.sql.kind !== 'column')) {
    const moved = selection.nestWith([...keys, ...positions]);
    [keys, positions] = [moved.slice(0, keys.length), moved.slice(keys.length)];
    let index = 0;
    key = mapScalars(key, () => moved[index++]!, selection);
  }
  // As on an array, the groups of sorted rows come in the order of their first rows.
  selection.earlierOrder = positions.map(position => ({ value: aggregate('min', position), descending: false }));
  selection.shape = { kind: 'group', key, element: selection.shape };
  selection.groupBy = keys;
  selection.identity = identifyingScalars(key);
  if (positions.length === 0) selection.keylessTable = undefined;
}

/** Nests the rows so far, and gives the value as it is then read. */
export function nestCarrying(selection: Selection, value: Value): Value {
  const moved = selection.nestWith(scalarsOf(value));
  let index = 0;
  return mapScalars(value, () => moved[index++]!, selection);
}

function scalarsOf(value: Value): Scalar[] {
  const found: Scalar[] = [];
  mapScalars(value, item => found[found.push(item) - 1]!);
  return found;
}

export function distinct(selection: Selection): void {
  if (selection.shape.kind === 'table' && selection.isPaged) selection.nest();
  if (selection.isRaw && !selection.isPaged) {
    selection.distinct = true;
    selection.identity = [];
    return;
  }
  if (selection.isReshaped || selection.repeatsEntities || selection.lock) selection.nest();
  selection.orderIsSettled = true;
  const values = identifyingScalars(selection.shape);
  const { identity, from, joins } = selection;
  // A key is unique only in its own table: SQL text, a junction or a joined table with no known key may repeat it.
  const isUnique = identity.length > 0 && from.kind === 'table' && joins.length === 0;
  if (isUnique && identity.every(key => values.some(value => value.sql === key.sql))) return;
  if (selection.isOrdered || !isMadeOfScalars(selection.shape)) {
    selection.keepFirstOfEach(values.map(groupable));
    return;
  }
  selection.shape = mapScalars(selection.shape, value => inTextOrder(canonical(value)));
  selection.identity = identifyingScalars(selection.shape);
  selection.keylessTable = undefined;
  selection.distinct = true;
}

function isMadeOfScalars(value: Value): boolean {
  if (value.kind === 'object') return [...value.fields.values()].every(isMadeOfScalars);
  return value.kind === 'scalar' || value.kind === 'condition';
}

/** A selection with one row for each row of the result, in which those rows can be counted or summed. */
function resultRows(selection: Selection): Selection {
  const { shape, translation } = selection;
  if (shape.kind === 'raw') {
    const query = selection.toNode([{ expression: shape.sql }], false);
    return new Selection(translation, { kind: 'derived', query, alias: translation.alias() });
  }
  if (shape.kind === 'group') selection.shape = { kind: 'object', fields: new Map([['key', shape.key]]) };
  if (!selection.isPaged) selection.forgetOrder(selection.identity);
  if (selection.isReshaped || selection.repeatsEntities || selection.lock) selection.nest();
  selection.forgetOrder();
  return selection;
}

export function aggregateRows(source: Selection, name: AggregateName, clause: BoundClause | undefined): Selection {
  const body = clause?.clause.body;
  // A column of a joined table is summed over the joined rows; anything else over the rows of the result.
  const isJoinedColumn =
    body?.kind === 'field' && [...source.joinedTables.keys()].some(table => body.name.startsWith(`${table}.`));
  const selection = isJoinedColumn && !source.isReshaped ? source : resultRows(source);
  let value = clause ? clause.value(selection) : selection.shape;
  if (selection.lock) value = nestCarrying(selection, value);
  selection.shape = aggregate(name, value);
  selection.forgetOrder();
  return selection;
}

export function anyRow(source: Selection): Selection {
  const selection = resultRows(source);
  selection.shape = EMPTY_ROW;
  selection.limit = 1;
  return selection;
}
