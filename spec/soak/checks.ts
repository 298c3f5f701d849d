// What must hold after a soak. Where there is a server, it is the server that counts.
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import type { DatabaseConnection, DbConfig } from 'tenon-orm';
import type { SqlRunner } from '../../lib/connection/raw-sql/sql-runner.js';
import { AS_SCRIPT } from '../../lib/connection/statements/run-statement.js';
import { Workload } from './workload.js';

/** The compiler's own code and tables move the heap by about this much. */
export const MAX_GROWTH = 2 * 2 ** 20;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc') as () => void;

/** Unprepared, so that asking changes no count. */
async function ask(on: SqlRunner, sql: string): Promise<unknown[]> {
  return (await on.executor.run({ sql, parameters: [] }, AS_SCRIPT)).rows[0] as unknown[];
}

export async function heapAfterCollection(): Promise<number> {
  // Finalizers run between collections, and free more.
  for (let round = 0; round < 3; round++) await sleep(10).then(collect);
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** From the lowest sample, since V8 frees megabytes of start-up code along the way, which would hide a leak. */
export function expectFlatHeap(samples: readonly number[]): void {
  expect(samples.at(-1)! - Math.min(...samples), `growth of the heap over ${samples.join(', ')}`).to.be.below(
    MAX_GROWTH,
  );
}

export async function expectIntactData({ db, balances }: Workload): Promise<void> {
  const stored = await db.connection.rawQuery('SELECT balance FROM accounts ORDER BY id');
  expect(stored.flat(), 'balances').to.deep.equal(balances);
  for (const [table, rows] of Object.entries(Workload.ROWS))
    expect(await db.table(table).count(), table).to.equal(rows);
}

/** How many sessions other than the observer's the database has. */
export async function countSessions(observer: DatabaseConnection): Promise<number> {
  const others =
    observer.databaseType === 'postgresql'
      ? "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
      : 'information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID()';
  return Number((await ask(observer, `SELECT COUNT(*) FROM ${others}`))[0]);
}

/** A server sees a connection go a moment after its client does. */
export async function expectSessions(observer: DatabaseConnection, most: number, patience = 10_000): Promise<void> {
  const giveUpAt = Date.now() + patience;
  while ((await countSessions(observer)) > most && Date.now() < giveUpAt) await sleep(50);
  expect(await countSessions(observer), 'sessions').to.be.at.most(most);
}

export async function expectNoOpenTransaction(observer: DatabaseConnection): Promise<void> {
  if (observer.databaseType === 'sqlite') {
    // An open transaction or an unfinished statement holds a lock on the file.
    const lock = observer.withSession(session => ask(session, 'BEGIN EXCLUSIVE').then(() => ask(session, 'ROLLBACK')));
    return void expect(await lock.catch(String), 'open transactions').to.equal(undefined);
  }
  const sql = {
    postgresql: `SELECT COUNT(*) FROM pg_stat_activity
      WHERE datname = current_database() AND pid <> pg_backend_pid() AND xact_start IS NOT NULL`,
    mysql: `SELECT COUNT(*) FROM information_schema.INNODB_TRX
      JOIN information_schema.PROCESSLIST ON ID = trx_mysql_thread_id WHERE DB = DATABASE()`,
  }[observer.databaseType];
  expect(Number((await ask(observer, sql))[0]), 'open transactions').to.equal(0);
}

/** Takes every connection of the pool at once, which one that was never given back would prevent. */
export async function onEveryConnection<T>(db: DatabaseConnection, config: DbConfig, work: (on: SqlRunner) => T) {
  const taken = [];
  try {
    while (taken.length < config.maxConnections) taken.push(await db.beginTransaction());
    return await Promise.all(taken.map(work));
  } finally {
    for (const transaction of taken) await transaction.rollback();
  }
}

export async function expectBoundedStatements(db: DatabaseConnection, config: DbConfig): Promise<void> {
  const counts = await onEveryConnection(db, config, async on => {
    if (db.databaseType === 'postgresql') return (await ask(on, 'SELECT COUNT(*) FROM pg_prepared_statements'))[0];
    const status = async (name: string) => Number((await ask(on, `SHOW GLOBAL STATUS LIKE '${name}'`))[1]);
    // It is counted only for the whole server.
    return (await status('Prepared_stmt_count')) / config.maxConnections;
  });
  expect(Math.max(...counts.map(Number)), 'prepared statements').to.be.at.most(config.statementCacheSize);
}
