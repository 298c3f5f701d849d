import { QueryError, quoteName } from '../../errors/index.js';
import type { Expression } from '../../linq/expression.js';
import { isWord, outsideSubqueries, splitFragment, type Word } from '../../sql/fragment.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import { evaluateSql } from '../translate/evaluate.js';
import { identifyingScalars } from '../translate/map-value.js';
import type { Selection } from '../translate/rows/selection.js';
import type { Value } from '../translate/value.js';
import type { BoundClause } from './bound-clause.js';
import { nestCarrying } from './group-and-aggregate.js';
import { lockSelected } from './locking.js';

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

const AGGREGATE =
  /^(count|sum|total|avg|min|max|every|any_value|mode|corr|group_concat|\w+_agg|\w*(array|object|xml)agg|jsonb?_group_\w+|(bit|bool)_(and|or|xor)|(std|stddev|variance|var|covar)(_pop|_samp)?|percentile_(cont|disc)|regr_\w+)$/;

/** What the SQL of a `selectRaw` does to the rows beneath it, as far as its words tell. */
interface RawList {
  /** It has a call or DISTINCT, so a row of its result may depend on other rows. */
  readonly mayCombineRows: boolean;
  /** It has an aggregate or DISTINCT, so the rows beneath are gone, and cannot be sorted by. */
  readonly mergesRows: boolean;
  readonly hasWindow: boolean;
  /** The names before a dot, outside its subqueries. */
  readonly tables: readonly string[];
}

function readRawList(text: string, syntax: SqlSyntax): RawList {
  const words = outsideSubqueries(splitFragment([text], syntax).words);
  const isCall = (word: Word, index: number): boolean => word.isName && isWord(words[index + 1], '(');
  const isAggregate = (word: Word, index: number): boolean => {
    if (!isCall(word, index) || !AGGREGATE.test(word.text)) return false;
    const closing = (from: number): number => words.findIndex(({ depth }, at) => at > from && depth === word.depth);
    let end = closing(index);
    // With several arguments, SQLite's MIN and MAX compare those.
    const hasSeveral = words.slice(index, end).some(item => item.depth === word.depth + 1 && isWord(item, ','));
    if (hasSeveral && isWord(word, 'min', 'max')) return false;
    if (isWord(words[end + 1], 'filter')) end = closing(end + 1);
    return !isWord(words[end + 1], 'over');
  };
  const isDistinct = isWord(words[0], 'distinct');
  return {
    mayCombineRows: isDistinct || words.some(isCall),
    mergesRows: (isDistinct && !isWord(words[1], 'on')) || words.some(isAggregate),
    hasWindow: words.some((word, index) => isWord(word, 'over') && isWord(words[index - 1], ')')),
    tables: words.filter((word, index) => word.isName && isWord(words[index + 1], '.')).map(word => word.text),
  };
}
