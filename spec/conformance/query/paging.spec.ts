import { expect } from 'chai';
import { type CursorPage, QueryError, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';

interface Pageable<T> {
  toList(): Promise<T[]>;
  toCursorPage(page: { take: number; after?: string | null; before?: string | null }): Promise<CursorPage<T>>;
}

/** Walks to the last page and back, and expects each row once both ways. */
async function expectEachRowOnce<T>(query: Pageable<T>, take: number) {
  const pages = [await query.toCursorPage({ take })];
  while (pages.at(-1)!.nextCursor) pages.push(await query.toCursorPage({ take, after: pages.at(-1)!.nextCursor }));
  const all = await query.toList();
  expect(all.length).to.be.above(take);
  expect(pages.flatMap(page => page.data)).to.deep.equal(all);
  const back = [pages.at(-1)!];
  while (back[0]!.previousCursor) back.unshift(await query.toCursorPage({ take, before: back[0]!.previousCursor }));
  expect(back).to.deep.equal(pages);
}

describeEachEngine('paging and streaming', engine => {
  const { db, users, posts, orders, undone } = useBlog(engine);

  it('needs a key for a cursor only of the tables that multiply its rows', async () => {
    const links = db().table<{ posts_id: number }>('posts_tags', { columns: { posts_id: 'integer' } });
    const tagged = posts().innerJoin('posts_tags', 'posts_tags.posts_id = posts.id');
    for (const query of [
      tagged.select('id'),
      posts().join(links, 'id', 'posts_id', p => p.id),
      posts().select('id').concat(links.select('posts_id')),
    ]) {
      await rejection(query.toCursorPage({ take: 1 }), QueryError, 'tells the rows of posts_tags apart');
    }
    await expectEachRowOnce(tagged.orderBy('id'), 1);
    await expectEachRowOnce(
      tagged
        .select('id')
        .distinct()
        .orderBy(id => id),
      1,
    );
    await expectEachRowOnce(
      tagged
        .groupBy('authorId')
        .select(g => g.key)
        .orderBy(id => id),
      1,
    );
    await expectEachRowOnce(posts().whereIn('id', links.select('posts_id')).orderBy('id'), 1);
  });

  it('gives numbered pages with their total', async () => {
    const page = (page: number) => users().orderBy('age').select('id').toPage({ page, pageSize: 3 });
    expect(await page(1)).to.deep.equal({
      data: [2, 1, 3],
      page: 1,
      pageSize: 3,
      total: 4,
      totalPages: 2,
      hasNextPage: true,
    });
    expect(await page(2)).to.deep.include({ data: [4], hasNextPage: false });
    expect(await page(3)).to.deep.include({ data: [], total: 4 });
    await rejection(page(0), QueryError, 'page must be');
  });

  it('gives each row once by cursor, over ties and nulls', async () => {
    for (const take of [1, 3]) {
      await expectEachRowOnce(users().orderBy('age'), take);
      await expectEachRowOnce(users().orderBy('nickname').thenByDescending('score'), take);
      await expectEachRowOnce(users().orderByDescending('managerId').thenBy('active').include('posts'), take);
      await expectEachRowOnce(
        users()
          .orderByDescending(u => u.posts.length / 3)
          .select(['name']),
        take,
      );
      await expectEachRowOnce(users().latest(), take);
    }
    await expectEachRowOnce(users().orderBy('birthday').thenBy('site'), 1);
    await expectEachRowOnce(orders().orderBy('total'), 1);
    await expectEachRowOnce(orders().orderByDescending('number'), 1);
    await expectEachRowOnce(
      posts()
        .groupBy(p => p.authorId)
        .select(g => ({ id: g.key, n: g.count() }))
        .orderBy('n'),
      1,
    );
  });

  it(
    'gives each row once by cursor, over microseconds',
    undone(async () => {
      const table = engine.type === 'mysql' ? '`order`' : '"order"';
      const update = `UPDATE ${table} SET placed_at = @at WHERE region = @region AND number = @number`;
      for (const [index, { region, number }] of (await orders().orderBy('total').toList()).entries()) {
        await db().connection.execute(update, { at: `2024-01-01 00:00:00.00010${index}`, region, number });
      }
      await expectEachRowOnce(orders().orderBy('placedAt'), 1);
      await expectEachRowOnce(orders().orderByDescending('placedAt'), 1);
    }),
  );

  it('refuses a cursor that is not its own', async () => {
    const { nextCursor } = await users().orderBy('age').toCursorPage({ take: 1 });
    const [format, order] = JSON.parse(Buffer.from(nextCursor!, 'base64url').toString());
    const forged = (...parts: unknown[]) => Buffer.from(JSON.stringify(parts)).toString('base64url');
    const statements = await countStatements(db(), async () => {
      await rejection(
        users().orderBy('managerId').toCursorPage({ take: 1, after: nextCursor }),
        ValidationError,
        'another sort order',
      );
      for (const after of [
        '',
        'junk',
        7 as never,
        forged(2, order, 1, 1),
        forged(format, order, 1),
        forged(format, order, '1 OR 1', 1),
        forged(format, order, {}, 1),
      ]) {
        await rejection(users().orderBy('age').toCursorPage({ take: 1, after }), ValidationError, /cursor/);
      }
    });
    expect(statements).to.deep.equal([]);
  });

  it(
    'streams rows with their includes, while the caller writes',
    undone(async () => {
      const seen = [];
      for await (const user of users().orderBy('id').include('posts.tags').stream()) {
        await posts().where({ authorId: user.id }).increment('likes');
        seen.push(user.posts.flatMap(post => post.tags).length);
      }
      expect([seen, await posts().sum('likes')]).to.deep.equal([[3, 1, 0, 0], 5]);
    }),
  );

  it('frees the connection of a stream that is abandoned', async () => {
    for (let round = 0; round < 12; round++) {
      for await (const user of users().orderBy('id').stream()) {
        expect(user.id).to.equal(1);
        break;
      }
    }
    expect(await users().count()).to.equal(4);
  });
});
