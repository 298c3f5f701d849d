import { expect } from 'chai';
import { ConcurrencyError, NotFoundError, TransactionError, type UnitOfWork } from 'tenon-orm';
import type { LibraryDbRepositories } from '../../fixtures/library/generated/index.js';
import { type Account, LibraryDb } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET, useRoot } from '../../support/engines.js';
import { useTwoProcesses } from '../../support/processes.js';
import type { Order, Report } from '../../support/transfer-process.js';
import { times, verbsOf } from '../../support/write-data.js';
import { unique } from './library.js';

describeEachEngine('versions', engine => {
  const db = useRoot(engine, LibraryDb);
  const accounts = () => db().accountRepository;

  /** An account whose row has moved on to version 2, with a balance of 1. */
  async function stale() {
    const account = await accounts().insert({ balance: 0 });
    expect(await accounts().update(account.id, { balance: 1 })).to.include({ version: 2 });
    return Object.assign(account, { balance: 9 });
  }

  const writes: Record<string, (account: Account) => Promise<unknown>> = {
    save: account => accounts().save(account),
    'save of a plain object': account => accounts().save({ ...account }),
    update: ({ id, ...patch }) => accounts().update(id, patch),
    'an update of nothing': ({ id, version }) => accounts().update(id, { version }),
    updateMany: account => accounts().updateMany([account]),
    upsert: account => accounts().upsert(account),
    deleteEntity: account => accounts().deleteEntity(account),
    saveChanges: account => db().unitOfWork(uow => void uow.attach(account).balance++),
    remove: account => db().unitOfWork(uow => uow.remove(account)),
  };
  for (const [name, write] of Object.entries(writes)) {
    it(`make ${name} refuse a stale entity, and take a current one`, async () => {
      const account = await stale();
      await rejection(write(account), ConcurrencyError, /Account was changed or deleted/);
      expect([account.version, await accounts().findById(account.id)]).to.deep.equal([
        1,
        { id: account.id, balance: 1, version: 2 },
      ]);
      await write(Object.assign(account, { version: 2 }));
    });
  }

  it('count each save that changes an entity', async () => {
    const account = await accounts().insert({ balance: 0 });
    const saveAll = async () => {
      for (const balance of [1, 2, 2]) await accounts().save(Object.assign(account, { balance }));
    };
    expect(await verbsOf(db(), saveAll)).to.deep.equal(['UPDATE', 'UPDATE']);
    expect([account.version, (await accounts().findById(account.id))!.version]).to.deep.equal([3, 3]);
  });

  it('fail a whole batch for one stale row', async () => {
    const uow = db().unitOfWork();
    const made = times(10, () => uow.accountRepository.create({ balance: 0 }));
    await uow.saveChanges();
    await accounts().update(made[6]!.id, { balance: 1 });
    for (const account of made) account.balance = 777;
    await rejection(uow.saveChanges(), ConcurrencyError);
    await rejection(accounts().updateMany(made), ConcurrencyError);
    expect(await accounts().query().where({ balance: 777 }).count()).to.equal(0);
    await uow.refresh(made[6]!);
    expect(await uow.saveChanges()).to.include({ updated: 9 });
  });

  it('check the version that a form sends back', async () => {
    const { id } = await stale();
    const save = db().unitOfWork(async uow =>
      Object.assign((await uow.accountRepository.findById(id))!, { balance: 5, version: 1 }),
    );
    await rejection(save, ConcurrencyError);
  });

  it('never bring back a deleted row, and a tracked row without one must still exist', async () => {
    const account = await accounts().insert({ balance: 0 });
    await accounts().delete(account.id);
    await rejection(accounts().save(Object.assign(account, { balance: 1 })), ConcurrencyError);
    await rejection(accounts().update(account.id, { ...account }), NotFoundError);
    expect(await accounts().deleteEntity(account)).to.equal(false);

    const uow = db().unitOfWork();
    const tag = await uow.tagRepository.insert({ name: unique() });
    await db().tagRepository.delete(tag.id);
    tag.name = unique();
    await rejection(uow.saveChanges(), ConcurrencyError, /Tag was changed or deleted/);
  });

  it('are retried with a fresh tracker, and afterCommit runs for the try that commits', async () => {
    const { id } = await stale();
    const [seen, committed] = [[] as Account[], [] as number[]];
    const run = (retries: number) =>
      db().unitOfWork(
        async uow => {
          const account = (await uow.accountRepository.findById(id))!;
          const attempt = seen.push(account);
          if (attempt < 4) await uow.execute('UPDATE accounts SET version = version + 1');
          uow.afterCommit(() => committed.push(attempt));
          return ++account.balance;
        },
        { retries, isolation: 'serializable' },
      );
    await rejection(run(1), ConcurrencyError);
    expect([await run(5), new Set(seen).size, committed]).to.deep.equal([2, 4, [4]]);
  });

  it('are retried by a transaction too', async () => {
    const account = await stale();
    await db().transaction(() => accounts().update(account.id, { balance: 3, version: account.version++ }), {
      retries: 1,
    });
    expect(await accounts().findById(account.id)).to.include({ balance: 3 });
  });

  it('saves the callback form in its one transaction, and not after it', async () => {
    let kept!: UnitOfWork<LibraryDbRepositories>;
    const save = () => db().unitOfWork(uow => (kept = uow).accountRepository.create({ balance: 1 }));
    expect((await verbsOf(db(), save)).slice(1)).to.deep.equal(['INSERT', 'COMMIT']);
    kept.accountRepository.create({ balance: 1 });
    await rejection(kept.saveChanges(), TransactionError, /already ended/);
    await rejection(db().unitOfWork({ retries: 1 } as never), TransactionError, /takes a function/);
  });
});

describe('transfers', () => {
  const send = useTwoProcesses<Order, Report>('transfer-process.ts');

  describeEachEngine('by 16 workers in two processes', engine => {
    it('lose no update in 2,000', async () => {
      const database = await engine.createDatabase();
      await using db = new LibraryDb(database.config(), QUIET);
      await db.setup();
      const ids = (await db.accountRepository.insertMany(times(40, () => ({ balance: 1000 })))).map(({ id }) => id);
      const order: Order = { url: database.url, ids, workers: 8, transfers: 125 };
      const [one, other] = await send(() => order);
      expect([one.commits ?? one, other.commits ?? other]).to.deep.equal([1000, 1000]);
      const accounts = db.accountRepository.query().orderBy('id');
      expect([await accounts.sum('balance'), await accounts.sum('version')]).to.deep.equal([40_000, 40 + 4000]);
      expect(await accounts.select(a => a.balance).toList()).to.deep.equal(
        ids.map((_, i) => 1000 + one.moved[i]! + other.moved[i]!),
      );
      // SQLite runs its write transactions one at a time, so only the servers have conflicts to retry.
      expect(one.tries + other.tries > 2000).to.equal(engine.type !== 'sqlite');
    }).timeout(180_000);
  });
});
