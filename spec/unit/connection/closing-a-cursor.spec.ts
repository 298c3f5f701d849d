import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { DbConfig } from 'tenon-orm';
import { type DriverConnection, type DriverCursor, postgresql } from 'tenon-orm/driver';
import { gate } from '../../conformance/connection/notes.js';
import { openConnection } from '../../support/engines.js';

/** Leaves a stream after its first batch, and gives what happened from then until the next statement. */
async function abandon(cursor: Omit<DriverCursor, 'read'>, onCancel?: (count: number) => unknown) {
  const events: string[] = [];
  let cancels = 0;
  const answer = () => (events.push('next statement'), { rows: [], columns: [], affectedRows: 0 });
  const connection: DriverConnection = {
    isUsable: true,
    transactionState: 'none',
    run: answer,
    runScript: answer,
    openCursor: () => ({ ...cursor, read: async () => [[1]] }),
    async cancel() {
      onCancel?.(++cancels);
      await sleep(5);
      events.push('cancel heard');
    },
    close: async () => {},
  };
  const driver = async () => ({ ...postgresql, connect: async () => connection });
  const db = await openConnection(DbConfig.postgresql({ driver, maxConnections: 1 }));
  const batches = db.executor.stream({ sql: 'SELECT n', parameters: [] }, { values: 'wire' })[Symbol.asyncIterator]();
  await batches.next();
  await batches.return?.();
  await db.execute('SELECT 1');
  await db.close();
  return events;
}

describe('the cursor of an abandoned stream', () => {
  it('is cancelled until it has drained, and no request is left on its way', async () => {
    const { open, opened } = gate();
    const events = await abandon({ closesByDraining: true, close: () => opened }, count => count === 2 && open());
    expect(events).to.deep.equal(['cancel heard', 'cancel heard', 'next statement']);
  });

  it('is not cancelled if it drains at once', async () => {
    expect(await abandon({ closesByDraining: true, close: async () => {} })).to.deep.equal(['next statement']);
  });

  it('is not cancelled if it is only slow to close', async () => {
    expect(await abandon({ close: () => sleep(100) })).to.deep.equal(['next statement']);
  });
});
