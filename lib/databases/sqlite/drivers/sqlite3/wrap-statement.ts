// Wraps a statement, Tenon's or a user's, so that its columns are named by position and the package rounds no integer.
import { spanOf, splitList, type SqlWord, unquote } from '../../../../sql/lexer.js';
import { sqliteDialect } from '../../sql/dialect.js';
import { NO_MERGING, quote, type StatementText, tableNameAt } from '../statement-text.js';
import type { ResultColumn } from '../values.js';
import type { Client } from './client.js';
import { describeColumns } from './result-columns.js';
import { prepareConversions } from './type-changes.js';
import { columnName, exactly, WIDE_PLACEHOLDER } from './values.js';

export interface Rewritten {
  readonly sql: string;
  readonly givesRows: boolean;
  /** Present if they were read from the schema. The SQL is then valid only until the schema changes. */
  readonly columns?: readonly ResultColumn[] | undefined;
  /** SQL to run after the statement. A statement that has it is not reused. */
  readonly cleanUp?: string | undefined;
}

const ENDS_LIST = /^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|UNION|INTERSECT|EXCEPT)$/;

const isStar = (item: readonly SqlWord[]): boolean => item.at(-1)?.keyword === '*';

/** `wide` has the positions of the parameters that are integers of more than 32 bits. */
export async function rewrite(
  client: Client,
  text: StatementText,
  wide: readonly number[],
  needsColumns: boolean,
): Promise<Rewritten> {
  const { sql, words, kind, verb } = text;
  const placeholders = words.filter(word => word.text === '?');
  const replaced = new Map(wide.map(position => [placeholders[position]!, WIDE_PLACEHOLDER]));
  // SQLite keeps the text of these statements in the schema, so their names stay as they were written.
  const isDefinition = verb === 'CREATE' || verb === 'ALTER';
  // This package's SQLite reads "name" as text where no column has that name. It never does so with backticks.
  for (const word of isDefinition ? [] : words)
    if (/^"[^]*"$/.test(word.text)) replaced.set(word, quote(unquote(word.text, sqliteDialect.syntax), '`'));
  const gapAfter = (word: SqlWord, next: SqlWord | undefined): string =>
    next ? sql.slice(word.start + word.text.length, next.start) : '';
  const spell = (part: readonly SqlWord[]): string =>
    part.map((word, at) => (replaced.get(word) ?? word.text) + gapAfter(word, part[at + 1])).join('');

  // A stray bracket would close the one that is put around the query.
  if (kind === 'other' || words.some(({ depth }) => depth < 0)) return { sql: spell(words), givesRows: !isDefinition };

  if (kind === 'query') {
    const items = selectedItems(text);
    const isWidthKnown = !needsColumns && verb === 'SELECT' && !items.some(isStar);
    const columns = isWidthKnown ? undefined : await describeColumns(client, spanOf(sql, words));
    const names = (columns ?? items).map((_, position) => columnName(position));
    const list = names.map(name => `${exactly(name)} AS ${name}`).join(', ');
    // SQLite keeps the order of a subquery that its reader neither sorts nor joins.
    const rows = `(SELECT * FROM tenon_result ${NO_MERGING})`;
    return {
      sql: `WITH tenon_result(${names.join(', ')}) AS (${spell(words)}) SELECT ${list} FROM ${rows}`,
      givesRows: true,
      columns,
    };
  }

  const listAt = words.findIndex(({ keyword, depth }) => keyword === 'RETURNING' && depth === 0) + 1;
  if (listAt > 0) return rewriteReturning(client, text, listAt, spell, needsColumns);
  const cleanUp = await prepareConversions(client, words, replaced);
  return { sql: spell(words), givesRows: false, cleanUp };
}

function selectedItems({ words, verbAt }: StatementText): SqlWord[][] {
  const rest = words.slice(verbAt + 1);
  const end = rest.findIndex(
    ({ keyword, depth }, at) => depth === 0 && ENDS_LIST.test(keyword) && rest[at - 1]?.keyword !== 'DISTINCT',
  );
  return splitList(end < 0 ? rest : rest.slice(0, end));
}

/** A write cannot be a subquery, so each item of its RETURNING, which start at `listAt`, is wrapped by itself. */
async function rewriteReturning(
  client: Client,
  { sql, words, verbAt }: StatementText,
  listAt: number,
  spell: (words: readonly SqlWord[]) => string,
  needsColumns: boolean,
): Promise<Rewritten> {
  let tableAt = verbAt + (words[verbAt + 1]?.keyword === 'OR' ? 3 : 1);
  if (/^(INTO|FROM)$/.test(words[tableAt]?.keyword ?? '')) tableAt++;
  const describe = (selected: string): Promise<ResultColumn[]> =>
    describeColumns(client, `SELECT ${selected} FROM ${spanOf(sql, tableNameAt(words, tableAt))}`);
  const items = splitList(words.slice(listAt));
  const hasStar = items.some(isStar);
  const all = hasStar ? await describe('*') : [];
  const values = items.flatMap(item => {
    if (isStar(item)) return all.map(({ name }) => exactly(quote(name, '`')));
    if (item.length === 1 && item[0]!.text !== '?') return exactly(spell(item));
    return `(WITH tenon_item(v) AS (SELECT ${spell(item)}) SELECT ${exactly('v')} FROM tenon_item)`;
  });
  const list = values.map((value, position) => `${value} AS ${columnName(position)}`).join(', ');
  const columns = needsColumns || hasStar ? await describe(spanOf(sql, words.slice(listAt))) : undefined;
  return { sql: `${spell(words.slice(0, listAt))} ${list}`, givesRows: true, columns };
}
