// `fromSql`: a user's SELECT replaces an entity's table, so that filters and soft delete still apply.
import { QueryError } from '../../errors/index.js';
import { column } from '../../sql/build.js';
import { enclosable, findKeyword, isWord, type SplitSql, type SqlPart, type Word } from '../../sql/fragment.js';
import { sqlParts } from '../translate/evaluate.js';
import type { Selection } from '../translate/rows/selection.js';
import { TEXT } from '../translate/scalar-types.js';
import type { BoundClause } from './bound-clause.js';

interface WrittenKey {
  readonly parts: readonly SqlPart[];
  readonly descending: boolean;
}

export function fromSql(selection: Selection, clause: BoundClause): void {
  const { body } = clause.clause;
  if (body.kind !== 'sql') throw new QueryError('fromSql takes SQL.');
  // Not every engine carries a lock into a subquery.
  if (selection.lock)
    throw new QueryError(
      'forUpdate() cannot follow fromSql. Write FOR UPDATE in the SQL, or lock only other rows with "of".',
    );
  const sql = enclosable(sqlParts(body, clause.scope(selection)), selection.translation.dialect.syntax);
  const alias = selection.from.alias!;
  // An engine may drop the order of a subquery, so its sort keys are worked out again from the rows that it gives.
  const keys = writtenOrder(sql);
  const owner = ownerOfColumns(sql);
  const named = keys.flatMap(({ parts }, index) => [', ', ...parts, ` AS tenon_order_${index}`]);
  const parts =
    keys.length === 0 ? sql.pieces : [`SELECT ${owner}.*`, ...named, ' FROM (', ...sql.pieces, `) AS ${owner}`];
  selection.from = { kind: 'derived', query: { kind: 'text', parts }, alias };
  selection.earlierOrder = keys.map(({ descending }, index) => {
    // Not marked nullable, so that nulls go where the engine would put them for the SQL alone.
    const type = { ...TEXT, label: 'The ORDER BY of fromSql' };
    return { value: { kind: 'scalar', sql: column(`tenon_order_${index}`, alias), type, untyped: true }, descending };
  });
}

function writtenOrder({ pieces, words }: SplitSql): WrittenKey[] {
  const start = findKeyword(words, 'order');
  if (start < 0 || !isWord(words[start + 1], 'by')) return [];
  const rest = words.slice(start + 2);
  const end = findKeyword(rest, 'limit', 'offset', 'fetch', 'for', 'lock');
  const items: Word[][] = [[]];
  for (const word of end > 0 ? rest.slice(0, end) : rest) {
    if (word.depth === 0 && isWord(word, ',')) items.push([]);
    else items.at(-1)!.push(word);
  }
  const isGrouped = findKeyword(words, 'group') >= 0;
  return items.flatMap(item => {
    const nulls = isWord(item.at(-2), 'nulls') ? item.splice(-2)[1]!.text : undefined;
    const descending = isWord(item.at(-1), 'asc', 'desc') && item.pop()!.text === 'desc';
    const isPosition = item.length === 1 && /^\d+$/.test(item[0]!.text) && !item[0]!.isQuoted;
    // Outside its own SELECT, an aggregate would fold all rows into one.
    if (item.length === 0 || isPosition || (isGrouped && item.some(word => word.depth > 0))) {
      throw new QueryError(
        'fromSql cannot keep an ORDER BY of a position or an aggregate. Select it with AS, and sort by that name.',
      );
    }
    const parts = pieces.slice(item[0]!.at, item.at(-1)!.at + 1);
    const key = { parts, descending };
    return nulls ? [{ parts: ['((', ...parts, ') IS NULL)'], descending: nulls === 'first' }, key] : [key];
  });
}

/** The name by which the ORDER BY may call the table whose columns are selected: the `u` of `u.*`, or the only one. */
function ownerOfColumns({ pieces, words }: SplitSql): string {
  const own = words.filter(word => word.depth === 0);
  const from = findKeyword(own, 'from');
  const selected = own.slice(0, from);
  const qualifiers = selected.filter((word, index) => word.isName && isWord(selected[index + 1], '.'));
  const starred = qualifiers.find(word => isWord(selected[selected.indexOf(word) + 2], '*'));
  const rest = own.slice(from + 1);
  const source = rest.slice(
    0,
    findKeyword(rest, 'where', 'group', 'having', 'window', 'order', 'union', 'intersect', 'except'),
  );
  const isOneTable = !source.some(word => isWord(word, 'join', ','));
  const isOneQualifier = new Set(qualifiers.map(word => word.text)).size === 1;
  const owner = starred ?? (isOneTable ? source.at(-1) : isOneQualifier ? qualifiers[0] : undefined);
  return owner?.isName ? (pieces[owner.at] as string) : 'tenon_rows';
}
