import { expect } from 'chai';
import { QueryError, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { describeEachEngine } from '../../support/engines.js';

describeEachEngine('a step after take or skip', engine => {
  const { db, users, posts } = useBlog(engine);
  const authors = () => users().innerJoin('posts p', 'p.author_id = users.id');
  const numbers = async (query: { selectRaw(sql: string): { toList(): Promise<object[]> } }, sql: string) =>
    (await query.selectRaw(`${sql} AS n`).toList()).map(row => Number(Object.values(row)[0]));

  it('selects from each entity of a join once', async () => {
    expect(await authors().take(2).select('name').toList()).to.deep.equal(['Ada', 'Bo']);
    expect(await authors().orderBy('p.views').skip(1).select('name').toList()).to.deep.equal(['Ada']);
    expect(await authors().take(2).select('manager.name').toList()).to.deep.equal([null, 'Ada']);
    expect(await numbers(authors().take(2), 'users.id')).to.deep.equal([1, 2]);
    expect(await numbers(authors().take(4), 'COUNT(*)')).to.deep.equal([2]);
    const [row] = await authors().take(1).selectRaw('users.*').toList();
    expect(row).to.have.all.keys(Object.keys(await users().selectRaw('*').first()));
    expect(await authors().select('name').take(2).toList()).to.deep.equal(['Ada', 'Ada']);
  });

  it('cannot name the tables that were joined before', async () => {
    for (const query of [authors().take(2).select(['p.title']), authors().take(2).selectRaw('p.title')])
      await rejection(query.toList(), QueryError, 'Move the select before them');
  });

  it('aggregates only the page in selectRaw', async () => {
    const best = posts().orderByDescending('views').take(2);
    expect(await numbers(posts().take(2), 'COUNT(*)')).to.deep.equal([2]);
    expect(await numbers(posts().skip(3), 'SUM(posts.views)')).to.deep.equal([5]);
    expect(await numbers(best, 'SUM(views) OVER ()')).to.deep.equal([50, 50]);
    expect(await numbers(best, 'DISTINCT author_id')).to.deep.equal([1]);
    expect(await numbers(best.select(['id']), 'MIN(views)')).to.deep.equal([20]);
    expect(await numbers(posts().orderBy('views'), 'COUNT(*)')).to.deep.equal([5]);
    expect(await numbers(db().table('posts', { primaryKey: 'id' }).take(2), 'SUM(views)')).to.deep.equal([40]);
    expect(await best.selectRaw('COUNT(*) AS n').count()).to.equal(1);
  });

  it('keeps the order of the page in selectRaw', async () => {
    const best = posts().orderByDescending('views').take(3);
    expect(await numbers(best, 'ABS(id)')).to.deep.equal([2, 3, 1]);
    expect(await numbers(best, 'ROW_NUMBER() OVER (ORDER BY id)')).to.deep.equal([2, 3, 1]);
    expect(await numbers(best, 'id + (SELECT COUNT(*) FROM tags)')).to.deep.equal([5, 6, 4]);
    const [row] = await best.selectRaw('posts.*, ABS(id) AS n').toList();
    expect(Object.keys(row)).to.deep.equal([...Object.keys((await posts().selectRaw('*').toList())[0]), 'n']);
  });

  it('refuses a window function over groups that the page leaves out', () =>
    rejection(
      posts().groupBy('authorId').take(1).selectRaw('SUM(COUNT(*)) OVER () AS n').toList(),
      QueryError,
      'Select the groups before them',
    ));

  it('refuses the cursor of another entity with the same sort keys', async () => {
    const { nextCursor: after } = await users().toCursorPage({ take: 1 });
    await rejection(posts().toCursorPage({ take: 1, after }), ValidationError, 'another entity');
    await rejection(posts().select(['id']).toCursorPage({ take: 1, before: after }), ValidationError, 'another entity');
    expect((await users().select('id').toCursorPage({ take: 1, after })).data).to.deep.equal([2]);
  });
});
