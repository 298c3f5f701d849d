import { inspect } from 'node:util';
import { expect } from 'chai';
import {
  ConcurrencyError,
  connect,
  SerializationError,
  type Transaction,
  TransactionError,
  trusted,
  ValidationError,
} from 'tenon-orm';
import type { MatrixDbRepositories } from '../../fixtures/matrix/generated/index.js';
import { Card, MatrixDb, Wallet } from '../../fixtures/matrix/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET, useRoot } from '../../support/engines.js';
import { dataVerbsOf, times, verbsOf } from '../../support/write-data.js';

describeEachEngine('an entity and its origin', engine => {
  const db = useRoot(engine, MatrixDb);
  const wallets = () => db().walletRepository;
  const read = async (id: number) => (await wallets().findById(id))!;
  const newWallet = async (fields = {}) => read((await wallets().insert({ balance: 100, ...fields })).id);
  const withHooks = (hooks: object) => void Object.assign(Wallet.prototype, hooks);
  afterEach(() => ['beforeSave', 'afterSave'].forEach(name => Reflect.deleteProperty(Wallet.prototype, name)));

  it("gives active records the filters of a view in its transaction's afterCommit, and no longer", async () => {
    const { id } = await newWallet({ name: 'theirs' });
    const count = () => Wallet.query().where({ id }).count();
    const seen: number[] = [];
    await db()
      .withFilter('own', Wallet, { name: 'mine' })
      .transaction(tx => tx.afterCommit(async () => seen.push(await count(), await db().transaction(count))));
    expect([...seen, await count()]).to.deep.equal([0, 0, 1]);
  });

  describe('save', () => {
    it('writes only what changed, in one statement, and nothing for no change', async () => {
      const wallet = await newWallet({ isAdmin: trusted(true) });
      await wallets().update(wallet.id, { isAdmin: trusted(false) });
      expect(await verbsOf(db(), () => wallets().save(wallet))).to.deep.equal([]);
      expect(await verbsOf(db(), () => wallets().save(Object.assign(wallet, { name: 'new' })))).to.deep.equal([
        'UPDATE',
      ]);
      expect(await read(wallet.id)).to.include({ name: 'new', isAdmin: false });
    });

    it('sees a change inside bytes and lists, after a read and after a write', async () => {
      const made = await wallets().insert({ photo: Buffer.from([1]), notes: ['a'] });
      for (const wallet of [made, await newWallet({ photo: Buffer.from([1]), notes: ['a'] })]) {
        for (const byte of [2, 3]) {
          wallet.photo![0] = byte;
          wallet.notes.push('b');
          await wallets().save(wallet);
          expect(await read(wallet.id)).to.deep.include({ photo: Buffer.from([byte]), notes: wallet.notes });
        }
      }
    });

    it('refuses a column that another writer has changed, even to the same value, and keeps the change', async () => {
      const [{ id }, change] = [await newWallet(), { balance: 99 }];
      const [one, other] = [Object.assign(await read(id), change), Object.assign(await read(id), change)];
      await wallets().save(one);
      await rejection(wallets().save(other), ConcurrencyError, /retries.*lastWriteWins/);
      expect(db().entry(other)).to.deep.include({ isDirty: true, dirtyFields: ['balance'] });
    });

    it('lets the last write win where the entity says so, still in the changed columns only', async () => {
      const gauge = await db().gaugeRepository.insert({ level: 1 });
      await db().gaugeRepository.update(gauge.id, { level: 2, unit: 'bar' });
      await db().gaugeRepository.save(Object.assign(gauge, { level: 3 }));
      expect(await db().gaugeRepository.findById(gauge.id)).to.include({ level: 3, unit: 'bar' });
    });

    it('does not bring back a row that another writer deleted, but does one that its own entity did', async () => {
      const [stale, own] = [await newWallet(), await newWallet()];
      await wallets().delete(stale.id);
      await rejection(wallets().save(Object.assign(stale, { name: 'x' })), ConcurrencyError);
      await wallets().deleteEntity(own);
      await wallets().save(own);
      expect([await read(stale.id), await read(own.id)]).to.deep.equal([null, own]);
    });

    it('leaves alone a required field that was taken off the entity', async () => {
      const wallet = await newWallet({ name: 'kept' });
      Reflect.deleteProperty(wallet, 'name');
      await wallets().save(Object.assign(wallet, { points: 1 }));
      expect(await read(wallet.id)).to.include({ name: 'kept', points: 1 });
    });

    it('inserts a copy of an entity whose key was cleared, or that came from another database', async () => {
      const wallet = await newWallet();
      const { id } = wallet;
      await using other = new MatrixDb((await engine.createDatabase()).config(), QUIET);
      await other.setup();
      await other.walletRepository.save(await read(id));
      expect(await other.walletRepository.findById(id)).to.deep.equal(wallet);
      await other.walletRepository.update(id, { balance: 5 });
      await rejection(other.walletRepository.save(await read(id)), ValidationError, /another row or database/);
      expect((await wallets().save(Object.assign(wallet, { id: undefined }))).id).to.be.above(id);
    });

    it('takes turns on one entity, so that calls at once write it and its new parent once', async () => {
      const wallet = Object.assign(new Wallet(), { name: 'once' });
      await Promise.all(times(3, () => wallets().save(wallet)));
      wallet.balance++;
      await Promise.all(times(3, () => wallets().save(wallet)));
      const parent = Object.assign(new Wallet(), { name: 'once' });
      await Promise.all(times(3, () => db().cardRepository.insert({ wallet: parent })));
      expect(await wallets().query().where({ name: 'once' }).orderBy('id').select('balance').toList()).to.deep.equal([
        1, 0,
      ]);
    });

    it('refuses a form that was opened before another write', async () => {
      const folders = db().versionedFolderRepository;
      const { id } = await folders.insert({ code: 'form', name: 'a', tenantId: 1 });
      await folders.update(id, { name: 'b' });
      for (const name of ['stale', 'b']) {
        const filled = folders.fill((await folders.findById(id))!, { name, version: 1 });
        await rejection(folders.save(filled), ConcurrencyError);
      }
      const current = folders.fill((await folders.findById(id))!, { name: 'c', version: 2 });
      expect(await folders.save(current)).to.include({ version: 3 });
    });
  });

  it('shows in no equality, spread or log, and tells what has changed', async () => {
    const wallet = await newWallet();
    const copy = Object.assign(Object.create(Wallet.prototype), { ...wallet });
    expect([inspect(wallet, { showHidden: true }), Reflect.ownKeys(wallet)]).to.deep.equal([
      inspect(copy, { showHidden: true }),
      Reflect.ownKeys(copy),
    ]);
    expect([wallet.isDirty, new Wallet().isDirty]).to.deep.equal([false, true]);
    wallet.balance = 1;
    expect([wallet.isDirty, wallet.dirtyFields, wallet.originalValues.balance]).to.deep.equal([true, ['balance'], 100]);
    await wallet.save();
    expect([db().entry(wallet).isDirty, db().entry(wallet).originalValues.balance]).to.deep.equal([false, 1]);
  });

  describe('a plain object', () => {
    it('sets a guarded field only through trusted(), on every path', async () => {
      const { id } = await newWallet();
      const writes: ((body: never) => Promise<unknown>)[] = [
        body => wallets().insert(body),
        body => wallets().insertMany([body]),
        body => wallets().update(id, body),
        body => wallets().updateMany([{ ...(body as object), id }]),
        body => wallets().save({ ...(body as object), id }),
        body => wallets().upsert({ ...(body as object), id }),
        body => db().cardRepository.insert({ wallet: body }),
        body => db().unitOfWork(uow => uow.walletRepository.create(body)),
        body => wallets().query().where({ id }).executeUpdate(body),
      ];
      const admins = () => wallets().query().count({ isAdmin: true });
      for (const write of writes) {
        await wallets()
          .query()
          .executeUpdate({ isAdmin: trusted(false) });
        for (const body of [
          { isAdmin: true },
          { isAdmin: { value: true } },
          { is_admin: true },
          { owner: { id } },
          { owner: null },
        ])
          await rejection(write(body as never), ValidationError, /is @Guarded.*trusted/);
        expect(await admins()).to.equal(0);
        await write({ isAdmin: trusted(true) } as never);
        expect(await admins()).to.equal(1);
      }
      expect(await wallets().insert({ owner: connect({ id }) })).to.include({ ownerId: id });
      expect(await wallets().insert({ owner: await read(id) })).to.include({ ownerId: id });
    });

    it("takes no other parent's child by its key", async () => {
      const { id, cards } = await wallets().insert({ cards: [{ name: 'theirs' }] });
      const [card, mine] = [cards![0]!, await newWallet()];
      const body = { cards: [{ id: card.id }] };
      await rejection(wallets().insert(body), ValidationError, /plain object with the key.*connect/);
      await rejection(wallets().update(mine.id, body), ValidationError, /plain object with the key/);
      await rejection(
        db().unitOfWork(uow => uow.walletRepository.create(body)),
        ValidationError,
      );
      await wallets().update(id, body);
      await wallets().update(mine.id, { cards: [connect({ id: card.id })] });
      expect(await db().cardRepository.findById(card.id)).to.include({ walletId: mine.id });
    });
  });

  describe('a hook', () => {
    it('is held to the tx that it takes, and is undone with the write', async () => {
      withHooks({
        async afterSave(this: Wallet, tx: Transaction<MatrixDbRepositories>) {
          await tx.gaugeRepository.insert({ unit: this.name });
          if (this.name === 'root') await db().gaugeRepository.getAll();
        },
      });
      await wallets().insert({ name: 'held' });
      await rejection(wallets().insert({ name: 'root' }), TransactionError, /parameter/);
      expect(await db().gaugeRepository.query().whereIn('unit', ['held', 'root']).count()).to.equal(1);
    });

    it('runs before the values are checked, and for a change to a field that is not stored', async () => {
      const wallet = await newWallet();
      let calls = 0;
      withHooks({
        beforeSave(this: Wallet) {
          calls++;
          this.balance = Math.round(this.balance);
          if (this.password) this.name = `hash of ${this.password}`;
        },
      });
      expect([await verbsOf(db(), () => wallet.save()), calls]).to.deep.equal([[], 0]);
      await Object.assign(wallet, { balance: 1.4 }).save();
      await Object.assign(wallet, { password: 'x' }).save();
      expect(await read(wallet.id)).to.include({ balance: 1, name: 'hash of x' });
    });

    it('may save its own entity, and so may what it leaves for after the commit', async () => {
      withHooks({
        async afterSave(this: Wallet, tx: Transaction<MatrixDbRepositories>) {
          if (this.points > 0) return;
          await tx.walletRepository.save(Object.assign(this, { points: 1 }));
          tx.afterCommit(() => wallets().save(Object.assign(this, { points: 2 })));
        },
      });
      expect(await read((await wallets().save(new Wallet())).id)).to.include({ points: 2 });
    });

    it('adds its child once, although the first try failed', async () => {
      const wallet = Object.assign(new Wallet(), { cards: [] });
      let fails = true;
      withHooks({
        beforeSave(this: Wallet) {
          this.cards!.push(new Card());
          if (fails) throw new RangeError('Not yet');
        },
      });
      await rejection(wallet.save(), RangeError);
      fails = false;
      expect(await wallets().getCards((await wallet.save()).id)).to.have.length(1);
    });
  });

  describe('in a Unit of Work', () => {
    it('counts each of many concurrent decrements that is acknowledged', async () => {
      const { id } = await newWallet();
      const decrement = () =>
        db().unitOfWork(async uow => void (await uow.walletRepository.findById(id))!.balance--, { retries: 3 });
      const results = await Promise.allSettled(times(40, decrement));
      const refused = results.filter(result => result.status === 'rejected');
      expect(refused.filter(({ reason }) => !(reason instanceof ConcurrencyError))).to.deep.equal([]);
      expect((await read(id)).balance).to.equal(60 + refused.length);
    });

    it('meets a conflict for a value that was rolled back, or changed past it, whatever is read in between', async () => {
      const { id } = await newWallet();
      const uow = db().unitOfWork();
      let wallet!: Wallet;
      const undone = db().transaction(async () => {
        await wallets().update(id, { balance: 5 });
        wallet = (await uow.walletRepository.findById(id))!;
        throw new RangeError('Undo');
      });
      await rejection(undone, RangeError);
      wallet.balance++;
      await rejection(uow.saveChanges(), ConcurrencyError);

      (await uow.refresh(wallet)).balance++;
      await uow.walletRepository.query().where({ id }).increment('balance');
      await uow.walletRepository.update(id, { name: 'own' });
      await db().transaction(() => uow.walletRepository.query().forUpdate().single({ id }));
      await rejection(uow.saveChanges(), ConcurrencyError);
    });

    it('saves the edits of an untracked entity that is put into a collection, or refuses them', async () => {
      const [{ id }, { cards }] = [await newWallet(), await wallets().insert({ cards: [{}, {}, {}] })];
      const [first, second, third] = cards!;
      const putIn = (card: Card, alsoRead?: number) =>
        db().unitOfWork(async uow => {
          if (alsoRead) await uow.cardRepository.findById(alsoRead);
          (await uow.walletRepository.query().include('cards').single({ id })).cards.push(card);
        });
      await putIn(Object.assign(first!, { name: 'edited' }));
      await rejection(putIn(Object.assign(second!, { name: 'edited' }), second!.id), ValidationError, /Another object/);
      await rejection(putIn(Object.assign(new Card(), { id: third!.id, name: 'edited' })), ValidationError, /not read/);
      await putIn(Object.assign(new Card(), { id: third!.id }));
      expect((await wallets().getCards(id)).map(({ name }) => name)).to.deep.equal(['edited', '']);
    });

    it('is detached when a cascade reaches it through a row that is not tracked', async () => {
      for (const isFlush of [true, false]) {
        const [gone, kept] = await wallets().insertMany(times(2, () => ({ cards: [{ charges: [{}] }] })));
        const uow = db().unitOfWork();
        const charges = await uow.chargeRepository
          .query()
          .whereIn('cardId', [gone!.cards![0]!.id, kept!.cards![0]!.id])
          .orderBy('id')
          .toList();
        if (isFlush) uow.remove((await uow.walletRepository.findById(gone!.id))!);
        await (isFlush ? uow.saveChanges() : uow.walletRepository.delete(gone!.id));
        expect(charges.map(charge => uow.entry(charge).state)).to.deep.equal(['detached', 'unchanged']);
      }
    });

    it('is not looked at for the delete of a row that it has nothing to do with', async () => {
      const made = await wallets().insertMany(times(50, () => ({ cards: [{}] })));
      const uow = db().unitOfWork();
      const tracked = await uow.walletRepository
        .query()
        .whereIn(
          'id',
          made.map(({ id }) => id),
        )
        .include('cards')
        .orderBy('id')
        .toList();
      await uow.walletRepository.delete(made[0]!.id);
      const { entries } = uow.context.tracking as unknown as { entries: Map<object, object> };
      for (const method of ['values', 'forEach', Symbol.iterator])
        Reflect.set(entries, method, () => expect.fail('It went through all entries.'));
      expect(await dataVerbsOf(db(), () => uow.walletRepository.delete(made[1]!.id))).to.have.length(4);
      await uow.cardRepository.delete(tracked[2]!.cards[0]!.id);
      expect([uow.entry(tracked[1]!.cards[0]!).state, tracked[2]!.cards]).to.deep.equal(['detached', []]);
    });
  });

  describe('in a transaction that is tried again', () => {
    const failingOnce = (work: (fail: () => void) => Promise<unknown>) => {
      let tries = 0;
      const fail = () => {
        if (++tries === 1) throw new SerializationError('Try again.');
      };
      return db().transaction(() => work(fail), { retries: 2 });
    };

    it('is refused an edit that each try would add to, whether or not the first got to its save', async () => {
      for (const savesFirst of [true, false]) {
        const wallet = await newWallet();
        const twice = failingOnce(async fail => {
          wallet.balance -= 10;
          if (savesFirst) await wallet.save();
          fail();
          await wallet.save();
        });
        await rejection(twice, TransactionError, /Read or make it inside the callback/);
        expect(await read(wallet.id)).to.include({ balance: 100 });
      }
    });

    it('is saved with an edit that was made before, or if each try reads it', async () => {
      const wallet = await newWallet();
      wallet.balance -= 10;
      await failingOnce(async fail => (await wallet.save(), fail()));
      await failingOnce(async fail => {
        const inside = await read(wallet.id);
        inside.balance -= 10;
        await inside.save();
        fail();
      });
      expect(await read(wallet.id)).to.include({ balance: 80 });
    });
  });
});
