// One of several processes that move money between the same accounts. It reports what its committed transfers moved.
import { DbConfig } from 'tenon-orm';
import { LibraryDb } from '../fixtures/library/model.js';
import { takeOrders } from './take-orders.js';

export interface Order {
  url: string;
  ids: number[];
  workers: number;
  transfers: number;
}

export interface Report {
  tries: number;
  commits: number;
  /** By account, in the order of `ids`. */
  moved: number[];
}

async function work({ url, ids, workers, transfers }: Order): Promise<Report> {
  await using db = new LibraryDb(DbConfig.url(url));
  await db.init();
  // Waiting for the disk at each commit would only make the test slow.
  if (db.connection.databaseType === 'sqlite') await db.connection.execute('PRAGMA synchronous = OFF');
  const report = { tries: 0, commits: 0, moved: ids.map(() => 0) };
  const random = (limit: number) => Math.floor(Math.random() * limit);
  const transfer = (from: number, to: number, amount: number) =>
    db.unitOfWork(
      async uow => {
        report.tries++;
        const both = await uow.accountRepository.query().whereIn('id', [ids[from]!, ids[to]!]).toList();
        for (const account of both) account.balance += account.id === ids[to] ? amount : -amount;
        uow.afterCommit(() => {
          report.commits++;
          report.moved[from]! -= amount;
          report.moved[to]! += amount;
        });
      },
      { retries: 100 },
    );
  const worker = async () => {
    for (let done = 0; done < transfers; done++) {
      const from = random(ids.length);
      await transfer(from, (from + 1 + random(ids.length - 1)) % ids.length, 1 + random(9));
    }
  };
  await Promise.all(Array.from({ length: workers }, worker));
  return report;
}

takeOrders(work);
