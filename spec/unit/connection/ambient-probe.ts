// Runs with --expose-gc in a process of its own, where no other spec has used a transaction.
import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionSource } from '../../../lib/connection/connection-source.js';
import { isTrackingScopes } from '../../../lib/connection/transactions/ambient.js';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { DIALECTS } from '../../../lib/databases/engines.js';

const seen: Record<string, unknown> = {};
const source = new ConnectionSource(openDriver, DIALECTS);
const db = source.connection;
let resume: (() => void) | undefined;

async function collectGarbage() {
  for (let round = 0; round < 4; round++) {
    globalThis.gc!();
    await sleep(2);
  }
}

async function lateWork() {
  await new Promise<void>(resolve => (resume = resolve));
  resume = undefined;
  seen.lateWork = await db.query('SELECT 1').catch((error: Error) => error.name);
}

await source.open();
await db.query('SELECT 1');
seen.afterQuery = isTrackingScopes();
await db.withSession(session => session.query('SELECT 1'));
seen.afterSession = isTrackingScopes();
await db.executeBatch('SELECT @n', [{ n: 1 }]);
seen.afterBatch = isTrackingScopes();
await db.transaction(() => void lateWork());
await collectGarbage();
resume!();
await collectGarbage();
seen.afterLateWork = isTrackingScopes();
await source.close();
console.log(JSON.stringify(seen));
