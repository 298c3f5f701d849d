import { QueryError, quoteName } from '../../errors/index.js';
import type { Expression } from '../../linq/expression.js';
import { evaluateSql } from '../translate/evaluate.js';
import { identifyingScalars } from '../translate/map-value.js';
import type { Selection } from '../translate/rows/selection.js';
import type { Value } from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';
import { nestCarrying } from './group-and-aggregate.js';
import { lockSelected } from './locking.js';
import { readRawList } from './raw-select-list.js';

function prepare(selection: Selection): void {
  const { shape } = selection;
  if (shape.kind === 'raw') throw new QueryError('A select cannot follow selectRaw. Put all columns in its SQL.');
  if (selection.distinct || (selection.groupBy && shape.kind !== 'group')) selection.nest();
}

export function reshape(selection: Selection, shape: () => Value): void {
  prepare(selection);
  selection.shape = shape();
}

/** Takes a page of joined entities before the select, so that it has each once. `tables` are those the select names. */
function settlePage(selection: Selection, tables: readonly string[]): void {
  if (!selection.isPaged || !selection.repeatsEntities) return;
  refuseJoinedTables(selection, tables);
  selection.settle();
}

function refuseJoinedTables({ joinedTables }: Selection, tables: readonly string[]): void {
  const alias = [...joinedTables.keys()].find(name => tables.some(table => table.toLowerCase() === name.toLowerCase()));
  if (alias === undefined) return;
  throw new QueryError(
    `After take or skip, the columns of the joined table ${quoteName(alias)} are gone. Move the select before them.`,
  );
}

/** What stands before the dot in the names of a selector. */
function qualifiersIn(body: Expression): string[] {
  if (body.kind === 'object') return body.entries.flatMap(({ value }) => qualifiersIn(value));
  return body.kind === 'field' && body.name.includes('.') ? body.name.split('.', 1) : [];
}

export function select(selection: Selection, clause: BoundClause): void {
  const { shape } = selection;
  const isOwn = (name: string): boolean =>
    shape.kind === 'entity' && shape.entity.relations.has(name) && !shape.entity.relation(name).many;
  const joinedTables = qualifiersIn(clause.clause.body).filter(name => !isOwn(name));
  settlePage(selection, joinedTables);
  reshape(selection, () => clause.value(selection));
  lockSelected(selection, selection.shape);
  // A table that the model does not have has no known key, so what is selected from it must break ties.
  if ([...selection.joinedTables.values()].includes(undefined) && clause.clause.body.kind !== 'variable') {
    const fields = selection.shape.kind === 'object' ? [...selection.shape.fields.values()] : [selection.shape];
    selection.identity.push(
      ...fields.filter(value => value.kind === 'scalar' && value.untyped).flatMap(identifyingScalars),
    );
  }
}

export function selectRaw(selection: Selection, clause: BoundClause): void {
  prepare(selection);
  const { body } = clause.clause;
  if (body.kind !== 'sql') throw new QueryError('selectRaw takes SQL.');
  const text = 'sql' in body.text ? body.text.sql : body.text.texts.join(' ');
  const list = readRawList(text, selection.translation.dialect.syntax);
  settlePage(selection, list.tables);
  if (!selection.groupBy) {
    const combinesLockedRows = selection.lock && (list.mergesRows || list.hasWindow);
    if ((selection.isPaged && list.mayCombineRows) || combinesLockedRows) nestUnderOwnName(selection, list.tables);
  } else if (selection.isPaged && list.hasWindow) {
    throw new QueryError(
      'A window function in selectRaw would see the groups that take or skip leaves out. Select the groups before them.',
    );
  }
  selection.shape = { kind: 'raw', sql: evaluateSql(body, clause.scope(selection), true), text, over: selection.shape };
  if (selection.groupBy) return;
  // The SQL may aggregate, and then the rows beneath cannot be sorted by their key.
  if (list.mergesRows) selection.forgetOrder();
  else if (!selection.isPaged && !selection.isOrdered) selection.identity = [];
}

/** Nests the rows with all columns of their first table, mapped or not, so that SQL which names them still holds. */
function nestUnderOwnName(selection: Selection, tables: readonly string[]): void {
  refuseJoinedTables(selection, tables);
  const { shape, from } = selection;
  if (selection.isPaged) selection.freezeOrder();
  if (shape.kind === 'table') return selection.nest();
  selection.shape = { kind: 'table', alias: from.alias!, columns: new Map() };
  selection.shape = nestCarrying(selection, shape);
}
