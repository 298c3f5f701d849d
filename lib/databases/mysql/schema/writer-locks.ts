// What keeps writers from a table across statements, since each piece of DDL commits and so ends any row lock.
import { setTimeout as sleep } from 'node:timers/promises';
import { readText, type SchemaSession, thenCleanUp, undoingFailure } from '../../../dialect/schema-session.js';

const POLL_PAUSE = 10;
const MAX_POLLS = 300;

/** Runs `work` with a variable of the session set to this value. */
export async function withSetting<T>(
  session: SchemaSession,
  name: string,
  value: number,
  work: () => Promise<T>,
): Promise<T> {
  await session.executeScript(`SET @tenon_${name} = @@${name}, ${name} = ${value}`);
  return thenCleanUp(work, () => session.executeScript(`SET ${name} = @tenon_${name}`));
}

/** Runs `work` as a transaction in which it may lock tables, which START TRANSACTION would unlock. Unlocking commits. */
export function withTableLocks(session: SchemaSession, work: () => Promise<unknown>): Promise<unknown> {
  const atomically = (): Promise<unknown> => undoingFailure(work, () => session.executeScript('ROLLBACK'));
  return withSetting(session, 'autocommit', 0, () =>
    thenCleanUp(atomically, () => session.executeScript('UNLOCK TABLES')),
  );
}

/**
 * Waits, for a while, until the session `id` has queued for a table's lock or `statement` has ended. A request that
 * excludes all others is served before the writers that queued earlier, so one session can hand its lock to another.
 */
export async function untilQueued(observer: SchemaSession, id: string, statement: Promise<unknown>): Promise<void> {
  let hasEnded = false;
  const end = (): void => void (hasEnded = true);
  statement.then(end, end);
  const sql = `SELECT STATE FROM information_schema.PROCESSLIST WHERE ID = ${BigInt(id)}`;
  // It may first wait briefly for another table, so once is not enough.
  for (let [polls, seen] = [0, 0]; seen < 3 && polls < MAX_POLLS && !hasEnded; polls++) {
    await sleep(POLL_PAUSE);
    seen = (await readText(observer, sql)).includes('metadata lock') ? seen + 1 : 0;
  }
}
