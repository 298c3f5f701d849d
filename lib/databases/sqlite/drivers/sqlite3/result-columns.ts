// The package tells neither the names nor the types of a result's columns, so a temporary view is asked.
import { tokenize } from '../../../../sql/lexer.js';
import { sqliteDialect } from '../../sql/dialect.js';
import { codeOf } from '../errors.js';
import type { ResultColumn } from '../values.js';
import type { Client } from './client.js';

// A view takes no parameters. NULL stands in for each, in a spelling that can be found again in a column's name.
const NULL_PARAMETER = 'nULl';
const REPEATED = /^([^]*):\d+$/;

let views = 0;

export async function describeColumns(client: Client, query: string): Promise<ResultColumn[]> {
  const sql = tokenize(query, sqliteDialect.syntax)
    .map(({ kind, text }) =>
      kind === 'code' ? text.replaceAll('?', NULL_PARAMETER) : text.startsWith('--') ? ' ' : text,
    )
    .join('');
  // The number keeps apart the views of two roots that share a handle.
  const view = `_tenon_columns_${++views}`;
  const rows = await whileWritable(client, async () => {
    await client.exec(`CREATE TEMP VIEW ${view} AS ${sql}`);
    try {
      return await client.query(`SELECT name, type FROM pragma_table_info('${view}')`);
    } finally {
      await client.exec(`DROP VIEW IF EXISTS temp.${view}`);
    }
  });
  return rows.map(([inView, type]) => {
    const written = String(inView).replaceAll(NULL_PARAMETER, '?');
    // A view adds `:1`, `:2` and so on to a column name that repeats.
    const stem = query.includes(written) ? undefined : REPEATED.exec(written)?.[1];
    const isRepeat =
      stem !== undefined && rows.filter(([other]) => startsAlike(String(other), String(inView))).length > 1;
    return { name: isRepeat ? stem : written, type: String(type) };
  });
}

function startsAlike(a: string, b: string): boolean {
  const [left, right] = [a, b].map(name => name.replace(/:\d+$/, '').toLowerCase());
  return left === right;
}

/** A read-only transaction refuses even a temporary view. */
async function whileWritable<Result>(client: Client, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_READONLY' || !(await client.query('PRAGMA query_only'))[0]![0]) throw error;
  }
  await client.exec('PRAGMA query_only = OFF');
  try {
    return await work();
  } finally {
    await client.exec('PRAGMA query_only = ON');
  }
}
