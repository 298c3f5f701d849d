// What better-sqlite3 learns from SQLite about a statement, and the other drivers must read from its text.
import { scanWords, type SqlWord } from '../../../sql/lexer.js';
import { sqliteDialect } from '../sql/dialect.js';

export interface StatementText {
  readonly sql: string;
  /** Without the semicolons before and after it. */
  readonly words: readonly SqlWord[];
  /** The first word, or the one that follows a WITH clause. */
  readonly verb: string;
  readonly verbAt: number;
  readonly kind: 'query' | 'change' | 'other';
  readonly placeholders: number;
}

// A placeholder is one word, and SQLite takes every character past ASCII for a letter.
const WORD = /\?\d*|[:@$][\w$]+|(?!\s)[\w$\u0080-\uffff]+|\S/g;
const PLACEHOLDER = /^(\?|[:@$].)/;
const QUERY = /^(SELECT|VALUES)$/;
const CHANGE = /^(INSERT|REPLACE|UPDATE|DELETE)$/;
const TRIGGER = /^(EXPLAIN (QUERY PLAN )?)?CREATE (TEMP(ORARY)? )?TRIGGER /;

/** Ends a subquery that SQLite must not merge into its reader, which would compute a value anew for each mention. */
export const NO_MERGING = 'LIMIT -1 OFFSET 0';

export const wordsOf = (sql: string): SqlWord[] => scanWords(sql, sqliteDialect.syntax, WORD);

/** Throws unless the text is one statement: node:sqlite and sqlite3 would run the first of several, and drop the rest. */
export function readStatement(sql: string): StatementText {
  const all = wordsOf(sql);
  const isContent = ({ keyword }: SqlWord): boolean => keyword !== ';';
  const words = all.slice(all.findIndex(isContent), all.findLastIndex(isContent) + 1);
  if (words.length === 0) throw new RangeError('The SQL holds no statement');
  if (holdsSeveral(words)) throw new RangeError('The SQL holds more than one statement');
  const placeholders = words.filter(({ text }) => PLACEHOLDER.test(text));
  if (placeholders.some(({ text }) => text !== '?')) throw new RangeError('The SQL has a parameter with no value');
  const isMainVerb = ({ keyword, depth }: SqlWord, at: number): boolean =>
    depth === 0 && words[at - 1]?.keyword === ')' && (QUERY.test(keyword) || CHANGE.test(keyword));
  const verbAt = words[0]!.keyword === 'WITH' ? Math.max(words.findIndex(isMainVerb), 0) : 0;
  const verb = words[verbAt]!.keyword;
  const kind = QUERY.test(verb) ? 'query' : CHANGE.test(verb) ? 'change' : 'other';
  return { sql, words, verb, verbAt, kind, placeholders: placeholders.length };
}

/** node:sqlite and sqlite3 would bind NULL where a value is missing. */
export function checkParameterCount(placeholders: number, given: number): void {
  if (placeholders !== given) throw new RangeError(`The SQL has ${placeholders} parameters, but got ${given} values`);
}

/** The words of the table name that starts at this position: one, or three with its schema and a dot. */
export function tableNameAt(words: readonly SqlWord[], at: number): SqlWord[] {
  return words.slice(at, at + (words[at + 1]?.keyword === '.' ? 3 : 1));
}

export function quote(name: string, mark = '"'): string {
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

function holdsSeveral(words: readonly SqlWord[]): boolean {
  const keywords = words.map(({ keyword }) => keyword);
  const isTrigger = TRIGGER.test(keywords.slice(0, 7).join(' '));
  const endsTrigger = (at: number): boolean => keywords[at - 1] === 'END' && keywords[at - 2] === ';';
  return keywords.some((keyword, at) => keyword === ';' && (!isTrigger || endsTrigger(at)));
}
