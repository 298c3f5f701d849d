import { expect } from 'chai';
import {
  ConcurrencyError,
  connect,
  ForeignKeyViolationError,
  NotFoundError,
  QueryError,
  UniqueViolationError,
  ValidationError,
} from 'tenon-orm';
import { Board, Card, Label, TenantsDb } from '../../fixtures/tenants/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';
import { ids, OURS, seed, THEIRS, viewFor } from './data.js';

const THEIR_ROWS = [
  ...['boards', 'cards', 'labels', 'watches'].map(table => `${table} WHERE tenant_id <> @ours OR tenant_id IS NULL`),
  'cards_labels WHERE cards_id BETWEEN 11 AND 15 OR labels_id = 11',
  'notes WHERE card_id BETWEEN 11 AND 15',
];
const LEAVES = /tenantId must have the value of the filter "tenant"/;

describeEachEngine('writes under named filters', engine => {
  const root = useRoot(engine, TenantsDb);
  let db: TenantsDb, view: TenantsDb, untouched: unknown;
  const theirRows = async () => {
    const rows = [];
    for (const from of THEIR_ROWS) {
      const parameters = from.includes('@') ? { ours: OURS } : undefined;
      rows.push(await db.connection.rawQuery(`SELECT * FROM ${from} ORDER BY 1, 2`, parameters));
    }
    return rows;
  };
  before(async () => {
    await seed((db = root()));
    view = viewFor(db, OURS);
    untouched = await theirRows();
  });

  /** Each test is rolled back, and must have left the other tenant's rows as they were. */
  const test = (title: string, body: () => Promise<void>) =>
    it(title, async () => {
      const undo = new Error('undo');
      const run = async () => {
        await body();
        expect(await theirRows()).to.eql(untouched);
        throw undo;
      };
      await db.transaction(run).catch(error => (error === undo ? undefined : Promise.reject(error)));
    });
  const refused = (write: () => Promise<unknown>, type: Parameters<typeof rejection>[1], message?: RegExp) =>
    rejection(db.transaction(write), type, message);
  const theirs = (id: number) => db.cardRepository.query().single({ id });

  test("gives new rows the filter's values, over an initializer too", async () => {
    const cards = view.cardRepository;
    const made = [
      await cards.insert({ title: 'plain' }),
      await cards.save({ title: 'given', tenantId: OURS }),
      ...(await cards.insertMany([{ title: 'one' }, { title: 'two' }])),
      await view.boardRepository.insert(Object.assign(new Board(), { name: 'instance' })),
    ];
    const board = await view.boardRepository.insert({
      name: 'nested',
      tenantId: OURS,
      cards: [{ title: 'child', labels: [connect({ name: 'label 1' })] }],
    });
    expect([...made, ...board.cards!].map(row => row.tenantId)).to.eql(Array(6).fill(OURS));
    expect(await view.countCards()).to.equal(10);
  });

  test('refuses a new row outside the filter', async () => {
    const cards = view.cardRepository;
    const outside = { title: 'outside', tenantId: THEIRS };
    await refused(() => cards.insert(outside), ValidationError, LEAVES);
    await refused(() => cards.insert({ ...outside, tenantId: null }), ValidationError, LEAVES);
    await refused(() => cards.insertMany([{ title: 'inside' }, outside]), ValidationError, LEAVES);
    await refused(() => cards.upsert(outside, { conflict: ['tenantId', 'title'] }), ValidationError, LEAVES);
    const nested = { name: 'nested', tenantId: OURS, cards: [outside] };
    await refused(() => view.boardRepository.insert(nested), ValidationError, LEAVES);
    await refused(() => viewFor(view, THEIRS).cardRepository.insert({ title: 'both' }), ValidationError, LEAVES);
  });

  test('does not move a row out', async () => {
    const cards = view.cardRepository;
    await refused(() => cards.update(1, { tenantId: THEIRS }), ValidationError, LEAVES);
    await refused(() => cards.save({ id: 1, tenantId: null }), ValidationError, LEAVES);
    await refused(() => cards.updateMany([{ id: 1, tenantId: THEIRS }]), ValidationError, LEAVES);
    const move = (tenantId: string) => cards.query().executeUpdate({ tenantId });
    expect(await move(OURS)).to.equal(5);
    await refused(() => move(THEIRS), ValidationError, LEAVES);
    await refused(() => cards.query().executeUpdate(c => ({ tenantId: c.board!.tenantId })), QueryError, /worked out/);
  });

  test("takes another tenant's key for a missing one", async () => {
    const cards = view.cardRepository;
    await refused(() => cards.update(11, { points: 0 }), NotFoundError);
    await refused(() => cards.update(11, {}), NotFoundError);
    await refused(() => cards.setBoard(11, 1), NotFoundError);
    await refused(() => cards.updateMany([1, 2, 3, 11].map(id => ({ id, points: 0 }))), NotFoundError);
    await refused(() => cards.save({ id: 11, title: 'taken' }), UniqueViolationError);
    await refused(() => cards.upsert({ id: 11, title: 'taken' }), UniqueViolationError);
    const label = { name: 'label 11', tenantId: OURS };
    await refused(() => view.labelRepository.upsert(label, { conflict: 'name' }), UniqueViolationError);
    const found = [await cards.delete(11), await cards.forceDelete(11), await cards.restore(15)];
    expect([...found, await cards.deleteEntity(await theirs(11))]).to.eql([false, false, false, false]);
  });

  test('changes its own rows one by one and in batches', async () => {
    const cards = view.cardRepository;
    expect((await cards.update(1, { points: 7 })).points).to.equal(7);
    await cards.updateMany([1, 2, 3, 4].map(id => ({ id, points: 1, boardId: 1 })));
    const upserted = await cards.upsertMany(
      [
        { title: 'card 5', points: 1 },
        { title: 'card 11', points: 1 },
      ],
      {
        conflict: ['tenantId', 'title'],
      },
    );
    expect([upserted[0]!.id, upserted[1]!.id > 15, await cards.query().sum('points')]).to.eql([5, true, 6]);
    expect(await cards.deleteMany([2, 3, 4, 11, 12])).to.equal(3);
    expect(await view.watchRepository.deleteMany([1, 2, 3, 11])).to.equal(1);
  });

  test('changes only its own rows in bulk', async () => {
    const cards = view.cardRepository.query();
    expect(await cards.where({ id: 1 }).orWhere({ id: 11 }).increment('points', 2)).to.equal(1);
    expect(await cards.where(c => c.board!.id > 0).executeUpdate({ state: 'done' })).to.equal(2);
    expect(await cards.executeUpdate({ boardId: 1 })).to.equal(5);
    expect(await cards.executeUpdate({ boardId: null })).to.equal(5);
    expect(await cards.executeDelete()).to.equal(5);
    expect(await cards.onlyTrashed().where('id > 1').executeDelete({ force: true })).to.equal(4);
  });

  test('does not point a foreign key at a hidden row, and says of it what it says of a missing one', async () => {
    const cards = view.cardRepository;
    for (const boardId of [11, 99]) {
      const writes = [
        () => cards.insert({ title: 'new', boardId }),
        () => cards.insert({ title: 'new', board: { id: boardId } as Board }),
        () => cards.insertMany([{ title: 'new' }, { title: 'newer', boardId }]),
        () => cards.update(1, { boardId }),
        () => cards.updateMany([1, 2, 4, 5].map(id => ({ id, boardId }))),
        () => cards.setBoard(1, boardId),
        () => cards.query().executeUpdate({ boardId }),
        () => view.unitOfWork(async uow => void ((await uow.cardRepository.query().first()).boardId = boardId)),
      ];
      for (const write of writes)
        await refused(write, ForeignKeyViolationError, /^Card.board cannot be set: no Board has the given key/);
    }
    await refused(() => view.noteRepository.insert({ text: 'unfiltered', cardId: 11 }), ForeignKeyViolationError);
    await refused(() => cards.insert({ title: 'new', board: connect({ id: 11 }) }), NotFoundError);
    await refused(() => cards.insert({ title: 'new', labels: [connect({ name: 'label 11' })] }), NotFoundError);
    await refused(() => cards.query().increment('boardId', 10), QueryError, /worked out/);
  });

  test('lets a row keep a key that it has, and new rows point at each other', async () => {
    const card = await view.cardRepository.query().single({ id: 3 });
    expect((await view.cardRepository.save(Object.assign(card, { points: 9 }))).boardId).to.equal(11);
    const family = [
      { id: 6, title: 'parent' },
      { id: 7, title: 'child', parentId: 6 },
    ];
    expect(ids(await view.cardRepository.insertMany(family))).to.eql([6, 7]);
  });

  test('looks parents up once for a batch, and not where the key shows the filter', async () => {
    const rows = Array.from({ length: 20 }, (_, index) => ({ title: `new ${index}`, boardId: 1 }));
    const selects = async (write: () => unknown) =>
      (await countStatements(db, write)).filter(sql => /^SELECT .*FROM \W?boards?\b/.test(sql)).length;
    expect(await selects(() => view.cardRepository.insertMany(rows))).to.equal(1);
    const oneBoard = db.withFilter('board', Board, { id: 1 }).cardRepository;
    expect(await selects(() => oneBoard.insert({ title: 'known', tenantId: OURS, boardId: 1 }))).to.equal(0);
  });

  it('never takes the target of a bulk change from the cache', async () => {
    const change = () => view.cardRepository.query().where({ id: 0 }).remember(60_000).executeUpdate({ boardId: 1 });
    await change();
    expect((await countStatements(db, change)).map(sql => sql.split(' ')[0])).to.eql(['SELECT', 'UPDATE']);
  });

  it('takes the target of a bulk change to exist while pretending', async () => {
    const statements = await view.pretend(() => view.cardRepository.query().executeUpdate({ boardId: 1 }));
    expect(statements.map(({ sql }) => sql.split(' ')[0])).to.eql(['SELECT', 'UPDATE']);
  });

  test('links and unlinks visible rows only', async () => {
    const cards = view.cardRepository;
    await refused(() => cards.addLabel(2, 11), ForeignKeyViolationError);
    await refused(() => cards.addLabel(12, 1), ForeignKeyViolationError);
    await refused(() => cards.toggleLabels(1, [11]), ForeignKeyViolationError);
    await refused(() => cards.setLabels(11, []), NotFoundError);
    const gone = [await cards.removeLabel(1, 11), await cards.removeLabel(11, 1), await cards.clearLabels(11)];
    expect(gone).to.eql([false, false, 0]);
    await cards.setLabels(1, [2]);
    expect(ids(await db.cardRepository.getLabels(1))).to.eql([2, 11]);
    expect(await cards.clearLabels(1)).to.equal(1);
  });

  test('filters a junction that is an entity', async () => {
    const cards = view.cardRepository;
    expect(await cards.removeWatcher(1, 2)).to.equal(false);
    await cards.setWatchers(2, [1, 2]);
    expect(await view.watchRepository.query().count()).to.equal(3);
    await cards.setWatchers(2, []);
    expect(await cards.clearWatchers(1)).to.equal(1);
    await refused(() => cards.addWatcher(2, 1, { tenantId: THEIRS }), ValidationError, LEAVES);
  });

  test('saves a Unit of Work inside the filters', async () => {
    const uow = view.unitOfWork();
    const board = await uow.boardRepository.query().include('cards.labels').single();
    const card = uow.cardRepository.create({ title: 'created' });
    expect(card.tenantId).to.equal(OURS);
    board.cards.push(card as never);
    board.cards[0]!.labels = [Object.assign(new Label(), { name: 'added' })];
    expect(await uow.saveChanges()).to.eql({ inserted: 2, updated: 0, deleted: 0 });
    expect((await view.cardRepository.getLabels(1)).map(label => label.name)).to.eql(['added']);
    card.tenantId = THEIRS;
    await rejection(uow.saveChanges(), ValidationError, LEAVES);
  });

  test('does not write an entity of another tenant that was attached', async () => {
    const withTheirs = (change: (card: Card, uow: ReturnType<typeof open>) => unknown) => async () => {
      const uow = open();
      await change(uow.attach(await db.load(await theirs(11), 'labels')), uow);
      return uow.saveChanges();
    };
    const open = () => view.unitOfWork();
    await refused(
      withTheirs(card => (card.points = 0)),
      ConcurrencyError,
    );
    await refused(
      withTheirs(card => (card.tenantId = OURS)),
      ConcurrencyError,
    );
    await refused(
      withTheirs((card, uow) => uow.refresh(card)),
      NotFoundError,
    );
    await refused(
      withTheirs(async (card, uow) => card.labels!.push(await uow.labelRepository.query().single({ id: 2 }))),
      ForeignKeyViolationError,
    );
    await refused(
      withTheirs((card, uow) => uow.cardRepository.create({ title: 'child', parent: card })),
      ForeignKeyViolationError,
    );
    await withTheirs(card => (card.labels = []))();
    await withTheirs((card, uow) => uow.remove(card, { force: true }))();
  });

  test('changes rows of all tenants in bulk after ignoreFilters', async () => {
    const card = view.cardRepository.query().ignoreFilters('tenant').where({ id: 13 });
    expect(await card.executeUpdate({ tenantId: OURS, boardId: 11 })).to.equal(1);
    expect(await card.executeUpdate({ tenantId: THEIRS, boardId: null })).to.equal(1);
  });
});
