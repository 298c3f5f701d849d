import { inspect } from 'node:util';
import { expect } from 'chai';
import { CheckViolationError, connect } from 'tenon-orm';
import type { TransactionScope } from '../../../lib/connection/transactions/transaction-scope.js';
import { LibraryDb, Passport } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { times } from '../../support/write-data.js';
import { dump, newAuthor, unique } from './library.js';

class Injected extends Error {}

describeEachEngine('a save that fails', engine => {
  const db = useRoot(engine, LibraryDb, { maxConnections: 1 });

  /** A change of every kind: with a cycle, a swap, a move, links, a `connect`, an orphan and a cascade. */
  async function open() {
    const uow = db().unitOfWork();
    const tag = await db().tagRepository.insert({ name: unique() });
    const [ada, bob, cy] = times(3, () =>
      uow.authorRepository.create({
        ...newAuthor(),
        handle: unique(),
        books: times(2, () => ({ title: 'old', tags: [{ name: unique() }] })),
      }),
    );
    await uow.saveChanges();
    const fresh = uow.authorRepository.create({
      ...newAuthor(),
      passport: new Passport(),
      books: [{ title: 'new', tags: [{ name: unique() }, connect({ name: tag.name })] }],
    });
    fresh.favourite = fresh.books![0];
    [ada!.handle, bob!.handle] = [bob!.handle, ada!.handle];
    ada!.books![0]!.author = fresh;
    ada!.books![1]!.tags!.pop();
    bob!.books!.pop();
    uow.remove(cy!);
    const entities = [ada!, bob!, cy!, fresh];
    const memory = () => {
      const entries = entities.flatMap(author => [author, ...author.books!]).map(entity => uow.entry(entity));
      return inspect([entities, entries], { depth: null, sorted: true });
    };
    return { uow, ada: ada!, fresh, memory };
  }

  async function expectSaved({ uow, fresh }: Awaited<ReturnType<typeof open>>) {
    expect(await uow.saveChanges()).to.deep.equal({ inserted: 4, updated: 3, deleted: 4 });
    const stored = await db().authorRepository.findByIdWithRelations(fresh.id, {
      includes: ['books.tags', 'passport'],
    });
    expect(stored!.books.map(book => `${book.title} ${book.tags.length}`)).to.have.members(['old 1', 'new 2']);
    expect([stored!.favouriteId, stored!.passport!.id]).to.deep.equal([fresh.favourite!.id, fresh.passport!.id]);
    expect(uow.hasChanges()).to.equal(false);
  }

  /** Makes the root's one connection fail at this statement of `work`, and gives its SQL, or null if there is none. */
  async function failAt(position: number, work: () => Promise<unknown>): Promise<string | null> {
    const connection = await db().transaction(
      tx => (tx.connection.executor as never as { scope: TransactionScope }).scope.connection,
    );
    let [count, failed] = [0, null as string | null];
    const guard = (sql: string) => {
      if (count++ === position) throw new Injected((failed = sql));
    };
    const [run, runScript] = [connection.run.bind(connection), connection.runScript.bind(connection)];
    connection.run = (statement, ...rest) => (
      statement.parameters.length > 0 && guard(statement.sql),
      run(statement, ...rest)
    );
    connection.runScript = sql => (guard(sql), runScript(sql));
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Injected)) throw error;
    } finally {
      for (const method of ['run', 'runScript']) Reflect.deleteProperty(connection, method);
    }
    return failed;
  }

  it('leaves nothing behind at any statement, BEGIN and COMMIT included, and can be run again', async () => {
    const verbs = new Set<string>();
    for (let position = 0; !verbs.has('COMMIT'); position++) {
      const work = await open();
      const before = [await dump(db()), work.memory()];
      const sql = await failAt(position, () => work.uow.saveChanges());
      verbs.add(sql!.split(' ')[0]!.replace('START', 'BEGIN'));
      expect([await dump(db()), work.memory()], sql!).to.deep.equal(before);
      await expectSaved(work);
    }
    expect([...verbs]).to.have.members(['BEGIN', 'SELECT', 'UPDATE', 'DELETE', 'INSERT', 'COMMIT']);
  });

  it('lets the outer transaction go on after the database refuses it', async () => {
    const work = await open();
    work.fresh.age = -1;
    const before = work.memory();
    await db().transaction(async () => {
      await rejection(work.uow.saveChanges(), CheckViolationError);
      expect(work.memory()).to.equal(before);
      work.fresh.age = 1;
      await expectSaved(work);
    });
  });

  it('is taken back when an outer transaction is rolled back later', async () => {
    const work = await open();
    const before = [await dump(db()), work.memory()];
    const rolledBack = db().transaction(async () => {
      await db().transaction(() => work.uow.saveChanges());
      await work.uow.saveChanges();
      expect(work.fresh.id).to.be.above(0);
      throw new Injected();
    });
    await rejection(rolledBack, Injected);
    expect([await dump(db()), work.memory()]).to.deep.equal(before);
    await expectSaved(work);
  });

  it('keeps what was assigned between the save and the rollback', async () => {
    const { uow, ada, fresh } = await open();
    const rolledBack = db().transaction(async () => {
      await uow.saveChanges();
      ada.name = 'Later';
      fresh.books!.push(uow.bookRepository.create({ title: 'later' }));
      await uow.saveChanges();
      throw new Injected();
    });
    await rejection(rolledBack, Injected);
    expect([ada.version, fresh.id]).to.deep.equal([1, undefined]);
    await uow.saveChanges();
    expect(await db().authorRepository.findById(ada.id)).to.include({ name: 'Later', version: 2 });
    expect((await db().authorRepository.getBooks(fresh.id)).map(book => book.title)).to.have.members([
      'old',
      'new',
      'later',
    ]);
  });

  it("takes back what a repository's writes did to entities", async () => {
    const authors = db().authorRepository;
    const [stored, other] = await authors.insertMany([newAuthor(), newAuthor()]);
    const [one, two] = times(2, () => db().unitOfWork().authorRepository.create(newAuthor()));
    stored!.name = other!.name = 'Changed';
    const memory = () => inspect([stored, other, one, two]);
    const before = memory();
    const rolledBack = db().transaction(async () => {
      await Promise.all([
        authors.save(stored!),
        authors.updateMany([other!]),
        authors.insert(one!),
        authors.insertMany([two!]),
      ]);
      expect([stored!.version, other!.version, one!.version, two!.version]).to.deep.equal([2, 2, 1, 1]);
      throw new Injected();
    });
    await rejection(rolledBack, Injected);
    expect(memory()).to.equal(before);
  });
});
