import { lazyPattern } from '../model/helpers/lazy-pattern.js';

/** How an engine quotes and comments, which is all it takes to tell SQL code from the text inside it. */
export interface SqlSyntax {
  /** `\'` does not end a string. */
  readonly backslashEscapes?: boolean;
  /** `$tag$ … $tag$`, `E'…'` strings with backslash escapes, and block comments that nest. */
  readonly dollarQuotes?: boolean;
  /** `#` starts a comment, and `--` does so only before white space. */
  readonly hashComments?: boolean;
  readonly backtickNames?: boolean;
  readonly bracketNames?: boolean;
}

export interface SqlToken {
  readonly kind: 'code' | 'quoted' | 'comment';
  readonly text: string;
}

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
