import { expect } from 'chai';
import { MigrationRunner, SnapshotMigration } from 'tenon-orm';
import { generate } from '../../../generator/generate/generate.js';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { findDbOptions } from '../../../lib/decorators/root.js';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { History, HISTORY_TABLE } from '../../../lib/migrations/history/history.js';
import { planPush } from '../../../lib/migrations/maintenance/push.js';
import { BlogDb } from '../../fixtures/blog/model.js';
import { ValuesDb } from '../../fixtures/values/model.js';
import { WritesDb } from '../../fixtures/writes/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, QUIET, type TestDatabase } from '../../support/engines.js';
import { rootOn } from '../../support/schemas.js';
import { Sandbox } from '../sandbox.js';
import { compile, STRICT } from '../strict.js';
import { HOSTILE, legacyStatements } from './legacy-database.js';

/** The user's tables as the catalog has them. Their order, and the database's own name, play no part. */
async function catalogOf(connection: DatabaseConnection) {
  const catalog = new Catalog(connection);
  const listed = (await catalog.list()).all.filter(table => !table.isView && table.name !== HISTORY_TABLE.name);
  const byName = (a, b) => String(a.name).localeCompare(b.name);
  return (await catalog.describe(listed)).map(table => ({
    ...table,
    schema: undefined,
    // Nothing in SQLite's catalog tells that the key of an empty table is a date, and so how to index its children.
    columns: table.columns.map(column => ({ ...column, indexedAs: undefined })),
    foreignKeys: table.foreignKeys.map(key => ({ ...key, referencedTable: key.referencedTable.name })).sort(byName),
    uniques: table.uniques.toSorted(byName),
  }));
}

describe('tenon db pull', () => {
  let sandbox: Sandbox;
  before(() => {
    const compilerOptions = { ...STRICT, module: 'NodeNext', verbatimModuleSyntax: true };
    sandbox = new Sandbox({ 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  });
  after(() => sandbox.remove());

  async function pull(database: TestDatabase, folder: string) {
    const { code, out, error } = await sandbox.run('db', 'pull', '--url', database.url, '--out', folder);
    expect({ code, error }).to.deep.equal({ code: 0, error: '' });
    const files = [sandbox.path(`${folder}/db.ts`)];
    const { diagnostics } = generate({ configFile: sandbox.configFile, mode: 'write', files });
    expect(diagnostics).to.deep.equal([]);
    return out;
  }

  describeEachEngine('from a database that others made', engine => {
    const source = (name: string) => sandbox.read(`${engine.type}/entities/${name}.ts`);
    const warnings: string[] = [];
    let database: TestDatabase;
    let report: string;
    let ignore: string[];
    let db;

    before(async () => {
      database = await engine.createDatabase();
      const connection = await openConnection(database.config());
      await connection.withSession(async session => {
        for (const statement of legacyStatements(engine.type)) await session.executeScript(statement);
      });
      await connection.close();
      report = await pull(database, engine.type);
      const { AppDb } = await sandbox.import(`${engine.type}/db.ts`);
      ignore = [...findDbOptions(AppDb)!.ignore!];
      db = new AppDb(database.config(), { logger: { info() {}, warn: text => warnings.push(text) } });
      await db.init();
    });
    after(() => db?.close());

    async function state() {
      const tables = await catalogOf(db.connection);
      const { ddl, introspector } = new Catalog(db.connection).dialect;
      const rows = tables.map(({ name }) => db.connection.rawQuery(`SELECT * FROM ${ddl.name(name)}`));
      return { tables, rows: await Promise.all(rows), programs: await introspector.listPrograms(db.connection) };
    }

    it('validates with no difference, and is set up without a change to it', async () => {
      const before = await state();
      expect(await db.validateSchema()).to.deep.equal([]);
      await db.setup();
      expect(await state()).to.deep.equal(before);
      expect(warnings).to.deep.equal([]);
    });

    it('leaves db push nothing to change', async () => {
      const current = sandbox.snapshot(`${engine.type}/schema/app_v1.json`);
      const declared = { name: 'app', current, snapshots: [current] };
      const history = await History.read(db.connection, 'app');
      const { migration } = await planPush(db.connection, { ...declared, ignore }, new MigrationList(), history);
      expect(migration.plan.steps.map(step => step.description)).to.deep.equal([]);
    });

    it('writes only the options that differ from the defaults', () => {
      const root = sandbox.read(`${engine.type}/db.ts`);
      expect(root).to.include("naming: { tables: 'plural_snake_case' }").and.not.include(database.url);
      expect(source('user'))
        .to.include('@Entity()\n')
        .and.include('  @Id() id!: number;\n')
        .and.include('  age: Int = 18;\n')
        .and.include('  active = true;\n')
        .and.include('  born: DateOnly | null = null;\n')
        .and.match(/ {2}@Column\(\{ precision: 10, scale: 2 \}\) balance: Decimal = '0.50';\n {2}born/)
        .and.match(/defaultSql: [^;]*createdAt!: Date;/);
      expect(source('post')).to.include("@Index({ columns: ['title', 'published'], name: 'posts_by_title' })");
      expect(source('order')).to.include("@PrimaryKey({ columns: ['region', 'number'] })");
    });

    it('names both sides of each relation', async () => {
      const ada = await db.userRepository.findByIdWithRelations(1);
      const ids = (entities: { id: number }[]) => entities.map(({ id }) => id).sort();
      expect([ada.reports, ada.authorPosts, ada.reviewedPosts, ada.friends, ada.friendOf].map(ids)).to.deep.equal([
        [2],
        [1, 2],
        [],
        [2],
        [],
      ]);
      expect([ada.manager, ada.profile.motto, ada.passport]).to.deep.equal([null, 'Onward', null]);
      const post = await db.postRepository.findByIdWithRelations(1);
      expect([post.author.id, post.reviewedByUser.id, ids(post.categories)]).to.deep.equal([1, 2, [1]]);
      const category = await db.categoryRepository.findByIdWithRelations(1);
      expect(category).to.deep.include({ parent: null, children: [] });
      expect([ids(category.posts), ids(category.users), category.subscriptions[0].level]).to.deep.equal([[1], [2], 3]);
    });

    it('gives a class only to the junctions that have columns of their own', () => {
      expect(Object.keys(sandbox.contents(`${engine.type}/entities`)))
        .to.include('subscription.ts')
        .and.not.include.members(['post-category.ts'])
        .and.not.include('friendship.ts');
      expect(source('user')).to.include('@ManyToMany({ through: () => Subscription }) categories?: Category[];');
    });

    it('maps odd names, and keeps text as text', async () => {
      const detail = await db.orderDetailRepository.findByIdWithRelations(1);
      expect(detail).to.include({ größe: 42, aB: 'quoted', throw1XYZ: HOSTILE });
      expect(detail).to.include.keys('_2nd', 'constructorValue', 'toStringValue', 'unitPrice', 'unitPrice2', 'column');
      expect(detail.order).to.include({ region: 'north', number: 7 });
      const added = await db.orderDetailRepository.insert({ region: 'north', orderNumber: 7 });
      expect(await db.orderDetailRepository.findById(added.id)).to.include({ throw1XYZ: HOSTILE });
      for (const name of ['dateEntity', 'entityEntity', 'user2', 'userKey', 'table2020Sale']) {
        expect(await db[`${name}Repository`].getAllWithRelations()).to.deep.equal([]);
      }
    });

    it('gives a view a repository that only reads', async () => {
      expect(source('post-title')).to.include('@Entity({ view: true })').and.include('@Id() id!');
      expect(source('../generated/entities/post-title')).to.include('extends ViewRepository<');
      await rejection(db.postTitleRepository.update(2, { title: 'Other' }), Error, /read-only/);
      await rejection(db.postTitleRepository.query().where({ id: 2 }).executeDelete(), Error, /read-only/);
    });

    it('maps views and tables with no primary key as unmanaged, and says which key it chose', async () => {
      expect(source('currency')).to.include('managed: false');
      expect(await db.postTitleRepository.findById(2)).to.include({ title: 'Two', authorId: 1 });
      expect(Number((await db.postCountRepository.findById(1)).total)).to.equal(2);
      expect(await db.currencyRepository.findById('EUR')).to.include({ name: 'Euro' });
      expect(report)
        .to.match(/"post_titles" has view: true. It is read-only, and \(id\) was chosen/)
        .and.match(/"post_counts" .* \(authorId\) was chosen/)
        .and.match(/"currencies" .* the unique key \(code\) stands in/);
    });

    it('lists what it cannot map, and why', () => {
      const own = {
        postgresql: [
          /Index "gadgets_settings" .* gin/,
          /Column "Nick" .* only in case/,
          /View "unfilled": reading it failed/,
        ],
        mysql: [/Index "gadgets_story" .* fulltext/, /Column "spot" .* "point"/, /View "broken"/],
        sqlite: [/"users_lower_email" .* expression/, /Foreign key .* "ghosts", which is not mapped/, /View "broken"/],
      };
      const common = [/Table "logs": it has no primary key/, /Column "months" of "users": the database computes it/];
      for (const line of [...common, /View "authorships": no column/, /trigger "on_post"/, ...own[engine.type]]) {
        expect(report).to.match(line);
      }
    });

    it("reads and writes the engine's own types", async () => {
      const own = {
        postgresql: { moods: ['sad'], labels: [], sizes: [1, 2], address: '10.0.0.1', turn: 1 },
        mysql: { labels: 'a,b', bits: Buffer.from([0, 5]), flag: true, made: 2020, face: '😀' },
        sqlite: {
          loose: 7,
          label: 'a',
          epoch: new Date(1700000000000),
          amount: 1.5,
          vast: 9007199254740993n,
          owner: 1,
        },
      }[engine.type];
      const [gadget] = await db.gadgetRepository.getAll();
      expect(gadget).to.deep.include({ ...own, mood: 'sad' });
      await db.gadgetRepository.save({ ...gadget, mood: "it's fine" });
      expect(await db.gadgetRepository.query().where({ mood: "it's fine" }).single()).to.deep.include(own);
      const { id } = await db.gadgetRepository.insert({});
      expect(await db.gadgetRepository.findById(id)).to.include({ mood: 'sad' });
      const declared = engine.type === 'postgresql' ? sandbox.read('postgresql/column-types.ts') : source('gadget');
      expect(declared).to.include(`'sad' | "it's fine"`);
    });

    it('keeps what the model does not own through a migration', async () => {
      const { tables: from } = sandbox.snapshot(`${engine.type}/schema/app_v1.json`);
      const loosened = new Set(['users.email', 'posts.title', ...(engine.type === 'sqlite' ? [] : ['gadgets.mood'])]);
      const to = from.map(table => ({
        ...table,
        columns: table.columns.map(column =>
          loosened.has(`${table.name}.${column.name}`) ? { ...column, nullable: true } : column,
        ),
      }));
      const expected = await state();
      for (const { name, columns } of expected.tables) {
        for (const column of columns)
          if (loosened.has(`${name}.${column.name}`)) Object.assign(column, { nullable: true });
      }
      const migration = new SnapshotMigration({ version: 2, description: 'Loosen', from, to });
      await new MigrationRunner(db.connection, [migration]).runMigrations();
      const found = await state();
      found.tables.forEach((table, index) => expect(table).to.deep.equal(expected.tables[index]));
      expect(found).to.deep.equal(expected);
      expect(await db.postTitleRepository.getAll()).to.have.length(2);
    });

    if (engine.type !== 'postgresql') return;

    it('follows keys into other schemas and across integer widths, and leaves partitions to their table', async () => {
      expect(source('billing-user')).to.include("@Entity({ tableName: 'users', schema: 'billing', managed: false })");
      expect((await db.hitRepository.findByIdWithRelations(1)).visit.id).to.equal(1n);
      expect(sandbox.read('postgresql/db.ts'))
        .to.include('Reading')
        .and.not.match(/\bRate|[Rr]eadings_?[Oo]ld/);
    });

    it('reads the schemas that --schema names', async () => {
      const run = (schema: string) =>
        sandbox.run('db', 'pull', '--url', database.url, '-o', 'more', '--schema', schema);
      expect(await run('biling')).to.include({
        code: 1,
        error: 'error: The database has no table in a schema "biling".',
      });
      await run('billing');
      expect(sandbox.read('more/entities/rate.ts')).to.include("@Entity({ schema: 'billing' })");
      sandbox.remove('more');
    });
  });

  describeEachEngine('from a database that Tenon made', engine => {
    for (const Root of [BlogDb, ValuesDb, WritesDb]) {
      it(`gives a model that creates the same tables as ${Root.name}`, async () => {
        const [first, second] = [await engine.createDatabase(), await engine.createDatabase()];
        const original = new Root(first.config(), QUIET);
        await original.setup();
        const out = await pull(first, 'own');
        const versions = { 1: [...sandbox.snapshot('own/schema/app_v1.json').tables] };
        sandbox.remove('own');
        const copy = await openConnection(second.config());
        try {
          await rootOn(copy, versions).setup();
          expect(out).to.not.include('Not mapped');
          expect(await rootOn(original.connection, versions).validateSchema()).to.deep.equal([]);
          const [found, expected] = [await catalogOf(copy), await catalogOf(original.connection)];
          expect(found.map(({ name }) => name)).to.deep.equal(expected.map(({ name }) => name));
          found.forEach((table, index) => expect(table).to.deep.equal(expected[index]));
        } finally {
          await Promise.all([original, copy].map(db => db.close()));
        }
      });
    }
  });

  describe('the classes of the databases that others made', () => {
    it('compile under strict flags', () => expect(compile(sandbox)).to.equal(''));
  });
});
