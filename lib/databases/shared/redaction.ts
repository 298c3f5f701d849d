// Servers quote values in their errors, whole, cut short or respelt, and errors end up in logs.
import type { Statement } from '../../dialect/driver.js';
import { lazyPattern } from '../../model/helpers/lazy-pattern.js';
import type { WireValue } from '../../sql/statement.js';

export const HIDDEN = '…';

// An apostrophe inside a word is no quote. Double quotes need no gap beside them, since Japanese and Chinese leave none.
const OPENING = String.raw`("|(?<![\p{L}\p{N}])')`;
const QUOTED = lazyPattern(String.raw`${OPENING}(.*?)\1(?<!'(?=[\p{L}\p{N}]))`, 'gsu');
const FIRST_QUOTE_TO_LAST = lazyPattern(`${OPENING}.*`, 'su');
// A shorter value is hidden only where it stands alone, or it would eat the words around it.
const MIN_DISTINCT_LENGTH = 5;
const LONG_WORD = lazyPattern(String.raw`[\p{L}\p{N}]{4,}`, 'gu');

/** Rewrites the texts of a driver's error in place, so that it keeps its class and its codes. */
export function rewriteError(thrown: unknown, rewrite: (text: string) => string): Error {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const { message, stack = '' } = error;
  const start = stack.indexOf(message);
  error.message = rewrite(message);
  error.stack = `${error.name}: ${error.message}${start < 0 || !message ? '' : stack.slice(start + message.length)}`;
  if ('sqlMessage' in error) error.sqlMessage = error.message;
  return error;
}

/** For a message that quotes names: hides the bound values, and any quoted piece of one. */
export function hideValues(message: string, { sql, parameters }: Statement): string {
  const values = parameters.flatMap(spellings).flatMap(value => [value, value.toLowerCase(), value.toUpperCase()]);
  let text = message;
  const shown = values.filter(value => value !== '' && message.includes(value) && !standsIn(sql, value));
  for (const value of new Set(shown.sort((a, b) => b.length - a.length))) {
    text = value.length < MIN_DISTINCT_LENGTH ? text.replace(wholeWord(value), HIDDEN) : text.replaceAll(value, HIDDEN);
  }
  return withPlainQuotes(text).replace(QUOTED(), (whole, quote: string, inner: string) => {
    const piece = inner.replace(/\.{3}$/, '');
    const isValue = !sql.includes(piece) && values.some(value => withPlainQuotes(value).includes(piece));
    return isValue ? quote + HIDDEN + quote : whole;
  });
}

/** For a message that may quote values in any spelling: also hides whatever is quoted and not part of the SQL. */
export function hideQuoted(message: string, statement: Statement): string {
  if (statement.parameters.length === 0) return message;
  const text = hideValues(message, statement);
  const isHarmless = (inner: string): boolean => inner === HIDDEN || standsIn(statement.sql, inner);
  // A value may hold quotes itself, so one doubtful piece takes everything from the first quote on.
  const rest = text.replace(QUOTED(), (whole, _quote, inner: string) => (isHarmless(inner) ? '' : whole));
  return FIRST_QUOTE_TO_LAST().test(rest) ? text.replace(FIRST_QUOTE_TO_LAST(), `$1${HIDDEN}$1`) : text;
}

/** For a message that a trigger or routine raised, where a value may stand unquoted, cut short or in another case. */
export function hideWords(message: string, statement: Statement): string {
  const values = statement.parameters.flatMap(spellings).map(value => value.toLowerCase());
  const isFromValue = (word: string): boolean => values.some(value => value.includes(word.toLowerCase()));
  return hideQuoted(message, statement).replace(LONG_WORD(), word => (isFromValue(word) ? HIDDEN : word));
}

export function countQuoted(message: string): number {
  return withPlainQuotes(message).match(QUOTED())?.length ?? 0;
}

/** Servers translate their quotes with the rest: »so«, « so », «so», „so“, ”so” or 「so」. */
function withPlainQuotes(text: string): string {
  const unpadded = /^[^«»]*«\s/.test(text) ? text.replace(/«\s|\s»/g, '"') : text;
  return unpadded.replace(/[«»„“”「」]/g, '"');
}

function spellings(value: WireValue): string[] {
  if (value === null || typeof value === 'boolean') return [];
  if (typeof value !== 'object') return [String(value)];
  if (!(value instanceof Uint8Array)) return value.flatMap(spellings);
  const bytes = Buffer.from(value.subarray(0, 4096));
  return [bytes.toString(), bytes.toString('hex')];
}

function standsIn(sql: string, text: string): boolean {
  return sql.includes(text) && wholeWord(text).test(sql);
}

function wholeWord(text: string): RegExp {
  return new RegExp(`(?<![\\w$])${text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}(?!\\w)`, 'g');
}
