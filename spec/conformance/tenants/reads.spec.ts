import { expect } from 'chai';
import { gte, ModelError, QueryError, ValidationError } from 'tenon-orm';
import { Card, TenantsDb } from '../../fixtures/tenants/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { ids, OURS, seed, THEIRS, viewFor } from './data.js';

describeEachEngine('reads under named filters', engine => {
  const root = useRoot(engine, TenantsDb);
  let db: TenantsDb, view: TenantsDb;
  before(async () => {
    await seed((db = root()));
    view = viewFor(db, OURS);
  });
  const cards = () => view.cardRepository.query();
  const boards = () => view.boardRepository.query();

  it('sees only the rows that match, and leaves the root as it was', async () => {
    expect(ids(await view.cardRepository.getAll())).to.eql([1, 2, 3, 4, 5]);
    expect(ids(await cards().where({ id: 1 }).orWhere({ id: 11 }).toList())).to.eql([1]);
    expect(ids(await cards().where('1 = 1 OR 2 = 2').withTrashed().toList())).to.eql([1, 2, 3, 4, 5]);
    expect(await cards().sum('points')).to.equal(15);
    expect(await db.cardRepository.query().count()).to.equal(9);
    expect((await db.cardRepository.findById(11))?.id).to.equal(11);
    expect(await view.cardRepository.findById(11)).to.equal(null);
    expect((await view.cardRepository.findById(1))?.id).to.equal(1);
    expect(await view.cardRepository.findByIdWithRelations(11)).to.equal(null);
  });

  it('pages and streams', async () => {
    expect((await cards().toPage({ page: 1, pageSize: 2 })).total).to.equal(5);
    const first = await cards().toCursorPage({ take: 3 });
    expect(ids((await cards().toCursorPage({ take: 3, after: first.nextCursor })).data)).to.eql([4, 5]);
    const streamed = [];
    for await (const board of boards().include('cards').stream()) streamed.push(ids(board.cards));
    expect(streamed).to.eql([[1, 2]]);
  });

  it('hides rows behind includes, summaries and paths', async () => {
    const board = await boards().include('cards.labels').withCount('cards').withSum('cards', 'points').single();
    expect([ids(board.cards), board.cardsCount, board.cardsPointsSum]).to.eql([[1, 2], 2, 3]);
    expect(ids(board.cards[0]!.labels)).to.eql([1]);
    expect(ids((await cards().include('watchers').first()).watchers)).to.eql([1]);
    expect((await cards().include('board').single({ id: 3 })).board).to.equal(null);
    const last = await boards()
      .include('cards', q => q.orderByDescending('id').take(1))
      .single();
    expect(ids(last.cards)).to.eql([2]);
    expect(await cards().count(c => c.board!.name === 'board 11')).to.equal(0);
    expect(await boards().any(b => b.cards.some(c => c.id === 12))).to.equal(false);
    expect(
      await boards()
        .select(b => b.cards.map(c => c.id))
        .toList(),
    ).to.eql([[1, 2]]);
    expect(
      ids(
        await boards()
          .selectMany(b => b.cards)
          .toList(),
      ),
    ).to.eql([1, 2]);
  });

  it('hides the rows of a table that is joined by name', async () => {
    expect(ids(await cards().innerJoin('boards', 'boards.id = cards.board_id').toList())).to.eql([1, 2]);
    const joined = boards().rightJoin('cards', 'boards.id = cards.board_id');
    expect(await joined.selectRaw('cards.id').toList()).to.have.length(5);
  });

  it('loads and gets only visible rows, and nothing for a hidden owner', async () => {
    const board = await view.loadCount(await view.load(await db.boardRepository.query().first(), 'cards'), 'cards');
    expect([ids(board.cards), board.cardsCount]).to.eql([[1, 2], 2]);
    expect(ids(await view.boardRepository.getCards(1))).to.eql([1, 2]);
    expect(ids(await view.cardRepository.getNotes(1))).to.eql([1]);
    expect(await view.cardRepository.getBoard(3)).to.equal(null);
    expect(await view.cardRepository.getBoard(12)).to.equal(null);
    expect(await view.cardRepository.getLabels(11)).to.eql([]);
    expect(await view.cardRepository.getNotes(11)).to.eql([]);
    const hidden = await db.cardRepository.query().single({ id: 11 });
    expect((await view.load(hidden, 'notes')).notes).to.eql([]);
    expect((await view.loadCount(hidden, 'notes')).notesCount).to.equal(0);
  });

  it('filters a query of the root that is part of a filtered one', async () => {
    const all = db.boardRepository.query();
    expect(ids(await cards().whereIn('boardId', all.select('id')).toList())).to.eql([1, 2]);
    expect(
      ids(
        await cards()
          .where((c, p) => p.all.some(b => b.id === c.boardId), { all })
          .toList(),
      ),
    ).to.eql([1, 2]);
    expect(ids(await boards().union(all).toList())).to.eql([1]);
    expect(
      ids(
        await cards()
          .join(
            all,
            c => c.boardId,
            b => b.id,
            c => c,
          )
          .toList(),
      ),
    ).to.eql([1, 2]);
  });

  it("keeps the filters of a view's query inside any other", async () => {
    const onBoards = (outer: TenantsDb, inner: TenantsDb) =>
      outer.cardRepository.query().whereIn('boardId', inner.boardRepository.query().select('id')).toList();
    expect(ids(await onBoards(db, view))).to.eql([1, 2, 12]);
    expect(ids(await onBoards(db, viewFor(db, THEIRS)))).to.eql([3, 11]);
    expect(ids(await onBoards(view, view))).to.eql([1, 2]);
    expect(ids(await onBoards(view, viewFor(db, THEIRS)))).to.eql([]);
  });

  it('lifts filters by name, from a query, a subquery or an include', async () => {
    const small = view.withFilter('onBoard', Card, { boardId: 1 }).cardRepository.query();
    expect(ids(await small.toList())).to.eql([1, 2]);
    expect(ids(await small.ignoreFilters('tenant').toList())).to.eql([1, 2, 12]);
    expect(ids(await small.ignoreFilters('onBoard').toList())).to.eql([1, 2, 3, 4, 5]);
    expect(await small.ignoreFilters().count()).to.equal(9);
    const included = await boards()
      .include('cards', q => q.take(5))
      .ignoreFilters('tenant')
      .toList();
    expect(included.map(board => ids(board.cards))).to.have.deep.members([
      [1, 2, 12],
      [3, 11],
    ]);
    const inside = await boards()
      .include('cards', q => q.ignoreFilters('tenant'))
      .single();
    expect(ids(inside.cards)).to.eql([1, 2, 12]);
    const anyBoard = boards().ignoreFilters('tenant').select('id');
    expect(ids(await cards().whereIn('boardId', anyBoard).toList())).to.eql([1, 2, 3]);
    await rejection(() => cards().ignoreFilters('tennant'), QueryError, /no filter "tennant". Did you mean "tenant"/);
    await rejection(() => db.cardRepository.query().ignoreFilters('tenant'), QueryError, /no filter "tenant"/);
  });

  it('only narrows, and takes null for rows with no value', async () => {
    expect(await viewFor(view, THEIRS).countCards()).to.equal(0);
    expect(ids(await view.withFilter('loose', Card, { boardId: null }).cardRepository.getAll())).to.eql([4, 5]);
    expect(ids(await view.withFilter('loose', Card, { boardId: 11 }).cardRepository.getAll())).to.eql([3]);
  });

  it('carries the filters into transactions, Units of Work and other connections', async () => {
    const nested = await view.transaction(tx => tx.transaction(inner => inner.cardRepository.query().count()));
    expect(nested).to.equal(5);
    expect(await view.unitOfWork().cardRepository.findById(11)).to.equal(null);
    expect(await view.unitOfWork(uow => uow.cardRepository.query().asNoTracking().count())).to.equal(5);
    expect(await view.transaction(() => db.countCards())).to.equal(9);
    const { cardRepository } = viewFor(db, OURS);
    cardRepository.setConnection(db.connection);
    expect(await cardRepository.query().count()).to.equal(5);
  });

  it("is the root in all else, and runs the root's own methods under the filters", async () => {
    expect(view).to.be.instanceOf(TenantsDb);
    expect(await view.countCards()).to.equal(5);
    expect(view.repository(Card)).to.equal(view.cardRepository).and.not.equal(db.cardRepository);
    expect([view.connection, view.isInitialized, await view.ping()]).to.have.ordered.members([
      db.connection,
      true,
      true,
    ]);
    expect(await countStatements(view, () => view.countCards())).to.have.length(1);
  });

  it('shares its plans among all tenants, and binds the values', async () => {
    const query = (tenantId: string) => viewFor(db, tenantId).cardRepository.query().where({ title: 'any' });
    const { sql } = query(OURS).toStatement();
    const before = db.context.plans.compilations;
    for (let tenant = 0; tenant < 1000; tenant++) {
      const tenantId = crypto.randomUUID();
      expect(query(tenantId).toStatement()).to.eql({ sql, parameters: [tenantId, 'any'] });
    }
    expect(db.context.plans.compilations).to.equal(before);
  });

  it('filters the rows of fromSql, and leaves raw SQL alone', async () => {
    expect(ids(await view.cardRepository.fromSql('SELECT * FROM cards').toList())).to.eql([1, 2, 3, 4, 5]);
    expect(await view.query('SELECT id FROM cards')).to.have.length(10);
    await rejection(() => view.table('cards'), QueryError, /under the filter "tenant"/);
    await rejection(() => view.table('notes'), QueryError, /"notes" lies under the filter "tenant" of Card/);
    const watchingOurCards = view.table('people').whereIn('id', db.watchRepository.query().select('personId'));
    expect(await watchingOurCards.count()).to.equal(1);
  });

  it("refuses a filtered table that comes into a view's query without its entity", async () => {
    const plain = db.table<{ id: number }>('cards', { columns: { id: 'integer' } });
    const own = () => boards().select(b => ({ id: b.id }));
    for (const query of [
      own().union(plain),
      own().join(
        plain,
        b => b.id,
        c => c.id,
        (_, c) => c,
      ),
      boards().whereIn('id', db.table<{ cards_id: number }>('cards_labels').select('cards_id')),
      boards().innerJoin('CARDS AS c', 'c.board_id = boards.id'),
    ])
      await rejection(query.count(), QueryError, /under the filter "tenant" of Card/);
    expect(await own().union(plain.ignoreFilters()).count()).to.equal(10);
  });

  it("caches each tenant's rows for that tenant alone", async () => {
    const read = async (on: TenantsDb) =>
      (await on.boardRepository.query().where({ id: 1 }).include('cards').remember(60_000).toList()).map(board =>
        ids(board.cards),
      );
    const readAll = async () => [await read(db), await read(view), await read(viewFor(db, THEIRS))];
    const expected = [[[1, 2, 12]], [[1, 2]], []];
    expect(await readAll()).to.eql(expected);
    expect(await countStatements(db, async () => expect(await readAll()).to.eql(expected))).to.eql([]);
    expect(view.queryCache).to.equal(db.queryCache);
  });

  it('keeps tenants apart that run at once', async () => {
    const read = async (tenantId: string) =>
      ids((await viewFor(db, tenantId).boardRepository.query().include('cards').single()).cards);
    expect(await Promise.all([OURS, THEIRS, OURS].map(read))).to.eql([[1, 2], [11], [1, 2]]);
  });

  it('refuses a filter that would not filter', async () => {
    const filter =
      (values: unknown, name = 'tenant') =>
      () =>
        db.withFilter(name, Card, values as never);
    await rejection(filter({ tenantId: undefined }), QueryError, /undefined for Card.tenantId/);
    await rejection(filter({}), QueryError, /at least one field/);
    await rejection(filter(undefined), QueryError, /at least one field/);
    await rejection(filter({ tenant: OURS }), QueryError, /Did you mean "tenantId"/);
    await rejection(filter({ points: gte(1) }), ValidationError, /Card.points/);
    await rejection(filter({ deletedAt: null }), QueryError, /Tenon sets by itself/);
    await rejection(filter({ tenantId: OURS }, ''), QueryError, /needs a name/);
    await rejection(() => db.withFilter('tenant', Date, {} as never), ModelError, /not an entity/);
  });
});
