// A table rebuild converts values with `tenon_convert`, which plain SQL cannot do. Here a column's distinct values are
// converted in JavaScript and put in a temporary table, and the call becomes a look-up there. This is not the dialect's
// job, since it reads rows, and a migration's script must show the call itself.
import { type SqlWord, unquote } from '../../../../sql/lexer.js';
import { sqliteDialect } from '../../sql/dialect.js';
import { convertStored } from '../../sql/registered-functions.js';
import type { SqliteValue } from '../values.js';
import type { Client } from './client.js';
import { exactly, toBindable } from './values.js';

const TABLE = 'temp._tenon_converted';
const BATCH = 500;

/**
 * For `INSERT … SELECT tenon_convert("column", 'types') … FROM "table"`: puts the SQL that replaces each call's words in
 * `replaced`, and returns the SQL that drops the temporary table.
 */
export async function prepareConversions(
  client: Client,
  words: readonly SqlWord[],
  replaced: Map<SqlWord, string>,
): Promise<string | undefined> {
  const calls = words.flatMap(({ keyword }, at) => (keyword === 'TENON_CONVERT' ? [words.slice(at, at + 6)] : []));
  if (calls.length === 0 || words.at(-2)?.keyword !== 'FROM') return undefined;
  const source = words.at(-1)!.text;
  const cleanUp = `DROP TABLE IF EXISTS ${TABLE}`;
  await client.exec(`${cleanUp}; CREATE TABLE ${TABLE} (types, kind, old, new, UNIQUE (types, kind, old))`);
  for (const call of calls) {
    const [column, types] = [call[2]!.text, call[4]!.text];
    await client.exec(
      `INSERT OR IGNORE INTO ${TABLE} SELECT ${types}, typeof(${column}), ${column}, NULL FROM ${source} WHERE ${column} IS NOT NULL`,
    );
    await convertAll(client, types);
    const value = `+${source}.${column}`;
    const lookUp = `(SELECT known.new FROM ${TABLE} known WHERE (known.types, known.kind, known.old) = (${types}, typeof(${value}), ${value}))`;
    call.forEach((word, at) => replaced.set(word, at === 0 ? lookUp : ''));
  }
  return cleanUp;
}

async function convertAll(client: Client, types: string): Promise<void> {
  const json = unquote(types, sqliteDialect.syntax);
  const unconverted = `SELECT rowid, kind, ${exactly('old')} AS old FROM ${TABLE} WHERE rowid > ? AND +types = ${types} ORDER BY rowid LIMIT ${BATCH}`;
  for (
    let rows, last = 0;
    (rows = await client.query(unconverted, [last])).length > 0;
    last = Number(rows.at(-1)![0])
  ) {
    const converted = rows.map(([, kind, old]) =>
      convertStored(kind === 'integer' ? BigInt(old as number | bigint) : (old as SqliteValue), json),
    );
    // The package would bind a whole float as an integer.
    const placeholder = (value: SqliteValue): string =>
      typeof value === 'bigint' ? '? + 0' : typeof value === 'number' ? '? * 1.0' : '?';
    const pairs = rows.map(([id], at) => `(${Number(id)}, ${placeholder(converted[at]!)})`);
    await client.query(
      `UPDATE ${TABLE} AS known SET new = column2 FROM (VALUES ${pairs.join(', ')}) WHERE known.rowid = column1`,
      toBindable(converted).values,
    );
  }
}
