// Changes in which an engine, left to itself, would alter values or skip work without a word.
import { expect } from 'chai';
import {
  type DatabaseConnection,
  type DatabaseMigration,
  MigrationError,
  MigrationRunner,
  type TableBuilder,
  TenonError,
} from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { describeSchema, dyingAfter, migrate, migration, runScript, scriptOf } from './support.js';

type Up = (m: DatabaseMigration) => Promise<unknown>;

const grade = (t: TableBuilder, ...values: string[]) => t.enum('v', values).nativeEnum('grade');

describeEachEngine('a change that an engine would get wrong', engine => {
  let connection: DatabaseConnection;
  let database: TestDatabase;
  beforeEach(async () => (connection = await openConnection((database = await engine.createDatabase()).config())));
  afterEach(() => connection.close());
  const rows = (sql: string) => connection.rawQuery(sql);
  const values = async () => (await rows('SELECT v FROM t ORDER BY id')).flat();
  const run = (up: Up) => migrate(connection, up);
  const script = async (up: Up) => runScript(database, await scriptOf(connection, database, migration(up)));
  const create = (column: (t: TableBuilder) => unknown, ...held: string[]) =>
    run(async m => {
      await m.dropTable('t');
      await m.createTable('t', t => [t.id(), column(t)]);
      for (const value of held) await m.execute(`INSERT INTO t (v) VALUES (${value})`);
    });

  it('adds the indexes that an existing table lacks', async () => {
    const table = (t: TableBuilder) => [t.id(), t.integer('n').index(), t.timestamp('at').index(), t.text('s').index()];
    await run(m => m.createTable('t', table));
    const whole = await describeSchema(connection);
    await run(m => m.alterTable('t', t => ['n', 'at', 's'].map(name => t.dropIndex([name]))));
    await run(m => m.createTable('t', table).then(() => m.createTable('t', table)));
    expect(await describeSchema(connection)).to.deep.equal(whole);
  });

  it('takes over a table whose types serve those that state no size', async () => {
    await rows('CREATE TABLE t (token CHAR(36), email VARCHAR(191), UNIQUE (email))');
    await run(async m => {
      expect(await m.createTable('t', t => [t.uuid('token'), t.varchar('email').unique()])).to.equal(false);
    });
  });

  it('resumes past a rebuild whose table has changed since', async () => {
    await create(t => t.integer('v'));
    let fails = true;
    const steps: Up = async m => {
      await m.rebuildTable(
        't',
        t => [t.id(), t.integer('v').index(), t.text('s').unique(), t.check("s <> 'é😀' OR v > 0", { name: 'sane' })],
        () => {},
      );
      await m.alterTable('t', t => t.dropIndex(['v']));
      if (fails) throw new Error('Stopped');
    };
    const runner = new MigrationRunner(connection, [migration(steps, { transactional: false })]);
    await rejection(runner.runMigrations(), Error, /Stopped/);
    fails = false;
    await runner.runMigrations();
    expect((await new Catalog(connection).find({ name: 't' }))!.indexes).to.deep.equal([]);
  });

  it('limits a boolean to the words that it becomes', async () => {
    await create(t => t.boolean('v'), 'TRUE', 'FALSE');
    await run(m => m.alterTable('t', t => t.enum('v', ['false', 'true']).alter({ from: 'boolean' })));
    expect(await values()).to.deep.equal(['true', 'false']);
    await rejection(rows("INSERT INTO t (v) VALUES ('1')"), TenonError);
  });

  if (engine.type === 'sqlite') return;

  for (const [way, apply] of Object.entries({ run, script })) {
    it(`converts the labels of an enum type, and not their positions, in a ${way}`, async () => {
      await create(t => grade(t, '20', '10'), "'10'", "'20'");
      await apply(m => m.alterTable('t', t => t.integer('v').alter()));
      expect(await values()).to.deep.equal([10, 20]);
      await create(t => grade(t, '0', '1'), "'0'", "'1'");
      await apply(m => m.alterTable('t', t => t.boolean('v').alter()));
      expect((await values()).map(Number)).to.deep.equal([0, 1]);
      await apply(m => m.alterTable('t', t => grade(t, 'false', 'true').alter()));
      expect(await values()).to.deep.equal(['false', 'true']);
      await create(t => t.integer('v'), '1', '2');
      await apply(m => m.alterTable('t', t => grade(t, '2', '1').alter()));
      expect(await values()).to.deep.equal(['1', '2']);
    });

    it(`takes no other text for a label, and fills no blanks, in a ${way}`, async () => {
      for (const held of ["'1'", "'low '"]) {
        await create(t => t.varchar('v'), held);
        await rejection(
          apply(m => m.alterTable('t', t => grade(t, 'low').alter())),
          TenonError,
        );
      }
      await create(t => grade(t, '1', '2', '3'), "'2'");
      await rejection(
        apply(m => m.alterTable('t', t => grade(t, '1', '3').alter())),
        TenonError,
      );
      await rejection(
        apply(m => m.alterTable('t', t => t.integer('n').notNull())),
        TenonError,
      );
      expect(await rows('SELECT * FROM t')).to.deep.equal([[1, '2']]);
    });
  }

  it('points a new table at a key as the script has left it', async () => {
    const [old, wanted] = engine.type === 'mysql' ? ['integer', 'bigint'] : ['varchar', 'uuid'];
    await run(m => m.createTable('parents', t => t.column('id', old).primaryKey()));
    await script(async m => {
      await m.alterTable('parents', t => t.column('id', wanted).alter());
      await m.createTable('children', t => t.column('parent', wanted).references('parents'));
    });
    expect((await new Catalog(connection).find({ name: 'children' }))!.columns[0]!.storage!.type).to.equal(wanted);
  });

  it('removes a value from an enum type in a script that has dropped another of its tables', async () => {
    await create(t => grade(t, 'low', 'high'));
    await run(m => m.createTable('other', t => grade(t, 'low', 'high')));
    await script(m => m.dropTable('other').then(() => m.alterTable('t', t => grade(t, 'low').alter())));
    await rejection(rows("INSERT INTO t (v) VALUES ('high')"), TenonError);
  });

  it('takes no name in a data step for a new value', async () => {
    await create(t => [grade(t, 'low'), t.integer('top')]);
    await rows('CREATE VIEW seen AS SELECT v FROM t');
    await run(async m => {
      await m.alterTable('t', t => grade(t, 'low', 'top').alter());
      await m.execute('UPDATE t SET top = 1');
    });
    expect(await connection.execute("INSERT INTO t (v) VALUES ('top')")).to.equal(1);
  });

  if (engine.type === 'mysql') {
    it('spells the values as text after its process died between the two statements', async () => {
      await create(t => t.boolean('v'), 'TRUE', 'FALSE');
      const toText = migration(m => m.alterTable('t', t => t.text('v').alter()));
      const doomed = await openConnection(dyingAfter(/MODIFY/, database));
      await rejection(new MigrationRunner(doomed, [toText]).runMigrations(), Error);
      await doomed.close();
      await new MigrationRunner(connection, [toText]).runMigrations();
      expect(await values()).to.deep.equal(['true', 'false']);
      expect((await describeSchema(connection)).join()).to.not.include('CHECK');
    });

    it('leaves no text respelled when a key of the same step fails', async () => {
      await create(t => [t.text('v'), t.integer('n').default(1)], "'2024-02-29T10:00:00Z'", 'NULL');
      let columns = ['n'];
      const change = migration(m =>
        m.alterTable('t', t => [t.timestamp('v').alter({ from: 'text' }), t.unique(columns)]),
      );
      const runner = new MigrationRunner(connection, [change]);
      await rejection(runner.runMigrations(), MigrationError);
      expect((await new Catalog(connection).find({ name: 't' }))!.columns[1]!.nativeType).to.equal('datetime(3)');
      columns = ['v'];
      await runner.runMigrations();
      expect(await rows('SELECT CONCAT(v) FROM t WHERE id = 1')).to.deep.equal([['2024-02-29 10:00:00.000']]);
    });

    it('keeps what it has no word for through the steps of a script', async () => {
      const stamp = "at DATETIME(3) ON UPDATE CURRENT_TIMESTAMP(3) COMMENT 'Seen'";
      await rows(`CREATE TABLE t (id VARCHAR(9) COLLATE latin1_bin PRIMARY KEY, a INT, ${stamp}, v ENUM('low'))`);
      await script(async m => {
        await m.alterTable('t', t => t.renameColumn('a', 'b'));
        await m.renameTable('t', 'u');
        await m.alterTable('u', t => [t.timestamp('at').notNull().alter(), t.enum('v', ['low', 'top']).alter()]);
        await m.createTable('children', t => t.varchar('parent', 9).references('u'));
      });
      expect((await describeSchema(connection)).join())
        .to.match(/ON UPDATE current_timestamp\(3\) COMMENT 'Seen'/i)
        .and.to.include("enum('low','top')");
    });
    return;
  }

  it('checks the rows that forced row security hides from the owner', async () => {
    const owner = `owner_${Date.now()}`;
    const asOwner = (up: Up) =>
      run(m =>
        m
          .execute(`SET LOCAL ROLE ${owner}`)
          .then(() => up(m))
          .then(() => m.execute('RESET ROLE')),
      );
    await create(t => [t.decimal('v', 6, 3), t.integer('parent').default(1)], '2.345');
    await connection.executeScript(`CREATE ROLE ${owner}; GRANT ALL ON SCHEMA public TO ${owner};
      CREATE TABLE parents (id int PRIMARY KEY); INSERT INTO parents VALUES (1); CREATE TABLE open (parent int);
      INSERT INTO open VALUES (1); ALTER TABLE open OWNER TO ${owner}`);
    for (const table of ['t', 'parents'])
      await rows(`ALTER TABLE ${table} OWNER TO ${owner}, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`);
    await rejection(
      asOwner(m => m.alterTable('t', t => t.decimal('v', 6, 2).alter())),
      MigrationError,
      /changing 1 row/,
    );
    await asOwner(async m => {
      await m.alterTable('t', t => t.decimal('v', 5, 3).alter());
      await m.alterTable('open', t => t.foreignKey(['parent'], 'parents', ['id']));
      await m.rebuildTable(
        'open',
        t => t.integer('parent').references('parents'),
        ({ from, to }) => m.execute(`INSERT INTO ${to} TABLE ${from}`),
      );
    });
    expect(await values()).to.deep.equal(['2.345']);
    expect(await rows('SELECT COUNT(*)::int FROM pg_class WHERE relforcerowsecurity')).to.deep.equal([[2]]);
  });
});
