// Plain SQL for the string methods, which count and change case as JavaScript does, and for dates, which are text.
import { whiteSpaceClass } from '../../../../../sql/functions.js';
import { compute, fail, replaceEach, type SqlMacro } from './macro.js';

const hasBetween = (text: string, first: number, last: number): string =>
  `${text} GLOB '*[' || char(${first}) || '-' || char(${last}) || ']*'`;

// A byte that UTF-8 never holds, and that SQLite counts as a character.
const FILLER = "CAST(x'FF' AS TEXT)";
const HALF_A_PAIR = 'char(65533)';
const FOUR_BYTE_LEADS = ['F0', 'F1', 'F2', 'F3', 'F4'];

/** Puts a filler before each character past U+FFFF, so that SQLite counts as JavaScript does. */
function widened(text: string): string {
  const wide = replaceEach(
    text,
    FOUR_BYTE_LEADS.map(lead => [`x'${lead}'`, `x'FF${lead}'`]),
  );
  return `iif(${hasBetween(text, 0x10000, 0x10ffff)}, iif(hex('a') = '61', ${wide}, ${fail('utf16')}), ${text})`;
}

export const textLength: SqlMacro = v => compute([{ v }], `length(${widened('v')})`);

export const indexOf: SqlMacro = (v, needle) =>
  compute([{ v, needle }], `instr(${widened('v')}, ${widened('needle')}) - 1`);

export const substring: SqlMacro = (v, start, size) =>
  compute(
    [
      { v, start, size },
      { wide: widened('v') },
      { cut: 'substr(wide, start + 1, size)' },
      { part: `iif(cut <> '' AND substr(wide, start, 1) = ${FILLER}, ${HALF_A_PAIR} || substr(cut, 2), cut)` },
    ],
    `iif(length(wide) = length(v), cut, replace(part, ${FILLER}, '') || iif(substr(part, -1) = ${FILLER}, ${HALF_A_PAIR}, ''))`,
  );

const SPACES = whiteSpaceClass(hex => ` ${hex}`)
  .replaceAll('- ', '-')
  .trim()
  .split(' ')
  .flatMap(range => {
    const [first = 0, last = first] = range.split('-').map(hex => parseInt(hex, 16));
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });

export const trim: SqlMacro = v => `trim(${v}, char(${SPACES.join(', ')}))`;

export const fitText: SqlMacro = (v, size) => compute([{ v, size }], `iif(length(v) > size, ${fail('tooLarge')}, v)`);

// Turns a LIKE pattern into a GLOB pattern. Once each bracket is escaped,
// `[b]`, `[p]` and `[u]` are free to stand for an escaped `\`, `%` and `_`.
const LIKE_TO_GLOB = Object.entries({
  ...{ '[': '[[]', '*': '[*]', '?': '[?]' },
  ...{ '\\\\': '[b]', '\\%': '[p]', '\\_': '[u]', '\\': '' },
  ...{ '%': '*', _: '?' },
  ...{ '[b]': '\\', '[p]': '%', '[u]': '_' },
}).map(([from, to]) => [`'${from}'`, `'${to}'`] as const);

export const likeToGlob: SqlMacro = pattern => compute([{ pattern }], replaceEach('pattern', LIKE_TO_GLOB));

const LAST_CASED = 0x1ffff;
const MAX_MAPPING_LENGTH = 3;

/** The other case of the first character of `rest`, from a table that is made of JavaScript's own answers. */
function mapping(method: 'toLowerCase' | 'toUpperCase'): string {
  let [from, to] = ['', ' '.repeat(MAX_MAPPING_LENGTH)];
  for (let code = 0x80; code <= LAST_CASED; code++) {
    const character = String.fromCodePoint(code);
    const changed = character[method]();
    if (changed === character) continue;
    from += character;
    to += changed + ' '.repeat(MAX_MAPPING_LENGTH - [...changed].length);
  }
  const found = `substr('${to}', ${MAX_MAPPING_LENGTH} * instr('${from}', substr(rest, 1, 1)) + 1, ${MAX_MAPPING_LENGTH})`;
  return `coalesce(nullif(rtrim(${found}), ''), substr(rest, 1, 1))`;
}

/** SQLite changes the case of ASCII alone. Each other character of the text is replaced in a round of its own. */
function changeCase(ascii: string, text: string, method: 'toLowerCase' | 'toUpperCase'): string {
  const done = `iif(unicode(rest) < 128, done, replace(done, substr(rest, 1, 1), ${mapping(method)}))`;
  const rounds =
    `WITH RECURSIVE tenon_case (done, rest) AS (SELECT ${text}, v UNION ALL ` +
    `SELECT ${done}, replace(rest, substr(rest, 1, 1), '') FROM tenon_case WHERE length(rest) > 0)`;
  return `iif(${hasBetween('v', 0x80, 0x10ffff)}, (${rounds} SELECT done FROM tenon_case WHERE length(rest) = 0), ${ascii})`;
}

export const upper: SqlMacro = v => compute([{ v }], changeCase('upper(v)', 'upper(v)', 'toUpperCase'));

// Σ becomes ς at the end of a word. Where a word ends is certain only among letters and spaces.
const LETTERS = 'A-Za-zΆΈ-ΊΌΎ-ΡΣ-ώ';
const SIGMA_IN_DOUBT = `v GLOB '*Σ[^ ${LETTERS}]*' OR ' ' || v || ' ' GLOB '*[^${LETTERS}]Σ *'`;
const FINAL_SIGMAS = `substr(replace(lower(v) || ' ', 'Σ ', 'ς '), 1, length(v))`;

const LOWER = changeCase('lower(v)', `iif(${SIGMA_IN_DOUBT}, ${fail('sigma')}, ${FINAL_SIGMAS})`, 'toLowerCase');

export const lower: SqlMacro = v => compute([{ v }], LOWER);

const shaped = (sql: string, shape: string): string => `${sql} GLOB '${shape.replaceAll('9', '[0-9]')}'`;

const DAY = 'substr(v, 1, 10)';
// SQLite would roll 30 February over, and read a number as a Julian day.
const IS_DATE = `(${shaped('v', '9999-99-99')} OR ${shaped('v', '9999-99-99[T ]99:99*')}) AND date(${DAY}, '+0 days') IS ${DAY}`;
// SQLite would also round the digits past the millisecond, which reading drops.
const TO_MILLISECONDS = `iif(${shaped('substr(w, 20)', '.999*')}, substr(w, 1, 23) || ltrim(substr(w, 24), '0123456789'), w)`;
const WITH_FULL_OFFSET =
  `CASE WHEN ${shaped('substr(v, 17)', '*[+-]99')} THEN v || ':00' ` +
  `WHEN ${shaped('substr(v, 17)', '*[+-]9999')} THEN substr(v, 1, length(v) - 2) || ':' || substr(v, -2) ELSE v END`;
const HAS_ODD_OFFSET = `${shaped('substr(v, 17)', '*[+-]99*')} AND NOT ${shaped('v', '*[+-]99:99')}`;
const UNREAD = `iif(${HAS_ODD_OFFSET}, ${fail('oddInstant')}, ${fail('notADate')})`;

export const instant: SqlMacro = v =>
  compute(
    [{ v }, { w: WITH_FULL_OFFSET }],
    `CASE WHEN v IS NULL THEN NULL WHEN ${IS_DATE} ` +
      `THEN coalesce(strftime('%Y-%m-%dT%H:%M:%fZ', ${TO_MILLISECONDS}, '+0 days'), ${UNREAD}) ELSE ${fail('notADate')} END`,
  );
