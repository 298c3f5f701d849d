import { expect } from 'chai';
import { QueryError } from 'tenon-orm';
import { pointAt } from '../../../lib/session/active-record/record-relations.js';
import { TrashDb } from '../../fixtures/trash/model.js';
import { rejection } from '../../support/assertions.js';
import { ids, idSet } from '../../support/blog-data.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

describeEachEngine('soft-deleted rows', engine => {
  const db = useRoot(engine, TrashDb);
  const [shelves, books, readers] = [
    () => db().shelfRepository.query(),
    () => db().bookRepository.query(),
    () => db().readerRepository.query(),
  ];
  const idsOf = (rows: { id: number }[]) => rows.map(row => row.id);
  const longAgo = new Date('2020-01-01T00:00:00Z');

  // Shelf 2, books 2 and 4, and the loan of book 3 are trashed. Shelf 3 holds only a trashed book.
  before(async () => {
    for (const deletedAt of [undefined, longAgo, undefined]) await db().shelfRepository.insert({ deletedAt });
    await db().readerRepository.insert({});
    for (const [index, id] of [1, 1, 2, 3].entries()) {
      const book = await db().bookRepository.insert({
        pages: 10 ** index,
        shelf: { id },
        deletedAt: index % 2 ? longAgo : null,
      });
      await db().loanRepository.insert({ bookId: book.id, readerId: 1, deletedAt: index === 2 ? longAgo : null });
    }
  });

  it('are hidden from every read of their entity', async () => {
    expect([await idSet(books()), await books().count(), await books().sum('pages')]).to.deep.equal([[1, 3], 2, 101]);
    expect(await idSet(books().where({ id: 1 }).orWhere('id = 2'))).to.deep.equal([1]);
    expect([await db().bookRepository.findById(2), await db().bookRepository.findByIdWithRelations(2)]).to.deep.equal([
      null,
      null,
    ]);
  });

  it('are hidden behind includes, child lists, getters and loads', async () => {
    expect((await shelves().orderBy('id').include('books').toList()).map(shelf => idsOf(shelf.books))).to.deep.equal([
      [1],
      [],
    ]);
    expect((await books().include('shelf').single({ id: 3 })).shelf).to.equal(null);
    expect(
      await readers()
        .select(r => r.books.map(b => b.id))
        .single(),
    ).to.deep.equal([1]);
    expect([
      idsOf(await db().readerRepository.getBooks(1)),
      await db().bookRepository.getReaders(3),
      await db().bookRepository.getShelf(3),
    ]).to.deep.equal([[1], [], null]);
    const shelf = await shelves().first();
    expect([
      idsOf((await db().load(shelf, 'books')).books),
      (await db().loadCount(shelf, 'books')).booksCount,
    ]).to.deep.equal([[1], 1]);
  });

  it('keep their children when those are saved with the relation loaded as null', async () => {
    const repository = db().bookRepository;
    const shelfOf = (id: number) => db().scalar('SELECT shelf_id FROM books WHERE id = @id', { id });
    const undo = new Error('undo');
    const work = db().transaction(async () => {
      const included = await books().include('shelf').single({ id: 3 });
      await repository.save(included);
      await repository.updateMany([included]);
      const loaded = await db().load(await books().single({ id: 3 }), 'shelf');
      await repository.save(loaded);
      expect([included.shelf, loaded.shelf, await shelfOf(3)]).to.deep.equal([null, null, 2]);

      const dissociated = await books().include('shelf').single({ id: 3 });
      pointAt(repository['entity'].relation('shelf'), dissociated as never, null);
      expect(repository.toRow(dissociated)).to.include({ shelf_id: null });

      // Once the entity has had a parent that it can see, null is the caller's wish.
      await db().shelfRepository.restore(2);
      await repository.save(Object.assign(await db().load(loaded, 'shelf'), { shelf: null }));
      expect(await shelfOf(3)).to.equal(null);
      await repository.save(Object.assign(included, { version: loaded.version, shelf: await shelves().first() }));
      await repository.save(Object.assign(included, { shelf: null }));
      expect(await shelfOf(3)).to.equal(null);
      throw undo;
    });
    expect(await work.catch(error => error)).to.equal(undo);
  });

  it('are hidden in paths, counts, subqueries and joins', async () => {
    expect(await ids(shelves().where(s => s.books.some(b => b.pages > 1)))).to.deep.equal([]);
    expect(await ids(books().where(b => b.shelf?.id === 2))).to.deep.equal([]);
    expect(await readers().withCount('books').withSum('books', 'pages').single()).to.include({
      booksCount: 1,
      booksPagesSum: 1,
    });
    expect(await ids(readers().selectMany(r => r.books))).to.deep.equal([1]);
    expect(await ids(shelves().whereIn('id', books().select('shelf_id')))).to.deep.equal([1]);
    expect(await ids(shelves().join(books(), 'id', 'shelf_id', (_shelf, book) => book))).to.deep.equal([1]);
    const on = 'books.shelf_id = shelves.id';
    expect(await ids(shelves().innerJoin('books', on))).to.deep.equal([1]);
    const pairs = [
      { 'shelves.id': 1, 'books.id': 1 },
      { 'shelves.id': 3, 'books.id': null },
    ];
    expect(
      await shelves().leftJoin('books', on).orderBy('shelves.id').select(['shelves.id', 'books.id']).toList(),
    ).to.deep.equal(pairs);
    expect(
      await books().rightJoin('shelves', on).orderBy('shelves.id').select(['shelves.id', 'books.id']).toList(),
    ).to.deep.equal(pairs);
  });

  it('are not reached by another spelling of their table', () =>
    rejection(shelves().innerJoin('BOOKS AS b', 'b.shelf_id = shelves.id').count(), QueryError, 'Join it as "books"'));

  it('show on request, for one query or one include', async () => {
    expect([await idSet(books().withTrashed()), await ids(books().orderBy('id').take(5).onlyTrashed())]).to.deep.equal([
      [1, 2, 3, 4],
      [2, 4],
    ]);
    expect(
      (await shelves().withTrashed().orderBy('id').include('books').toList()).map(shelf => idsOf(shelf.books)),
    ).to.deep.equal([[1], [3], []]);
    expect(
      await shelves()
        .onlyTrashed()
        .select(s => s.books.map(b => b.id + s.id))
        .single(),
    ).to.deep.equal([5]);
    expect(
      idsOf(
        (
          await shelves()
            .include('books', q => q.withTrashed())
            .first()
        ).books,
      ),
    ).to.deep.equal([1, 2]);
    expect(
      (
        await books()
          .include('shelf', q => q.onlyTrashed())
          .single({ id: 3 })
      ).shelf!.id,
    ).to.equal(2);
    await rejection(readers().onlyTrashed().toList(), QueryError, 'no @DeletedAt');
  });

  it('are left alone by changes, made by executeDelete, and removed by force', async () => {
    const all = () =>
      books()
        .withTrashed()
        .orderBy('id')
        .select(b => [b.pages, b.version, b.deletedAt !== null])
        .toList();
    expect(await books().increment('pages')).to.equal(2);
    expect(
      await books()
        .withTrashed()
        .where(b => b.id < 3)
        .executeDelete(),
    ).to.equal(1);
    expect(await all()).to.deep.equal([
      [2, 3, true],
      [10, 1, true],
      [101, 2, false],
      [1000, 1, true],
    ]);
    expect(await books().onlyTrashed().count({ deletedAt: longAgo })).to.equal(2);
    await rejection(books().onlyTrashed().executeDelete(), QueryError, 'force: true');
    await rejection(books().executeDelete({ force: 'false' as never }), QueryError, 'true or false');
    expect(await books().onlyTrashed().executeDelete({ force: true })).to.equal(3);
    expect(await all()).to.deep.equal([[101, 2, false]]);
  });
});
