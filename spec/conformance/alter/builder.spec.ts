import { expect } from 'chai';
import {
  type AlterTableBuilder,
  CheckViolationError,
  type DatabaseConnection,
  type DatabaseMigration,
  DatabaseSchema,
  ForeignKeyViolationError,
  ManualMigration,
  MigrationError,
  MigrationRunner,
  NotNullViolationError,
  SchemaManager,
  SnapshotMigration,
  sql,
  type TableBuilder,
  UniqueViolationError,
} from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import type { TableSnapshot } from '../../../lib/schema/snapshot.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { migrate, migration } from './support.js';

describeEachEngine('the schema builder', engine => {
  let connection: DatabaseConnection;
  before(async () => (connection = await openConnection((await engine.createDatabase()).config())));
  const run = (up: (m: DatabaseMigration) => Promise<unknown>) => migrate(connection, up);
  const alter = (table: string, change: (t: AlterTableBuilder) => void) => run(m => m.alterTable(table, change));
  const rows = (query: string) => connection.rawQuery(query);
  const live = async (name: string) => (await new Catalog(connection).find({ name }))!;
  const create = (table: string, define: (t: TableBuilder) => void, values: string) =>
    run(async m => {
      await m.createTable(table, define);
      await m.execute(`INSERT INTO ${table} VALUES ${values}`);
    });

  it('creates a table with its defaults, keys, checks and timestamps', async () => {
    await run(async m => {
      await m.createTable('users', t => {
        t.id();
        t.text('email').notNull().unique();
        t.enum('role', ['member', 'admin']).notNull().default('member');
        t.integer('age').check('age >= 0');
        t.timestamps();
        t.softDeletes();
      });
      await m.createTable('seats', t => {
        t.integer('user_id').references('users', 'id', { onDelete: 'cascade' });
        t.smallint('seat');
        t.primaryKey(['user_id', 'seat']);
      });
      await m.execute(sql`INSERT INTO users (email) VALUES (${'a@example.com'})`);
      await m.execute('INSERT INTO seats VALUES (@user, 7)', { user: 1 });
    });
    const stamped = 'created_at = updated_at AND deleted_at IS NULL';
    expect(await rows(`SELECT id, role FROM users WHERE ${stamped}`)).to.deep.equal([[1, 'member']]);
    await rejection(rows("INSERT INTO users (email) VALUES ('a@example.com')"), UniqueViolationError);
    await rejection(rows("INSERT INTO users (email, role) VALUES ('b', 'owner')"), CheckViolationError);
    await rejection(rows("INSERT INTO users (email, age) VALUES ('b', -1)"), CheckViolationError);
    await rejection(rows('INSERT INTO seats VALUES (1, NULL)'), NotNullViolationError);
    await rejection(
      run(m => m.dropTable('users')),
      MigrationError,
    );
    await rows('DELETE FROM users');
    expect(await rows('SELECT * FROM seats')).to.deep.equal([]);
    await run(async m => {
      expect([await m.dropTable('seats'), await m.dropTable('seats')]).to.deep.equal([true, false]);
    });
  });

  it('widens a varchar, makes a column required and adds an enum value, with the data', async () => {
    await create(
      'notes',
      t => [t.id(), t.varchar('title', 5), t.text('body'), t.enum('state', ['new'])],
      "(1, 'short', NULL, 'new')",
    );
    const change = (t: AlterTableBuilder) => {
      t.varchar('title', 50).alter();
      t.text('body').notNull().alter();
      t.enum('state', ['new', 'done']).alter();
    };
    await rejection(
      alter('notes', change),
      MigrationError,
      /"body" of "notes" cannot be made required: it is NULL in 1 row/,
    );
    await run(async m => {
      await m.execute("UPDATE notes SET body = 'filled'");
      await m.alterTable('notes', change);
      await m.execute("INSERT INTO notes VALUES (2, 'a longer title', '', 'done')");
    });
    expect(await rows('SELECT * FROM notes ORDER BY id')).to.deep.equal([
      [1, 'short', 'filled', 'new'],
      [2, 'a longer title', '', 'done'],
    ]);
    await rejection(rows("INSERT INTO notes VALUES (3, '', NULL, 'new')"), NotNullViolationError);
    await rejection(rows("INSERT INTO notes VALUES (3, '', '', 'lost')"), CheckViolationError);
    await rejection(
      alter('notes', t => t.enum('state', ['new']).alter()),
      MigrationError,
      /"state" of "notes" cannot be limited to "new": another value is in 1 row. Change those rows first/,
    );
  });

  it('adds a required column only with a value for the rows', async () => {
    await create('pets', t => t.id(), '(1)');
    await rejection(
      alter('pets', t => t.integer('legs').notNull()),
      MigrationError,
      /has rows.*backfill/,
    );
    await rejection(
      alter('pets', t => t.text('tag').notNull().unique()),
      MigrationError,
      /has rows.*as nullable, fill it/,
    );
    await alter('pets', t => [t.integer('legs').notNull().backfill(4), t.timestamp('seen').notNull().defaultNow()]);
    expect(await rows('SELECT legs FROM pets WHERE seen IS NOT NULL')).to.deep.equal([[4]]);
    await rejection(rows('INSERT INTO pets (id) VALUES (2)'), NotNullViolationError);
  });

  it('drops a column with its keys and checks, and no others', async () => {
    const define = (t: TableBuilder) => {
      t.id();
      t.integer('owner').unique().references('parts').check('owner > 0');
      t.varchar('label', 9).check("label <> 'owner'");
      t.index(['label', 'owner']);
    };
    await create('parts', define, "(1, 1, 'a')");
    await alter('parts', t => t.dropColumn('owner'));
    const { uniques, indexes, foreignKeys, checks } = await live('parts');
    expect([uniques, indexes, foreignKeys, checks!.length]).to.deep.equal([[], [], [], 1]);
    expect(await rows('SELECT * FROM parts')).to.deep.equal([[1, 'a']]);
  });

  it('moves the primary key, and counts on from the highest value', async () => {
    await create('codes', t => [t.id(), t.integer('code')], '(1, 40), (2, 41)');
    await alter('codes', t => [t.dropPrimaryKey(), t.integer('code').autoIncrement().primaryKey().alter()]);
    await rows('INSERT INTO codes (id) VALUES (1)');
    expect(await rows('SELECT * FROM codes ORDER BY code')).to.deep.equal([
      [1, 40],
      [2, 41],
      [1, 42],
    ]);
    await alter('codes', t => [t.dropColumn('code'), t.id('serial')]);
    expect(await rows('SELECT serial FROM codes ORDER BY 1')).to.deep.equal([[1], [2], [3]]);
  });

  it('refuses a new key that the rows break, and keeps them', async () => {
    await create('pairs', t => [t.id(), t.integer('other')], '(1, 9), (2, 9)');
    await rejection(
      alter('pairs', t => t.unique(['other'])),
      MigrationError,
    );
    await rejection(
      alter('pairs', t => t.check('other < 5')),
      MigrationError,
    );
    await rejection(
      alter('pairs', t => t.foreignKey(['other'], 'pairs')),
      MigrationError,
      /point at nothing.*2 rows/,
    );
    expect(await rows('SELECT * FROM pairs ORDER BY id')).to.deep.equal([
      [1, 9],
      [2, 9],
    ]);
  });

  it('says what is wrong with a call', async () => {
    await create('things', t => [t.id(), t.integer('size').index()], '(1, 1)');
    const mistakes: [(m: DatabaseMigration) => Promise<unknown>, RegExp][] = [
      [m => m.alterTable('thing', t => t.text('a')), /"thing" does not exist. Did you mean "things"/],
      [m => m.alterTable('things', t => t.text('sise').alter()), /no column "sise". Did you mean "size"/],
      [m => m.alterTable('things', t => t.unique(['sise'])), /no column "sise"/],
      [m => m.alterTable('things', t => t.renameColumn('size', 'id')), /has a "id" already/],
      [m => m.alterTable('things', t => t.dropIndex('size')), /pass a list: \["size"\]/],
      [m => m.alterTable('things', t => t.primaryKey(['size'])), /dropPrimaryKey/],
      [m => m.alterTable('things', async () => {}), /Take "async" off/],
      [m => m.createTable('more', t => [t.id(), t.id('other')]), /two primary keys/],
      [m => m.createTable('more', t => [t.text('a'), t.text('a')]), /two columns named "a"/],
      [m => m.createTable('more', t => t.enum('a', [])), /at least one allowed value/],
      [m => m.createTable('more', t => t.integer('a').default('x')), /does not fit its type/],
      [m => m.renameTable('things', '_tenon_history'), /exists already/],
      [m => m.alterTable('things', t => t.index(['size'], { unique: true })), /"ix_things__size".*not unique/],
      [async m => void m.execute('SELECT 1').catch(() => {}), /Add "await"/],
    ];
    for (const [up, message] of mistakes) await rejection(run(up), MigrationError, message);
  });

  it('rebuilds a table from a copy callback, under the keys that point at it', async () => {
    await create('prices', t => [t.id(), t.integer('euros').unique()], '(1, 2), (2, 3)');
    await create('offers', t => t.integer('price_id').references('prices', 'id', { onDelete: 'cascade' }), '(1)');
    const rebuild = (condition: string, allowDataLoss = false) =>
      run(m =>
        m.rebuildTable(
          'prices',
          t => [t.id(), t.integer('cents').notNull().check('cents > 0'), t.unique(['cents'], { name: 'one_price' })],
          ({ from, to }) => m.execute(`INSERT INTO ${to} SELECT id, euros * 100 FROM ${from} WHERE ${condition}`),
          { allowDataLoss },
        ),
      );
    await rejection(rebuild('id = 1'), MigrationError, /only 1 of its 2 rows were copied/);
    await rejection(rebuild('id = 2', true), MigrationError, /"offers" would point at nothing/);
    await rebuild('1 = 1');
    await rows('INSERT INTO prices (cents) VALUES (5)');
    expect(await rows('SELECT * FROM prices ORDER BY id')).to.deep.equal([
      [1, 200],
      [2, 300],
      [3, 5],
    ]);
    expect(await rows('SELECT * FROM offers')).to.deep.equal([[1]]);
    expect((await live('prices')).uniques.map(({ name }) => name)).to.deep.equal(['one_price']);
    await rejection(rows('INSERT INTO offers VALUES (9)'), ForeignKeyViolationError);
    await rejection(rows('INSERT INTO prices (cents) VALUES (0)'), CheckViolationError);
    expect(await new SchemaManager(connection).tableExists('_tenon_new')).to.equal(false);
  });

  for (const transactional of [true, false]) {
    it(`repeats no drop, swap or data step after a failure ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      const table = `swaps_${transactional}`;
      await create(table, t => [t.id(), t.integer('a'), t.integer('b'), t.integer('c')], '(1, 10, 20, 30)');
      let fails = true;
      const flaky = migration(
        async m => {
          await m.execute(`UPDATE ${table} SET c = c + 1`);
          await m.alterTable(table, t => [t.dropColumn('a'), t.renameColumn('b', 'a')]);
          await m.alterTable(table, t => [
            t.renameColumn('a', 'x'),
            t.renameColumn('c', 'a'),
            t.renameColumn('x', 'c'),
          ]);
          if (fails) throw new Error('Not yet');
        },
        { transactional },
      );
      const runner = new MigrationRunner(connection, [flaky], { name: table });
      await rejection(runner.runMigrations(), MigrationError, /Not yet/);
      fails = false;
      await runner.runMigrations();
      expect(await connection.query(`SELECT * FROM ${table}`)).to.deep.equal([{ id: 1, a: 31, c: 20 }]);
      expect(await rows(`SELECT kind FROM _tenon_history WHERE root = '${table}'`)).to.deep.equal([['migration']]);
    });
  }

  for (const transactional of [true, false]) {
    it(`keeps the rows that a failed rebuild had moved, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      const table = `moves_${transactional}`;
      await create(table, t => t.id(), '(1)');
      const move = (m: DatabaseMigration) =>
        m.rebuildTable(
          table,
          t => t.id(),
          async ({ from, to }) => {
            await m.execute(`INSERT INTO ${to} SELECT id FROM ${from}`);
            await m.execute(`DELETE FROM ${from}`);
            throw new Error('Not yet');
          },
        );
      const runner = new MigrationRunner(connection, [migration(move, { transactional })], { name: table });
      await rejection(runner.runMigrations(), MigrationError, /Not yet/);
      expect(await rows(`SELECT id FROM ${table}`)).to.deep.equal([[1]]);
    });
  }

  if (engine.type !== 'sqlite') {
    it('keeps what was written after a rebuild failed to swap its tables', async () => {
      await create('tolls', t => [t.id(), t.integer('euros')], '(1, 1), (2, 2), (3, 3)');
      // MySQL stops at the key of another type, and PostgreSQL at the view.
      await create('trips', t => t.integer('toll_id').references('tolls'), '(1)');
      await rows('CREATE VIEW all_tolls AS SELECT id FROM tolls');
      const rebuild = (m: DatabaseMigration) =>
        m.rebuildTable(
          'tolls',
          t => [t.bigint('id').primaryKey(), t.integer('cents')],
          ({ from, to }) => m.execute(`INSERT INTO ${to} SELECT id, euros * 100 FROM ${from}`),
        );
      const runner = new MigrationRunner(connection, [migration(rebuild, { transactional: false })], { name: 'tolls' });
      await rejection(runner.runMigrations(), MigrationError);
      for (const statement of ['DROP VIEW all_tolls', 'DROP TABLE trips', 'DELETE FROM tolls WHERE id > 1'])
        await rows(statement);
      await rows('INSERT INTO tolls VALUES (4, 4), (5, 2000000000)');
      await rejection(runner.runMigrations(), MigrationError, /out of range/i);
      await rows('UPDATE tolls SET euros = 5 WHERE id = 5');
      await runner.runMigrations();
      expect((await rows('SELECT cents FROM tolls ORDER BY id')).flat()).to.deep.equal([100, 400, 500]);
    });
  }

  it('drops no index and creates no table a second time after a failure', async () => {
    await create('vouchers', t => [t.integer('a'), t.index(['a'], { name: 'by_code' })], '(1)');
    let fails = true;
    const flaky = new ManualMigration({
      ...{ version: 1, description: 'Flaky', transactional: false },
      async onUp(_, manager) {
        await manager.createTables([
          new DatabaseSchema({ tableName: 'scratch', columns: [{ name: 'a', type: 'text' }] }),
        ]);
        await manager.dropTable('scratch');
        await manager.dropIndex('by_code');
        await manager.createIndex({ name: 'by_code', table: 'vouchers', columns: ['a'], unique: true });
        if (fails) throw new Error('Not yet');
      },
    });
    const runner = new MigrationRunner(connection, [flaky], { name: 'vouchers' });
    await rejection(runner.runMigrations(), MigrationError, /Not yet/);
    fails = false;
    await runner.runMigrations();
    await rejection(rows('INSERT INTO vouchers VALUES (1)'), UniqueViolationError);
    expect(await new SchemaManager(connection).tableExists('scratch')).to.equal(false);
  });

  it('finishes a loop of data steps that failed half-way outside a transaction', async () => {
    await create('chores', t => [t.id(), t.integer('done')], '(1, 0), (2, 0)');
    let fails = true;
    const loop = async (m: DatabaseMigration) => {
      for (const id of [1, 2]) {
        await m.execute('UPDATE chores SET done = 1 WHERE id = @id', { id });
        if (fails) throw new Error('Not yet');
      }
    };
    const runner = new MigrationRunner(connection, [migration(loop, { transactional: false })], { name: 'chores' });
    await rejection(runner.runMigrations(), MigrationError, /Not yet/);
    fails = false;
    await runner.runMigrations();
    expect(await rows('SELECT done FROM chores')).to.deep.equal([[1], [1]]);
  });

  it('migrates between snapshots, drops nothing unasked, and leaves alone what the model does not own', async () => {
    const table = (name: string, column: string, more: Partial<TableSnapshot> = {}): TableSnapshot => ({
      ...{ name, primaryKey: [], foreignKeys: [], uniques: [], indexes: [], checks: [] },
      columns: [{ name: column, type: 'integer', nullable: true }],
      ...more,
    });
    const elsewhere = { dbType: engine.type === 'sqlite' ? 'mysql' : 'sqlite' } as const;
    for (const name of ['own', 'foreign_one', 'given_up', 'elsewhere']) await create(name, t => t.integer('a'), '(1)');
    const options = {
      ...{ version: 1, description: 'Rename' },
      from: [
        table('own', 'a'),
        table('foreign_one', 'a', { unmanaged: true }),
        table('given_up', 'a'),
        table('elsewhere', 'a', elsewhere),
      ],
      to: { tables: [table('own', 'b'), table('given_up', 'b', { unmanaged: true })] },
    };
    const runner = (more = {}) =>
      new MigrationRunner(connection, [new SnapshotMigration({ ...options, ...more })], { name: 'snapshots' });
    await rejection(runner().runMigrations(), MigrationError, /can lose data:\n {2}- Drop column "a" of "own"/);
    const renames = [{ table: 'own', column: 'b', from: 'a' }];
    await runner({ renames }).runMigrations();
    expect(await connection.query('SELECT * FROM own')).to.deep.equal([{ b: 1 }]);
    await runner({ renames }).rollbackLast();
    for (const name of ['own', 'foreign_one', 'given_up', 'elsewhere'])
      expect(await connection.query(`SELECT * FROM ${name}`)).to.deep.equal([{ a: 1 }]);
  });
});
