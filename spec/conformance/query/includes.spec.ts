import { expect } from 'chai';
import { QueryError } from 'tenon-orm';
import { Post, type User } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { ids, useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine, statementsFor } from '../../support/engines.js';

const postIds = (users: User[]) => users.map(user => user.posts!.map(post => post.id));

describeEachEngine('includes', engine => {
  const { db, users, posts, orders, lines } = useBlog(engine);
  async function inStatements<T>(selects: number, work: () => Promise<T>) {
    let result!: T;
    expect(await countStatements(db(), async () => (result = await work()))).to.have.length(
      selects && statementsFor(engine, selects),
    );
    return result;
  }

  it('run one statement, or on SQLite one for each relation', async () => {
    const found = await inStatements(4, () => users().include('posts.tags').include('profile').orderBy('id').toList());
    expect(found.map(user => user.posts.map(post => post.tags.map(tag => tag.name)))).to.deep.equal([
      [['db', 'ts'], [], ['db']],
      [['TS'], []],
      [],
      [],
    ]);
    expect(found.map(user => user.profile?.motto ?? user.profile)).to.deep.equal(['Think', null, null, null]);
    expect(found[0]!.posts[0]).to.be.instanceOf(Post).and.not.have.property('author');
  });

  it('leave sorting to the database only where the key is no whole number', async () => {
    const statements = await countStatements(db(), () => users().include('posts.tags').toList());
    expect(
      statements
        .join()
        .match(/ORDER BY \S+/g)!
        .map(order => order.replaceAll(/["`]/g, '')),
    ).to.deep.equal(['ORDER BY tags.name']);
  });

  it('run no statement for a relation with no keys to look for', async () => {
    expect(await inStatements(1, () => users().include('manager').first())).to.include({ manager: null });
    await inStatements(1, () => users().take(0).include('posts').toList());
  });

  it('page the parents, not their children', async () => {
    expect(postIds(await users().include('posts').take(2).toList())).to.deep.equal([
      [1, 2, 3],
      [4, 5],
    ]);
    expect(
      postIds(
        await users()
          .orderByDescending(u => u.posts.length)
          .take(1)
          .include('posts')
          .toList(),
      ),
    ).to.deep.equal([[1, 2, 3]]);
  });

  it('follow self-relations, keys with no field, inverse sides and compound keys', async () => {
    const last = await users().include('manager.manager.reports').single({ id: 4 });
    expect(last.manager!.manager!.reports.map(user => user.id)).to.deep.equal([2, 3]);
    expect((await db().profileRepository.query().include('user').single()).user!.name).to.equal('Ada');
    const tags = await db().tagRepository.query().include('posts').toList();
    expect(Object.fromEntries(tags.map(tag => [tag.name, tag.posts.map(post => post.id)]))).to.deep.equal({
      db: [1, 3],
      ts: [1],
      TS: [4],
    });
    const found = await orders().orderBy('total').include('lines').toList();
    expect(found.map(order => order.lines.map(line => line.price))).to.deep.equal([['19.99'], [], ['0.10', '0.20']]);
  });

  it('load an eager relation on every read', async () => {
    expect((await lines().first()).order!.number).to.equal(2n ** 53n + 1n);
    expect((await db().orderLineRepository.findById(3))!.order!.total).to.equal('-10.00');
  });

  it('are filtered, ordered and limited for each parent', async () => {
    const least = 5;
    const top = users()
      .orderBy('id')
      .include(
        u => u.posts,
        q =>
          q
            .where((p, { least }) => p.views >= least, { least })
            .orderByDescending(p => p.views)
            .take(2),
      );
    expect(postIds(await inStatements(2, () => top.toList()))).to.deep.equal([[2, 3], [4], [], []]);
    expect(
      postIds(
        await users()
          .take(2)
          .include('posts', q => q.skip(1).take(1))
          .toList(),
      ),
    ).to.deep.equal([[2], [5]]);
    expect(
      postIds(
        await users()
          .take(2)
          .include('posts', q => q.take(2).where({ published: true }))
          .toList(),
      ),
    ).to.deep.equal([[1], [4]]);
    expect(
      postIds(
        await users()
          .take(1)
          .include('posts', q => q.where({ id: 1 }).orWhere({ id: 4 }))
          .toList(),
      ),
    ).to.deep.equal([[1]]);
    const tagged = await posts()
      .take(1)
      .include('tags', q => q.orderByDescending('name').take(1))
      .single();
    expect(tagged.tags.map(tag => tag.name)).to.deep.equal(['ts']);
  });

  it('go on with thenInclude, or inside the callback', async () => {
    const chained = await users()
      .include(
        u => u.posts,
        q => q.take(1),
      )
      .thenInclude(p => p.tags)
      .first();
    const nested = await users()
      .include('posts', q => q.take(1).include('tags'))
      .first();
    expect(chained.posts.map(post => post.tags.length)).to.deep.equal([2]);
    expect(nested).to.deep.equal(chained);
  });

  it('refuse what makes no sense', async () => {
    await rejection(
      users()
        .include('post' as string)
        .toList(),
      QueryError,
      'Did you mean "posts"?',
    );
    await rejection(
      users()
        .include(`${'manager.'.repeat(40)}posts` as string)
        .toList(),
      QueryError,
      'at most 32',
    );
    await rejection(
      users()
        .thenInclude('posts' as never)
        .toList(),
      QueryError,
      'after an include',
    );
    await rejection(
      users()
        .include('posts', q => q.distinct())
        .toList(),
      QueryError,
      'cannot take distinct',
    );
    await rejection(
      users()
        .include('posts', q => q.take(1))
        .include('posts', q => q.take(2))
        .toList(),
      QueryError,
      'refined twice',
    );
    await rejection(
      users()
        .select(['id'])
        .include('posts' as never)
        .toList(),
      QueryError,
      'query of entities',
    );
  });

  it('take latest(), as any other order', async () => {
    const sorted = await users()
      .orderBy('id')
      .include('reports', q => q.orderByDescending('createdAt').take(1))
      .toList();
    const latest = await users()
      .orderBy('id')
      .include('reports', q => q.latest().take(1))
      .toList();
    expect(latest.flatMap(user => user.reports)).not.to.have.length(0);
    expect(latest).to.deep.equal(sorted);
  });

  it('refuse a setting that only the whole query can have', async () => {
    const settings = [
      () => users().include('posts', q => q.forUpdate()),
      () => users().include('posts', q => q.timeout(5)),
      () => users().include('posts', q => q.asNoTracking()),
    ];
    for (const build of settings) await rejection(build, QueryError, 'Call it on the outer query');
    const limited = users()
      .timeout(60_000)
      .usePrimary()
      .include('posts', q => q.take(1));
    expect((await limited.first()).posts).to.have.length(1);
  });

  it('count, sum and test a relation in the same statement', async () => {
    const query = users()
      .withCount('posts')
      .withSum('posts', 'views')
      .withExists(u => u.profile);
    const found = await inStatements(1, () => query.take(3).toList());
    expect(found.map(user => [user.postsCount, user.postsViewsSum, user.profileExists])).to.deep.equal([
      [3, 60, true],
      [2, 5, false],
      [0, null, false],
    ]);
    expect(await ids(query.where(u => u.postsCount > 0).orderBy('postsViewsSum'))).to.deep.equal([2, 1]);
    expect((await orders().orderByDescending('total').withSum('lines', 'price').first()).linesPriceSum).to.equal(
      '0.30',
    );
  });

  it('are read by the repository', async () => {
    const repository = db().userRepository;
    const ada = (await inStatements(4, () => repository.findByIdWithRelations(1)))!;
    expect([ada.posts.length, ada.reports.length, ada.manager, ada.profile!.motto]).to.deep.equal([
      3,
      2,
      null,
      'Think',
    ]);
    expect(await repository.findByIdWithRelations(99)).to.equal(null);
    expect(await inStatements(3, () => repository.getAllWithRelations({ includes: ['posts.tags'] }))).to.have.length(4);
    expect((await inStatements(1, () => repository.getPosts(2))).map(post => post.id)).to.deep.equal([4, 5]);
    expect((await inStatements(1, () => db().postRepository.getAuthor(4)))!.name).to.equal('Bo');
    expect([
      await repository.getManager(1),
      await repository.getPosts(99),
      await db().postRepository.getAuthor(99),
    ]).to.deep.equal([null, [], null]);
    const profile = await db().profileRepository.query().single();
    expect(
      (await inStatements(1, () => db().profileRepository.loadRelationships(profile, ['user']))).user!.id,
    ).to.equal(1);
  });

  it('are loaded later through the root', async () => {
    const found = await users().orderBy('id').toList();
    expect(db().isLoaded(found[0]!, 'manager')).to.equal(false);
    const loaded = await inStatements(3, () => db().load(found, 'posts.tags', 'manager'));
    expect(loaded).to.equal(found);
    expect([postIds(found), loaded[3]!.manager!.id, db().isLoaded(found[0]!, 'manager')]).to.deep.equal([
      [[1, 2, 3], [4, 5], [], []],
      3,
      true,
    ]);
    const kept = found[0]!.posts;
    await inStatements(1, () => db().loadMissing(found, 'posts.author', 'posts.tags', 'manager'));
    expect(found[0]!.posts).to.equal(kept);
    expect(kept![0]!.author!.id).to.equal(1);
    await inStatements(0, () =>
      rejection(db().load(found, 'profile', 'posts.nope' as string), QueryError, 'no relation "nope"'),
    );
    await inStatements(0, () => db().load([] as User[], 'posts'));
  });

  it('are counted later through the root', async () => {
    const found = await users().take(3).toList();
    expect((await inStatements(1, () => db().loadCount(found, 'posts'))).map(user => user.postsCount)).to.deep.equal([
      3, 2, 0,
    ]);
    expect((await db().loadSum(found, 'posts', 'views')).map(user => user.postsViewsSum)).to.deep.equal([60, 5, null]);
    expect((await db().loadExists(found[0]!, 'reports')).reportsExists).to.equal(true);
    const all = await orders().orderBy('total').toList();
    expect((await db().loadCount(all, 'lines')).map(order => order.linesCount)).to.deep.equal([1, 0, 2]);
  });
});
