import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import {
  ConnectionError,
  DatabaseMigration,
  type DatabaseOptions,
  MigrationRunner,
  ModelError,
  QueryError,
  SchemaDriftError,
  SchemaManager,
  UniqueViolationError,
  UnsupportedError,
} from 'tenon-orm';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { dryRunTasks } from '../../../lib/migrations/dry-run/dry-run.js';
import { History } from '../../../lib/migrations/history/history.js';
import { applyPush, planPush } from '../../../lib/migrations/maintenance/push.js';
import { planReset } from '../../../lib/migrations/maintenance/reset.js';
import { runOnce, SILENT_LOG } from '../../../lib/migrations/runner/tasks.js';
import { StartUpPlan } from '../../../lib/migrations/startup/start-up-plan.js';
import { Database } from '../../../lib/session/root/database.js';
import { TenantsDb } from '../../fixtures/tenants/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, QUIET, type TestDatabase } from '../../support/engines.js';
import { OURS, viewFor } from './data.js';

const TABLES = ['boards', 'cards', 'cards_labels', 'labels', 'notes', 'people', 'watches'];

/** It uses every helper that takes the name of a table, key or index. */
class AddFiles extends DatabaseMigration {
  readonly version = 2;
  readonly description = 'Add files';

  async up() {
    await this.createTable('drafts', t => {
      t.id();
      t.integer('size');
      t.integer('board_id');
      t.foreignKey(['board_id'], 'boards');
      t.index(['size']);
      t.index(['size', 'id'], { name: 'by_size' });
      t.check('size >= 0', { name: 'positive' });
    });
    await this.renameTable('drafts', 'files');
    await this.addColumn({ table: 'files', column: 'path', type: 'varchar', unique: true });
    await this.createIndex({ table: 'files', columns: ['path', 'id'], name: 'by_path' });
    await this.dropIndex('by_size');
    await this.alterTable('files', t => {
      t.dropIndex('ix_files__size');
      t.dropCheck('positive');
    });
    await this.execute(`INSERT INTO ${this.connection.quoteTable('files')} (size) VALUES (-1)`);
    await this.createTable('sizes', t => void t.id());
    await this.rebuildTable(
      'sizes',
      t => {
        t.id();
        t.integer('size').unique();
        t.index(['size', 'id'], { name: 'by_size' });
      },
      ({ from, to }) => this.execute(`INSERT INTO ${to} (id) SELECT id FROM ${from}`),
    );
  }

  async down() {
    await this.dropTable('sizes');
    await this.dropTable('files');
  }
}

describeEachEngine('roots that share a database', engine => {
  let database: TestDatabase, plain: TenantsDb, blue: TenantsDb, green: TenantsDb;
  const opened: TenantsDb[] = [];
  async function start(options: DatabaseOptions) {
    const db = new TenantsDb(database.config({ maxConnections: 2 }), { ...QUIET, ...options });
    opened.push(db);
    await db.setup();
    return db;
  }
  const tablesOf = async (db: TenantsDb) => (await new SchemaManager(db.connection).getTableNames()).sort();
  const historyOf = (db: TenantsDb) => History.read(db.connection, 'tenants');
  async function indexesOf(db: TenantsDb, table: string) {
    const { indexes, uniqueConstraints } = (await db.getSchemaFromDatabase(table))!;
    return [...indexes, ...uniqueConstraints].map(key => key.name).filter(name => !name?.startsWith('fk_'));
  }
  async function writeAndRead(db: TenantsDb, name: string) {
    const view = viewFor(db, OURS);
    await view.boardRepository.insert({
      name,
      tenantId: OURS,
      cards: [{ title: name, labels: [{ name, tenantId: OURS }] }],
    });
    await view.cardRepository
      .query()
      .where(c => c.labels.length > 0)
      .increment('points');
    const { cards } = await view.boardRepository.query().include('cards.labels').single();
    expect(cards.map(card => [card.points, card.labels.map(label => label.name)])).to.eql([[1, [name]]]);
  }
  before(async () => {
    database = await engine.createDatabase();
    blue = await start({ name: 'blue', tablePrefix: 'blue_' });
    green = await start({ name: 'green', tablePrefix: 'green_' });
    plain = await start({});
  });
  after(() => Promise.all(opened.map(db => db.close())));

  it('gives each prefix its own tables, junctions, key names and history', async () => {
    const all = ['blue_', '', 'green_'].flatMap(prefix => TABLES.map(table => prefix + table));
    expect(await tablesOf(plain)).to.have.members(all);
    expect(await tablesOf(blue)).to.eql(TABLES);
    expect(await indexesOf(blue, 'boards')).to.eql(['blue_boards_by_name']);
    expect(await indexesOf(blue, 'labels')).to.eql(['uq_blue_labels__name']);
    expect(await blue.connection.query('SELECT root FROM blue__tenon_history')).to.not.eql([]);
    expect(blue.getCreateSchemaSql()).to.match(/REFERENCES .blue_cards/);
    expect([blue.name, plain.name, blue.schemaHash]).to.eql(['blue', 'tenants', plain.schemaHash]);
    for (const db of [blue, green, plain]) expect(await db.validateSchema()).to.eql([]);
  });

  it('keeps their rows and queries apart', async () => {
    for (const db of [blue, green, plain]) await writeAndRead(db, db.name);
    await rejection(blue.labelRepository.insert({ name: 'blue', tenantId: OURS }), UniqueViolationError);
    const mixed = blue.cardRepository.query().union(green.cardRepository.query());
    await rejection(mixed.toList(), QueryError, /from another root/);
  });

  it('runs one migration for each prefix, on its tables alone, in a dry run too', async () => {
    const migrations = [new AddFiles()];
    const { schema: declared, config } = Database.inspect(blue);
    const plan = new StartUpPlan(blue.connection, declared, new MigrationList(migrations), SILENT_LOG);
    const stage = { connection: blue.connection, config: config!, declared };
    const [dryRunResult] = await dryRunTasks(stage, await historyOf(blue), history => plan.next(history, 'all'));
    expect(dryRunResult!.statements.map(({ sql }) => sql).join('\n')).to.match(/INSERT INTO .blue_files/);

    await blue.setup({ migrations });
    expect(await green.hasPendingMigrations(migrations)).to.equal(true);
    await green.setup({ migrations });
    expect(await indexesOf(blue, 'files')).to.have.members(['uq_blue_files__path', 'blue_by_path']);
    expect(await indexesOf(blue, 'sizes')).to.have.members(['uq_blue_sizes__size', 'blue_by_size']);
    expect((await blue.getSchemaFromDatabase('files'))!.foreignKeys[0]!.referencedTable).to.equal('blue_boards');
    await new MigrationRunner(blue.connection, migrations).rollbackLast();
    expect((await tablesOf(plain)).filter(name => /files|sizes/.test(name))).to.eql(['green_files', 'green_sizes']);
  });

  it('finds drift under its own prefix, and pushes and resets there', async () => {
    await new SchemaManager(blue.connection).dropColumn({ table: 'notes', column: 'text' });
    await rejection(blue.validateSchema(), SchemaDriftError, /"text" missing in table "blue_notes"/);
    await green.validateSchema();
    const [{ connection }, { schema }, none] = [blue, Database.inspect(blue), new MigrationList()];
    const plan = await planPush(connection, schema, none, await historyOf(blue));
    expect(plan.migration.plan.steps).to.have.length(1);
    const run = (tx: typeof connection, history: History) => applyPush(tx, schema, none, history, plan);
    await runOnce({ connection, root: 'tenants' }, { id: 'push', run });
    expect(await blue.validateSchema()).to.eql([]);
    const { own, others } = await planReset(connection, schema, await historyOf(blue), true);
    expect([...own, ...others].map(({ name }) => name)).to.have.members(TABLES.map(table => `blue_${table}`));
  });

  if (engine.type === 'sqlite') {
    it('refuses a default schema, and offers a prefix', async () => {
      await rejection(start({ defaultSchema: 'other' }), UnsupportedError, /use "tablePrefix"/);
    });

    it('refuses options that make no names', async () => {
      await rejection(start({ tablePrefix: 'a"b' }), ConnectionError, /"tablePrefix" must be/);
      await rejection(start({ tablePrefix: 'a'.repeat(60) }), ModelError, /longer than 63 bytes/);
      await rejection(start({ defaultSchema: '' }), ConnectionError, /"defaultSchema" must be/);
      await rejection(start({ name: '' }), ConnectionError, /"name" must be/);
    });
  } else {
    it('keeps its tables, history and migrations in a default schema', async () => {
      // On MySQL this is another database of the server.
      const defaultSchema = `tenon_test_${randomBytes(6).toString('hex')}`;
      const before = await tablesOf(plain);
      const db = await start({ defaultSchema });
      try {
        await writeAndRead(db, 'elsewhere');
        const migrations = [new AddFiles()];
        await db.setup({ migrations });
        expect(await db.validateSchema()).to.eql([]);
        expect(await tablesOf(db)).to.have.members([...TABLES, 'files', 'sizes']);
        expect(await indexesOf(db, 'files')).to.have.members(['uq_files__path', 'by_path']);
        expect([await tablesOf(plain), await plain.hasPendingMigrations(migrations)]).to.eql([before, true]);
        const { own, others } = await planReset(db.connection, Database.inspect(db).schema, await historyOf(db), true);
        expect([...own, ...others].map(({ schema }) => schema)).to.eql(Array(9).fill(defaultSchema));
      } finally {
        if (engine.type === 'mysql') await db.connection.execute(`DROP DATABASE ${defaultSchema}`);
      }
    });
  }
});
