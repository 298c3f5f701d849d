// For a `pg` whose inner parts have changed: the same work through its documented methods, in more round trips.
import type pg from 'pg';
import type { DriverConnection, DriverCursor, RunOptions, Statement } from '../../../../dialect/driver.js';
import type { Exchange } from './exchange.js';

const AS_TEXT = { getTypeParser: () => (text: string) => text };
// Few, since their size is not known beforehand.
const FETCH = 'FETCH 50 FROM tenon_stream';

/** Runs an exchange's statement, and feeds it the answer. `onReady` hears the transaction's status first. */
export async function sendThroughQuery(
  client: pg.Client,
  exchange: Exchange,
  onReady: (message: { status: string }) => void,
): Promise<void> {
  const { text, parameters, form, prelude } = exchange;
  exchange.prelude = undefined;
  const bound = form !== 'script' && { values: [...parameters], queryMode: 'extended' };
  let failure: Error | undefined;
  const fail = (error: Error): void => void (failure ??= error);
  try {
    if (prelude) await client.query(`BEGIN; ${prelude}`);
    const results = await client.query({ text, rowMode: 'array', types: AS_TEXT, ...bound });
    for (const { fields, rows, command, rowCount } of [results].flat()) {
      exchange.handleRowDescription({ fields });
      for (const row of rows) exchange.handleDataRow({ fields: row });
      exchange.handleCommandComplete({ text: `${command} ${rowCount}` });
    }
  } catch (error) {
    fail(error as Error);
  }
  // An error comes before the status, which is known once one more statement has been answered.
  if (prelude || failure) await client.query(prelude ? 'COMMIT' : '').catch(fail);
  onReady({ status: client.getTransactionStatus()! });
  if (failure) exchange.handleError(failure);
  else exchange.handleReadyForQuery();
}

/** A cursor of SQL's own, which needs a transaction. */
export function declareCursor(connection: DriverConnection, statement: Statement, options: RunOptions): DriverCursor {
  let end: string | undefined;
  return {
    async read() {
      if (end === undefined) {
        end = connection.transactionState === 'none' ? 'COMMIT' : 'CLOSE tenon_stream';
        if (end === 'COMMIT') await connection.runScript('BEGIN');
        await connection.run({ ...statement, sql: `DECLARE tenon_stream CURSOR FOR ${statement.sql}` }, options);
      }
      return (await connection.run({ sql: FETCH, parameters: [] }, options)).rows;
    },
    async close() {
      if (end !== undefined) await Promise.allSettled([connection.runScript(end)]);
    },
  };
}
