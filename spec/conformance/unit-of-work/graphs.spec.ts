import { expect } from 'chai';
import { connect, ForeignKeyViolationError, UniqueViolationError, ValidationError } from 'tenon-orm';
import { Author, Book, Country, Egg, Hen, LibraryDb, Passport } from '../../fixtures/library/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import {
  batchVerbs,
  countedInsertVerbs,
  dataVerbsOf,
  readBackVerbs,
  times,
  verbsOf,
} from '../../support/write-data.js';
import { dump, newAuthor, unique } from './library.js';

describeEachEngine('saving a graph', engine => {
  const db = useRoot(engine, LibraryDb);
  const authors = () => db().authorRepository;
  const books = () => db().bookRepository;
  const each = (verb: string, rows: number) => batchVerbs(engine, verb, rows);

  /** Ada with one book, and Bob with none, saved and tracked. */
  async function open() {
    const uow = db().unitOfWork();
    const ada = uow.authorRepository.create({ ...newAuthor(), books: [{ title: 'a', tags: [], reviews: [] }] });
    const bob = uow.authorRepository.create({ ...newAuthor('Bob'), books: [] });
    await uow.saveChanges();
    return { uow, ada, bob, book: ada.books![0]! };
  }

  describe('relations', () => {
    it('finds new entities on either side, and fills in keys and defaults', async () => {
      const uow = db().unitOfWork();
      const author = Object.assign(new Author(), newAuthor(), { passport: new Passport(), books: [] as Book[] });
      const book = uow.add(Object.assign(new Book(), { title: 'a', author }));
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 3, updated: 0, deleted: 0 });
      expect(author).to.include({ credit: 42, version: 1, id: book.authorId });
      expect(author.passport).to.include({ authorId: author.id, author, years: 5 });
      expect(author.books).to.have.members([book]);
      expect(await authors().getPassport(author.id)).to.include({ id: author.passport.id });
    });

    const moves: Record<string, (book: Book, from: Author, to: Author) => unknown> = {
      'its relation': (book, _, to) => (book.author = to),
      'its key': (book, _, to) => (book.authorId = to.id),
      'the new collection': (book, _, to) => to.books!.push(book),
      'both collections': (_, from, to) => to.books!.push(from.books!.pop()!),
      'the old collection and its key': (_, from, to) => (from.books!.pop()!.authorId = to.id),
    };
    for (const [way, move] of Object.entries(moves)) {
      it(`keeps all sides in step when a child is moved by ${way}`, async () => {
        const { uow, ada, bob, book } = await open();
        move(book, ada, bob);
        expect(await dataVerbsOf(db(), () => uow.saveChanges())).to.deep.equal(['UPDATE']);
        expect(book).to.include({ authorId: bob.id, author: bob });
        expect([ada.books, bob.books, uow.hasChanges()]).to.deep.equal([[], [book], false]);
        expect(await books().getAuthor(book.id)).to.include({ name: 'Bob' });
      });
    }

    it('unloads a relation whose key now names an untracked row', async () => {
      const { uow, book } = await open();
      book.authorId = (await authors().insert(newAuthor())).id;
      await uow.saveChanges();
      expect(book.author).to.equal(undefined);
    });

    it('refuses two different parents, before any SQL', async () => {
      const { uow, bob, book } = await open();
      const refused = (message: RegExp) => verbsOf(db(), () => rejection(uow.saveChanges(), ValidationError, message));
      Object.assign(book, { author: bob, authorId: 987_654 });
      expect(await refused(/Book\.author contradicts Book\.authorId/)).to.deep.equal([]);
      uow.authorRepository.create({ ...newAuthor(), books: [book] });
      expect(await refused(/given to two rows of Author/)).to.deep.equal([]);
    });

    it('clears the key of a child that is taken out, also a key with no field', async () => {
      const { uow, ada, bob, book } = await open();
      const { id } = uow.shelfRepository.create({ room: unique(), position: 1, books: [book] });
      ada.pupils = [bob];
      await uow.saveChanges();
      expect([id, (await books().getShelf(book.id))?.id]).to.deep.equal([undefined, book.shelf!.id]);

      const other = db().unitOfWork();
      (await other.shelfRepository.findByIdWithRelations(book.shelf!.id))!.books.pop();
      const pupil = (await other.authorRepository.findByIdWithRelations(ada.id, {
        includes: ['pupils'],
      }))!.pupils.pop();
      expect(await other.saveChanges()).to.deep.equal({ inserted: 0, updated: 2, deleted: 0 });
      expect([pupil!.mentorId, await authors().getMentor(bob.id), await books().getShelf(book.id)]).to.deep.equal([
        null,
        null,
        null,
      ]);
    });

    it('deletes an orphan whose required key cascades, and refuses any other', async () => {
      const { uow, ada, book } = await open();
      const review = uow.reviewRepository.create({ text: 'Good', book });
      await uow.saveChanges();
      book.reviews!.pop();
      await rejection(uow.saveChanges(), ValidationError, /Review was taken out of Book\.reviews.*remove\(\) it/);
      uow.remove(review);
      ada.books!.pop();
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 0, deleted: 2 });
      expect(await books().findById(book.id)).to.equal(null);
    });

    it('replaces the child of a one-to-one relation', async () => {
      const { uow, ada } = await open();
      for (const deleted of [0, 1]) {
        ada.passport = new Passport();
        expect(await uow.saveChanges()).to.deep.equal({ inserted: 1, updated: 0, deleted });
        expect(await authors().getPassport(ada.id)).to.include({ id: ada.passport.id });
      }
    });

    it('does to tracked children what the foreign key says', async () => {
      const { uow, ada, bob, book } = await open();
      Object.assign(bob, { mentor: ada, favourite: book });
      const review = uow.reviewRepository.create({ text: 'Good', book });
      await uow.saveChanges();
      uow.remove(ada);
      await rejection(uow.saveChanges(), ForeignKeyViolationError);
      uow.remove(review);
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 0, updated: 1, deleted: 3 });
      expect(bob).to.include({ mentor: null, mentorId: null, favourite: null, favouriteId: null });
      expect(uow.entry(book).state).to.equal('detached');
    });

    it('writes many-to-many changes from either side, once', async () => {
      const { uow, book } = await open();
      const [first, second] = times(2, () => uow.tagRepository.create({ name: unique(), books: [] }));
      book.tags!.push(first!);
      first!.books!.push(book);
      second!.books!.push(book);
      await uow.saveChanges();
      expect(book.tags).to.have.members([first, second]);
      first!.books!.pop();
      expect(await dataVerbsOf(db(), () => uow.saveChanges())).to.deep.equal(['DELETE']);
      expect(book.tags).to.have.members([second]);
      expect((await books().getTags(book.id)).map(tag => tag.id)).to.deep.equal([second!.id]);
    });

    it('only adds through a collection that was not loaded, and leaves a link that exists', async () => {
      const { id, tags } = await books().insert({
        title: 'a',
        author: newAuthor(),
        tags: times(2, () => ({ name: unique() })),
      });
      const uow = db().unitOfWork();
      (await uow.bookRepository.findById(id))!.tags = [tags![0]!, uow.tagRepository.create({ name: unique() })];
      await uow.saveChanges();
      expect(await books().getTags(id)).to.have.length(3);
    });

    it('makes one link of a junction entity and the collection that shows it', async () => {
      const uow = db().unitOfWork();
      const note = uow.noteRepository.create({ title: unique(), tags: [{ name: unique() }] });
      uow.pinRepository.create({ note, tag: note.tags![0], colour: 'blue' });
      await uow.saveChanges();
      expect(await db().pinRepository.query().single({ noteId: note.id })).to.include({ colour: 'blue' });
    });

    it('asks the database whether an untracked entity with a chosen key is new', async () => {
      const stored = await db().countryRepository.insert({ code: unique('c'), name: 'Old' });
      const fresh = Object.assign(new Country(), { code: unique('c'), name: 'New' });
      const uow = db().unitOfWork();
      const [, , third] = [stored, fresh, connect({ code: stored.code })].map((country, number) =>
        uow.regionRepository.create({ number, country }),
      );
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 4, updated: 0, deleted: 0 });
      expect(third).to.include({ countryCode: stored.code, country: stored });
    });
  });

  describe('order', () => {
    it('follows key values, and a constraint that no relation maps', async () => {
      const [uow, code] = [db().unitOfWork(), unique('c')];
      const port = uow.portRepository.create({ countryCode: code });
      const region = uow.regionRepository.create({ countryCode: code, number: 1 });
      const country = uow.countryRepository.create({ code, name: 'Norway' });
      await uow.saveChanges();
      expect(region.country).to.equal(country);
      for (const entity of [country, port]) uow.remove(entity);
      expect(await uow.saveChanges()).to.include({ deleted: 3 });
    });

    it('saves and deletes rows that point at each other and at themselves', async () => {
      const uow = db().unitOfWork();
      const made = times(20, () => uow.authorRepository.create({ ...newAuthor(), books: [{ title: 'a' }] }));
      for (const author of made) Object.assign(author, { favourite: author.books![0], mentor: author });
      expect(await dataVerbsOf(db(), () => uow.saveChanges())).to.deep.equal([
        ...each('INSERT', 20),
        ...readBackVerbs(engine, 20),
        ...countedInsertVerbs(engine, 20),
        ...each('UPDATE', 20),
      ]);
      const { id, books: [book] = [] } = made[7]!;
      const expected = { mentorId: id, favouriteId: book!.id, version: 1 };
      for (const author of [made[7], await authors().findById(id)]) expect(author).to.include(expected);
      for (const author of made) uow.remove(author);
      expect(await uow.saveChanges()).to.include({ deleted: 40 });
    });

    it('names a cycle of required keys before any SQL', async () => {
      const [uow, hen] = [db().unitOfWork(), new Hen()];
      uow.add(hen).egg = Object.assign(new Egg(), { hen });
      const save = () => rejection(uow.saveChanges(), ValidationError, /Hen\.egg -> Egg\.hen -> Hen\.egg/);
      expect(await verbsOf(db(), save)).to.deep.equal([]);
    });

    it('lets a new or changed row take the unique value of one that goes', async () => {
      const { uow, ada, bob } = await open();
      const { email } = bob;
      uow.remove(ada);
      bob.email = ada.email;
      uow.authorRepository.create({ name: 'Cy', email });
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 1, updated: 1, deleted: 2 });
    });

    it('replaces a row by one with the same primary key', async () => {
      const [uow, code] = [db().unitOfWork(), unique('c')];
      const old = uow.countryRepository.create({ code, name: 'Old', regions: [{ number: 1, name: 'old' }] });
      await uow.saveChanges();
      const fresh = uow.countryRepository.create({ code, name: 'New', regions: [{ number: 1, name: 'new' }] });
      uow.remove(old);
      expect(await uow.saveChanges()).to.deep.equal({ inserted: 2, updated: 0, deleted: 2 });
      expect(await uow.countryRepository.findById(code)).to.equal(fresh);
      expect((await db().countryRepository.getRegions(code)).map(region => region.name)).to.deep.equal(['new']);
    });

    it('swaps nullable unique values, and refuses required ones with nothing written', async () => {
      const { uow, ada, bob } = await open();
      const handles = ([ada.handle, bob.handle] = [unique(), unique()]);
      await uow.saveChanges();
      [ada.handle, bob.handle] = [bob.handle, ada.handle];
      await uow.saveChanges();
      expect(await authors().findById(ada.id)).to.include({ handle: handles[1], version: 3 });
      const before = await dump(db());
      [ada.email, bob.email] = [bob.email, ada.email];
      await rejection(uow.saveChanges(), ValidationError, /unique value from each other.*Author\.email/);
      ada.email = bob.email;
      await rejection(uow.saveChanges(), UniqueViolationError);
      expect(await dump(db())).to.deep.equal(before);
    });
  });

  it('takes a handful of statements for 1,000 parents with 10 children each, and for 1,000 changed rows', async () => {
    const uow = db().unitOfWork();
    const name = unique();
    const made = times(1000, i =>
      uow.authorRepository.create({ ...newAuthor(name), age: i, books: times(10, () => ({ title: name, pages: i })) }),
    );
    const save = () => dataVerbsOf(db(), () => uow.saveChanges());
    expect(await save()).to.deep.equal([
      ...each('INSERT', 1000),
      ...readBackVerbs(engine, 1000),
      ...countedInsertVerbs(engine, 10_000),
    ]);
    const own = books().query().where({ title: name });
    expect(await own.where(b => b.pages === b.author.age).count()).to.equal(10_000);

    for (const author of made) author.age = author.id;
    expect(await save()).to.deep.equal(each('UPDATE', 1000));
    expect(
      await authors()
        .query()
        .where(a => a.age === a.id && a.version === 2)
        .where({ name })
        .count(),
    ).to.equal(1000);

    for (const author of made) uow.remove(author);
    expect(await save()).to.deep.equal([...each('DELETE', 10_000), ...each('DELETE', 1000)]);
    expect(await own.count()).to.equal(0);
  });
});
