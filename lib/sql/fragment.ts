// A fragment of SQL that a user wrote, with its bound values: finds its clauses, and checks that it can stand in a query.
import { QueryError } from '../errors/index.js';
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import { scanWords, type SqlSyntax } from './lexer.js';
import type { SqlExpression } from './tree.js';

export type SqlPart = string | SqlExpression;

/** A name, a number, a string, a sign or a bound value, and its place among the pieces. */
export interface Word {
  readonly at: number;
  /** In lower case, and a name without its quotes. Empty for a bound value. */
  readonly text: string;
  readonly isName: boolean;
  readonly isQuoted: boolean;
  /** How many brackets are open once it has been read. */
  readonly depth: number;
}

export interface SplitSql {
  /** All of the SQL, white space and comments included. */
  readonly pieces: SqlPart[];
  readonly words: Word[];
}

const NAME = lazyPattern(String.raw`^[\p{L}_"\x60[]`, 'u');

/** Splits SQL that is to stand inside other SQL, and refuses what would reach out of its place. */
export function splitFragment(parts: readonly SqlPart[], syntax: SqlSyntax): SplitSql {
  const pieces: SqlPart[] = [];
  const words: Word[] = [];
  for (const part of parts) {
    const outerDepth = words.at(-1)?.depth ?? 0;
    if (typeof part !== 'string') {
      words.push({ at: pieces.push(part) - 1, text: '', isName: false, isQuoted: false, depth: outerDepth });
      continue;
    }
    let end = 0;
    for (const { kind, text, start, depth: around } of scanWords(part, syntax)) {
      if (kind === 'comment') continue;
      const depth = outerDepth + around + (text === '(' ? 1 : 0);
      // `a) OR (b` would escape from the conditions around it, and `$1` would take one of their values.
      if (depth < 0) throw new QueryError('The SQL closes a bracket that it did not open.');
      if (/^\$\d+$/.test(text))
        throw new QueryError("SQL parameters go by name, as in ('id = @id', { id }), not by number.");
      const at = pieces.push(part.slice(end, start), text) - 1;
      const [isName, isQuoted] = [NAME().test(text), kind === 'quoted'];
      words.push({ at, text: (isName && isQuoted ? text.slice(1, -1) : text).toLowerCase(), isName, isQuoted, depth });
      end = start + text.length;
    }
    pieces.push(part.slice(end));
  }
  return { pieces, words };
}

/** Splits one statement, and drops the semicolon and comments at its end, so that more SQL can follow. */
export function enclosable(parts: readonly SqlPart[], syntax: SqlSyntax): SplitSql {
  const { pieces, words } = splitFragment(parts, syntax);
  while (isWord(words.at(-1), ';')) words.pop();
  const last = words.at(-1);
  if (!last) throw new QueryError('The SQL is empty.');
  if (words.some(word => isWord(word, ';'))) throw new QueryError('The SQL holds several statements. Give one.');
  return { pieces: pieces.slice(0, last.at + 1), words };
}

/** Whether it is one of these keywords or signs, and not a quoted name that is spelled like it. */
export function isWord(word: Word | undefined, ...texts: readonly string[]): boolean {
  return word !== undefined && !word.isQuoted && texts.includes(word.text);
}

/** The position of the statement's own keyword, outside all brackets, or -1. */
export function findKeyword(words: readonly Word[], ...keywords: readonly string[]): number {
  return words.findIndex(
    (word, index) => word.depth === 0 && isWord(word, ...keywords) && !isWord(words[index - 1], '.', 'as'),
  );
}

/** The words that stand in no subquery. `openers` are the keywords that begin one. */
export function outsideSubqueries(words: readonly Word[], openers = ['select']): Word[] {
  let inside = Infinity;
  return words.filter(word => {
    if (word.depth < inside) inside = isWord(word, ...openers) ? word.depth : Infinity;
    return word.depth < inside;
  });
}
