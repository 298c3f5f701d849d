// The package tells neither the names nor the types of a result's columns, so a temporary view is asked.
import { codeOf } from '../errors.js';
import { type Piece, textOf } from '../statement-text.js';
import type { ResultColumn } from '../values.js';
import type { Client } from './client.js';

// A view takes no parameters. NULL stands in for each, in a spelling that can be found again in a column's name.
const NO_VALUE = 'nULl';
const REPEATED = /^([^]*):\d+$/;

let views = 0;

export async function describeColumns(client: Client, query: readonly Piece[]): Promise<ResultColumn[]> {
  const sql = query.map(({ kind, text }) => (kind === 'placeholder' ? NO_VALUE : text)).join('');
  // Two roots may share a handle.
  const view = `_tenon_columns_${++views}`;
  const rows = await whileWritable(client, async () => {
    await client.exec(`CREATE TEMP VIEW ${view} AS ${sql}`);
    try {
      return await client.query(`SELECT name, type FROM pragma_table_info('${view}')`);
    } finally {
      await client.exec(`DROP VIEW IF EXISTS temp.${view}`);
    }
  });
  const text = textOf(query);
  return rows.map(([inView, type]) => {
    const written = String(inView).replaceAll(NO_VALUE, '?');
    // A view numbers the names that repeat.
    const stem = text.includes(written) ? undefined : REPEATED.exec(written)?.[1];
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
