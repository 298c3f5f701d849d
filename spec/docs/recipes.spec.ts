// Runs the code of the recipes, as their pages have it, and checks what the pages say about it.
import { expect } from 'chai';
import * as tenon from '../../lib/index.js';
import { model, Sandbox } from '../generator/sandbox.js';
import { rejection } from '../support/assertions.js';
import { describeEachEngine, type Engine, QUIET } from '../support/engines.js';
import { PAGES } from './pages.js';
import { DocsProject } from './project.js';

const RECIPES = PAGES.filter(({ path }) => path.startsWith('docs/guides/recipes/'));
const pageOf = (name: string) => RECIPES.find(({ path }) => path.endsWith(`/${name}.md`))!;
const blocksOf = (name: string, language: string) => pageOf(name).blocks.filter(block => block.language === language);
const times = (count: number, make) => Array.from({ length: count }, (_, index) => make(index));
const fulfilled = async calls => (await Promise.allSettled(calls)).filter(({ status }) => status === 'fulfilled');

describe('The recipes', function () {
  this.timeout(120_000);
  let project: DocsProject;
  let code;
  let db;

  before(() => {
    project = new DocsProject(RECIPES, []);
    expect(project.sandbox.generate().diagnostics).to.deep.equal([]);
  });
  after(() => project?.sandbox.remove());
  afterEach(() => db?.close());

  /** Sets `code` to all that the page exports, and `db` to its root on a new database. */
  async function open(engine: Engine, name: string) {
    const folder = pageOf(name).path.replace(/\.md$/, '');
    const files = ['db', ...blocksOf(name, 'ts').map(({ line }) => `line-${line}`)];
    code = {};
    for (const file of files) Object.assign(code, await project.sandbox.import(`${folder}/${file}.ts`));
    db = new code.AppDb((await engine.createDatabase()).config(), QUIET);
    await db.setup();
  }

  describeEachEngine('run', engine => {
    it('paging gives each row once by cursor, shifts by number, and refuses bad input', async () => {
      await open(engine, 'paging');
      const publish = (count, day) =>
        db.articleRepository.insertMany(times(count, () => ({ title: 'A', publishedAt: new Date(2024, 0, day) })));
      const byCursor = query => code.listArticles(db, new URLSearchParams(query));
      const byNumber = query => code.articlesOnPage(db, new URLSearchParams(query));
      await publish(110, 1);
      const [first, numbered] = [await byCursor('limit=500'), await byNumber('')];
      await publish(1, 2);
      const second = await byCursor({ after: first.nextCursor });

      expect(first.data).to.have.length(100);
      expect([...first.data, ...second.data].map(({ id }) => id)).to.deep.equal(times(110, index => 110 - index));
      expect((await byCursor('after=')).data).to.have.length(20);
      expect(second.nextCursor).to.equal(null);
      expect(numbered).to.include({ page: 1, pageSize: 20, total: 110, totalPages: 6, hasNextPage: true });
      expect((await byNumber('page=2')).data[0].id).to.equal(numbered.data.at(-1).id);
      await rejection(() => byCursor('after=nonsense'), tenon.ValidationError);
      for (const bad of ['0', '-1', '1.5', 'x']) {
        await rejection(() => byCursor({ limit: bad }), tenon.ValidationError);
        await rejection(() => byNumber({ page: bad }), tenon.ValidationError);
      }
    });

    it('search uses the fields that were filled in, and takes text as text', async () => {
      await open(engine, 'search');
      await db.productRepository.insertMany([
        { name: 'Kettle', description: 'Red, 100% steel', category: 'kitchen', price: '30' },
        { name: 'Red mug', description: 'For the CAFÉ', category: 'kitchen', price: '9.5' },
        { name: 'Lamp', description: 'Blue', category: 'office', price: '100' },
      ]);
      const found = async form => (await code.searchProducts(db, form)).map(({ name }) => name).join();

      expect(await found({})).to.equal('Kettle,Lamp,Red mug');
      expect(await found({ text: ' RED  kettle' })).to.equal('Kettle');
      expect(await found({ text: '%' })).to.equal('Kettle');
      expect(await found({ text: 'café' })).to.equal('Red mug');
      expect(await found({ text: 'cafe' })).to.equal('');
      expect(await found({ category: 'office' })).to.equal('Lamp');
      expect(await found({ category: '' })).to.equal('');
      expect(await found({ maxPrice: '30', sort: 'price' })).to.equal('Red mug,Kettle');
      await rejection(() => found({ sort: 'name, 1' }), tenon.QueryError);
    });

    it('the job queue gives each job to one worker', async () => {
      await open(engine, 'job-queue');
      const emails = times(30, index => `${index}@example.com`);
      await db.transaction(tx => Promise.all(emails.map(email => code.enqueue(tx, email))));
      const handled: string[] = [];
      const work = async () => {
        while (await code.runNextJob(db, async job => void handled.push(job.payload.email)));
      };
      await Promise.all(times(4, work));

      expect(handled).to.have.members(emails);
      expect(await db.jobRepository.query().count()).to.equal(0);
    });

    it('the job queue offers a failed job again after each lease, five times in all', async () => {
      await open(engine, 'job-queue');
      await code.enqueue(db, 'ada@example.com');
      await rejection(() => code.runNextJob(db, () => Promise.reject(new Error('No mail today'))), Error, 'No mail');
      const attempts = [];
      for (const hours of [0, 1, 2, 3, 4, 5])
        attempts.push((await code.claimJob(db, new Date(Date.now() + hours * 3_600_000)))?.attempts);

      expect(attempts).to.deep.equal([undefined, 2, 3, 4, 5, undefined]);
      expect(await db.jobRepository.query().count()).to.equal(1);
    });

    it('money is exact, is never overdrawn, and stays put when a transfer fails', async () => {
      await open(engine, 'money');
      expect(await code.totalBalance(db)).to.equal('0.00');
      await db.accountRepository.insertMany([{ balance: '0.30' }, { balance: '0.60' }]);

      await rejection(() => code.transfer(db, 1, 9, '0.10'), Error, 'receiving');
      await rejection(() => code.transfer(db, 1, 2, '-1'), Error, 'positive');
      await rejection(() => code.transfer(db, 1, 2, '0.005'), tenon.ValidationError);
      await Promise.all([code.transfer(db, 1, 2, '0.20'), code.transfer(db, 2, 1, '0.20')]);
      expect(await fulfilled(times(8, () => code.transfer(db, 1, 2, '0.10')))).to.have.length(3);
      const accounts = await db.accountRepository.query().orderBy('id').toList();
      expect(accounts.map(({ balance }) => balance)).to.deep.equal(['0.00', '0.90']);
      expect(await code.totalBalance(db)).to.equal('0.90');
    });

    it("a tenant reaches no other tenant's rows, except by raw SQL", async () => {
      await open(engine, 'tenants');
      await db.projectRepository.insertMany([1, 2].map(tenantId => ({ tenantId, name: 'Launch' })));
      const [ours, theirs] = [code.forTenant(db, 1), code.forTenant(db, 2)];
      const [our, their] = [await code.addTask(ours, 1, 'Ours'), await code.addTask(theirs, 2, 'Theirs')];
      await code.renameTask(ours, our.id, 'Renamed');

      expect((await code.listTasks(ours)).map(({ title }) => title)).to.deep.equal(['Renamed']);
      await rejection(() => code.renameTask(ours, their.id, 'x'), tenon.NotFoundError);
      await rejection(() => code.addTask(ours, 2, 'x'), tenon.ForeignKeyViolationError);
      await rejection(() => code.forTenant(db, undefined), tenon.TenonError);
      expect(await ours.query('SELECT id FROM tasks')).to.have.length(2);
    });

    it('a tree is read to any depth, and no move makes a cycle', async () => {
      await open(engine, 'trees');
      const parents = [null, 1, 2, 3, null, null];
      for (const parentId of parents) await db.categoryRepository.insert({ name: 'A', parentId });
      const below = async id => (await code.subtree(db, id).orderBy('id').toList()).map(category => category.id);

      const top = (await code.loadMenu(db)).find(({ id }) => id === 1);
      expect(top.children[0].children[0].id).to.equal(3);
      expect(top.children[0].children[0].children).to.equal(undefined);
      expect(await below(2)).to.deep.equal([2, 3, 4]);
      await rejection(() => code.moveCategory(db, 2, 4), Error, 'below itself');
      expect(await fulfilled([code.moveCategory(db, 5, 6), code.moveCategory(db, 6, 5)])).to.have.length(1);
      await rejection(() => db.categoryRepository.delete(3), tenon.ForeignKeyViolationError);
      await db.categoryRepository.update(2, { parentId: 4 });
      expect(await below(3)).to.deep.equal([2, 3, 4]);
    });

    it('deploying migrates a database on which the previous release still starts', async () => {
      const [entity, startUp] = blocksOf('deploying', 'ts').map(block => block.code);
      const release = (classes: string) => ({ 'db.ts': `${model(classes, 'migrationVersion: 1')}\n${startUp}` });
      const first = release(entity.replace(/.*nickname.*\n/, ''));
      const [previous, next] = [new Sandbox(first), new Sandbox(first)];
      const { url } = await engine.createDatabase();
      const start = async (sandbox: Sandbox) => (db = await (await sandbox.import('db.ts')).openDatabase(url));
      try {
        for (const sandbox of [previous, next]) sandbox.generate();
        await (await start(previous)).userRepository.insert({ name: 'Ada' });
        await db.close();

        next.write(release(entity));
        for (const line of blocksOf('deploying', 'sh').flatMap(block => block.code.split('\n'))) {
          const words = line.split(' ').map(word => (word === '"$DATABASE_URL"' ? url : word));
          const result = await next.run(...words.slice('npx tenon'.split(' ').length));
          expect(result.code, `${line}\n${result.out}\n${result.error}`).to.equal(0);
        }

        await (await start(previous)).userRepository.insert({ name: 'Grace' });
        await db.close();
        await (await start(next)).userRepository.update(1, { nickname: 'Countess' });
        const users = await db.userRepository.query().orderBy('id').toList();
        expect(users.map(({ nickname }) => nickname)).to.deep.equal(['Countess', undefined]);
      } finally {
        for (const sandbox of [previous, next]) sandbox.remove();
      }
    });
  });
});
