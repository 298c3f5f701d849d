import { setTimeout } from 'node:timers/promises';
import type { BlogDb } from '../fixtures/blog/model.js';
import type { Engine } from './engines.js';

const LOCK_WAITS = {
  postgresql:
    "SELECT COUNT(*) AS n FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
  mysql: "SHOW GLOBAL STATUS LIKE 'Innodb_row_lock_current_waits'",
};

/** Runs `work` while another transaction has run `statements`, and commits that once `work` waits for it. */
export async function behind<T>(engine: Engine, db: BlogDb, statements: string[], work: () => Promise<T>): Promise<T> {
  await using holder = await db.connection.beginTransaction();
  for (const statement of statements) await holder.execute(statement);
  const result = work();
  let hasEnded = false;
  void Promise.allSettled([result]).then(() => (hasEnded = true));
  const waits = async () => Number(Object.values((await db.query(LOCK_WAITS[engine.type]))[0]!).at(-1));
  while (!hasEnded && (await waits()) === 0) await setTimeout(2);
  await holder.commit();
  return result;
}

/** Runs `work` in a transaction, and gives the ids of each table that another one then cannot lock. */
export async function lockedBy(db: BlogDb, tables: string[], work: (tx: BlogDb) => Promise<unknown>) {
  const rows = await Promise.all(tables.map(table => db.query(`SELECT id FROM ${table} ORDER BY id`)));
  const undo = new Error('undo');
  const locked = tables.map((): number[] => []);
  // It starts before the transaction, so that it is in no way part of it.
  await using other = await db.connection.beginTransaction();
  const probe = async () => {
    for (const [index, table] of tables.entries()) {
      for (const { id } of rows[index]!) {
        const free = await other.query(`SELECT id FROM ${table} WHERE id = @id FOR UPDATE SKIP LOCKED`, { id });
        if (free.length === 0) locked[index]!.push(Number(id));
      }
    }
  };
  await db
    .transaction(async tx => {
      await work(tx as unknown as BlogDb);
      await probe();
      throw undo;
    })
    .catch(error => (error === undo ? undefined : Promise.reject(error)));
  return locked;
}
