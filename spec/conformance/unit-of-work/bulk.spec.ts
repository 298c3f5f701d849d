import { expect } from 'chai';
import { CheckViolationError, connect, NotFoundError, UniqueViolationError, ValidationError } from 'tenon-orm';
import type { Executor } from '../../../lib/connection/executor.js';
import { insertOn } from '../../support/writes.js';
import { Author, Book, LibraryDb, Tag } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import {
  batchVerbs,
  countedInsertVerbs,
  dataVerbsOf,
  readBackVerbs,
  times,
  verbsOf,
} from '../../support/write-data.js';
import { dump, intercepted, newAuthor, unique } from './library.js';

describeEachEngine('bulk and nested writes', engine => {
  const db = useRoot(engine, LibraryDb);
  const authors = () => db().authorRepository;
  const books = () => db().bookRepository;
  const tags = () => db().tagRepository;
  const each = (verb: string, rows: number) => batchVerbs(engine, verb, rows);

  describe('insertMany', () => {
    it('fills entities in place, and gives every row its id and defaults', async () => {
      const instance = Object.assign(new Author(), newAuthor('In place'));
      const given = [
        newAuthor(),
        { ...newAuthor(), id: (await authors().insert(newAuthor())).id + 1 },
        instance,
        { ...newAuthor(), credit: 1, born: new Date(0) },
      ];
      const made = await authors().insertMany(given);
      expect(made[2]).to.equal(instance);
      expect(made.map(({ email, credit }) => [email, credit])).to.deep.equal(
        given.map(({ email }, i) => [email, i < 3 ? 42 : 1]),
      );
      for (const author of made) expect(author).to.deep.include({ ...(await authors().findById(author.id)) });
    });

    it('writes nothing if one row fails, and leaves the entities as they were', async () => {
      const [before, instance] = [await dump(db()), Object.assign(new Author(), newAuthor())];
      await rejection(authors().insertMany([instance, { ...newAuthor(), credit: 1, age: -1 }]), CheckViolationError);
      await rejection(authors().insertMany([instance, instance]), ValidationError, /one Author twice/);
      await rejection(authors().insertMany(instance as never), ValidationError, /takes an array/);
      expect([await dump(db()), instance.id]).to.deep.equal([before, undefined]);
      const none = () =>
        Promise.all([tags().insertMany([]), tags().updateMany([]), tags().upsertMany([]), tags().deleteMany([])]);
      expect(await verbsOf(db(), none)).to.deep.equal([]);
    });

    const shuffled = (real: Executor) =>
      intercepted(real, async (_, run) => {
        const result = await run();
        return { ...result, rows: result.rows.sort(() => Math.random() - 0.5) };
      });
    const withoutReturning = (real: Executor) =>
      intercepted(real, ({ sql }, run) => (expect(sql).not.to.include('RETURNING'), run()), {
        ...real.dialect,
        capabilities: { ...real.dialect.capabilities, insertReturning: false },
      });
    const ways = {
      'RETURNING is shuffled': shuffled,
      ...(engine.type === 'mysql' && { 'there is no RETURNING': withoutReturning }),
    };
    for (const [way, wrap] of Object.entries(ways)) {
      it(`gives each object its own id beside other writers, with gaps in the ids, when ${way}`, async () => {
        if (engine.type === 'postgresql')
          await db().connection.execute('ALTER TABLE books ALTER id SET INCREMENT BY 3');
        const { model } = db().context;
        const write = () =>
          db().transaction(async tx => {
            if (engine.type === 'mysql') await tx.execute('SET auto_increment_increment = 3');
            const inputs = times(40, () => ({
              ...newAuthor(),
              books: times(2, () => ({ title: unique() })),
              passport: {},
            }));
            const made = await insertOn(wrap(tx.connection.executor), model.named('Author'), inputs);
            if (engine.type === 'mysql') await tx.execute('SET auto_increment_increment = 1');
            return made as Author[];
          });
        const made = (await Promise.all(times(3, write))).flat();
        const stored = await authors()
          .query()
          .whereIn(
            'id',
            made.map(({ id }) => id),
          )
          .include('books')
          .include('passport')
          .toList();
        const facts = ({ id, email, credit, books, passport }: Author) =>
          [id, email, credit, passport!.id, passport!.years, ...books!.map(book => book.id + book.title).sort()].join();
        expect(made.map(facts).sort()).to.deep.equal(stored.map(facts).sort());
      });
    }
  });

  it('takes more rows than a statement has parameters', async () => {
    const [ROWS, room] = [23_000, unique()];
    const shelves = db().shelfRepository;
    let ids: number[] = [];
    const insert = async () =>
      (ids = (await shelves.insertMany(times(ROWS, position => ({ room, position })))).map(({ id }) => id));
    expect(await dataVerbsOf(db(), insert)).to.deep.equal(countedInsertVerbs(engine, ROWS, { areUnique: true }));
    const updated = await shelves.updateMany(ids.map(id => ({ id, label: `#${id}` })));
    expect(updated.every(({ id, label, position }, i) => label === `#${id}` && position === i)).to.equal(true);
    const remove = async () => expect(await shelves.deleteMany([...ids, ids[0]!, -1])).to.equal(ROWS);
    expect(await dataVerbsOf(db(), remove)).to.deep.equal(each('DELETE', ROWS + 1));
  });

  it('takes more text than a packet holds', async () => {
    const { id: authorId } = await authors().insert(newAuthor());
    const made = await books().insertMany(times(20, i => ({ authorId, title: String(i % 10).repeat(2 ** 20) })));
    expect(
      await books()
        .query()
        .where({ authorId })
        .sum(b => b.title.length),
    ).to.equal(20 * 2 ** 20);
    await books().deleteMany(made.map(({ id }) => id));
  });

  it('deletes rows of one table that point at each other, and counts them all', async () => {
    const uow = db().unitOfWork();
    const parts = times(5, () => uow.partRepository.create({}));
    parts.forEach((part, i) => (part.whole = parts[(i + 4) % 5]));
    await uow.saveChanges();
    expect(await db().partRepository.deleteMany(parts.map(({ id }) => id))).to.equal(5);
  });

  describe('updateMany', () => {
    it('changes only the fields of each patch, with a statement for each set of fields', async () => {
      const made = await authors().insertMany(times(8, () => newAuthor()));
      const patches = made.map(({ id }, i) => (i % 2 ? { id, age: i } : { id, name: `n${i}` })).reverse();
      let updated: Author[] = [];
      const verbs = await dataVerbsOf(db(), async () => (updated = await authors().updateMany(patches)));
      expect(verbs).to.deep.equal([...each('UPDATE', 4), ...each('UPDATE', 4), 'SELECT']);
      updated.forEach((author, i) => expect(author).to.include({ name: 'Ada', age: 30, version: 2, ...patches[i] }));
    });

    it('refuses a missing row, a missing key and a repeated one, and writes nothing', async () => {
      const { id } = await authors().insert(newAuthor());
      const patch = { id, age: 1 };
      await rejection(authors().updateMany([patch, { id: 987_654, age: 1 }]), NotFoundError, /No Author/);
      await rejection(authors().updateMany([patch, { age: 1 }]), ValidationError, /needs its id/);
      await rejection(authors().updateMany([patch, patch]), ValidationError, /same id of Author twice/);
      expect(await authors().findById(id)).to.include({ age: 30 });
    });

    it('locks rows in the order of their key, whatever the order of the list', async () => {
      const ids = (await tags().insertMany(times(3, () => ({ name: unique() })))).map(({ id }) => id);
      const rounds = times(10, i =>
        tags().updateMany((i % 2 ? ids : ids.toReversed()).map(id => ({ id, name: unique() }))),
      );
      expect((await Promise.all(rounds)).flat()).to.have.length(30);
    });
  });

  describe('upsert', () => {
    it('inserts, and then updates the fields that the object has, or those that are named', async () => {
      const { email } = newAuthor();
      const { id, createdAt } = await authors().upsert({ email, name: 'One', age: 5 }, { conflict: 'email' });
      const second = await authors().upsert({ email, name: 'Two' }, { conflict: 'email' });
      expect(second).to.deep.include({ id, createdAt, name: 'Two', age: 5, credit: 42, version: 2 });
      const instance = Object.assign(new Author(), { email, name: 'Three', age: 6 });
      expect(await authors().upsert(instance, { conflict: ['email'], update: ['age'] })).to.equal(instance);
      expect(instance).to.include({ id, name: 'Two', age: 6 });
      expect(await authors().upsert({ email, name: 'Four' }, { conflict: 'email', update: [] })).to.include({
        name: 'Two',
        version: 3,
      });
    });

    it('stamps the row, unless it is told to write the time that the object has', async () => {
      const row = { ...newAuthor(), updatedAt: new Date(0) };
      await authors().insert(row);
      expect((await authors().upsert(row, { conflict: 'email' })).updatedAt).to.be.above(row.updatedAt);
      const imported = await authors().upsert(row, { conflict: 'email', update: ['name', 'updatedAt'] });
      expect(imported.updatedAt).to.deep.equal(row.updatedAt);
    });

    it('matches by a compound key, or by default the primary key, in a few statements', async () => {
      const [shelves, room] = [db().shelfRepository, unique()];
      const old = await shelves.insertMany(times(50, i => ({ room, position: 2 * i })));
      const upsert = async () => {
        const made = await shelves.upsertMany(
          times(100, position => ({ room, position, label: `p${position}` })),
          { conflict: ['position', 'room'] },
        );
        expect(made.map(({ label }) => label)).to.deep.equal(times(100, i => `p${i}`));
        expect(made.filter((_, i) => i % 2 === 0).map(({ id }) => id)).to.deep.equal(old.map(({ id }) => id));
      };
      expect(await dataVerbsOf(db(), upsert)).to.deep.equal([
        'SELECT',
        ...each('UPDATE', 50),
        'SELECT',
        ...each('INSERT', 50),
        ...readBackVerbs(engine, 50),
      ]);
      for (const name of ['One', 'Two']) await db().countryRepository.upsert({ code: 'NO', name });
      expect(await db().countryRepository.findById('NO')).to.include({ name: 'Two' });
    });

    it('never touches a row that matches on another unique key', async () => {
      const { handle } = await authors().insert({ ...newAuthor(), handle: unique() });
      const before = await dump(db());
      await rejection(
        authors().upsertMany([newAuthor(), { ...newAuthor('Thief'), handle }], { conflict: 'email' }),
        UniqueViolationError,
      );
      expect(await dump(db())).to.deep.equal(before);
    });

    it('makes one row of many calls at once', async () => {
      const { email } = newAuthor();
      const upsert = (age: number) => authors().upsert({ email, name: 'Ada', age }, { conflict: 'email' });
      const made = await Promise.all(
        times(8, i => (i % 2 ? upsert(i) : db().transaction(() => upsert(i), { retries: 10 }))),
      );
      expect(new Set(made.map(({ id }) => id)).size).to.equal(1);
      expect(await authors().findById(made[0]!.id)).to.include({ version: 8 });
    });

    it('refuses a conflict that is no unique key, an object without it, and a repeated one', async () => {
      const row = newAuthor();
      const statements = await countStatements(db(), async () => {
        await rejection(
          authors().upsert(row, { conflict: 'name' }),
          ValidationError,
          /unique key of Author: id; or email; or handle/,
        );
        await rejection(authors().upsert(row, { conflict: 'handle' }), ValidationError, /needs a value for handle/);
        await rejection(
          authors().upsert(row, { conflicts: 'email' } as never),
          ValidationError,
          /Did you mean "conflict"/,
        );
        await rejection(authors().upsertMany([row, { ...row }], { conflict: 'email' }), ValidationError, /same email/);
      });
      expect(statements).to.deep.equal([]);
    });
  });

  describe('a nested insert', () => {
    it('makes new rows and connects stored ones, and leaves its input alone', async () => {
      const [old, loaded] = await tags().insertMany(times(2, () => ({ name: unique() })));
      const shelf = await db().shelfRepository.insert({ room: unique(), position: 4 });
      const input = Object.freeze({
        title: 'Nested',
        author: newAuthor('New'),
        shelf: connect({ room: shelf.room, position: 4 }),
        tags: Object.freeze([{ name: unique() }, connect({ name: old!.name }), loaded!]),
        reviews: [{ text: 'Good' }],
      });
      const book = await books().save(input);
      expect(book).to.be.instanceOf(Book).and.nested.include({ 'shelf.id': shelf.id });
      expect(book.tags!.map(tag => tag instanceof Tag)).to.deep.equal([true, true, true]);
      const stored = await books().findByIdWithRelations(book.id);
      stored!.tags.sort(
        (left, right) =>
          book.tags!.findIndex(({ id }) => id === left.id) - book.tags!.findIndex(({ id }) => id === right.id),
      );
      expect(JSON.parse(JSON.stringify(book))).to.deep.equal(JSON.parse(JSON.stringify(stored)));
    });

    it('moves a connected child to the new parent', async () => {
      const { id } = await books().insert({ title: 'a', author: newAuthor() });
      const author = await authors().insert({ ...newAuthor(), books: [connect({ id })] });
      expect(await books().findById(id)).to.include({ authorId: author.id });
    });

    it('looks all connects up in one statement, and makes a shared object once', async () => {
      const stored = await tags().insertMany(times(5, () => ({ name: unique() })));
      const author = newAuthor();
      const insert = () =>
        books().insertMany(stored.map(({ name }) => ({ title: name, author, tags: [connect({ name })] })));
      expect(await dataVerbsOf(db(), insert)).to.deep.equal([
        'SELECT',
        'INSERT',
        ...readBackVerbs(engine, 1),
        ...countedInsertVerbs(engine, 5),
        ...each('INSERT', 5),
      ]);
    });

    it('writes nothing when a part fails', async () => {
      const { name } = await tags().insert({ name: unique() });
      const before = await dump(db());
      const insert = (tag: unknown) => books().insert({ title: 'a', author: newAuthor(), tags: [tag as never] });
      await rejection(insert({ name }), UniqueViolationError);
      await rejection(
        insert(connect({ name: 'nobody' })),
        NotFoundError,
        /Book\.tags cannot be set: no Tag has the given name/,
      );
      await rejection(insert(connect({ name: undefined })), ValidationError, /needs a value for name/);
      await rejection(insert(connect({ name, id: 1 })), ValidationError, /fields of one unique key/);
      await rejection(insert({ nmae: 'x' }), ValidationError, /Tag has no field "nmae"/);
      expect(await dump(db())).to.deep.equal(before);
    });
  });
});

describeEachEngine(
  'bulk writes to columns that Tenon did not create',
  engine => {
    const db = useRoot(engine, LibraryDb);

    it('follow their type and their collation', async () => {
      const changes =
        engine.type === 'postgresql'
          ? [
              "CREATE TYPE label AS ENUM ('a', 'b', 'c', 'd', 'e', 'f')",
              'ALTER TABLE tags ALTER name TYPE label USING name::label',
            ]
          : ['ALTER TABLE tags MODIFY name VARCHAR(60) CHARACTER SET latin1 COLLATE latin1_swedish_ci NOT NULL'];
      for (const sql of changes) await db().connection.execute(sql);
      const made = await db().tagRepository.insertMany([...'abcd'].map(name => ({ name })));
      const names = engine.type === 'postgresql' ? 'abcde' : 'ABcDe';
      const upserted = await db().tagRepository.upsertMany(
        [...names].map(name => ({ name })),
        { conflict: 'name' },
      );
      expect(upserted.slice(0, 4).map(({ id }) => id)).to.deep.equal(made.map(({ id }) => id));
      expect(
        await db().tagRepository.updateMany(made.map(({ id, name }) => ({ id, name: name.replace('d', 'f') }))),
      ).to.have.nested.property('[3].name', 'f');
    });
  },
  ['postgresql', 'mysql'],
);
