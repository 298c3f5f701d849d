// SQL text that a user puts into a query: checked so that it stays in its place, with its decimals read as numbers.
import type { Column, EntityModel } from '../../../model/metadata/model.js';
import { splitFragment, type SqlPart, type Word } from '../../../sql/fragment.js';
import type { Selection } from './selection.js';

// Before these a decimal is wanted as the text that is stored, or the word is no column at all.
const KEEPS_TEXT = new Set(['is', 'isnull', 'notnull', 'like', 'glob', '|', '(', '.']);

/** `isList` is for the items of a SELECT, of which a bare column stays as it is. */
export function placeSqlText(parts: readonly SqlPart[], selection: Selection, isList: boolean): readonly SqlPart[] {
  const { syntax, decimalAsNumber } = selection.translation.dialect;
  const { pieces, words } = splitFragment(parts, syntax);
  if (!decimalAsNumber) return parts;

  const tables = tablesInScope(selection, words);
  const textAt = (index: number): string | undefined => words[index]?.text;
  words.forEach(({ at, text, isName, depth }, index) => {
    const isQualified = textAt(index - 1) === '.';
    const first = isQualified ? index - 2 : index;
    const owners = isQualified ? [tables.get(textAt(first) ?? '')] : [...tables.values()];
    const column = isName ? decimalColumn(owners, text) : undefined;
    if (!column || textAt(first - 1) === '.') return;
    const [before = ',', after = ','] = [textAt(first - 1), textAt(index + 1)];
    const isAlias = before === 'as' || before === ')';
    const isItem = isList && depth === 0 && [',', 'distinct'].includes(before) && [',', 'as'].includes(after);
    const isCast = before === '(' && textAt(first - 2) === 'cast' && after === 'as';
    if (isAlias || isItem || isCast || before === '|' || KEEPS_TEXT.has(after)) return;
    const start = words[first]!.at;
    const reference = (pieces.slice(start, at + 1) as string[]).join('');
    pieces.fill('', start, at)[at] = decimalAsNumber(reference, column);
  });
  return pieces;
}

/** The column of this name, if it is a decimal in each of the tables that has one. */
function decimalColumn(owners: readonly (EntityModel | undefined)[], name: string): Column | undefined {
  const found = owners.flatMap(owner => owner?.columns.filter(column => column.name.toLowerCase() === name) ?? []);
  return found.every(column => column.type === 'decimal' && !column.array) ? found[0] : undefined;
}

/** By name or alias: the query's own table, those joined to it, and those that a subquery in the text reads. */
function tablesInScope(selection: Selection, words: readonly Word[]): Map<string, EntityModel> {
  const { from, joinedTables, translation } = selection;
  const tables = new Map<string, EntityModel>();
  const add = (alias: string | undefined, entity: EntityModel | undefined): void => {
    if (alias !== undefined && entity) tables.set(alias.toLowerCase(), entity);
  };
  const named = (name: string | undefined): EntityModel | undefined =>
    translation.model.entities.find(({ table }) => table.name.toLowerCase() === name?.toLowerCase());
  add(from.alias, named(from.kind === 'table' ? from.table.name : from.alias));
  for (const [alias, row] of joinedTables) add(alias, row?.entity);
  words.forEach(({ text }, index) => {
    if (text !== 'from' && text !== 'join') return;
    const [table, next, last] = words.slice(index + 1, index + 4).map(word => word.text);
    for (const alias of [table, next === 'as' ? last : next]) add(alias, named(table));
  });
  return tables;
}
