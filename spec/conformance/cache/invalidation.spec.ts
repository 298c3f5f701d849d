import { mock } from 'node:test';
import { expect } from 'chai';
import {
  ConnectionError,
  oneOf,
  RawSqlMigration,
  MigrationRunner,
  StoredProcedure,
  UnknownOutcomeError,
} from 'tenon-orm';
import { ConnectionSource } from '../../../lib/connection/connection-source.js';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { DIALECTS } from '../../../lib/databases/engines.js';
import { Database } from '../../../lib/session/root/database.js';
import { BlogDb, Post } from '../../fixtures/blog/model.js';
import { rejection } from '../../support/assertions.js';
import { seedBlog } from '../../support/blog-data.js';
import { counted, fireTimer, holdNextMiss, useMoreRoots } from '../../support/cache.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

describeEachEngine('the query cache', engine => {
  const db = useRoot(engine, BlogDb);
  const openRoot = useMoreRoots(db);
  const users = () => db().userRepository.query().rememberForever();
  const posts = () => db().postRepository.query().rememberForever();
  const views = (root = db()) =>
    root.postRepository
      .query()
      .rememberForever()
      .where({ id: 1 })
      .select(p => p.views)
      .single();
  let next = 100;
  before(() => seedBlog(db()));

  /** `read` is served from the cache before the write, and gives what the database holds after it. */
  async function expectChange(read: () => Promise<unknown>, write: () => Promise<unknown>) {
    const before = await read();
    expect(await counted(db(), read)).to.deep.equal([before, 0]);
    await write();
    const after = await read();
    expect(after).to.not.deep.equal(before);
    expect(after).to.deep.equal(await db().transaction(read));
  }

  async function newAuthor() {
    const user = await db().userRepository.insert({ name: 'New', email: `${++next}@example.com`, age: 1 });
    const post = await db().postRepository.insert({ title: 'New', authorId: user.id });
    await db().postRepository.setTags(post.id, ['ts']);
    return { user, post };
  }

  it('serves a query and its includes with no statement, and each caller its own objects', async () => {
    const read = () => users().include('posts.tags').toList();
    const [first, statements] = await counted(db(), read);
    const expected = await users().dontRemember().include('posts.tags').toList();
    first[0]!.settings!.labels!.push('changed');
    first[0]!.createdAt.setFullYear(1999);
    first[0]!.posts.pop();
    expect([statements, await counted(db(), read)]).to.deep.equal([1, [expected, 0]]);
  });

  it('keeps bigints, decimals, bytes and instants exactly', async () => {
    const orders = db().orderRepository.query();
    const bytes = engine.type === 'postgresql' ? "decode('00ff', 'hex')" : "x'00ff'";
    const raw = db().userRepository.query().take(1).selectRaw(`${bytes} AS b, created_at AS at`);
    const read = async () => [await orders.remember(9999).toList(), await raw.remember(9999).toList()] as const;
    await read();
    ((await read())[1][0]!.b as Buffer).fill(7);
    expect(await counted(db(), read)).to.deep.equal([[await orders.toList(), await raw.toList()], 0]);
  });

  it('keeps values and filters apart', async () => {
    const count = (authorId: number) =>
      db().withFilter('tenant', Post, { authorId }).postRepository.query().remember(9999).count();
    expect([await count(1), await count(2), await posts().count(), await count(1)]).to.deep.equal([3, 2, 5, 3]);
  });

  it('forgets after each kind of write', async () => {
    const repository = db().postRepository;
    const read = () => posts().toList();
    await expectChange(read, () => repository.update(1, { views: ++next }));
    await expectChange(read, () => repository.updateMany([1, 2, 3, 4].map(id => ({ id, likes: ++next }))));
    await expectChange(read, () => repository.upsert({ id: 50, title: 'Upserted', authorId: 1 }));
    await expectChange(read, () => repository.query().increment('views'));
    await expectChange(read, () => repository.query().remember(9999).where({ id: 50 }).executeDelete());
    await expectChange(read, () =>
      db().unitOfWork(async uow => void ((await uow.postRepository.findById(2))!.views = ++next)),
    );
  });

  it('forgets through includes, subqueries, joins and junctions', async () => {
    const { post } = await newAuthor();
    const bump = () => db().postRepository.update(post.id, { views: ++next * 1000 });
    await expectChange(() => users().include('posts').toList(), bump);
    await expectChange(() => users().withSum('posts', 'views').toList(), bump);
    const authors = db()
      .postRepository.query()
      .where({ title: 'Rare' })
      .select(p => p.authorId);
    await expectChange(
      () => users().count({ id: oneOf(authors) }),
      () => db().postRepository.update(post.id, { title: 'Rare' }),
    );
    await expectChange(
      () => posts().count(p => p.author.age > 90),
      () => db().userRepository.update(post.authorId, { age: 91 }),
    );
    await expectChange(
      () => posts().include('tags').toList(),
      () => db().postRepository.addTag(post.id, 'db'),
    );
  });

  it('follows the cascades of the database, to any depth', async () => {
    const links = () => db().tagRepository.query().withCount('posts').rememberForever().toList();
    for (const read of [() => posts().count(), links]) {
      const { user } = await newAuthor();
      await expectChange(read, () => db().userRepository.delete(user.id));
    }
  });

  it('keeps what a write cannot have changed', async () => {
    const before = await views();
    await db().tagRepository.insert({ name: `tag${++next}` });
    await db().userRepository.update(2, { age: 18 });
    await db().connection.query("SELECT 'DELETE' AS word FROM posts -- UPDATE");
    await db().setup();
    expect(await counted(db(), views)).to.deep.equal([before, 0]);
  });

  it('takes SQL text in a query to read any table', async () => {
    const read = () => users().count('EXISTS (SELECT 1 FROM posts WHERE author_id = users.id AND likes = -1)');
    await expectChange(read, () => db().postRepository.update(4, { likes: -1 }));
  });

  it('takes a table outside the model to be a view', async () => {
    await db().connection.execute('CREATE VIEW hot AS SELECT id FROM posts WHERE likes = -2');
    const read = () => db().table('hot').rememberForever().count();
    await expectChange(read, () => db().postRepository.update(4, { likes: -2 }));
  });

  it('forgets after raw SQL, and after a migration', async () => {
    const { connection } = db();
    const upSql = 'UPDATE posts SET views = views + 1';
    await expectChange(views, () => connection.execute(`/* a comment */ ${upSql}`));
    await expectChange(views, async () => {
      const tx = await connection.beginTransaction();
      await tx.execute(upSql);
      await tx.commit();
    });
    const migration = new RawSqlMigration({ version: 2, description: 'Count', upSql });
    await expectChange(views, () => new MigrationRunner(connection, [migration]).runMigrations());
  });

  if (engine.type !== 'sqlite') {
    it('forgets after a stored function', async () => {
      const { connection } = db();
      const body = 'BEGIN UPDATE posts SET views = views + 1; RETURN 1; END';
      const definition = engine.type === 'mysql' ? `DETERMINISTIC ${body}` : `LANGUAGE plpgsql AS $$ ${body} $$`;
      await connection.executeScript(`CREATE FUNCTION bump() RETURNS integer ${definition}`);
      await expectChange(views, () => new StoredProcedure({ name: 'bump', connection }).execute());
    });
  }

  // On the other engines, a second BEGIN is an error.
  if (engine.type === 'postgresql') {
    it('forgets at the commit also after a stray BEGIN', async () => {
      const before = await views();
      await using tx = await db().connection.beginTransaction();
      await tx.execute('UPDATE posts SET views = views + 1');
      await tx.execute('BEGIN');
      expect(await views()).to.equal(before);
      await tx.commit();
      expect(await views()).to.equal(before + 1);
    });
  }

  it('tells the tables of a root with a prefix apart', async () => {
    const root = await openRoot({ tablePrefix: 'other_' });
    await root.setup();
    const count = () => root.tagRepository.query().rememberForever().count();
    await count();
    await root.userRepository.insert({ name: 'New', email: 'new@example.com', age: 1 });
    expect(await counted(root, count)).to.deep.equal([0, 0]);
    await root.tagRepository.insert({ name: 'new' });
    expect(await count()).to.equal(1);
  });

  it('is neither read nor filled in a transaction, and survives a rollback', async () => {
    const before = await views();
    const undone = db().transaction(async () => {
      await db().postRepository.update(1, { views: -5 });
      expect([await views(), await posts().count({ views: -5 })]).to.deep.equal([-5, 1]);
      throw new RangeError('undo');
    });
    await rejection(undone, RangeError);
    expect([await counted(db(), views), await posts().count({ views: -5 })]).to.deep.equal([[before, 0], 0]);
  });

  it('forgets at the commit, and before afterCommit', async () => {
    const before = await views();
    const manual = await db().connection.beginTransaction();
    await manual.execute('UPDATE posts SET views = views + 1');
    expect(await views()).to.equal(before);
    await manual.commit();
    let seen;
    await db().transaction(async tx => {
      await tx.transaction(inner => inner.postRepository.query().increment('views'));
      tx.afterCommit(async () => (seen = await views()));
    });
    expect(seen).to.equal(before + 2);
  });

  it('forgets after a commit whose answer was lost, and again later in case it was slow', async () => {
    const source = new ConnectionSource(async config => {
      const driver = await openDriver(config);
      const connect = driver.connect.bind(driver);
      driver.connect = async () => {
        const connection = await connect();
        const run = connection.runScript.bind(connection);
        connection.runScript = async sql => {
          const result = await run(sql);
          if (sql !== 'COMMIT') return result;
          await connection.close();
          throw new ConnectionError('The answer was lost.');
        };
        return connection;
      };
      return driver;
    }, DIALECTS);
    source.configure(Database.inspect(db()).config!);
    await source.open();
    const write = () => source.connection.transaction(tx => tx.execute('UPDATE posts SET views = views + 1'));
    const timers = mock.method(globalThis, 'setTimeout');
    try {
      await expectChange(views, () => rejection(write, UnknownOutcomeError, /unknown whether/));
      fireTimer(timers, 5000);
      expect((await counted(db(), views))[1]).to.equal(1);
    } finally {
      timers.mock.restore();
      await source.close();
    }
  });

  it('hears the other roots of the process, even one with no cache', async () => {
    const other = await openRoot({ cache: false });
    await expectChange(views, () => other.postRepository.update(1, { views: ++next }));
    await views(other);
    expect((await counted(other, () => views(other)))[1]).to.equal(1);
  });

  it('does not keep what was read before a write that ended meanwhile, or let a later read join it', async () => {
    await db().postRepository.update(1, { views: 1 });
    const held = holdNextMiss(db());
    const slow = views();
    await held.reached;
    await db().postRepository.update(1, { views: 2 });
    expect(await views()).to.equal(2);
    held.open();
    expect([await slow, await counted(db(), views)]).to.deep.equal([1, [2, 0]]);
  });

  it('runs one query for concurrent misses', async () => {
    await db().queryCache.flush();
    const read = () => users().include('posts').first();
    const [results, statements] = await counted(db(), () => Promise.all(Array.from({ length: 20 }, read)));
    expect([statements, new Set(results).size, new Set(results.map(user => user.posts[0])).size]).to.deep.equal([
      1, 20, 20,
    ]);
  });
});
