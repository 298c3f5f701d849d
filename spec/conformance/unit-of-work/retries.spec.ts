import { expect } from 'chai';
import { SerializationError, TransactionError } from 'tenon-orm';
import { LibraryDb } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

describeEachEngine('a Unit of Work made outside a transaction that is retried', engine => {
  const db = useRoot(engine, LibraryDb);
  let uow: ReturnType<typeof open>;
  let id: number;
  const open = () => db().unitOfWork();
  const balances = async () => (await db().accountRepository.query().orderBy('id').toList()).map(a => a.balance);
  const account = () => uow.accountRepository.query().where({ id });

  beforeEach(async () => {
    await db().execute('DELETE FROM accounts');
    ({ id } = await db().accountRepository.insert({ balance: 10 }));
    uow = open();
  });

  /** The first try meets a conflict after `work`, and the second saves. */
  function retried(work: () => unknown, { savesFirst = true } = {}) {
    let tries = 0;
    const run = async () => {
      await work();
      if (++tries > 1 || savesFirst) await uow.saveChanges();
      if (tries === 1) throw new SerializationError('A deadlock.');
    };
    return db().transaction(run, { retries: 3 });
  }

  const changes = {
    'a query': async () => (await account().first()).balance--,
    'a lock': async () => (await account().forUpdate().first()).balance--,
    findById: async () => (await uow.accountRepository.findById(id))!.balance--,
    'a nested transaction': () => db().transaction(async () => (await account().first()).balance--),
    create: () => uow.accountRepository.create({ balance: 1 }),
  };
  for (const [how, change] of Object.entries(changes)) {
    for (const savesFirst of [true, false]) {
      it(`refuses to make a change twice through ${how}, ${savesFirst ? 'saved' : 'unsaved'} at the conflict`, async () => {
        await rejection(retried(change, { savesFirst }), TransactionError, 'db.unitOfWork(callback, { retries })');
        expect(await balances()).to.deep.equal([10]);
      });
    }
  }

  it('saves on each try the changes that were made before', async () => {
    (await account().first()).balance--;
    const created = uow.accountRepository.create({ balance: 1 });
    await retried(() => uow.add(created));
    expect(await balances()).to.deep.equal([9, 1]);
  });

  it('may be cleared at the start of each try', async () => {
    await retried(() => (uow.clear(), changes['a query']()));
    expect(await balances()).to.deep.equal([9]);
  });

  it('serves one such transaction after another', async () => {
    const debit = () => changes['a query']().then(() => uow.saveChanges());
    for (let round = 0; round < 2; round++) await db().transaction(debit, { retries: 3 });
    expect(await balances()).to.deep.equal([8]);
  });
});
