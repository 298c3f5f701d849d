import { inspect } from 'node:util';
import { expect } from 'chai';
import { DbConfig } from 'tenon-orm';
import { chunks } from '../../lib/sql/chunks.js';
import type { RowChange } from '../../lib/persistence/changes/detect.js';
import { planFlush } from '../../lib/persistence/plan/flush-plan.js';
import { LibraryDb } from '../fixtures/library/model.js';
import { times } from '../support/write-data.js';

type Row = Record<string, string | number | null>;

describe('the flush plan', () => {
  const { model } = new LibraryDb(DbConfig.sqlite({ database: ':memory:' })).context;

  /** With no `before` it inserts, and with no `after` it deletes. */
  function change(name: string, before: Row | undefined, after?: Row): RowChange {
    const entity = model.named(name);
    const kind = !before ? 'insert' : after ? 'update' : 'delete';
    const values = entity.values(after ?? {}) as RowChange['draft']['values'];
    return {
      kind,
      entity,
      before: before && entity.values(before),
      draft: { given: [], values },
      newParents: new Map(),
    };
  }

  function stepsOf(...changes: RowChange[]) {
    const idOf = ({ before, draft }: RowChange) => (before ?? draft.values)[0];
    return planFlush(changes).steps.map(step => `${step.kind} ${step.entity.name} ${step.changes.map(idOf).join()}`);
  }

  it('puts updates before inserts, and keeps the order of the rows', () => {
    const updates = [10, 9, 2].map(id => change('Tag', { id }, { name: `t${id}` }));
    const inserts = [30, 20].map(id => change('Tag', undefined, { id }));
    expect(stepsOf(...inserts, ...updates)).to.deep.equal(['update Tag 10,9,2', 'insert Tag 30,20']);
  });

  it('moves a child off a deleted parent after its new parent is there', () => {
    const steps = stepsOf(
      change('Author', { id: 1 }),
      change('Book', { id: 5, authorId: 1 }, { authorId: 2 }),
      change('Author', undefined, { id: 2 }),
    );
    expect(steps).to.deep.equal(['insert Author 2', 'update Book 5', 'delete Author 1']);
  });

  it('takes a step for each level of a tree, whatever its width', () => {
    const rows = times(7, i => change('Author', undefined, { id: 7 - i, mentorId: (7 - i) >> 1 || null }));
    expect(stepsOf(...rows)).to.deep.equal(['insert Author 1', 'insert Author 3,2', 'insert Author 7,6,5,4']);
  });

  it('breaks a cycle at its nullable key, and changes nothing that it was given', () => {
    const changes = [
      change('Book', undefined, { id: 1, authorId: 2 }),
      change('Author', undefined, { id: 2, favouriteId: 1 }),
    ];
    const drafts = () =>
      inspect(
        changes.map(({ draft }) => draft),
        { depth: null },
      );
    const before = drafts();
    expect(planFlush(changes).postponed.map(({ foreignKey }) => foreignKey.label)).to.deep.equal(['Author.favourite']);
    expect([stepsOf(...changes), drafts()]).to.deep.equal([['insert Author 2', 'insert Book 1'], before]);
  });

  it('orders a ring of 20,000 rows with one break', () => {
    const ring = times(20_000, id => change('Author', undefined, { id, mentorId: (id + 1) % 20_000 }));
    const { steps, postponed } = planFlush(ring);
    expect([steps.length, postponed.length]).to.deep.equal([20_000, 1]);
  });
});

describe('the chunks of a batch', () => {
  const sizes = (rows: unknown[], limit?: number) => Array.from(chunks(rows, limit), chunk => chunk.length);

  it('stay under a number of rows and a size, and give a large row its own', () => {
    expect(sizes(times(10_001, i => [i]))).to.deep.equal([5000, 5000, 1]);
    expect(
      sizes(
        times(5, i => [i]),
        2.5,
      ),
    ).to.deep.equal([2, 2, 1]);
    expect(sizes([['a'], [['x'.repeat(3e6)]], [Buffer.alloc(1.5e6)], ['b'], ['y'.repeat(1e6)]])).to.deep.equal([
      1, 1, 2, 1,
    ]);
  });
});
