// The plain SQL moves a function's arguments into a subquery. An aggregate there still belongs to the outer query if it
// names one of that query's columns. Any other, and a window function, would run over the subquery's one row.
import { isWord, outsideSubqueries, splitFragment, type Word } from '../../../../../sql/fragment.js';
import type { SqlExpression, SqlSource, TextNode } from '../../../../../sql/tree.js';
import { someNode } from '../../../../../sql/walk.js';
import { sqliteDialect } from '../../../sql/dialect.js';
import { unsupported } from './macro.js';

const AGGREGATE_NODE = /^(countRows|count|sum|avg|min|max|integerSum|decimal(Sum|Min|Max))$/;
const AGGREGATE_WORDS = 'count sum total avg min max group_concat string_agg'.split(' ');
const SUBQUERY = ['select', 'with'];
const KEYWORDS = 'case when then else end null is not and or in as real integer text collate binary glob distinct';

/** Refuses an expression whose value would change inside a subquery. */
export function checkAggregates(node: SqlExpression): void {
  const own = node.kind === 'function' && AGGREGATE_NODE.test(node.name) ? [node] : [];
  const aggregates = node.kind === 'text' ? aggregatesInText(node) : own;
  if (node.kind === 'rowNumber' || !aggregates.every(namesOuterColumn)) throw unsupported('looseAggregate');
  operandsOf(node).forEach(checkAggregates);
}

/** The calls of aggregates in SQL that a user wrote. */
function aggregatesInText(node: TextNode): TextNode[] {
  const { pieces, words } = splitFragment(node.parts, sqliteDialect.syntax);
  return outsideSubqueries(words, SUBQUERY).flatMap((word, index, own): TextNode[] => {
    if (isWord(word, 'over')) throw unsupported('looseAggregate');
    if (!isWord(word, ...AGGREGATE_WORDS) || !isWord(own[index + 1], '(')) return [];
    const end = own.findIndex(({ depth }, at) => at > index && depth === word.depth);
    const hasComma = own.slice(index, end).some(inner => isWord(inner, ',') && inner.depth === word.depth + 1);
    // MIN and MAX of several arguments are no aggregates.
    if (hasComma && isWord(word, 'min', 'max')) return [];
    return [{ kind: 'text', parts: pieces.slice(word.at, own.at(end)!.at + 1) }];
  });
}

function namesOuterColumn(aggregate: SqlExpression): boolean {
  // Inside a subquery, a column is the outer query's if nothing there declares its table.
  const [qualifiers, declared] = [new Set<string>(), new Set<string>()];
  someNode(aggregate, (node: SqlExpression | SqlSource) => {
    if (node.kind === 'column' && node.table) qualifiers.add(node.table.toLowerCase());
    if (node.kind === 'table') declared.add((node.alias ?? node.table.name).toLowerCase());
    if (node.kind === 'derived') declared.add(node.alias.toLowerCase());
    wordsOf(node).forEach(({ text }, at, all) => (isWord(all[at + 1], '.') ? qualifiers : declared).add(text));
    return false;
  });
  return hasOwnColumn(aggregate) || [...qualifiers].some(table => !declared.has(table));
}

/** Whether a column stands outside all subqueries. */
function hasOwnColumn(node: SqlExpression): boolean {
  const isColumn = (word: Word, at: number, own: readonly Word[]): boolean =>
    word.isName && !isWord(word, ...KEYWORDS.split(' ')) && !isWord(own[at + 1], '(');
  return (
    node.kind === 'column' ||
    outsideSubqueries(wordsOf(node), SUBQUERY).some(isColumn) ||
    operandsOf(node).some(hasOwnColumn)
  );
}

/** The nodes directly inside this one, apart from those in a subquery. */
function operandsOf(node: SqlExpression): readonly SqlExpression[] {
  if (node.kind === 'text') {
    const { pieces, words } = splitFragment(node.parts, sqliteDialect.syntax);
    return outsideSubqueries(words, SUBQUERY)
      .map(({ at }) => pieces[at]!)
      .filter(piece => typeof piece !== 'string');
  }
  if (node.kind === 'binary') return [node.left, node.right];
  return 'args' in node ? node.args : 'operands' in node ? node.operands : 'operand' in node ? [node.operand] : [];
}

function wordsOf(node: SqlExpression | SqlSource): Word[] {
  return node.kind === 'text' ? splitFragment(node.parts, sqliteDialect.syntax).words : [];
}
