// What the SQL of a `selectRaw` does to the rows beneath it, as far as its words tell.
import type { SqlSyntax } from '../../sql/lexer.js';
import { isWord, splitWords, type Word } from '../../sql/words.js';

const AGGREGATE =
  /^(count|sum|total|avg|min|max|every|any_value|mode|corr|group_concat|\w+_agg|\w*(array|object|xml)agg|jsonb?_group_\w+|(bit|bool)_(and|or|xor)|(std|stddev|variance|var|covar)(_pop|_samp)?|percentile_(cont|disc)|regr_\w+)$/;

interface RawList {
  /** It has a call or DISTINCT, so a row of its result may depend on other rows. */
  readonly mayCombineRows: boolean;
  /** It has an aggregate or DISTINCT, so the rows beneath are gone, and cannot be sorted by. */
  readonly mergesRows: boolean;
  readonly hasWindow: boolean;
  /** The names before a dot, outside its subqueries. */
  readonly tables: readonly string[];
}

export function readRawList(text: string, syntax: SqlSyntax): RawList {
  const words = outsideSubqueries(splitWords([text], syntax).words);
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

function outsideSubqueries(words: readonly Word[]): Word[] {
  let inside = Infinity;
  return words.filter(word => {
    if (word.depth < inside) inside = isWord(word, 'select') ? word.depth : Infinity;
    return word.depth < inside;
  });
}
