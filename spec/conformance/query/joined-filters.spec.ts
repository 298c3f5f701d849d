import { expect } from 'chai';
import { QueryError } from 'tenon-orm';
import { Order } from '../../fixtures/blog/model.js';
import { TenantsDb } from '../../fixtures/tenants/model.js';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { ids, OURS, seed, viewFor } from '../tenants/data.js';

describeEachEngine('the includes and child lists of a joined query', engine => {
  const db = useRoot(engine, TenantsDb);
  before(() => seed(db()));
  const people = (root: TenantsDb) => root.personRepository.query();
  const boards = (root: TenantsDb) => root.boardRepository.query();

  it('carry the filters that both queries have', async () => {
    const view = viewFor(db(), OURS);
    for (const inner of [view, db()]) {
      const board = await people(view)
        .join(boards(inner).include('cards'), 'id', 'id', (_, b) => b)
        .single();
      expect(ids(board.cards)).to.deep.equal([1, 2]);
    }
  });

  it('are refused where the two have different filters', async () => {
    const view = viewFor(db(), OURS);
    const lists = boards(view).select(b => ({ id: b.id, cards: b.cards.map(c => c.id) }));
    for (const query of [
      people(db()).join(boards(view).include('cards'), 'id', 'id', (_, b) => b),
      people(db()).join(lists, 'id', 'id', (_, b) => b),
      people(view).join(boards(view).ignoreFilters().include('cards'), 'id', 'id', (_, b) => b),
    ]) {
      await rejection(query.toList(), QueryError, 'other named filters');
    }
    expect(
      await people(db())
        .join(boards(view), 'id', 'id', (_, b) => b.name)
        .toList(),
    ).to.deep.equal(['board 1']);
  });
});

describeEachEngine('the eager relations of a joined query', engine => {
  const { db, users } = useBlog(engine);

  it('are refused where the two have different filters', async () => {
    const lines = db().withFilter('region', Order, { region: 'nowhere' }).orderLineRepository.query();
    await rejection(
      users()
        .join(lines, 'id', 'id', (_, line) => line)
        .toList(),
      QueryError,
      'eager relations',
    );
  });
});
