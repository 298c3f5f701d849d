import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { DbConfig, MigrationError, MigrationRunner, RawSqlMigration, SchemaDriftError, SchemaManager } from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { MigrationList } from '../../../lib/migrations/definitions/migration-list.js';
import { recordBaseline } from '../../../lib/migrations/history/baseline.js';
import { History } from '../../../lib/migrations/history/history.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { column, EVERYTHING, foreignKey, rootOn, table } from '../../support/schemas.js';

const name = column('name', 'text');
const age = column('age', 'integer', { nullable: true });
const posts = table('posts', [column('user_id', 'integer')], {
  foreignKeys: [foreignKey('posts', 'user_id', 'users')],
});
const V1 = [table('users', [name])];
const V2 = [table('users', [name, age]), posts];

const addAge = new RawSqlMigration({
  version: 2,
  description: 'Add age',
  upSql: "ALTER TABLE users ADD COLUMN age INT; INSERT INTO users (name, age) VALUES ('seed', 1)",
  downSql: "DELETE FROM users WHERE name = 'seed'; ALTER TABLE users DROP COLUMN age",
});
const addPost = new RawSqlMigration({
  version: 3,
  description: 'Add a post',
  upSql: 'INSERT INTO posts (user_id) SELECT MIN(id) FROM users',
});

describeEachEngine('start-up', engine => {
  let database: TestDatabase;
  let connection: DatabaseConnection;
  const tableNames = () => new SchemaManager(connection).getTableNames();
  const userNames = async () => (await connection.rawQuery('SELECT name FROM users ORDER BY id')).flat();

  before(async () => {
    database = await engine.createDatabase();
    connection = await openConnection(database.config({ ...(engine.type !== 'sqlite' && { maxConnections: 1 }) }));
  });
  afterEach(async () => {
    for (const dropped of ['posts', 'users', 'notes', '_tenon_history'])
      await connection.executeScript(`DROP TABLE IF EXISTS ${dropped}`);
  });
  after(() => connection.close());

  it('takes a new database through the oldest snapshot and every migration, creating each table in its turn', async () => {
    const root = rootOn(connection, { 1: V1, 2: V2, 3: V2 });
    const migrations = [addPost, addAge];
    expect([await root.getAppliedMigrationVersion(), await root.hasPendingMigrations(migrations)]).to.deep.equal([
      0,
      true,
    ]);
    await root.setup({ migrations });
    expect(root.infos).to.deep.equal([
      'Created "users".',
      'Migration 2 (Add age) applied.',
      'Created "posts".',
      'Migration 3 (Add a post) applied.',
    ]);
    expect(await connection.rawQuery('SELECT user_id FROM posts')).to.deep.equal([[1]]);
    expect([await root.getAppliedMigrationVersion(), await root.hasPendingMigrations(migrations)]).to.deep.equal([
      3,
      false,
    ]);
    expect(root.warnings).to.deep.equal([]);
  });

  it('upgrades a database with rows, and still lets the old code start, with a warning and no write', async () => {
    const old = rootOn(connection, { 1: V1 });
    await old.setup();
    await connection.execute("INSERT INTO users (name) VALUES ('Ada')");
    await rootOn(connection, { 1: V1, 2: V2 }).setup({ migrations: [addAge] });
    expect(await userNames()).to.deep.equal(['Ada', 'seed']);
    const statements = await countStatements(connection, () => old.setup());
    expect(statements.filter(sql => !/^\s*SELECT/.test(sql))).to.deep.equal([]);
    expect(old.warnings.join()).to.match(/at version 2, ahead of this code[^]*Column "age"[^]*Table "posts"/);
  });

  it('refuses a model that has left its snapshot, before any write', async () => {
    const error = await rejection(
      rootOn(connection, { 1: V1 }, { model: V2 }).setup(),
      SchemaDriftError,
      /migrationVersion to 2.*--amend/,
    );
    expect(error.differences).to.deep.equal(['Column "age" added to table "users"', 'Table "posts" added']);
    expect(await new SchemaManager(connection).tableExists('_tenon_history')).to.equal(false);
    expect(await tableNames()).to.deep.equal([]);
  });

  it('lists what a forgotten bump changed apart from what the database lacks', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    const { differences } = await rejection(
      rootOn(connection, { 1: V1 }, { model: [table('users', [name, age])] }).setup(),
      SchemaDriftError,
      /"age" added to table "users"\nThe database does not match the changed model:\n {2}- Column "age" missing/,
    );
    expect(differences).to.deep.equal(['Column "age" added to table "users"', 'Column "age" missing in table "users"']);
  });

  it('refuses a model whose hash is not the stored one, and never overwrites that', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    const amended = rootOn(connection, { 1: V2 });
    const error = await rejection(amended.setup(), SchemaDriftError, /hash stored for version 1/);
    expect(error.differences).to.include('Column "age" missing in table "users"');
    await amended.setup({ validateSchema: false });
    await rejection(amended.setup(), SchemaDriftError, /hash stored for version 1/);
    expect(await tableNames()).to.deep.equal(['users']);
  });

  it('stores no hash for a version whose migration was forgotten, so that adding it mends things', async () => {
    const root = rootOn(connection, { 1: V1, 2: V2 });
    const { message } = await rejection(root.setup(), SchemaDriftError, /Column "age" missing in table "users"/);
    expect(message)
      .to.include('Version 2 has no migration')
      .and.not.match(/migrationVersion to 3|tenon migrate/);
    expect(await connection.query("SELECT version FROM _tenon_history WHERE kind = 'hash'")).to.deep.equal([]);
    await root.setup({ migrations: [addAge] });
    expect(await connection.query("SELECT version FROM _tenon_history WHERE kind = 'hash'")).to.deep.equal([
      { version: 2 },
    ]);
  });

  it('creates no empty table in place of a renamed one whose migration was forgotten', async () => {
    const root = rootOn(connection, { 1: V1, 2: [table('notes', [name], { renamedFrom: ['users'] })] });
    await rejection(root.setup(), SchemaDriftError, /"notes" is still called "users"[^]*tenon migration add/);
    expect([await tableNames(), await root.getAppliedMigrationVersion()]).to.deep.equal([['users'], 1]);
    const upSql = 'ALTER TABLE users RENAME TO notes';
    await root.setup({ migrations: [new RawSqlMigration({ version: 2, description: 'Rename', upSql })] });
    expect(await tableNames()).to.deep.equal(['notes']);
  });

  it('refuses a compound foreign key whose columns point crosswise', async () => {
    const columns = [column('a', 'integer'), column('b', 'integer')];
    const users = table('users', columns, {
      uniques: [
        ['a', 'b'],
        ['b', 'a'],
      ].map(pair => ({ name: `uq_${pair.join('')}`, columns: pair })),
    });
    const model = (own: string[], referencedColumns: string[]) => {
      const key = { ...foreignKey('posts', 'a', 'users'), columns: own, referencedColumns };
      return rootOn(connection, { 1: [users, table('posts', columns, { foreignKeys: [key] })] });
    };
    await model(['a', 'b'], ['a', 'b']).createSchema();
    await model(['b', 'a'], ['b', 'a']).validateSchema();
    await rejection(model(['a', 'b'], ['b', 'a']).validateSchema(), SchemaDriftError, /Foreign key \("a", "b"\)/);
  });

  if (engine.type === 'sqlite') {
    it('lets a cache rename a table with no migration', async () => {
      await rootOn(connection, { 1: V1, 2: [table('notes', [name], { renamedFrom: ['users'] })] }).setup({
        resetOnDrift: true,
      });
      expect(await tableNames()).to.include('notes');
    });
  }

  it('reports a table dropped by hand instead of creating it again', async () => {
    await rootOn(connection, { 1: V1, 2: V2 }).setup({ migrations: [addAge] });
    await connection.executeScript('DROP TABLE posts');
    await rejection(
      rootOn(connection, { 1: V1, 2: V2, 3: V2 }).setup({ migrations: [addAge] }),
      SchemaDriftError,
      /Table "posts" missing/,
    );
  });

  it('records a baseline in an empty database whose oldest snapshot is past 1', async () => {
    const root = rootOn(connection, { 2: V2 });
    await root.setup({ migrations: [addAge] });
    expect(root.infos[0]).to.match(/starts at version 2.*baseline/);
    expect(await userNames()).to.deep.equal([]);
    await rejection(new MigrationRunner(connection, [addAge]).rollbackLast(), MigrationError, /part of the baseline/);
  });

  it('records no baseline in a database that has tables', async () => {
    await new SchemaManager(connection).createTables(rootOn(connection, { 1: V1 }).schemas);
    await rootOn(connection, { 2: V2 }).setup({ migrations: [addAge] });
    expect(await userNames()).to.deep.equal(['seed']);
  });

  it('creates nothing when told not to, and runs the steps alone', async () => {
    const root = rootOn(connection, { 1: V1, 2: V2 });
    await rejection(root.setup({ autoCreateSchema: false }), SchemaDriftError, /Table "users" missing/);
    await root.createSchema();
    await root.createSchema();
    await root.initializeDatabase({ migrations: [addAge] });
    expect(await tableNames()).to.have.members(['users', 'posts']);
    expect(await root.getAppliedMigrationVersion()).to.equal(2);
  });

  it('shares its history with a runner on its connection, and migrates again after a rollback', async () => {
    const root = rootOn(connection, { 1: V1, 2: V2 });
    await root.setup({ migrations: [addAge] });
    expect(await new MigrationRunner(connection, [addAge]).rollbackLast()).to.equal(addAge);
    expect([await root.getAppliedMigrationVersion(), await userNames()]).to.deep.equal([1, []]);
    await root.setup({ migrations: [addAge] });
    expect(await userNames()).to.deep.equal(['seed']);
  });

  it('does not go through later versions again after an older migration is rolled back', async () => {
    const sql = (version: number, upSql: string) =>
      new RawSqlMigration({ version, description: 'a', upSql, downSql: '' });
    const [late, drop] = [sql(2, ''), sql(4, 'DROP TABLE notes')];
    const root = rootOn(connection, { 1: V1, 3: [...V1, table('notes')], 4: V1 });
    await root.setup({ migrations: [drop] });
    await root.setup({ migrations: [late, drop] });
    expect(await new MigrationRunner(connection, [late, drop]).rollbackLast()).to.equal(late);
    await root.setup({ migrations: [late, drop] });
    expect(await tableNames()).to.deep.equal(['users']);
  });

  it('does not roll back a migration that a later baseline would keep from running again', async () => {
    await rootOn(connection, { 1: V1, 2: V2 }).setup({ migrations: [addAge] });
    await recordBaseline(await History.read(connection, 'app'), new MigrationList([addAge]), 3);
    await rejection(new MigrationRunner(connection, [addAge]).rollbackLast(), MigrationError, /baseline at version 3/);
    expect(await userNames()).to.deep.equal(['seed']);
  });

  it('keeps a history for each root, when two start at once in one process', async () => {
    const second = await openConnection(database.config());
    const roots = [
      rootOn(connection, { 1: V1, 2: V2 }),
      rootOn(second, { 1: [table('notes')] }, { name: 'notes' }),
    ] as const;
    await Promise.all([
      roots[0].setup({ migrations: [addAge] }),
      roots[1].setup(),
      roots[0].setup({ migrations: [addAge] }),
    ]);
    expect(await Promise.all(roots.map(root => root.getAppliedMigrationVersion()))).to.deep.equal([2, 1]);
    expect(await userNames()).to.deep.equal(['seed']);
    await second.close();
  });

  it('refuses a history in a later format, and a start inside a transaction', async () => {
    const root = rootOn(connection, { 1: V1 });
    await rejection(
      connection.transaction(() => root.setup()),
      MigrationError,
      /inside a transaction/,
    );
    await root.setup();
    await connection.execute('UPDATE _tenon_history SET format = 2');
    await rejection(root.setup(), MigrationError, /Upgrade tenon-orm/);
  });

  it('runs as many statements for 200 tables as for 2 when up to date, and no lock is among them', async () => {
    const own = await openConnection((await engine.createDatabase()).config());
    const counts = [];
    for (const size of [2, 200]) {
      const root = rootOn(
        own,
        { 1: Array.from({ length: size }, (_, n) => table(`t${size}_${n}`)) },
        { name: `of${size}` },
      );
      await root.setup();
      const statements = await countStatements(own, () => root.setup());
      expect(statements.filter(sql => !/^\s*SELECT/.test(sql) || /_lock\(/i.test(sql))).to.deep.equal([]);
      counts.push(statements.length);
    }
    expect(counts[1]).to.equal(counts[0]);
    await own.close();
  });

  it('starts for a user who may only read', async () => {
    const own = await engine.createDatabase();
    const admin = await openConnection(own.config());
    await rootOn(admin, { 1: [...EVERYTHING] }).setup();
    const user = `reader_${randomBytes(4).toString('hex')}`;
    const scripts = {
      sqlite: [[], []],
      postgresql: [
        [`CREATE USER ${user} PASSWORD '${user}'`, `GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${user}`],
        [`DROP OWNED BY ${user}`, `DROP USER ${user}`],
      ],
      mysql: [[`CREATE USER ${user} IDENTIFIED BY '${user}'`, `GRANT SELECT ON * TO ${user}`], [`DROP USER ${user}`]],
    }[engine.type];
    for (const sql of scripts[0]!) await admin.executeScript(sql);
    const config =
      engine.type === 'sqlite'
        ? own.config({ driverOptions: { readonly: true } })
        : DbConfig.url(own.url.replace(/\/\/.*@/, `//${user}:${user}@`));
    const reader = await openConnection(config);
    const root = rootOn(reader, { 1: [...EVERYTHING] });
    await root.setup();
    expect(root.warnings).to.deep.equal([]);
    await rejection(reader.execute('DELETE FROM defaults'), Error, /denied|read-?only/i);
    await reader.close();
    for (const sql of scripts[1]!) await admin.executeScript(sql);
    await admin.close();
  });
});
