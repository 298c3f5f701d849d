import { expect } from 'chai';
import { ConcurrencyError, connect, ModelError, NotFoundError, ValidationError } from 'tenon-orm';
import { Author, Book, LibraryDb } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { dataVerbsOf, times, verbsOf } from '../../support/write-data.js';
import { newAuthor, unique } from './library.js';

describeEachEngine('tracking in a Unit of Work', engine => {
  const db = useRoot(engine, LibraryDb);
  const authors = () => db().authorRepository;
  const titles = (books: { title: string }[] | undefined) => books?.map(book => book.title).sort();

  async function open(fields = {}) {
    const books = [{ title: 'a' }, { title: 'b' }];
    const { id } = await authors().insert({ ...newAuthor(), books, ...fields });
    const uow = db().unitOfWork();
    const query = uow.authorRepository.query().where({ id });
    return { id, uow, query, author: await query.include('books').first() };
  }

  it('has one ordinary object for each row, on every path', async () => {
    const { id, uow, query, author } = await open();
    const book = author.books[0]!;
    const tag = await db().tagRepository.insert({ name: unique() });
    await db().bookRepository.addTag(book.id, tag.id);
    expect(await uow.authorRepository.findById(id)).to.equal(author);
    expect(await uow.bookRepository.getAuthor(book.id)).to.equal(author);
    expect(await uow.tagRepository.getBooks(tag.id)).to.have.members([book]);
    expect((await uow.bookRepository.loadRelationships(book, ['author'])).author).to.equal(author);
    expect((await query.select(a => ({ whole: a })).first()).whole).to.equal(author);
    for await (const streamed of query.stream()) expect(streamed).to.equal(author);
    expect(Object.getPrototypeOf(author)).to.equal(Author.prototype);
    expect(Reflect.ownKeys(book)).to.have.members(['id', 'title', 'pages', 'authorId', 'author']);
  });

  it('shares nothing with the root, another Unit of Work, or a query without tracking', async () => {
    const { id, uow, query, author } = await open();
    const others = [
      await authors().findById(id),
      await db().unitOfWork().authorRepository.findById(id),
      await query.asNoTracking().first(),
    ];
    for (const other of others) other!.name = 'Other';
    expect([author.name, uow.hasChanges()]).to.deep.equal(['Ada', false]);
  });

  it('writes only the changed columns, and nothing the second time', async () => {
    const { id, uow, author } = await open();
    await db().connection.execute('UPDATE authors SET age = 99 WHERE id = @id', { id });
    author.name = 'Ada L.';
    let result;
    const [, sql, ...rest] = await countStatements(db(), async () => (result = await uow.saveChanges()));
    expect(sql!.replace(/["`]|\$\d+(::\w+)?|\?/g, '')).to.match(
      /^UPDATE authors SET name = , updated_at = , version = version \+ 1 WHERE id = {2}AND version = {2}AND \(+\w+\(name /,
    );
    expect([result, rest]).to.deep.equal([{ inserted: 0, updated: 1, deleted: 0 }, ['COMMIT']]);
    expect(await authors().findById(id)).to.deep.include({
      name: 'Ada L.',
      age: 99,
      version: 2,
      updatedAt: author.updatedAt,
    });
    expect(await verbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
  });

  it('compares dates, JSON and bytes by value, and sees a change in place', async () => {
    const values = () => ({ born: new Date(5), portrait: Buffer.from([1]), settings: { zz: [1], a: 2 } });
    const { id, uow, author } = await open(values());
    Object.assign(author, values(), { settings: { a: 2, zz: [1] } });
    expect(await verbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
    for (const round of [1, 2]) {
      (author.settings!.zz as number[]).push(round);
      author.born!.setTime(round);
      author.portrait![0] = round + 1;
      expect(uow.entry(author).dirtyFields).to.deep.equal(['settings', 'born', 'portrait']);
      await uow.saveChanges();
    }
    const stored = { born: new Date(2), portrait: Buffer.from([3]), settings: { zz: [1, 1, 2], a: 2 } };
    expect(await authors().findById(id)).to.deep.include(stored);
  });

  it('keeps pending changes through a later query', async () => {
    const { id, uow, query, author } = await open();
    const { books } = author;
    author.name = 'Pending';
    books.splice(
      books.findIndex(book => book.title === 'a'),
      1,
      uow.bookRepository.create({ title: 'c' }),
    );
    await db().bookRepository.insert({ title: 'd', authorId: id });
    await query.include('books').first();
    expect([author.name, titles(books)]).to.deep.equal(['Pending', ['b', 'c', 'd']]);
    await query.include('books', q => q.where({ title: 'b' })).first();
    expect(await uow.saveChanges()).to.deep.equal({ inserted: 1, updated: 1, deleted: 1 });
    expect(titles(await authors().getBooks(id))).to.deep.equal(['b', 'c', 'd']);
  });

  it('never takes the children that an include left out for removed', async () => {
    const { id, uow, query, author } = await open();
    await query.include('books', q => q.orderBy('title').take(1)).first();
    expect([titles(author.books), uow.hasChanges()]).to.deep.equal([['a'], false]);
    author.books = [];
    await uow.saveChanges();
    expect(titles(await authors().getBooks(id))).to.deep.equal(['b']);
  });

  it('gives an unchanged entity the values that a locking read finds', async () => {
    const { id, query, author } = await open();
    await authors().update(id, { age: 50 });
    expect((await query.first()).age).to.equal(30);
    await db().transaction(() => query.forUpdate().first());
    expect(author).to.include({ age: 50, version: 2 });
  });

  it('writes a move back to the parent that it first read, after another writer moved the child', async () => {
    const { uow, author } = await open();
    const book = author.books[0]!;
    await db().bookRepository.update(book.id, { author: await authors().insert(newAuthor()) });
    await uow.bookRepository.findByIdWithRelations(book.id, { includes: ['author'] });
    book.author = author;
    await uow.saveChanges();
    expect(await db().bookRepository.findById(book.id)).to.include({ authorId: author.id });
  });

  describe('children that were moved after they were read', () => {
    for (const how of ['their parent is removed', 'they are taken out of its collection']) {
      it(`are not deleted when ${how}`, async () => {
        const { id, uow, author } = await open({ books: times(5, () => ({ title: 'a' })) });
        const [read, heir] = [[...author.books], await authors().insert(newAuthor())];
        await uow.bookRepository.query().where({ authorId: id }).executeUpdate({ authorId: heir.id });
        if (how.includes('parent')) uow.remove(author);
        else author.books.length = 0;
        await rejection(uow.saveChanges(), ConcurrencyError, /another parent/);
        for (const book of read) await uow.refresh(book);
        await uow.saveChanges();
        expect(await authors().getBooks(heir.id)).to.have.length(5);
      });

      it(`keep their new key when ${how}`, async () => {
        const { uow, query } = await open({ pupils: times(100, () => newAuthor()) });
        const [mentor, heir] = [await query.include('pupils').first(), await authors().insert(newAuthor())];
        const moved = mentor.pupils[0]!;
        // Raw SQL counts no version.
        await db().execute('UPDATE authors SET mentor_id = @heir WHERE id = @id', { heir: heir.id, id: moved.id });
        if (how.includes('parent')) uow.remove(mentor);
        else mentor.pupils.length = 0;
        await rejection(uow.saveChanges(), ConcurrencyError, /another parent/);
        await uow.refresh(moved);
        expect(await uow.saveChanges()).to.include({ updated: 99 });
        expect(await authors().findById(moved.id)).to.include({ mentorId: heir.id });
      });
    }

    it('do not stop a cascade if they are gone', async () => {
      const { id, uow, author } = await open();
      await db().bookRepository.delete(author.books[0]!.id);
      uow.remove(author);
      await uow.saveChanges();
      expect(await authors().findById(id)).to.equal(null);
    });
  });

  it('writes nothing for relations that the root loaded onto its entity', async () => {
    const { id } = await open();
    const uow = db().unitOfWork();
    const author = (await uow.authorRepository.findById(id))!;
    for (const round of [1, 2]) {
      await db().load(author, 'books');
      expect(await dataVerbsOf(db(), () => uow.saveChanges()), `round ${round}`).to.deep.equal([]);
    }
  });

  it('tells the state of an entity', async () => {
    const { uow, author } = await open();
    const [book, added] = [author.books[0]!, uow.tagRepository.create({ name: unique() })];
    author.name = 'New';
    uow.remove(book);
    const states = () => [author, book, added, author.books.at(-1)!, new Book()].map(entity => uow.entry(entity).state);
    expect(states()).to.deep.equal(['modified', 'deleted', 'added', 'unchanged', 'detached']);
    expect(uow.entry(author)).to.deep.include({ isDirty: true, dirtyFields: ['name'] });
    expect(uow.entry(author).originalValues).to.include({ name: 'Ada' });
    await uow.saveChanges();
    expect(states()).to.deep.equal(['unchanged', 'detached', 'unchanged', 'unchanged', 'detached']);
  });

  it('drops changes at detach, clear and refresh, and a removal at add', async () => {
    const { id, uow, author } = await open();
    const [first, second] = author.books;
    first!.title = 'x';
    uow.detach(first!);
    uow.remove(second!);
    uow.add(second!);
    uow.remove(uow.tagRepository.create({ name: unique() }));
    Object.assign(author, { name: 'x', books: [] });
    await authors().update(id, { age: 51 });
    expect(await uow.refresh(author)).to.deep.include({ name: 'Ada', age: 51, version: 2, books: [first, second] });
    expect(await verbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
    author.name = 'y';
    uow.clear();
    expect(uow.hasChanges()).to.equal(false);
    await authors().delete(id);
    await rejection(uow.refresh(author), NotFoundError, /Author was deleted/);
  });

  it('attaches a graph that was read elsewhere, and a partial entity', async () => {
    const { id } = await open({ age: 44, handle: unique() });
    const uow = db().unitOfWork();
    const author = uow.attach((await authors().findByIdWithRelations(id, { includes: ['books'] }))!);
    author.books[0]!.pages = 7;
    expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 1, deleted: 0 });
    const twin = (await authors().findById(id))!;
    expect(() => uow.attach(twin)).to.throw(ValidationError, /Another object is tracked/);

    const other = db().unitOfWork();
    const partial: Author = other.attach(Object.assign(Object.create(Author.prototype), { id }));
    Object.assign(partial, { name: 'Partial', handle: null });
    await other.saveChanges();
    expect(await authors().findById(id)).to.include({ name: 'Partial', handle: null, age: 44, version: 2 });
  });

  it('refuses what is no entity, and a changed primary key', async () => {
    const { uow, author } = await open();
    expect(() => uow.add({ name: 'x' })).to.throw(ValidationError, /plain object/);
    expect(() => uow.remove(null as never)).to.throw(ValidationError, /not null/);
    expect(() => uow.add(new (class Stray {})())).to.throw(ModelError, /Stray is not an entity/);
    expect(() => uow.attach(new Author())).to.throw(ValidationError, /has no id/);
    author.books.push({ title: 'x' } as never);
    await rejection(uow.saveChanges(), ValidationError, /Author\.books holds an object that is no Book/);
    author.books.pop();
    author.id += 1000;
    await rejection(uow.saveChanges(), ValidationError, /part of the primary key/);
  });

  it('writes once when two saves run at once, and keeps what is assigned during one', async () => {
    const { id, uow, author } = await open();
    const book = uow.bookRepository.create({ title: 'c', author });
    const results = await Promise.all([uow.saveChanges(), uow.saveChanges()]);
    expect(results.map(result => result.inserted)).to.deep.equal([1, 0]);
    book.pages = 1;
    const stop = db().afterExecuting(({ sql }) => void (sql.startsWith('UPDATE') && (book.pages = 2)));
    await uow.saveChanges().finally(stop);
    expect([book.pages, uow.entry(book).originalValues.pages]).to.deep.equal([2, 1]);
    await uow.saveChanges();
    expect((await authors().getBooks(id)).map(({ pages }) => pages)).to.have.members([100, 100, 2]);
  });

  describe('a write through one of its repositories', () => {
    it('goes to the database at once, and shows on the tracked entity beside its pending changes', async () => {
      const { id, uow, author } = await open();
      author.name = 'Pending';
      expect(await uow.authorRepository.update(id, { age: 60 })).to.equal(author);
      expect(author).to.include({ name: 'Pending', age: 60, version: 2 });
      await uow.authorRepository.save(author);
      const book = await uow.bookRepository.insert({ title: 'c', authorId: id });
      await uow.bookRepository.delete(author.books.find(({ title }) => title === 'a')!.id);
      expect([titles(author.books), uow.entry(book).state]).to.deep.equal([['b', 'c'], 'unchanged']);
      expect(await verbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
    });

    it('saves the added entities that it inserts only once', async () => {
      const uow = db().unitOfWork();
      const author = uow.authorRepository.create({ ...newAuthor(), books: [] });
      const book = await uow.bookRepository.insert(uow.bookRepository.create({ title: 'a', author }));
      expect([author.books, book.authorId]).to.deep.equal([[book], author.id]);
      expect(await verbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
    });

    type Step = (opened: Awaited<ReturnType<typeof open>>) => unknown;
    const rename: Step = ({ author }) => (author.name = 'Pending');
    const remove: Step = ({ uow, author }) => uow.remove(author);
    const update: Step = ({ uow, id }) => uow.authorRepository.update(id, { age: 60 });
    const conflicts: [string, Step, Step][] = [
      ['pending changes', rename, update],
      ["a change that equals the other writer's", ({ author }) => (author.name = 'Theirs'), update],
      ['a changed relation', ({ uow, author }) => (author.mentor = uow.authorRepository.create(newAuthor())), update],
      ['a removal', remove, update],
      ['a removal, by a locking read', remove, ({ query }) => db().transaction(() => query.forUpdate().first())],
      ['pending changes, by an empty patch', rename, ({ uow, id }) => uow.authorRepository.update(id, {})],
      [
        'pending changes, by an upsert that changes nothing',
        rename,
        ({ uow, id }) => uow.authorRepository.upsert({ id, ...newAuthor() }, { update: [] }),
      ],
    ];
    for (const [name, change, write] of conflicts) {
      it(`does not hide another writer's version from ${name}`, async () => {
        const opened = await open();
        change(opened);
        await authors().update(opened.id, { name: 'Theirs' });
        await write(opened);
        await rejection(opened.uow.saveChanges(), ConcurrencyError);
      });
    }

    it("does not hide another writer's version by restoring a live row", async () => {
      const uow = db().unitOfWork();
      const note = Object.assign(await uow.noteRepository.insert({ title: unique() }), { body: 'mine' });
      await db().noteRepository.update(note.id, { body: 'theirs' });
      await uow.noteRepository.restore(note.id);
      await rejection(uow.saveChanges(), ConcurrencyError);
    });

    it('puts the tracked entities that it connects into its result, and shows their new parent', async () => {
      const { uow, author } = await open();
      const [connected, given] = author.books as [Book, Book];
      const tag = await uow.tagRepository.insert({ name: unique() });
      const books = [connect({ id: connected.id }), given, { title: 'c', tags: [connect({ name: tag.name })] }];
      const other = await uow.authorRepository.insert({ ...newAuthor(), books });
      expect([other.books![0], other.books![1], other.books![2]!.tags![0]]).to.have.ordered.members([
        connected,
        given,
        tag,
      ]);
      expect([connected.authorId, given.authorId, author.books]).to.deep.equal([other.id, other.id, []]);
      expect(uow.hasChanges()).to.equal(false);
      other.books![0]!.title = 'Edited';
      await uow.saveChanges();
      expect(await db().bookRepository.findById(connected.id)).to.include({ title: 'Edited' });
    });

    for (const method of ['delete', 'deleteMany'] as const) {
      it(`shows what ${method} did to the tracked children`, async () => {
        const { id, uow, author } = await open();
        const pupil = await uow.authorRepository.insert({ ...newAuthor(), mentor: author });
        const fan = await uow.authorRepository.insert({ ...newAuthor(), favouriteId: author.books[0]!.id });
        pupil.name = 'Pending';
        await (method === 'delete' ? uow.authorRepository.delete(id) : uow.authorRepository.deleteMany([id]));
        expect(author.books.map(book => uow.entry(book).state)).to.deep.equal(['detached', 'detached']);
        expect([pupil.mentorId, pupil.mentor, fan.favouriteId]).to.deep.equal([null, null, null]);
        expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 1, deleted: 0 });
      });
    }

    it('keeps the changes of a child that a cascade deleted, for the save to refuse', async () => {
      const { id, uow, author } = await open();
      author.books[0]!.title = 'Pending';
      await uow.authorRepository.delete(id);
      await rejection(uow.saveChanges(), ConcurrencyError);
    });

    it('shows links and keys in the loaded relations of both sides', async () => {
      const { uow, author } = await open();
      const book = await uow.bookRepository.loadRelationships(author.books[0]!, ['tags', 'author']);
      const tag = await uow.tagRepository.insert({ name: unique(), books: [] });
      const other = await uow.authorRepository.insert({ ...newAuthor(), books: [] });
      await uow.bookRepository.addTag(book.id, tag.id);
      await uow.bookRepository.setAuthor(book.id, other.id);
      expect([book.tags[0], tag.books![0], book.author, other.books![0]]).to.have.ordered.members([
        tag,
        book,
        other,
        book,
      ]);
      expect(author.books).not.to.include(book);
      await uow.bookRepository.clearTags(book.id);
      expect([book.tags, tag.books]).to.deep.equal([[], []]);
      expect(await dataVerbsOf(db(), () => uow.saveChanges())).to.deep.equal([]);
    });
  });
});
