import { expect } from 'chai';
import { gte, QueryError, sql, TenonError, UniqueViolationError } from 'tenon-orm';
import { Book, TrashDb } from '../../fixtures/trash/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, statementsFor, useRoot } from '../../support/engines.js';

describeEachEngine('SQL first', engine => {
  const db = useRoot(engine, TrashDb);
  const books = (text: string) => db().bookRepository.fromSql(text);
  const ids = (rows: { id: number }[]) => rows.map(row => row.id);

  before(async () => {
    const [first, second] = await db().shelfRepository.insertMany([{}, {}]);
    const pages = [30, 10, 50, 20, 40];
    await db().bookRepository.insertMany(
      pages.map((count, index) => ({ pages: count, shelf: index < 3 ? first! : second! })),
    );
    await db().bookRepository.delete(5);
  });

  describe('the helpers', () => {
    it('read rows, a row and a value, on the root and in a transaction', async () => {
      const check = async (on: Pick<TrashDb, 'query' | 'queryFirst' | 'scalar' | 'execute'>) => {
        const long = 'SELECT id, pages FROM books WHERE pages > @n ORDER BY id';
        expect(await on.query(long, { n: 30 })).to.deep.equal([
          { id: 3, pages: 50 },
          { id: 5, pages: 40 },
        ]);
        expect(await on.query(long, { n: 30 }, row => row.pages)).to.deep.equal([50, 40]);
        expect(await on.queryFirst(long, { n: 30 })).to.deep.equal({ id: 3, pages: 50 });
        expect(await on.queryFirst(long, { n: 99 }, () => expect.fail())).to.equal(null);
        expect(await on.scalar(sql`SELECT COUNT(*) FROM books WHERE id IN (${[1, 2]})`)).to.equal(2);
        expect(await on.scalar(long, { n: 99 })).to.equal(null);
        expect(await on.execute('UPDATE books SET pages = pages WHERE id < @id', { id: 3 })).to.equal(2);
      };
      await check(db());
      await db().transaction(check);
    });

    it('run a batch all or nothing, also inside a transaction that goes on', async () => {
      const insert = 'INSERT INTO readers (id) VALUES (@id)';
      expect(await db().executeBatch(insert, [{ id: 1 }, { id: 2 }])).to.equal(2);
      await rejection(db().executeBatch(insert, [{ id: 3 }, { id: 1 }]), UniqueViolationError);
      await db().transaction(async tx => {
        await rejection(tx.executeBatch(insert, [{ id: 4 }, { id: 1 }]), UniqueViolationError);
        await tx.executeBatch(insert, [{ id: 5 }]);
      });
      expect(ids(await db().query('SELECT id FROM readers ORDER BY id'))).to.deep.equal([1, 2, 5]);
      const statements = await countStatements(db(), async () => {
        expect(await db().executeBatch(insert, [])).to.equal(0);
        await rejection(db().executeBatch(insert, [{ id: 6 }, {}]), QueryError, '@id');
        await rejection(db().executeBatch(insert, { id: 6 } as never), QueryError, 'a list of parameter objects');
        await rejection(db().query(insert, { id: 6 }, 'id' as never), QueryError, '"map" is a function');
      });
      expect(statements).to.deep.equal([]);
    });

    it('page in the order of the SQL', async () => {
      const text = 'SELECT id FROM books WHERE id IN (@ids) ORDER BY pages DESC; -- longest first';
      const page = (number: number) => db().queryPaged(text, { params: { ids: [1, 2, 3] }, page: number, pageSize: 2 });
      const totals = { pageSize: 2, total: 3, totalPages: 2 };
      expect(await page(1)).to.deep.equal({ data: [{ id: 3 }, { id: 1 }], page: 1, hasNextPage: true, ...totals });
      expect(await page(2)).to.deep.equal({ data: [{ id: 2 }], page: 2, hasNextPage: false, ...totals });
      expect(await page(9)).to.deep.include({ data: [], total: 3 });
      await rejection(page(0), QueryError, 'page must be a whole number');
    });

    it('page nothing but one query', async () => {
      const paged = (text: string) => db().queryPaged(text, { page: 1, pageSize: 2 });
      await rejection(paged('SELECT id FROM books LIMIT 1'), QueryError, 'adds its own LIMIT');
      await rejection(paged('SELECT 1; SELECT 2'), QueryError, 'several statements');
      await rejection(paged('DELETE FROM books'), TenonError);
      expect(await db().scalar('SELECT COUNT(*) FROM books')).to.equal(5);
    });
  });

  describe('fromSql', () => {
    it('gives entities, and composes with where, include and counts', async () => {
      const long = db().bookRepository.fromSql('SELECT * FROM books WHERE pages >= @n;', { n: 20 });
      const query = long
        .where(b => b.shelf!.id === 1)
        .where({ pages: gte(30) })
        .include('shelf')
        .orderBy('pages');
      const found = await query.toList();
      expect(found.map(book => [book instanceof Book, book.pages, book.shelf!.id])).to.deep.equal([
        [true, 30, 1],
        [true, 50, 1],
      ]);
      expect(await countStatements(db(), () => query.toList())).to.have.length(statementsFor(engine, 2));
      expect([await long.count(), await long.sum('pages')]).to.deep.equal([3, 100]);
    });

    it('keeps soft delete and named filters, whatever the SQL or orWhere say', async () => {
      const text = 'SELECT * FROM books WHERE id = 5 OR 1 = 1 ORDER BY id';
      expect(ids(await books(text).where({ id: 1 }).orWhere({ id: 5 }).toList())).to.deep.equal([1]);
      expect(ids(await books(text).onlyTrashed().toList())).to.deep.equal([5]);
      const filtered = db().withFilter('short', Book, { pages: 10 }).bookRepository.fromSql(text);
      expect(ids(await filtered.toList())).to.deep.equal([2]);
      expect(await filtered.executeUpdate({ pages: 10 })).to.equal(1);
      expect(await filtered.ignoreFilters().count()).to.equal(4);
      await rejection(books('SELECT * FROM books) AS books -- ').toList(), QueryError, 'closes a bracket');
    });

    it('keeps the order of the SQL, behind any that is asked for', async () => {
      for (const text of [
        'SELECT * FROM books ORDER BY pages DESC',
        'SELECT * FROM books ORDER BY books.pages DESC LIMIT 9',
        'SELECT b.* FROM shelves s JOIN books AS b ON b.shelf_id = s.id ORDER BY 0 - ABS(b.pages), b.id',
        'WITH x AS (SELECT * FROM books ORDER BY id) SELECT x.*, -pages AS n FROM x ORDER BY n ASC',
      ]) {
        expect(ids(await books(text).toList()), text).to.deep.equal([3, 1, 4, 2]);
        expect(
          (
            await books(text)
              .skip(1)
              .first(b => b.shelf!.id > 0)
          ).id,
          text,
        ).to.equal(1);
        expect(ids(await books(text).orderByDescending('shelf_id').toList()), text).to.deep.equal([4, 3, 1, 2]);
      }
      await rejection(books('SELECT * FROM books ORDER BY 2').toList(), QueryError, 'Select it with AS');
    });

    it('fails where a column is missing, and is tracked in a Unit of Work', async () => {
      await rejection(books('SELECT id FROM books').toList(), TenonError, /pages|deleted_at/);
      const uow = db().unitOfWork();
      const book = await uow.bookRepository.fromSql(sql`SELECT * FROM books WHERE id = ${2}`).single();
      expect(await uow.bookRepository.findById(2)).to.equal(book);
    });
  });
});
