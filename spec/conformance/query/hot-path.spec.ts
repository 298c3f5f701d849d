import { expect } from 'chai';
import { ValidationError } from 'tenon-orm';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { BlogDb, Post } from '../../fixtures/blog/model.js';
import { ValuesDb } from '../../fixtures/values/model.js';
import { WritesDb } from '../../fixtures/writes/model.js';
import { seedBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine, QUIET, useRoot } from '../../support/engines.js';

describeEachEngine('the hot path', engine => {
  let db: BlogDb;
  /** What reached the driver. A listener on the root would itself keep lookups apart. */
  let sent: string[] = [];
  let reversesRows = false;
  let refuses: (sql: string, parameters: readonly unknown[]) => boolean;

  before(async () => {
    const database = await engine.createDatabase();
    const options = engine.type === 'sqlite' ? {} : { maxConnections: 1 };
    const watched = async () => {
      const driver = await openDriver(database.config(options));
      const connect = driver.connect.bind(driver);
      driver.connect = async () => {
        const connection = await connect();
        const run = connection.run.bind(connection);
        connection.run = (statement, ...rest) => {
          if (statement.sql.includes('posts')) sent.push(statement.sql);
          if (refuses?.(statement.sql, statement.parameters)) throw new ValidationError('A bad row.');
          const result = run(statement, ...rest);
          if (!reversesRows || statement.sql.includes('ORDER BY')) return result;
          return Promise.resolve(result).then(done => ({ ...done, rows: done.rows.toReversed() }));
        };
        return connection;
      };
      return driver;
    };
    db = new BlogDb(database.config({ ...options, driver: watched }), QUIET);
    await db.setup();
    await seedBlog(db);
  });
  beforeEach(() => ([refuses, reversesRows] = [() => false, false]));
  after(() => db.close());

  /** Starts calls while the only connection is taken, and gives how each ended. */
  async function queued(start: () => Promise<unknown>[]) {
    const holder = await db.connection.beginTransaction();
    sent = [];
    const outcomes = Promise.allSettled(start());
    await holder.commit();
    return (await outcomes).map(outcome => (outcome.status === 'fulfilled' ? outcome.value : outcome.reason));
  }
  const find = id => db.postRepository.findById(id);

  it('compiles a query that is built anew on every call once, to one text', async () => {
    const { plans } = db.postRepository['context'];
    const before = plans.compilations;
    sent = [];
    for (let least = 0; least < 50; least++) {
      await db.postRepository
        .query()
        .where((p, { least }) => p.views >= least, { least })
        .orderByDescending(p => p.views)
        .skip(least % 3)
        .take(2)
        .toList();
    }
    expect(plans.compilations - before).to.equal(1);
    expect([sent.length, new Set(sent).size]).to.deep.equal([50, 1]);
  });

  it('gives included rows in the order of their key, in whatever order they arrive', async () => {
    reversesRows = true;
    const users = await db.userRepository.query().orderBy('id').include('posts').include('reports').toList();
    expect(users.map(user => user.posts.map(post => post.id))).to.deep.equal([[1, 2, 3], [4, 5], [], []]);
    expect(users.map(user => user.reports.map(report => report.id))).to.deep.equal([[2, 3], [], [4], []]);
  });

  it('sends lookups that queue together as one statement, and gives each its own row', async () => {
    const ids = [4, 99, 1, 3];
    const alone = [];
    for (const id of ids) alone.push(await find(id));
    const found = await queued(() => ids.map(find));
    expect(sent).to.have.length(1);
    expect(found).to.deep.equal(alone);
    expect(found.map(post => post instanceof Post && post.id)).to.deep.equal([4, false, 1, 3]);
  });

  it('sends a lookup at once while a connection is free', async () => {
    sent = [];
    const finding = find(1);
    expect(sent).to.have.length(1);
    await finding;
  });

  it('lets no lookup overtake a write, or fall behind one', async () => {
    const bump = () => db.execute('UPDATE posts SET likes = likes + 1');
    const { likes } = (await find(2))!;
    const [first, , second] = await queued(() => [find(1), bump(), find(2)]);
    expect(first.likes).to.equal((await find(1))!.likes - 1);
    expect(second.likes).to.equal(likes + 1);
  });

  it('shares no row between two lookups of one key', async () => {
    const [one, other] = await queued(() => [find(1), find(1)]);
    expect(sent).to.have.length(2);
    expect(one).to.deep.equal(other);
    expect(one.updatedAt).not.to.equal(other.updatedAt);
  });

  it('fails only the lookup with a bad key, or whose row cannot be read', async () => {
    refuses = (_, parameters) => parameters.join().includes('3');
    const outcomes = await queued(() => [find(1), find('2'), find(3), find(4)]);
    expect(outcomes.map(outcome => outcome.id ?? outcome.name)).to.deep.equal([
      1,
      'ValidationError',
      'ValidationError',
      4,
    ]);
  });

  it('keeps each row with the Unit of Work that asked for it', async () => {
    const [mine, yours] = [db.unitOfWork(), db.unitOfWork()];
    const [first, second] = await queued(() => [mine.postRepository.findById(1), yours.postRepository.findById(2)]);
    expect(sent).to.have.length(1);
    expect([first, second].map(post => mine.entry(post).state)).to.deep.equal(['unchanged', 'detached']);
    expect(yours.entry(second).state).to.equal('unchanged');
  });

  it('keeps lookups apart under a filter, in a transaction and while statements are watched', async () => {
    const view = db.withFilter('author', Post, { authorId: 2 });
    const [hidden, shown] = await queued(() => [view.postRepository.findById(1), view.postRepository.findById(4)]);
    expect([hidden, shown.id, sent.length]).to.deep.equal([null, 4, 2]);

    sent = [];
    await db.transaction(() => Promise.all([1, 2, 3].map(find)));
    expect(sent).to.have.length(3);

    const seen = await countStatements(db, () => queued(() => [1, 2, 3].map(find)));
    expect(seen.filter(sql => sql.includes('posts'))).to.have.length(3);
  });
});

describeEachEngine('keys on the hot path', engine => {
  const options = engine.type === 'sqlite' ? {} : { maxConnections: 1 };
  const [values, writes] = [useRoot(engine, ValuesDb, options), useRoot(engine, WritesDb, options)];

  async function findQueued(db, repository, ids) {
    const holder = await db.connection.beginTransaction();
    const finding = Promise.all(ids.map(id => repository.findById(id)));
    await holder.commit();
    return (await finding).map(row => row?.id ?? null);
  }

  it('tells apart bigint keys that are one number, and finds a UUID in any case', async () => {
    const big = 2n ** 53n;
    await values().ledgerRepository.insertMany([{ id: 7n }, { id: big + 1n }]);
    expect(await findQueued(values(), values().ledgerRepository, [big, big + 1n, 7])).to.eql([null, big + 1n, 7n]);

    const [a, b] = await writes().teamRepository.insertMany([{ name: 'a' }, { name: 'b' }]);
    expect(await findQueued(writes(), writes().teamRepository, [b.id.toUpperCase(), a.id])).to.eql([b.id, a.id]);
  });
});
