import { expect } from 'chai';
import { ActiveRecord, TimeoutError, type Transaction, TransactionError } from 'tenon-orm';
import { runCallback } from '../../../lib/connection/transactions/callbacks.js';
import { transactionOn } from '../../../lib/session/unit-of-work/transaction.js';
import type { RecordsDbRepositories } from '../../fixtures/records/generated/index.js';
import { Crew, RecordsDb, Sailor } from '../../fixtures/records/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, type Engine, useRoot } from '../../support/engines.js';
import { gate, SERVERS } from './notes.js';

type Tx = Transaction<RecordsDbRepositories>;

class Abort extends Error {}

const HELD = /on that parameter.*drop the parameter or pass \{ ambient: true \}.*db\.outsideTransaction/;
const refused = (call: () => unknown) => rejection(call, TransactionError, HELD);

/** Starts each task when the one before it has ended, and so in that one's async context, as shared queues do. */
function sharedQueue(): <T>(task: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  return task =>
    new Promise((resolve, reject) => {
      const next = () => (void waiting.shift(), waiting[0]?.());
      if (waiting.push(() => void task().then(resolve, reject).finally(next)) === 1) waiting[0]!();
    });
}

function useCrews(engine: Engine, options?: Parameters<typeof useRoot>[2]) {
  const db = useRoot(engine, RecordsDb, options);
  beforeEach(async () => {
    await db().execute('DELETE FROM sailors');
    await db().execute('DELETE FROM crews');
  });
  return {
    db,
    add: (name: string, on: Pick<Tx, 'crewRepository'> = db()) => on.crewRepository.insert({ name }),
    names: async () => (await db().crewRepository.getAll()).map(crew => crew.name).sort(),
    /** Runs `work` in a transaction that is held to its `tx`, and rolls that back. */
    undone: (work: (tx: Tx) => Promise<unknown>) =>
      rejection(
        db().transaction(tx => work(tx).then(() => Promise.reject(new Abort()))),
        Abort,
      ),
  };
}

describeEachEngine('a callback that takes its transaction', engine => {
  const { db, add, names, undone } = useCrews(engine);

  it('refuses every kind of call on the root, sends nothing for it, and can still commit', async () => {
    const crew = await add('before');
    const outside = db().unitOfWork();
    outside.crewRepository.create({ name: 'pending' });
    const calls = [
      () => add('root'),
      () => db().crewRepository.insertMany([{}, {}]),
      () => db().crewRepository.findById(crew.id),
      () => db().crewRepository.query().remember(1000).toList(),
      () => db().crewRepository.query().forUpdate().toList(),
      () => db().crewRepository.query().stream()[Symbol.asyncIterator]().next(),
      () => db().withFilter('port', Sailor, { port: 1 }).sailorRepository.getAll(),
      () => db().table('crews').toList(),
      () => db().scalar('SELECT 1'),
      () => db().ping(),
      () => db().load(crew, 'sailors'),
      () => db().transaction(() => {}),
      () => db().unitOfWork(() => {}),
      () => db().connection.beginTransaction(),
      () => outside.saveChanges(),
      () => Crew.query().toList(),
      () => new Crew().save(),
      () => Object.assign(crew, { name: 'changed' }).save(),
    ];
    const check = async (tx: Pick<Tx, 'crewRepository'>) => {
      for (const call of calls) expect(await countStatements(db(), () => refused(call))).to.deep.equal([]);
      await add('kept', tx);
    };
    await db().transaction(check);
    await db().unitOfWork(check);
    await outside.saveChanges();
    expect(await names()).to.deep.equal(['before', 'kept', 'kept', 'pending']);
  });

  it('is any callback that could receive it', async () => {
    const wrap = (work: () => unknown) =>
      function (this: unknown): unknown {
        // eslint-disable-next-line prefer-rest-params -- as older wrappers are written
        return Reflect.apply(work, this, arguments);
      };
    const callbacks: ((tx: Tx) => unknown)[] = [
      ({ connection }) => add(connection.databaseType),
      (...args) => add(`${args.length}`),
      (tx: unknown = null) => add(typeof tx),
      wrap(() => add('wrapped')),
    ];
    for (const callback of callbacks) await refused(() => db().transaction(callback));
    await refused(() => db().transaction(() => add('told'), { ambient: false }));
    await rejection(db().transaction(add as never, { ambient: 1 as never }), TransactionError, 'must be a boolean');
  });

  it('lets the root join when it has no parameter, or with ambient', async () => {
    const addAndFail = async () => {
      await add('root');
      throw new Abort();
    };
    const service = {
      run() {
        return addAndFail();
      },
    };
    for (const work of [addAndFail, service.run, service.run.bind(service)])
      await rejection(db().transaction(work), Abort);
    const both = (tx: Pick<Tx, 'crewRepository'>) => add('tx', tx).then(addAndFail);
    await rejection(db().transaction(both, { ambient: true }), Abort);
    await rejection(db().unitOfWork(both, { ambient: true }), Abort);
    expect(await names()).to.deep.equal([]);
  });

  it('goes by the innermost callback', async () => {
    await undone(async tx => {
      await tx.transaction(() => add('joined'));
      await refused(() => add('after'));
      expect(await tx.crewRepository.query().count()).to.equal(1);
    });
    await db().transaction(async () => {
      await db().transaction(inner => add('inner', inner).then(() => refused(() => add('root'))));
      await add('outer');
    });
    expect(await names()).to.deep.equal(['inner', 'outer']);
  });

  it('is refused under pretend too, where outsideTransaction writes nothing', async () => {
    const statements = await db().pretend(() =>
      db().transaction(async tx => {
        await refused(() => add('root'));
        await add('tx', tx);
        await db().outsideTransaction(() => add('outside'));
      }),
    );
    expect([statements.length, await names()]).to.deep.equal([2, []]);
  });

  it('frees the root in afterCommit, and refuses late work that did not leave the transaction', async () => {
    const ended = gate();
    const late = await db().transaction(tx => {
      tx.afterCommit(() => add('afterCommit'));
      return [
        rejection(
          ended.opened.then(() => add('late')),
          TransactionError,
          /already ended.*outsideTransaction/,
        ),
        ended.opened.then(() => db().outsideTransaction(() => add('left late'))),
        db().outsideTransaction(() => ended.opened.then(() => add('left early'))),
      ];
    });
    ended.open();
    await Promise.all(late);
    expect(await names()).to.deep.equal(['afterCommit', 'left early', 'left late']);
  });

  it("never rolls back another request's task that a shared queue runs in its context", async () => {
    const enqueue = sharedQueue();
    const [queued, started, hasRun] = [gate(), gate(), gate()];
    const first = undone(async tx => {
      await enqueue(() => (queued.open(), started.opened.then(() => add('first', tx))));
      await hasRun.opened;
    });
    await queued.opened;
    const plain = refused(() => enqueue(() => add('plain')));
    const left = enqueue(() => (hasRun.open(), db().outsideTransaction(() => add('left'))));
    started.open();
    await Promise.all([first, plain, left]);
    expect(await names()).to.deep.equal(['left']);
  });

  it("keeps a listener's call out of the transaction", async () => {
    let logged: Promise<unknown> | undefined;
    const work = () => {
      const stop = db().afterExecuting(() => (stop(), (logged = add('listener'))));
      return db().scalar('SELECT 1');
    };
    await undone(tx => tx.transaction(work));
    await logged;
    expect(await names()).to.deep.equal(['listener']);
  });

  it('has loads, filters and Units of Work on tx', async () => {
    await undone(async tx => {
      const crew = await add('crew', tx);
      await tx.unitOfWork(uow => uow.sailorRepository.create({ port: 3, crewId: crew.id }));
      const uow = tx.unitOfWork();
      uow.sailorRepository.create({ port: 4, crewId: crew.id });
      await uow.saveChanges();
      expect(tx.isLoaded(crew, 'sailors')).to.equal(false);
      expect((await tx.loadMissing(crew, 'sailors')).sailors).to.have.length(2);
      expect((await tx.withFilter('port', Sailor, { port: 3 }).load(crew, 'sailors')).sailors).to.have.length(1);
      expect((await tx.loadCount(crew, 'sailors')).sailorsCount).to.equal(2);
      expect((await tx.loadSum(crew, 'sailors', 'port')).sailorsPortSum).to.equal(7);
      expect((await uow.loadExists(crew, 'sailors')).sailorsExists).to.equal(true);
      const tracked = await uow.load(await uow.crewRepository.query().single(), 'sailors');
      expect(uow.entry(tracked.sailors[0]!).state).to.equal('unchanged');
    });
    expect([await names(), await Sailor.query().count()]).to.deep.equal([[], 0]);
  });

  it("holds or joins a callback in one of Tenon's own transactions, with the view's filters", async () => {
    const { context } = db().withFilter('port', Sailor, { port: 2 });
    await db().sailorRepository.insertMany([{ port: 1 }, { port: 2 }]);
    const failing = context.executor.atomic(async inner => {
      const tx = transactionOn<RecordsDbRepositories>(context, inner);
      await runCallback(inner, true, () => add('tx', tx).then(() => refused(() => add('root'))));
      await runCallback(inner, false, () => add('joined'));
      expect(await tx.sailorRepository.query().count()).to.equal(1);
      expect(await runCallback(inner, false, () => Sailor.query().count())).to.equal(1);
      throw new Abort();
    });
    await rejection(failing, Abort);
    expect(await names()).to.deep.equal([]);
  });
});

describeEachEngine('an active record in a transaction', engine => {
  const { db, add, names, undone } = useCrews(engine);
  const rename = (crew: Crew, name: string) => Object.assign(crew, { name }).save();

  it('saves and loads through the tx that read it, also after a savepoint, and later through its root', async () => {
    await add('old');
    await undone(async tx => {
      const crew = await tx.transaction(inner => inner.crewRepository.query().single());
      await tx.sailorRepository.insert({ crewId: crew.id });
      const [sailor] = (await (await rename(crew, 'undone')).load('sailors')).sailors;
      expect(await sailor!.destroy()).to.equal(true);
      await rename(await add('inserted', tx), 'undone too');
    });
    expect(await names()).to.deep.equal(['old']);
    await rename(await db().unitOfWork(uow => uow.crewRepository.query().single()), 'later');
    expect(await names()).to.deep.equal(['later']);
  });

  it('keeps the Unit of Work that tracks it up to date', async () => {
    const { id } = await db().sailorRepository.insert({ name: 'old' });
    const skill = await db().skillRepository.insert({});
    await db().unitOfWork(async uow => {
      const sailor = await uow.sailorRepository.query().include('skills').single();
      await Object.assign(sailor, { name: 'new' }).save();
      await sailor.attach('skills', skill);
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 0, deleted: 0 });
      sailor.name = 'old';
    });
    expect(await Sailor.find(id)).to.include({ name: 'old', version: 3 });
  });

  it('leaves that transaction in outsideTransaction', async () => {
    await add('old');
    let renamed: Promise<unknown> | undefined;
    await undone(async tx => {
      const crew = await tx.crewRepository.query().single();
      renamed = db().outsideTransaction(() => rename(crew, 'outside'));
    });
    await renamed;
    expect(await names()).to.deep.equal(['outside']);
  });

  it('has the filters of the view that began it, unless an inner view or binding replaces them', async () => {
    const [, other] = await db().sailorRepository.insertMany([{ port: 1 }, { port: 2 }]);
    const inPort = (port: number) => db().withFilter('port', Sailor, { port });
    const ports = async () => (await Sailor.query().toList()).map(sailor => sailor.port);
    const check = async () => {
      expect([await ports(), await Sailor.find(other!.id), await other!.destroy()]).to.deep.equal([[1], null, false]);
      await rejection(Object.assign(new Sailor(), { port: 2 }).save(), Error, /filter/);
      expect(await db().transaction(ports)).to.deep.equal([1]);
      expect(await ActiveRecord.using(db(), ports)).to.deep.equal([1]);
      expect(await inPort(2).transaction(ports)).to.deep.equal([2]);
      expect(await ActiveRecord.using(inPort(2), ports)).to.deep.equal([2]);
    };
    await inPort(1).transaction(check);
    await inPort(1).unitOfWork(check);
    await ActiveRecord.using(inPort(2), () => inPort(1).transaction(check));
    expect(await ports()).to.have.members([1, 2]);
  });
});

describeEachEngine(
  'outsideTransaction with a connection to spare',
  engine => {
    const { db, add, names, undone } = useCrews(engine);

    it('keeps a row that the transaction awaited before it rolled back', async () => {
      await undone(async tx => {
        await add('undone', tx);
        await db().outsideTransaction(() => db().transaction(() => add('audit')));
        expect(await db().outsideTransaction(names)).to.deep.equal(['audit']);
      });
      expect(await names()).to.deep.equal(['audit']);
    });
  },
  SERVERS,
);

describeEachEngine('outsideTransaction on one connection', engine => {
  const { db, add, names } = useCrews(engine, { maxConnections: 1, connectionTimeout: 2000 });

  it('warns, and then says why it failed, if the transaction awaits it', async () => {
    const warned = new Promise<Error>(resolve => process.once('warning', resolve));
    const stuck = db().transaction(() => db().outsideTransaction(() => add('audit')));
    const { message } = await rejection(stuck, TimeoutError, /has the only one.*after the transaction has ended/);
    expect([(await warned).message, await names()]).to.deep.equal([message, []]);
  });
});
