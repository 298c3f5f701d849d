import { expect } from 'chai';
import { sql } from 'tenon-orm';
import { useBlog } from '../../support/blog-data.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';
import { behind, lockedBy } from '../../support/row-locks.js';

describeEachEngine('concurrent changes through a query', engine => {
  const { db, users, posts } = useBlog(engine);
  // SQLite has no row locks: its writers take turns.
  const withRowLocks = engine.type === 'sqlite' ? it.skip : it;
  const TAKE_FIRST = 'UPDATE posts SET likes = 1 WHERE id = 11';
  const claimed = () => posts().whereSimple('id', '>', 10).orderBy('id').select('likes').toList();

  /** Posts 11 and up are jobs, which are free while they have no likes. */
  async function addJobs(count: number) {
    await db().execute('DELETE FROM posts WHERE id > 10');
    const jobs = Array.from({ length: count }, (_, index) => `(${11 + index}, 'job', 3)`);
    await db().execute(`INSERT INTO posts (id, title, author_id) VALUES ${jobs.join(', ')}`);
  }

  const jobs = () => posts().where({ title: 'job' });
  const free = () => jobs().where({ likes: 0 });
  const table = () => db().table<{ id: number; likes: number; title: string }>('posts', { primaryKey: 'id' });
  const FIRST_FREE = {
    'a page': () => free().take(1),
    'SQL with a page': () => jobs().where('likes = 0').take(1),
    'its own field or a relation': () =>
      jobs()
        .where(p => p.likes === 0 || p.author.age > 100)
        .take(1),
    'a condition after a page': () => jobs().take(9).where({ likes: 0 }).take(1),
    'a subquery with a page': () => posts().whereIn('id', free().take(1).select('id')),
    'a subquery in SQL': () =>
      posts().where(
        sql`id = (SELECT id FROM (SELECT MIN(id) AS id FROM posts WHERE title = 'job' AND likes = 0) AS first_job)`,
      ),
    'a join': () => free().innerJoin('users', 'users.id = posts.author_id').take(1),
    'a selected row': () =>
      users()
        .selectMany(u => u.posts)
        .where({ title: 'job', likes: 0 })
        .take(1),
    distinct: () => free().distinct().take(1),
    'a set operation': () => free().union(free()).take(1),
    fromSql: () => db().postRepository.fromSql("SELECT * FROM posts WHERE title = 'job' AND likes = 0").take(1),
  };

  for (const [name, firstFree] of Object.entries(FIRST_FREE)) {
    describe(`of the first free job, chosen by ${name}`, () => {
      it('give each job to one worker', async () => {
        await addJobs(3);
        const counts = await Promise.all(Array.from({ length: 4 }, () => firstFree().increment('likes')));
        expect([counts.sort(), await claimed()]).to.deep.equal([
          [0, 1, 1, 1],
          [1, 1, 1],
        ]);
      });

      withRowLocks('go on to the next job after waiting (needs row locks)', async () => {
        await addJobs(2);
        expect(await behind(engine, db(), [TAKE_FIRST], () => firstFree().executeUpdate({ likes: 2 }))).to.equal(1);
        expect(await claimed()).to.deep.equal([1, 2]);
      });

      withRowLocks('spare a job that was taken meanwhile, in a transaction too (needs row locks)', async () => {
        await addJobs(1);
        const remove = () => db().transaction(() => firstFree().executeDelete(), { isolation: 'readCommitted' });
        expect(await behind(engine, db(), [TAKE_FIRST], remove)).to.equal(0);
        await addJobs(1);
        const take = () => db().transaction(() => firstFree().increment('likes'), { isolation: 'readCommitted' });
        expect(await behind(engine, db(), [TAKE_FIRST], take)).to.equal(0);
        expect(await claimed()).to.deep.equal([1]);
      });
    });
  }

  withRowLocks('test a table with no entity again (needs row locks)', async () => {
    await addJobs(2);
    const first = table().where({ title: 'job', likes: 0 }).take(1).select('id');
    const take = () => table().whereIn('id', first).executeUpdate({ likes: 2 });
    expect(await behind(engine, db(), [TAKE_FIRST], take)).to.equal(1);
    expect(await claimed()).to.deep.equal([1, 2]);
  });

  withRowLocks('see what the holder of a lock did to related rows (needs row locks)', async () => {
    await addJobs(1);
    const tag = ['SELECT id FROM posts WHERE id = 11 FOR UPDATE', "INSERT INTO posts_tags VALUES (11, 'db')"];
    const untagged = jobs().where(p => p.tags.length === 0);
    expect(await behind(engine, db(), tag, () => untagged.increment('likes'))).to.equal(0);
    const move = ['UPDATE posts SET author_id = 4 WHERE id = 11'];
    await behind(engine, db(), move, () => jobs().executeUpdate(p => ({ likes: p.author.age })));
    expect(await claimed()).to.deep.equal([70]);
  });

  it('count every increment of rows that still match', async () => {
    await addJobs(3);
    const related = jobs().where(p => p.author.age > 18);
    await Promise.all(Array.from({ length: 12 }, () => related.increment('likes')));
    expect(await claimed()).to.deep.equal([12, 12, 12]);
    await Promise.all(Array.from({ length: 12 }, () => jobs().orderBy('likes').take(1).increment('likes')));
    expect(await claimed()).to.deep.equal([16, 16, 16]);
  });

  it('are one statement where no row is busy', async () => {
    await addJobs(1);
    for (const count of [1, 0]) {
      const take = async () => expect(await free().take(1).increment('likes')).to.equal(count);
      expect(await countStatements(db(), take)).to.have.length(1);
    }
  });

  withRowLocks('lock only the rows that a relation leads to (needs row locks)', async () => {
    await addJobs(9);
    // MariaDB reads a table of a handful of rows whole.
    const more = Array.from({ length: 9 }, (_, index) => ({ name: 'x', email: `${index}@example.com`, age: 1 }));
    await db().userRepository.insertMany(more);
    const locks = (change: (query: ReturnType<typeof users>) => Promise<unknown>) =>
      lockedBy(db(), ['users'], tx => change(tx.userRepository.query().where(u => u.posts.some(p => p.views === 5))));
    expect(await locks(query => query.executeUpdate({ bio: 'x' }))).to.deep.equal([[2]]);
    expect(await locks(query => query.executeUpdate(u => ({ age: u.posts.length })))).to.deep.equal([[2]]);
    expect(await locks(query => query.executeDelete())).to.deep.equal([[2]]);
    const tagged = await lockedBy(db(), ['posts'], tx =>
      tx.postRepository
        .query()
        .where(p => p.tags.some(t => t.name === 'db'))
        .increment('views'),
    );
    expect(tagged).to.deep.equal([[1, 3]]);
  });

  if (engine.type === 'postgresql') {
    it('pass over the rows that row security lets them read but not change', async () => {
      await addJobs(2);
      const undo = new Error('undo');
      const attempt = db().transaction(async () => {
        for (const statement of [
          'CREATE ROLE tenon_worker',
          'GRANT ALL ON posts TO tenon_worker',
          'ALTER TABLE posts ENABLE ROW LEVEL SECURITY',
          'CREATE POLICY reads ON posts FOR SELECT USING (true)',
          'CREATE POLICY writes ON posts FOR UPDATE USING (id = 12)',
          'SET LOCAL ROLE tenon_worker',
        ])
          await db().execute(statement);
        expect([await free().take(2).increment('likes'), await claimed()]).to.deep.equal([1, [0, 1]]);
        throw undo;
      });
      expect(await attempt.catch(error => error)).to.equal(undo);
    });
  }
});
