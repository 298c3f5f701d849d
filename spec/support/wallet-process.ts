// One of several processes that read, change and save the same wallets. It reports the changes that were acknowledged.
import fc from 'fast-check';
import { ConcurrencyError, DbConfig, SerializationError } from 'tenon-orm';
import { MatrixDb, type Wallet } from '../fixtures/matrix/model.js';
import { takeOrders } from './take-orders.js';

export interface Order {
  url: string;
  ids: number[];
  seed: number;
  workers: number;
  saves: number;
}

export interface Change {
  id: number;
  field: 'balance' | 'points' | 'notes';
  note: string;
}

export interface Report {
  acknowledged: Change[];
  conflicts: number;
}

type Way = (db: MatrixDb, ids: number[], change: (wallets: Wallet[]) => void) => Promise<unknown>;

const read = ({ walletRepository }: Pick<MatrixDb, 'walletRepository'>, ids: number[]) =>
  walletRepository.query().whereIn('id', ids).toList();
const changed = async (wallets: Promise<Wallet[]>, change: (wallets: Wallet[]) => void) => (
  change(await wallets),
  wallets
);

const WAYS: Way[] = [
  async (db, ids, change) => db.walletRepository.save((await changed(read(db, ids.slice(0, 1)), change))[0]!),
  async (db, ids, change) => (await changed(read(db, ids.slice(0, 1)), change))[0]!.save(),
  async (db, ids, change) => db.walletRepository.updateMany(await changed(read(db, ids), change)),
  async (db, ids, change) => db.walletRepository.upsertMany(await changed(read(db, ids), change)),
  (db, ids, change) => db.transaction(async tx => tx.walletRepository.updateMany(await changed(read(tx, ids), change))),
  (db, ids, change) => db.unitOfWork(uow => changed(read(uow, ids), change), { retries: 3 }),
  async (db, ids, change) => {
    const uow = db.unitOfWork();
    await changed(read(uow, ids), change);
    await uow.saveChanges();
  },
];

async function work({ url, ids, seed, workers, saves }: Order): Promise<Report> {
  await using db = new MatrixDb(DbConfig.url(url));
  await db.init();
  // Waiting for the disk at each commit would only make the test slow.
  if (db.connection.databaseType === 'sqlite') await db.connection.execute('PRAGMA synchronous = OFF');
  const task = fc.record({
    way: fc.constantFrom(...WAYS),
    ids: fc.shuffledSubarray(ids, { minLength: 1, maxLength: 6 }),
    field: fc.constantFrom('balance', 'points', 'notes'),
  });
  const tasks = fc.sample(fc.noBias(task), { seed, numRuns: saves }).entries();
  const report: Report = { acknowledged: [], conflicts: 0 };
  const worker = async () => {
    for (const [number, { way, ids, field }] of tasks) {
      const note = `${seed} ${number}`;
      let made: Change[] = [];
      try {
        await way(db, ids, wallets => {
          made = wallets.map(({ id }) => ({ id, field, note }));
          for (const wallet of wallets) {
            if (field === 'notes') wallet.notes.push(note);
            else wallet[field]++;
          }
        });
        report.acknowledged.push(...made);
      } catch (error) {
        if (!(error instanceof ConcurrencyError || error instanceof SerializationError)) throw error;
        report.conflicts++;
      }
    }
  };
  await Promise.all(Array.from({ length: workers }, worker));
  return report;
}

takeOrders(work);
