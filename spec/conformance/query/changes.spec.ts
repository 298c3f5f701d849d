import { expect } from 'chai';
import { QueryError, sql, TimeoutError, TransactionError, UnsupportedError, ValidationError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { ids, idSet, useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';

describeEachEngine('changes through a query', engine => {
  const { db, users, posts, orders, lines, undone } = useBlog(engine);
  const views = () => posts().orderBy('id').select('views').toList();

  it(
    'set values in one statement, and stamp the rows',
    undone(async () => {
      await posts().executeUpdate({ updatedAt: new Date(0) });
      let count;
      expect(
        await countStatements(
          db(),
          async () => (count = await posts().where({ authorId: 2 }).executeUpdate({ views: 5 })),
        ),
      ).to.have.length(1);
      expect([count, await views()]).to.deep.equal([2, [10, 30, 20, 5, 5]]);
      expect(await idSet(posts().whereSimple('updatedAt', '>', new Date(0)))).to.deep.equal([4, 5]);
    }),
  );

  it(
    'set nulls, JSON, arrays, codecs and embedded values',
    undone(async () => {
      const patch = {
        settings: { size: 1 },
        skills: ['a'],
        site: new URL('https://example.org/'),
        address: { city: 'Rome', zip: null },
        bio: null,
      };
      await users().where({ id: 2 }).executeUpdate(patch);
      expect(await db().userRepository.findById(2)).to.deep.include(patch);
      await users().executeUpdate({ address: null, nickname: null });
      expect(await db().userRepository.findById(1)).to.include({ address: undefined, nickname: undefined });
    }),
  );

  it(
    'work values out from the row as it was, and from its relations',
    undone(async () => {
      await posts()
        .take(2)
        .executeUpdate(
          (p, { by }) => ({ views: p.views + by, likes: p.views, title: `${p.author.name} ${p.tags.length}` }),
          { by: 1 },
        );
      expect(
        await posts()
          .take(3)
          .select(p => [p.views, p.likes, p.title])
          .toList(),
      ).to.deep.equal([
        [11, 10, 'Ada 2'],
        [31, 30, 'Ada 0'],
        [20, 0, 'Engines'],
      ]);
    }),
  );

  it(
    'read other rows of the same table as they were',
    undone(async () => {
      const managers = () => users().orderBy('id').select('managerId').toList();
      await users().where({ id: 3 }).executeUpdate({ managerId: 2 });
      await users().executeUpdate(u => ({ managerId: u.manager?.managerId ?? null }));
      expect(await managers()).to.deep.equal([null, null, 1, 2]);
      await posts()
        .where(p => p.author.active)
        .executeUpdate(p => ({ views: p.author.posts.filter(other => other.views > 5).length, likes: p.views }));
      expect([await views(), await posts().sum('likes')]).to.deep.equal([[3, 3, 3, 0, 0], 65]);
      await posts().executeUpdate({
        views: sql`(SELECT SUM(other.views) FROM posts other WHERE other.id <= posts.id)`,
      });
      expect(await views()).to.deep.equal([3, 6, 9, 9, 9]);
    }),
  );

  it(
    'set fields to SQL, which reads the row as it was',
    undone(async () => {
      const patch = { views: sql`views + ${2}`, published: false, likes: sql`views * ${3}`, title: sql`UPPER(title)` };
      expect(await posts().where({ authorId: 1 }).take(1).executeUpdate(patch)).to.equal(1);
      expect(await posts().first()).to.include({ views: 12, likes: 30, title: 'AN ORM', published: false });

      const more = JSON.stringify({ size: 1 });
      const merged = {
        postgresql: sql`settings || ${more}`,
        mysql: sql`JSON_MERGE_PATCH(settings, ${more})`,
        sqlite: sql`json_patch(settings, ${more})`,
      };
      await users().where({ id: 2 }).executeUpdate({ settings: merged[engine.type] });
      expect(await users().where({ id: 2 }).select('settings').single()).to.deep.equal({ theme: 'light', size: 1 });

      await db()
        .table('posts')
        .where({ id: 2 })
        .executeUpdate({ views: sql`views - ${1}`, likes: 4 });
      expect(await posts().single({ id: 2 })).to.include({ views: 29, likes: 4 });
      await lines().executeUpdate({ price: sql`0.125 * 4` });
      expect(await lines().select('price').toList()).to.deep.equal(['0.50', '0.50', '0.50']);
    }),
  );

  it(
    'swap two columns, where the engine can',
    undone(async () => {
      const swap = () =>
        posts()
          .where({ id: 1 })
          .executeUpdate(p => ({ views: p.likes, likes: p.views }));
      if (!db().connection.executor.dialect.capabilities.simultaneousAssignment)
        return void (await rejection(swap, UnsupportedError, 'from each other'));
      await swap();
      expect(await db().postRepository.findById(1)).to.include({ views: 0, likes: 10 });
    }),
  );

  it(
    'add to integers and decimals exactly',
    undone(async () => {
      expect(await posts().where({ published: true }).increment('views')).to.equal(3);
      await posts()
        .where({ id: 2 })
        .decrement(p => p.views, 7);
      expect(await views()).to.deep.equal([11, 23, 21, 6, 0]);
      await lines().increment('price', '0.20');
      await lines()
        .where({ id: 3 })
        .executeUpdate(l => ({ price: Number(l.price) * 1.005 }));
      expect(await lines().orderBy('id').select('price').toList()).to.deep.equal(['0.30', '0.40', '20.29']);
    }),
  );

  it('lose no concurrent increment', async () => {
    await Promise.all(Array.from({ length: 30 }, () => posts().where({ id: 5 }).increment('likes')));
    expect(await posts().where({ id: 5, likes: 30 }).executeUpdate({ likes: 0 })).to.equal(1);
  });

  it('change no row that a concurrent change has taken out of the query', async () => {
    const inStock = posts().where(p => p.id === 2 && p.views >= 3);
    for (const query of [inStock, inStock.where(p => p.author.active), inStock.take(1)]) {
      const sell = () => query.decrement('views', 3);
      const counts = await Promise.all(Array.from({ length: 40 }, sell));
      const left = await posts().where({ id: 2 }).select('views').single();
      await posts().where({ id: 2 }).executeUpdate({ views: 30 });
      expect([counts.filter(count => count > 0).length, left]).to.deep.equal([10, 0]);
    }
  });

  it(
    'delete the rows of any query of entities',
    undone(async () => {
      expect(
        await posts()
          .where(p => p.author.age < 18 && !p.published)
          .executeDelete(),
      ).to.equal(1);
      expect(await posts().orderByDescending('views').take(1).executeDelete()).to.equal(1);
      expect(
        await posts()
          .where(p => p.author.posts.some(other => other.views > p.views))
          .executeDelete(),
      ).to.equal(1);
      expect(await idSet(posts())).to.deep.equal([3, 4]);
      expect(
        await posts().innerJoin('users', 'users.id = posts.author_id').where('users.age = 17').executeDelete(),
      ).to.equal(1);
      expect(await lines().executeDelete()).to.equal(3);
    }),
  );

  it(
    'leave alone the rows that a choice or a test of groups has dropped',
    undone(async () => {
      const twice = posts()
        .groupBy(p => p)
        .having(g => g.count() > 1);
      expect(await twice.select(g => g.key).executeDelete()).to.equal(0);
      expect(
        await posts()
          .select(p => (p.published ? null : p))
          .executeDelete(),
      ).to.equal(2);
      expect(await idSet(posts())).to.deep.equal([1, 3, 4]);
    }),
  );

  it(
    'change a row once, however often the query gives it',
    undone(async () => {
      const liked = posts().where(p => p.tags.some(t => t.name !== 'TS') && p.author.posts.some(o => o.views > 20));
      expect(await liked.concat(liked).increment('views')).to.equal(2);
      expect(await views()).to.deep.equal([11, 30, 21, 5, 0]);
      expect(await liked.concat(liked).executeDelete()).to.equal(2);
      expect(
        await orders()
          .where(o => o.lines.some(l => l.quantity < 5))
          .executeUpdate({ total: '1' }),
      ).to.equal(1);
    }),
  );

  it(
    'take a long list of keys',
    undone(async () => {
      const numbers = Array.from({ length: 15 }, (_, bit) => `(SELECT 0 AS n UNION ALL SELECT ${2 ** bit}) b${bit}`);
      await db().connection.execute(`INSERT INTO posts (title, author_id) SELECT 'many', 3 FROM ${numbers.join(', ')}`);
      const many = await posts().where({ title: 'many' }).select('id').toList();
      expect(
        await posts()
          .whereIn('id', many)
          .executeUpdate(p => ({ views: p.views + 1, likes: p.views })),
      ).to.equal(2 ** 15);
      expect([await posts().sum('views'), await posts().sum('likes')]).to.deep.equal([2 ** 15 + 65, 0]);
      expect(await posts().where('id IN (@many)', { many }).executeDelete()).to.equal(2 ** 15);
    }),
  );

  it('refuse a value that does not fit, and change nothing', async () => {
    await rejection(posts().executeUpdate({ title: 'x'.repeat(41) }), ValidationError, 'at most 40');
    await rejection(
      posts().executeUpdate((p, { more }) => ({ title: p.title + more }), { more: 'x'.repeat(33) }),
      ValidationError,
    );
    await rejection(posts().increment('views', 2 ** 31 - 15), ValidationError);
    await rejection(posts().increment('views', 0.5), ValidationError, 'whole number');
    await rejection(lines().increment('price', '0.004'), ValidationError, 'Round it first');
    await rejection(
      lines().executeUpdate(l => ({ price: String(Number(l.price) * 2) })),
      QueryError,
      'without String',
    );
    await rejection(
      posts().executeUpdate(p => ({ views: p.views / 2 })),
      QueryError,
      'Math.round',
    );
    await rejection(posts().executeUpdate({}), QueryError, 'sets no field');
    await rejection(posts().executeUpdate({ view: 1 } as never), QueryError, 'Did you mean "views"?');
    await rejection(posts().select(['id']).executeDelete(), QueryError, 'query of entities');
    expect([await views(), await posts().max(p => p.title.length)]).to.deep.equal([[10, 30, 20, 5, 0], 9]);
  });

  describe('forUpdate', () => {
    it('needs a transaction', () => rejection(posts().forUpdate().toList(), TransactionError, 'db.transaction'));

    it('refuses a change that would wait for locks which it was told not to wait for', async () => {
      for (const options of [{ skipLocked: true }, { noWait: true }]) {
        const query = posts().where({ id: 0 }).forUpdate(options);
        await rejection(query.executeUpdate({ likes: 1 }), QueryError, 'Read the rows');
        await rejection(query.executeDelete(), QueryError, 'Read the rows');
      }
    });

    it('lets no update be lost between a read and a write', async () => {
      const addOne = () =>
        db().transaction(async () => {
          const { likes } = await posts()
            .where(p => p.id === 4 && p.author.active)
            .forUpdate()
            .single();
          await posts()
            .where({ id: 4 })
            .executeUpdate({ likes: likes + 1 });
        });
      await Promise.all(Array.from({ length: 8 }, addOne));
      expect(await posts().where({ id: 4, likes: 8 }).executeUpdate({ likes: 0 })).to.equal(1);
    });

    it('skips locked rows or refuses to wait, on engines with row locks', async () => {
      const attempt = (options: object) => db().transaction(() => ids(posts().take(2).forUpdate(options)));
      if (engine.type === 'sqlite')
        return void (await rejection(attempt({ skipLocked: true }), UnsupportedError, 'SKIP LOCKED'));
      await using holder = await db().connection.beginTransaction();
      await holder.query('SELECT id FROM posts WHERE id = 1 FOR UPDATE');
      expect(await attempt({ skipLocked: true })).to.deep.equal([2, 3]);
      await rejection(attempt({ noWait: true }), TimeoutError);
    });
  });

  describe('a query that runs too long', () => {
    // Five posts joined twelve times over are 244 million rows.
    const endless = () =>
      Array.from({ length: 12 }, (_, index) => `posts p${index}`)
        .reduce((query, table) => query.innerJoin(table, '1 = 1'), posts())
        .select(['id']);

    it('is stopped by its timeout', async () => {
      await rejection(endless().timeout(50).toList(), TimeoutError);
      expect(await posts().timeout(30_000).count()).to.equal(5);
    });

    it('is stopped by its signal', async () => {
      await rejection(endless().withSignal(AbortSignal.timeout(50)).toList(), TimeoutError);
      await rejection(posts().withSignal(AbortSignal.abort()).executeDelete(), TimeoutError);
      expect(await posts().count()).to.equal(5);
    });
  });
});
