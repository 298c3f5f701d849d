// Origins that cannot be taken at their word, and writes that must not go by a stale one.
import { expect } from 'chai';
import {
  ConcurrencyError,
  NotFoundError,
  QueryError,
  SerializationError,
  TransactionError,
  trusted,
  UniqueViolationError,
} from 'tenon-orm';
import { Card, MatrixDb, Wallet } from '../../fixtures/matrix/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { dataVerbsOf } from '../../support/write-data.js';

describeEachEngine('an origin in doubt', engine => {
  const db = useRoot(engine, MatrixDb);
  const wallets = () => db().walletRepository;
  const read = async (id: number) => (await wallets().findById(id))!;
  const newWallet = async (fields = {}) => read((await wallets().insert({ balance: 100, ...fields })).id);
  const withHooks = (hooks: object) => void Object.assign(Wallet.prototype, hooks);
  afterEach(() => Reflect.deleteProperty(Wallet.prototype, 'beforeSave'));
  const rolledBack = (work: () => Promise<unknown>) =>
    rejection(
      db().transaction(async () => {
        await work();
        throw new RangeError('undo');
      }),
      RangeError,
    );

  it('from fromRow is inserted if it has no row, saved if it is true, and else refused', async () => {
    const stored = await newWallet();
    const row = wallets().toRow(stored);
    await wallets().save(wallets().fromRow({ ...row, id: 9000 }));
    expect(await read(9000)).to.include({ balance: 100 });
    const madeUp = () => wallets().fromRow({ ...row, name: 'imported' });
    await rejection(wallets().save(madeUp()), ConcurrencyError, /fromRow.*upsert/);
    await rejection(wallets().upsertMany([madeUp()]), ConcurrencyError, /fromRow/);
    await wallets().save(Object.assign(wallets().fromRow(row), { points: 3 }));
    await wallets().upsert(madeUp(), { update: ['name'] });
    expect(await read(stored.id)).to.include({ name: 'imported', points: 3 });
  });

  it('from a transaction that was rolled back is saved only if its row agrees', async () => {
    const [changed, same, uow] = [await newWallet(), await newWallet(), db().unitOfWork()];
    let [phantom, patched, genuine] = [changed, changed, same];
    await rolledBack(async () => {
      patched = await wallets().update(changed.id, { name: 'paid' });
      phantom = (await uow.walletRepository.findById(changed.id))!;
      genuine = await read(same.id);
    });
    phantom.name = 'paid';
    await rejection(uow.saveChanges(), ConcurrencyError, /rolled back/);
    await rejection(wallets().save(patched), ConcurrencyError, /rolled back/);
    (await uow.refresh(phantom)).name = 'paid';
    await uow.saveChanges();
    await wallets().save(Object.assign(genuine, { name: 'paid' }));
    expect([(await read(changed.id)).name, (await read(same.id)).name]).to.deep.equal(['paid', 'paid']);
  });

  it('is checked once refresh has read an entity that never was', async () => {
    const [{ id }, uow] = [await newWallet(), db().unitOfWork()];
    const wallet = await uow.refresh(Object.assign(new Wallet(), { id }));
    await wallets().update(id, { balance: 50 });
    wallet.balance -= 1;
    await rejection(uow.saveChanges(), ConcurrencyError);
    await rejection(wallets().save(wallet), ConcurrencyError);
  });

  it('outlasts an add() of its entity that never inserts', async () => {
    const [wallet, uow] = [await newWallet({ isAdmin: trusted(true) }), db().unitOfWork()];
    await wallets().update(wallet.id, { isAdmin: trusted(false) });
    uow.add(wallet);
    await rejection(uow.saveChanges(), UniqueViolationError);
    await wallets().save(Object.assign(wallet, { name: 'new' }));
    expect(await read(wallet.id)).to.include({ name: 'new', isAdmin: false });
  });

  it('is checked by an upsert that lists its columns, and by an update that has nothing to write', async () => {
    const [wallet, gone] = [await newWallet(), await newWallet()];
    await wallets().update(wallet.id, { balance: 50 });
    wallet.balance -= 1;
    await rejection(wallets().upsert(wallet, { update: ['balance'] }), ConcurrencyError);
    await wallets().delete(gone.id);
    await rejection(wallets().update(gone.id, gone), NotFoundError);
  });

  it('lets an upsert restore its row with only its edits', async () => {
    const folders = db().softFolderRepository;
    const folder = await folders.insert({ code: 'restored', name: 'old', tenantId: 1 });
    await folders.update(folder.id, { label: 'theirs' });
    await folders.delete(folder.id);
    await folders.upsert(Object.assign(folder, { name: 'mine' }), { restore: true });
    expect(await folders.findById(folder.id)).to.include({ name: 'mine', label: 'theirs' });
  });

  it('keeps the filters of its view, whoever writes it or reads it again', async () => {
    const { id } = await wallets().insert({ cards: [{ name: 'mine' }, { name: 'theirs' }] });
    const view = db().withFilter('own', Card, { name: 'mine' });
    const ways: ((wallet: Wallet) => Promise<unknown>)[] = [
      wallet => db().unitOfWork(uow => uow.refresh(wallet)),
      wallet => wallets().upsert(wallet, { update: ['points'] }),
      wallet => db().withFilter('rich', Wallet, { balance: 0 }).walletRepository.save(wallet),
    ];
    for (const way of ways) {
      const wallet = (await view.walletRepository.findById(id))!;
      wallet.points++;
      await way(wallet);
      await db().load(wallet, 'cards');
      expect(wallet.cards!.map(card => card.name)).to.deep.equal(['mine']);
    }
  });

  it('is never shared by two sets of filters in one Unit of Work', () => {
    const uow = db().unitOfWork() as unknown as MatrixDb;
    expect(() => uow.withFilter('own', Card, { name: 'mine' })).to.throw(QueryError, /Open it on a filtered root/);
  });

  it('is refused in a retry that has flipped an edit back, or made it twice on a new entity', async () => {
    const [stored, made] = [await newWallet(), new Wallet()];
    for (const [wallet, edit] of [
      [stored, () => (stored.isAdmin = !stored.isAdmin)],
      [made, () => (made.balance -= 10)],
    ] as const) {
      let tries = 0;
      const work = async () => {
        edit();
        await wallets().save(wallet);
        if (tries++ === 0) throw new SerializationError('again');
      };
      await rejection(db().transaction(work, { retries: 2 }), TransactionError, /inside the callback/);
    }
  });

  it('gives one row when a flush and a repository save a new entity at once', async () => {
    const uow = db().unitOfWork();
    const wallet = uow.add(Object.assign(new Wallet(), { name: 'once' }));
    await Promise.all([uow.saveChanges(), wallets().save(wallet)]);
    expect(await wallets().query().where({ name: 'once' }).count()).to.equal(1);
  });

  it('does not wait in a transaction for a write outside, which may be waiting for that', async () => {
    const wallet = await newWallet();
    let outside: Promise<unknown> | undefined;
    const work = async () => {
      await wallets().update(wallet.id, { points: 1 });
      wallet.name = 'outside';
      outside = db().outsideTransaction(() => wallets().save(wallet));
      await wallets().save(wallet);
    };
    await rejection(db().transaction(work), TransactionError, /Await that write first/);
    await outside;
    expect(await read(wallet.id)).to.include({ name: 'outside', points: 0 });
  });

  it('is saved with what its entity has, and not with what that points at or no longer shows', async () => {
    const { id } = await wallets().insert({ name: 'real', cards: [{ name: 'real' }] });
    const card = await db().cardRepository.query().include('wallet').first({ walletId: id });
    card.wallet.name = 'masked';
    const wallet = await wallets().query().include('cards').first({ id });
    wallet.cards[0]!.name = 'masked';
    const saves = async () => [
      await db().cardRepository.save(card),
      await wallets().save(Object.assign(wallet, { cards: undefined })),
    ];
    expect(await dataVerbsOf(db(), saves)).to.deep.equal([]);
    expect(db().entry(card.wallet).isDirty).to.equal(true);
  });

  it('runs beforeSave for a new @Ignore value or a changed collection, on either path', async () => {
    withHooks({
      beforeSave(this: Wallet) {
        this.name = `${this.password} ${this.cards!.length}`;
      },
    });
    const edits: [(wallet: Wallet) => unknown, string][] = [
      [wallet => (wallet.password = 'secret'), 'secret 0'],
      [wallet => wallet.cards!.push(new Card()), 'undefined 1'],
    ];
    for (const [edit, name] of edits) {
      const [one, other] = await wallets().insertMany([{ cards: [] }, { cards: [] }]);
      edit(one!);
      await wallets().save(one!);
      await db().unitOfWork(async uow =>
        edit(await uow.walletRepository.query().include('cards').first({ id: other!.id })),
      );
      expect([(await read(one!.id)).name, (await read(other!.id)).name]).to.deep.equal([name, name]);
    }
  });

  it('takes back what a failed hook changed inside a value', async () => {
    const wallet = await newWallet({ photo: Buffer.from([0]) });
    let calls = 0;
    withHooks({
      beforeSave(this: Wallet) {
        this.photo![0]!++;
        if (calls++ === 0) throw new RangeError('once');
      },
    });
    await rejection(wallets().save(Object.assign(wallet, { name: 'new' })), RangeError);
    await wallets().save(wallet);
    expect((await read(wallet.id)).photo).to.deep.equal(Buffer.from([1]));
  });
});
