// Tells SQL code from the strings, names and comments inside it, and splits it into words. It parses nothing.
import { lazyPattern } from '../model/helpers/lazy-pattern.js';

/** How an engine quotes and comments, and what else it takes to read its SQL. */
export interface SqlSyntax {
  /** `\'` does not end a string. */
  readonly backslashEscapes?: boolean;
  /** `$tag$ … $tag$`, `E'…'` strings with backslash escapes, and block comments that nest. */
  readonly dollarQuotes?: boolean;
  /** `#` starts a comment, and `--` does so only before white space. */
  readonly hashComments?: boolean;
  /** The server runs what stands in `/*!` and `/*M!` comments, and takes hints from `/*+`. */
  readonly executableComments?: boolean;
  readonly backtickNames?: boolean;
  readonly bracketNames?: boolean;
  /** Placeholders are `$1`, `$2` and so on, in place of `?`. */
  readonly numberedParameters?: boolean;
  /** A table's definition lists its indexes among its columns, whose names the catalog always quotes. */
  readonly inlineIndexes?: boolean;
}

export interface SqlToken {
  readonly kind: 'code' | 'quoted' | 'comment';
  readonly text: string;
}

/** A bare word, a sign, a quoted string or name, or a comment that the server executes. */
export interface SqlWord extends SqlToken {
  /** Its offset in the SQL. */
  readonly start: number;
  /** A bare word in capitals, or a sign. It is empty for quoted text and comments, which are never keywords. */
  readonly keyword: string;
  /** How many brackets are open around it. A bracket stands outside itself. */
  readonly depth: number;
}

const WORD = lazyPattern(String.raw`[\p{L}\p{N}_$]+|\S`, 'gu');
const EXECUTABLE_COMMENT = /^\/\*(M?!|\+)/;
const ESCAPED: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', Z: '\x1a', 0: '\0' };
const DOLLAR_TAG = lazyPattern(String.raw`\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$`, 'uy');
const WORD_CHARACTER = lazyPattern(String.raw`[\p{L}\p{N}_$]`, 'u');

/** Splits SQL into runs of code, quoted text or names, and comments. An unclosed one runs to the end. */
export function tokenize(sql: string, syntax: SqlSyntax): SqlToken[] {
  const tokens: SqlToken[] = [];
  let codeStart = 0;
  for (let position = 0; position < sql.length;) {
    const commentEnd = endOfComment(sql, position, syntax);
    const end = commentEnd ?? endOfQuoted(sql, position, syntax);
    if (end === undefined) {
      position++;
      continue;
    }
    if (position > codeStart) tokens.push({ kind: 'code', text: sql.slice(codeStart, position) });
    tokens.push({ kind: commentEnd === undefined ? 'quoted' : 'comment', text: sql.slice(position, end) });
    position = codeStart = end;
  }
  if (codeStart < sql.length) tokens.push({ kind: 'code', text: sql.slice(codeStart) });
  return tokens;
}

/**
 * The words of SQL, without white space and plain comments.
 * `pattern` is a global one that finds the words in a run of code. It must give each bracket as a word of its own.
 */
export function scanWords(sql: string, syntax: SqlSyntax, pattern = WORD()): SqlWord[] {
  const words: SqlWord[] = [];
  let [offset, depth] = [0, 0];
  for (const { kind, text } of tokenize(sql, syntax)) {
    if (kind === 'code') {
      for (const { 0: word, index } of text.matchAll(pattern)) {
        if (word === ')') depth--;
        words.push({ kind, text: word, start: offset + index, keyword: word.toUpperCase(), depth });
        if (word === '(') depth++;
      }
    } else if (kind === 'quoted' || (syntax.executableComments && EXECUTABLE_COMMENT.test(text))) {
      words.push({ kind, text, start: offset, keyword: '', depth });
    }
    offset += text.length;
  }
  return words;
}

/** The SQL from the first of these words to the last, as it was written. */
export function spanOf(sql: string, words: readonly SqlWord[]): string {
  const [first, last] = [words[0], words.at(-1)];
  return first && last ? sql.slice(first.start, last.start + last.text.length) : '';
}

/** The items of a list whose commas stand at this depth. */
export function splitList<Item extends SqlWord>(words: readonly Item[], depth = 0): Item[][] {
  const items: Item[][] = [[]];
  for (const word of words) {
    if (word.keyword === ',' && word.depth === depth) items.push([]);
    else items.at(-1)!.push(word);
  }
  return items;
}

/** The value of a quoted string or name. A bare word stays as it is. */
export function unquote(text: string, syntax: SqlSyntax): string {
  if (!/^["'`[]/.test(text)) return text;
  const [quote, inner] = [text.charAt(0), text.slice(1, -1)];
  if (quote === '[') return inner;
  if (quote !== "'" || !syntax.backslashEscapes) return inner.replaceAll(quote + quote, quote);
  return inner.replace(/''|\\([^])/g, (_, escaped?: string) => (escaped ? (ESCAPED[escaped] ?? escaped) : "'"));
}

/** The SQL with a space for each comment. */
export function withoutComments(sql: string, syntax: SqlSyntax): string {
  return tokenize(sql, syntax).reduce((kept, { kind, text }) => kept + (kind === 'comment' ? ' ' : text), '');
}

/** The SQL with a space for each comment, string and quoted name, so that a pattern sees only code. */
export function codeOf(sql: string, syntax: SqlSyntax): string {
  return tokenize(sql, syntax).reduce((kept, { kind, text }) => kept + (kind === 'code' ? text : ' '), '');
}

/** Finds the placeholders in code. Its group is the number of each, and empty for a bare `?`. */
export function placeholderPattern({ numberedParameters }: SqlSyntax): RegExp {
  return numberedParameters ? /(?<![\w$])\$(\d+)/g : /\?(\d*)/g;
}

function endOfComment(sql: string, start: number, syntax: SqlSyntax): number | undefined {
  const isDashes = sql.startsWith('--', start) && !(syntax.hashComments && /\S/.test(sql.charAt(start + 2)));
  if (isDashes || (syntax.hashComments && sql[start] === '#')) return after(sql, '\n', start);
  if (!sql.startsWith('/*', start)) return undefined;
  if (!syntax.dollarQuotes) return after(sql, '*/', start + 2);
  let position = start + 2;
  for (let depth = 1; depth > 0 && position < sql.length;) {
    const change = sql.startsWith('/*', position) ? 1 : sql.startsWith('*/', position) ? -1 : 0;
    depth += change;
    position += change === 0 ? 1 : 2;
  }
  return position;
}

function endOfQuoted(sql: string, start: number, syntax: SqlSyntax): number | undefined {
  switch (sql[start]) {
    case "'":
      return endOfString(sql, start, syntax.backslashEscapes || (syntax.dollarQuotes && isEscapeString(sql, start)));
    case '"':
      return endOfString(sql, start, syntax.backslashEscapes);
    case '`':
      return syntax.backtickNames ? endOfString(sql, start, false) : undefined;
    case '[':
      return syntax.bracketNames ? after(sql, ']', start) : undefined;
    case '$': {
      if (!syntax.dollarQuotes || WORD_CHARACTER().test(sql.charAt(start - 1))) return undefined;
      DOLLAR_TAG().lastIndex = start;
      const tag = DOLLAR_TAG().exec(sql)?.[0];
      return tag === undefined ? undefined : after(sql, tag, start + tag.length);
    }
    default:
      return undefined;
  }
}

function isEscapeString(sql: string, quote: number): boolean {
  return /e/i.test(sql.charAt(quote - 1)) && !WORD_CHARACTER().test(sql.charAt(quote - 2));
}

function endOfString(sql: string, start: number, backslashEscapes: boolean | undefined): number {
  const quote = sql[start];
  for (let position = start + 1; position < sql.length; position++) {
    if (backslashEscapes && sql[position] === '\\') position++;
    else if (sql[position] === quote && sql[++position] !== quote) return position;
  }
  return sql.length;
}

function after(sql: string, closer: string, from: number): number {
  const position = sql.indexOf(closer, from);
  return position < 0 ? sql.length : position + closer.length;
}

// A comment matches in one way only, or a row of them would take exponential time. And `.` would stop at a `\r`.
const BLOCK_COMMENT = String.raw`/\*(?:[^*]|\*(?!/))*\*/`;

/** Matches a statement that starts with `words`, whatever comments come first. `lineComment` is what opens one. */
export function startingWith(words: RegExp, lineComment = /--/): RegExp {
  const skipped = String.raw`\s|${BLOCK_COMMENT}|(?:${lineComment.source})[^\n]*\n`;
  return new RegExp(String.raw`^(?:${skipped})*(?:${words.source})\b`, 'i');
}
