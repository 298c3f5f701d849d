// Wraps a statement, Tenon's or a user's, so that its columns are named by position and the package rounds no integer.
import { type Piece, quote, readStatement, splitList, type StatementText, textOf, unquote } from '../statement-text.js';
import type { ResultColumn } from '../values.js';
import type { Client } from './client.js';
import { describeColumns } from './columns.js';
import { prepareConversions } from './conversions.js';
import { NO_MERGING } from './plain-sql/steps.js';
import { columnName, exactly, WIDE_PLACEHOLDER } from './values.js';

export interface Rewritten {
  readonly sql: string;
  readonly givesRows: boolean;
  /** Present where the schema was asked, so that the SQL is only good while that stays as it is. */
  readonly columns?: readonly ResultColumn[] | undefined;
  /** What to run once the statement is over. Such SQL serves only once. */
  readonly cleanUp?: string | undefined;
}

/** SQLite keeps the text of these statements in the schema, so their names stay as they were written. */
const DEFINES = /^(CREATE|ALTER)$/;
const ENDS_LIST = /^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|UNION|INTERSECT|EXCEPT)$/;

/** Gives the SQL of a statement's pieces, which must come in order. */
type Spell = (pieces: readonly Piece[]) => string;

const solid = (pieces: readonly Piece[]): Piece[] => pieces.filter(({ kind }) => kind !== 'blank');
const isStar = (item: readonly Piece[]): boolean => solid(item).at(-1)?.code === '*';

export async function rewrite(
  client: Client,
  text: StatementText,
  wide: readonly number[],
  needsColumns: boolean,
): Promise<Rewritten> {
  const { pieces, kind, verb } = text;
  const isWide = new Set(wide);
  let position = 0;
  const isDefinition = DEFINES.test(verb);
  const spellPiece = ({ kind, text }: Piece): string => {
    if (kind === 'placeholder') return isWide.has(position++) ? WIDE_PLACEHOLDER : '?';
    if (isDefinition) return text;
    // This package's SQLite reads "name" as text where no column has that name. It never does so with backticks.
    if (/^"[^]*"$/.test(text)) return quote(unquote(text), '`');
    // A comment to the end of its line would swallow the SQL that is put after it.
    return kind === 'blank' && text.startsWith('--') ? ' ' : text;
  };
  const spell: Spell = part => part.map(spellPiece).join('');
  // A stray bracket would close the one that is put around the query.
  if (kind === 'other' || pieces.some(({ depth }) => depth < 0))
    return { sql: spell(pieces), givesRows: !isDefinition };
  if (kind === 'query') return rewriteQuery(client, text, spell, needsColumns);
  const returningAt = pieces.findIndex(({ code, depth }) => code === 'RETURNING' && depth === 0);
  if (returningAt >= 0) return rewriteReturning(client, text, returningAt, spell, needsColumns);
  const converted = await prepareConversions(client, pieces);
  return { sql: spell(converted?.pieces ?? pieces), givesRows: false, cleanUp: converted?.cleanUp };
}

async function rewriteQuery(
  client: Client,
  text: StatementText,
  spell: Spell,
  needsColumns: boolean,
): Promise<Rewritten> {
  const items = selectedItems(text);
  const isCounted = !needsColumns && text.verb === 'SELECT' && !items.some(isStar);
  const columns = isCounted ? undefined : await describeColumns(client, text.pieces);
  const names = (columns ?? items).map((_, position) => columnName(position));
  // SQLite keeps the order of a subquery that its reader neither sorts nor joins.
  const sql =
    `WITH tenon_result(${names.join(', ')}) AS (${spell(text.pieces)}) ` +
    `SELECT ${names.map(name => `${exactly(name)} AS ${name}`).join(', ')} FROM (SELECT * FROM tenon_result ${NO_MERGING})`;
  return { sql, givesRows: true, columns };
}

function selectedItems({ pieces, verbAt }: StatementText): Piece[][] {
  const rest = solid(pieces.slice(verbAt + 1));
  const end = rest.findIndex(
    ({ code, depth }, at) => depth === 0 && ENDS_LIST.test(code) && rest[at - 1]?.code !== 'DISTINCT',
  );
  return splitList(end < 0 ? rest : rest.slice(0, end), 0);
}

/** A write cannot be a subquery, so each item of its RETURNING is rewritten by itself. */
async function rewriteReturning(
  client: Client,
  text: StatementText,
  returningAt: number,
  spell: Spell,
  needsColumns: boolean,
): Promise<Rewritten> {
  const list = text.pieces.slice(returningAt + 1);
  const items = splitList(list, 0);
  const describe = (selected: string): Promise<ResultColumn[]> =>
    describeColumns(client, readStatement(`SELECT ${selected} FROM ${targetOf(text)}`).pieces);
  const hasStar = items.some(isStar);
  const all = hasStar ? await describe('*') : [];
  const head = spell(text.pieces.slice(0, returningAt + 1));
  const values = items.flatMap(item => {
    if (isStar(item)) return all.map(({ name }) => exactly(quote(name, '`')));
    const sql = spell(item);
    const isName = solid(item).length === 1 && solid(item)[0]!.kind !== 'placeholder';
    return isName
      ? exactly(sql.trim())
      : `(WITH tenon_item(v) AS (SELECT ${sql}) SELECT ${exactly('v')} FROM tenon_item)`;
  });
  const sql = `${head} ${values.map((value, position) => `${value} AS ${columnName(position)}`).join(', ')}`;
  return { sql, givesRows: true, columns: needsColumns || hasStar ? await describe(textOf(list)) : undefined };
}

/** The table that a write changes. */
function targetOf({ pieces, verbAt }: StatementText): string {
  const words = solid(pieces.slice(verbAt + 1));
  let at = words[0]?.code === 'OR' ? 2 : 0;
  if (/^(INTO|FROM)$/.test(words[at]?.code ?? '')) at++;
  return textOf(words.slice(at, at + (words[at + 1]?.code === '.' ? 3 : 1)));
}
