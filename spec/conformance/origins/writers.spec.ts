import { expect } from 'chai';
import { MatrixDb } from '../../fixtures/matrix/model.js';
import { describeEachEngine, QUIET } from '../../support/engines.js';
import { useTwoProcesses } from '../../support/processes.js';
import type { Order, Report } from '../../support/wallet-process.js';
import { times } from '../../support/write-data.js';

const SEED = Number(process.env.TENON_WRITERS_SEED ?? 1);

describe('read, change and save with no version', () => {
  const send = useTwoProcesses<Order, Report>('wallet-process.ts');

  describeEachEngine('by eight workers in two processes', engine => {
    it(`keeps every acknowledged change, and no other (seed ${SEED})`, async () => {
      const database = await engine.createDatabase();
      await using db = new MatrixDb(database.config(), QUIET);
      await db.setup();
      const ids = (await db.walletRepository.insertMany(times(16, () => ({})))).map(({ id }) => id);
      const reports = await send(index => ({ url: database.url, ids, seed: 2 * SEED + index, workers: 4, saves: 300 }));
      expect(reports.map(report => typeof report === 'object' || report)).to.deep.equal([true, true]);
      const acknowledged = reports.flatMap(report => report.acknowledged);
      const notesOf = (id: number, field: string) =>
        acknowledged.filter(change => change.id === id && change.field === field).map(({ note }) => note);
      const wallets = await db.walletRepository.query().orderBy('id').toList();
      expect(wallets.map(({ balance, points, notes }) => [balance, points, notes.sort()])).to.deep.equal(
        ids.map(id => [notesOf(id, 'balance').length, notesOf(id, 'points').length, notesOf(id, 'notes').sort()]),
      );
      expect(acknowledged.length).to.be.above(300);
      expect(reports[0].conflicts + reports[1].conflicts).to.be.above(0);
    }).timeout(180_000);
  });
});
