// Migrations that would succeed, and leave a database wrong.
import { expect } from 'chai';
import {
  type DatabaseConnection,
  type DatabaseMigration,
  ManualMigration,
  MigrationError,
  MigrationRunner,
  RawSqlMigration,
  SchemaManager,
} from 'tenon-orm';
import { setFormerVersions } from '../../../lib/migrations/definitions/checksum.js';
import { Placement } from '../../../lib/schema/placement.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { column, constant, rootOn, table } from '../../support/schemas.js';
import { migration } from '../alter/support.js';

const name = column('name', 'varchar', { length: 20, nullable: true });
const V1 = [table('users', [name])];
const raw = (version: number, upSql: string, description = `No. ${version}`) =>
  new RawSqlMigration({ version, description, upSql, downSql: '' });
const insert = (value: string) => `INSERT INTO users (name) VALUES ('${value}')`;

describeEachEngine('the runner', engine => {
  let connection: DatabaseConnection;
  const values = async (sql: string) => (await connection.rawQuery(sql)).flat();
  const names = () => values('SELECT name FROM users ORDER BY id');
  const runner = (...migrations: DatabaseMigration[]) => new MigrationRunner(connection, migrations);
  beforeEach(async () => (connection = await openConnection((await engine.createDatabase()).config())));
  afterEach(() => connection.close());

  describe('of a version that renames', () => {
    const second = (up: (m: DatabaseMigration) => Promise<unknown>) => ({
      migrations: [migration(up, { version: 2 })],
    });
    beforeEach(async () => {
      await rootOn(connection, { 1: V1 }).setup();
      await connection.execute(insert('Ada'));
    });

    it('refuses a migration that forgets a table or makes an empty one, until it is mended', async () => {
      const root = rootOn(connection, { 1: V1, 2: [table('people', [name], { renamedFrom: ['users'] })] });
      const create = (m: DatabaseMigration) => m.createTable('people', t => [t.id(), t.varchar('name', 20)]);
      await rejection(
        root.setup(second(async () => {})),
        MigrationError,
        /"people" is renamed from "users", but does not/,
      );
      expect(await new SchemaManager(connection).getTableNames()).to.deep.equal(['users']);
      await rejection(root.setup(second(create)), MigrationError, /has none of its data/);
      await root.setup(second(m => create(m).then(() => m.execute('INSERT INTO people SELECT * FROM users'))));
      expect(await values('SELECT name FROM people')).to.deep.equal(['Ada']);
    });

    for (const fallback of [undefined, '?']) {
      it(`refuses a migration that adds a column ${fallback ? 'with' : 'without'} a default beside the old one`, async () => {
        const label = { ...name, name: 'label', renamedFrom: ['name'], ...(fallback && constant(fallback)) };
        const root = rootOn(connection, { 1: V1, 2: [table('users', [label])] });
        const add = (m: DatabaseMigration) =>
          m.addColumn({ table: 'users', column: 'label', type: 'varchar(20)', defaultValue: fallback });
        await rejection(root.setup(second(add)), MigrationError, /"label" of "users" is renamed .* none of its data/);
        await root.setup(second(m => add(m).then(() => m.execute('UPDATE users SET label = name'))));
        expect(await values('SELECT label FROM users')).to.deep.equal(['Ada']);
      });
    }
  });

  it('refuses SQL that names a table of the root with no prefix, and follows its marks', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    Object.assign(connection.executor.dataSource, { placement: new Placement('blue_', undefined) });
    await runner(
      raw(1, 'CREATE TABLE {{users}} (name VARCHAR(20)); CREATE INDEX {{by_name}} ON {{users}} (name)'),
    ).runMigrations();
    for (const sql of [
      insert('x'),
      'UPDATE {{users}} SET name = NULL; delete from Users',
      'INSERT INTO {{users}} SELECT name FROM users',
      'INSERT INTO {{users}} SELECT u.name FROM {{users}} b, users u',
      'CREATE INDEX other ON users (name)',
      'CREATE TABLE IF NOT EXISTS extra (n INT)',
    ])
      await rejection(runner(raw(2, sql)).runMigrations(), MigrationError, /Write \{\{(users|extra)\}\}/);
    const inCode = migration(m => m.execute(insert('x')), { version: 2 });
    await rejection(runner(inCode).runMigrations(), MigrationError, /Use connection.quoteTable\("users"\)/);
    await runner(
      raw(2, "INSERT INTO {{users}} VALUES ('{{users}}'); INSERT INTO blue_users VALUES ('users')"),
    ).runMigrations();
    expect(await values('SELECT name FROM blue_users')).to.have.members(['{{users}}', 'users']);
    expect(await names()).to.deep.equal([]);
  });

  it('refuses a migration that arrives under a baseline, until it is told what to do with it', async () => {
    const root = rootOn(connection, { 5: V1 });
    await root.setup();
    const migrations = [raw(3, insert('three')), raw(4, insert('four')), raw(6, insert('six'))];
    await rejection(
      root.setup({ migrations }),
      MigrationError,
      /^Migration 3 .* baseline at version 5.*--apply 3.*--skip 3/,
    );
    await runner(...migrations).markApplied(3);
    await rejection(root.setup({ migrations }), MigrationError, /^Migration 4/);
    await runner(...migrations).markPending(4);
    await root.setup({ migrations });
    expect(await names()).to.deep.equal(['four', 'six']);
  });

  it('can skip a late migration that has failed', async () => {
    const root = rootOn(connection, { 5: V1 });
    await root.setup();
    const late = raw(3, 'ALTER TABLE users ADD name TEXT');
    await runner(late).markPending(3);
    await rejection(root.setup({ migrations: [late] }), MigrationError, /^Migration 3 .* failed/);
    await runner(late).markApplied(3);
    await root.setup({ migrations: [late] });
    expect(await runner(late).getPending()).to.deep.equal([]);
  });

  if (engine.type !== 'sqlite') {
    it('takes a bare name where the "defaultSchema" is the one that it reaches', async () => {
      await rootOn(connection, { 1: V1 }).setup();
      const schema = await connection.scalar<string>(
        `SELECT ${engine.type === 'mysql' ? 'DATABASE' : 'current_schema'}()`,
      );
      Object.assign(connection.executor.dataSource, { placement: new Placement('', schema!) });
      await runner(raw(2, insert('Ada'))).runMigrations();
      expect(await names()).to.deep.equal(['Ada']);
    });
  }

  it('does not take code in a list for another of its version', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    const code = (version: number, description: string) =>
      new ManualMigration({ version, description, onUp: session => session.execute(insert(description)) });
    await runner(code(3, 'mine')).runMigrations();
    await rejection(runner(code(3, 'theirs')).runMigrations(), MigrationError, /which was "mine"/);
    await runner(code(3, 'theirs'), code(4, 'mine')).runMigrations();
    expect(await names()).to.deep.equal(['mine', 'theirs']);
  });

  it('does not take a new migration for an old one whose description it has inherited', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    await runner(raw(2, insert('old'), 'Fix')).runMigrations();
    await runner(raw(2, insert('old'), 'Fix the names'), raw(3, insert('new'), 'Fix')).runMigrations();
    expect(await names()).to.deep.equal(['old', 'new']);
  });

  it('does not repeat a migration that was renumbered for a branch with a snapshot alone', async () => {
    const [mine, theirs] = [table('mine'), table('theirs')];
    await rootOn(connection, { 1: V1, 2: [...V1, mine] }).setup({ migrations: [raw(2, insert('once'), 'Mine')] });
    const merged = rootOn(connection, { 1: V1, 2: [...V1, theirs], 3: [...V1, theirs, mine] });
    const moved = raw(3, insert('once'), 'Mine');
    await rejection(merged.setup({ migrations: [moved] }), MigrationError, /"Renumbered from 2."/);
    setFormerVersions(moved, [{ version: 2 }]);
    await merged.setup({ migrations: [moved] });
    expect(await names()).to.deep.equal(['once']);
  });

  it('knows an applied migration under a new version, and accepts no other in its place', async () => {
    await rootOn(connection, { 1: V1 }).setup();
    const [mine, theirs] = ['mine', 'theirs'].map(it => (version: number) => raw(version, insert(it), it));
    await runner(mine!(3)).runMigrations();
    await rejection(runner(theirs!(3)).acceptEdit(3), MigrationError, /which was "mine"/);
    await rejection(
      runner(theirs!(3), raw(4, insert('edited'), 'mine')).runMigrations(),
      MigrationError,
      /--accept-edit 4/,
    );
    await runner(theirs!(3), mine!(4)).runMigrations();
    expect(await names()).to.deep.equal(['mine', 'theirs']);
  });
});
