// Splits a SQL script into its statements, and reduces it to the words that its checksum covers.
import { lazyPattern } from '../../model/helpers/lazy-pattern.js';
import { scanWords, spanOf, type SqlSyntax, tokenize } from '../../sql/lexer.js';

// Stored checksums depend on this pattern, in which `@name` is one word.
const WORD = lazyPattern(String.raw`[\p{L}\p{N}_$@]+|\S`, 'gu');
const DELIMITER_LINE = /^DELIMITER[ \t]+(\S+).*/i;
const TRANSACTION_CONTROL = /^(BEGIN(?!\s+NOT\b)|START\s+TRANSACTION|COMMIT|END|ROLLBACK(?![^]*\bTO\b))\b/i;
const BARE_WORD = lazyPattern(String.raw`^[\p{L}\p{N}_@][\p{L}\p{N}_$@]*$`, 'u');
const DOLLAR_QUOTED = /^(\$[^$]*\$)([^]*)\1$/;
/** After these, a dollar quote holds code rather than data. */
const BEFORE_BODY = new Set(['AS', 'DO']);
const ROUTINES = new Set(['TRIGGER', 'PROCEDURE', 'FUNCTION', 'EVENT']);
const OTHER_OBJECTS = new Set(['TABLE', 'INDEX', 'VIEW', 'TYPE', 'SCHEMA', 'SEQUENCE', 'DOMAIN', 'RULE', 'POLICY']);
const BEFORE_STATEMENT = new Set([';', 'ROW', 'BEGIN', 'ATOMIC', 'THEN', 'ELSE', 'DO', 'LOOP', 'REPEAT']);
const LOOPS = new Set(['LOOP', 'WHILE', 'REPEAT', 'FOR']);

/** The code inside a dollar quote, if the word before it shows that it is the body of a routine. */
export function bodyOf(text: string, before = ''): string | undefined {
  return BEFORE_BODY.has(before.toUpperCase()) ? DOLLAR_QUOTED.exec(text)?.[2] : undefined;
}

/** The words, signs and quoted pieces of SQL and of its routines' bodies. Unquoted words are in capitals. */
export function wordsOf(sql: string, syntax: SqlSyntax): string[] {
  const words: string[] = [];
  for (const { text } of scanWords(sql, syntax, WORD())) {
    const body = syntax.dollarQuotes ? bodyOf(text, words.at(-1)) : undefined;
    if (body === undefined) words.push(BARE_WORD().test(text) ? text.toUpperCase() : text.replaceAll('\r\n', '\n'));
    else {
      const inner = wordsOf(body, syntax);
      // An empty body counts as one empty word in the checksums that are stored.
      words.push('$$', ...(inner.length > 0 ? inner : ['']), '$$');
    }
  }
  return words;
}

/** SQL without what formatting may change: comments, white space, line ends and the case of unquoted words. */
export function withoutFormatting(sql: string, syntax: SqlSyntax): string {
  return wordsOf(sql, syntax).join(' ');
}

/**
 * The statements of a script. A semicolon in quotes, a comment, brackets or the body of a routine ends none.
 * `DELIMITER` lines work as they do in the mysql client.
 */
export function splitStatements(script: string, syntax: SqlSyntax): string[] {
  const statements: string[] = [];
  for (let rest = script, delimiter = ';'; rest !== '';) {
    const end = (delimiter === ';' ? takeStatements : takeDelimited)(rest, syntax, statements, delimiter);
    const [line, next = ';'] = DELIMITER_LINE.exec(rest.slice(end)) ?? [rest];
    [rest, delimiter] = [rest.slice(end + line.length), next.replace(/^(['"`])(.+)\1$/, '$2')];
  }
  return statements;
}

/** The statements of a migration or a seed. */
export function stepsOfScript(script: string, syntax: SqlSyntax, refuse: (problem: string) => never): string[] {
  const statements = splitStatements(script, syntax);
  return statements.some(sql => TRANSACTION_CONTROL.test(sql))
    ? refuse('begins or ends a transaction. Take BEGIN and COMMIT out: Tenon sends them itself')
    : statements;
}

/** Adds the statements up to a `DELIMITER` line or the end, and says where that is. */
function takeStatements(script: string, syntax: SqlSyntax, statements: string[], delimiter: string): number {
  const scanned = scanWords(script, syntax, WORD());
  const words = scanned.map(({ text }) => text.toUpperCase());
  for (let first = 0; first < words.length;) {
    const { start } = scanned[first]!;
    if (words[first] === 'DELIMITER' && DELIMITER_LINE.test(script.slice(start))) return start;
    // Under another delimiter, the author has said where a routine ends.
    const isWhole =
      delimiter !== ';' && (mayHaveBody(words.slice(first, first + 12)) || words[first]!.startsWith('/*'));
    const end = isWhole ? words.length : endOfStatement(words, first);
    if (end > first) statements.push(spanOf(script, scanned.slice(first, end)));
    first = end + 1;
  }
  return script.length;
}

function takeDelimited(script: string, syntax: SqlSyntax, statements: string[], delimiter: string): number {
  const tokens = tokenize(script, delimiter.includes('$') ? { ...syntax, dollarQuotes: false } : syntax);
  const code = tokens.map(({ kind, text }) => (kind === 'code' ? text : ' '.repeat(text.length))).join('');
  let start = 0;
  for (const { length } of code.split(delimiter)) {
    const stop = takeStatements(script.slice(start, start + length), syntax, statements, delimiter);
    if (stop < length) return start + stop;
    start += length + delimiter.length;
  }
  return script.length;
}

function endOfStatement(words: readonly string[], first: number): number {
  const hasBody = mayHaveBody(words.slice(first, first + 12));
  const open: string[] = [];
  for (let index = first; index < words.length; index++) {
    const word = words[index]!;
    if (word === ';' && open.length === 0) return index;
    if (word === '(') open.push(word);
    else if (word === ')' && open.at(-1) === '(') open.pop();
    else if (hasBody && open.at(-1) !== '(') followBlocks(open, words[index - 1] ?? '', word, words[index + 1] ?? '');
  }
  return words.length;
}

function mayHaveBody(opening: readonly string[]): boolean {
  if (opening[0] === 'BEGIN') return opening[1] === 'NOT';
  return (
    opening[0] === 'CREATE' && ROUTINES.has(opening.find(word => ROUTINES.has(word) || OTHER_OBJECTS.has(word)) ?? '')
  );
}

// BEGIN and END can be the names of columns too, so each is judged by its neighbours.
function followBlocks(open: string[], before: string, word: string, after: string): void {
  if (before === '.' || (before === 'END' && (word === 'CASE' || word === 'IF'))) return;
  const innermost = open.at(-1);
  if (word === 'CASE') open.push(word);
  else if (word === 'BEGIN' && !/^([,=;)<>+-]|ON|FROM|WHERE|AND|OR|IS)$/.test(after)) open.push(word);
  else if (word === 'IF' && innermost !== 'CASE' && BEFORE_STATEMENT.has(before)) open.push(word);
  else if (word === 'END' && !LOOPS.has(after)) {
    const closesBlock = after === 'IF' ? innermost === 'IF' : innermost === 'CASE' || BEFORE_STATEMENT.has(before);
    if (closesBlock) open.pop();
  }
}
