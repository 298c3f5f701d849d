// What a table rebuild on SQLite must not change about the rest of a migration, or about its script.
import { expect } from 'chai';
import { type DatabaseConnection, type DatabaseMigration, MigrationRunner } from 'tenon-orm';
import { registerOwner } from '../../../lib/migrations/runner/owner.js';
import { warningsIn } from '../../../lib/migrations/scripts/script-comments.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { openHandle } from '../../support/sqlite-handles.js';
import { migrate, migration, scriptOf } from './support.js';

describeEachEngine('a migration that alters a table with children', engine => {
  let connection: DatabaseConnection;
  let database: TestDatabase;
  const rows = (table: string) => connection.rawQuery(`SELECT * FROM ${table} ORDER BY 1`);
  const requireName = (m: DatabaseMigration) => m.alterTable('users', t => t.text('name').notNull().alter());
  before(async () => {
    database = await engine.createDatabase();
    connection = await openConnection(database.config());
  });
  after(() => connection.close());
  beforeEach(async () => {
    await new MigrationRunner(connection).runSqlStatements([
      ...['likes', 'posts', 'users'].map(table => `DROP TABLE IF EXISTS ${table}`),
      'CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT)',
      `CREATE TABLE posts (id INTEGER PRIMARY KEY, author INTEGER, editor INTEGER,
        FOREIGN KEY (author) REFERENCES users (id) ON DELETE CASCADE ON UPDATE CASCADE,
        FOREIGN KEY (editor) REFERENCES users (id) ON DELETE SET NULL)`,
      'CREATE TABLE likes (post INTEGER, FOREIGN KEY (post) REFERENCES posts (id) ON DELETE CASCADE)',
      "INSERT INTO users VALUES (1, '10'), (2, '20')",
      'INSERT INTO posts VALUES (1, 1, NULL), (2, 2, 1)',
      'INSERT INTO likes VALUES (1), (2)',
    ]);
  });

  it('carries out the actions of foreign keys in its data steps', async () => {
    await migrate(connection, async m => {
      expect(await m.execute('DELETE FROM users WHERE id = 1')).to.equal(1);
      await requireName(m);
      // The posts of the deleted user would pass to this one, and no check could tell.
      await Promise.all([
        m.execute("INSERT INTO users VALUES (1, 'new')"),
        m.execute('UPDATE users SET id = 7 WHERE id = 2'),
        m.execute('UPDATE users SET name = name'),
      ]);
    });
    expect(await rows('posts')).to.deep.equal([[2, 7, null]]);
    expect(await rows('likes')).to.deep.equal([[2]]);
  });

  it('warns in its script of a change of type that is not safe by hand, and of no other', async () => {
    const narrows = migration(m => m.alterTable('users', t => t.integer('name').alter({ from: 'text' })));
    const warnings = warningsIn(await scriptOf(connection, database, narrows));
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(engine.type === 'sqlite' ? /tenon_convert\(\), which only Tenon has/ : /cut .*"name"/);
    expect(warningsIn(await scriptOf(connection, database, migration(requireName)))).to.deep.equal([]);
  });

  if (engine.type !== 'sqlite') return;

  it('says that it runs again', async () => {
    const events: string[] = [];
    registerOwner(connection, { name: 'app', log: { info: line => events.push(line), warn() {} } });
    await migrate(connection, m => (events.push('up'), requireName(m)));
    expect(events.join('\n')).to.match(/^up\nApplying migration \d+ \(Test\) a second time.*\nup$/);
  });

  it('adds no triggers to the script of a data step that no key acts on', async () => {
    const script = await scriptOf(
      connection,
      database,
      migration(m => requireName(m).then(() => m.execute('DELETE FROM likes'))),
    );
    expect(script).to.contain('DELETE FROM likes').and.not.contain('TRIGGER');
  });

  it('does not cascade from rows that the callback of a rebuild moves', async () => {
    await migrate(connection, m =>
      m.rebuildTable(
        'users',
        t => t.id(),
        async ({ from, to }) => {
          await m.execute(`INSERT INTO ${to} SELECT id FROM ${from}`);
          await m.execute(`DELETE FROM ${from}`);
        },
      ),
    );
    expect(await rows('posts')).to.have.length(2);
  });

  /** Goes on after an error, as the sqlite3 shell does, and gives the errors. */
  async function runByHand(script: string) {
    const shell = await openHandle(engine.driver, database.config().database!);
    const errors: string[] = [];
    for (const line of script.split(/(?<=;)\n/)) {
      try {
        await shell.exec(line);
      } catch (error) {
        errors.push(String(error));
      }
    }
    await shell.close();
    return errors.join('\n');
  }

  for (const transactional of [true, false]) {
    it(`has a script that keeps the rows when a copy fails, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      const script = await scriptOf(connection, database, migration(requireName, { transactional }));
      await connection.execute('INSERT INTO users VALUES (3, NULL)');
      expect(await runByHand(script)).to.contain('the rows of a table were not copied');
      expect(await rows('users')).to.have.length(3);
      await connection.execute('DELETE FROM users WHERE id = 3');
      expect(await runByHand(script)).to.equal('');
      expect([await rows('users'), await rows('posts')].map(found => found.length)).to.deep.equal([2, 2]);
      expect(await runByHand('INSERT INTO users VALUES (3, NULL);')).to.contain('NOT NULL');
    });
  }

  it('has a script that checks the foreign keys before it commits', async () => {
    const script = await scriptOf(
      connection,
      database,
      migration(m => requireName(m).then(() => m.execute('DELETE FROM posts'))),
    );
    await connection.executeScript('CREATE TABLE pins (post INTEGER REFERENCES posts)');
    await connection.execute('INSERT INTO pins VALUES (1)');
    expect(await runByHand(script)).to.contain('rows would point at nothing');
    expect(await rows('likes')).to.have.length(2);
    await connection.executeScript('DROP TABLE pins');
    expect(await runByHand(script)).to.equal('');
    expect(await rows('likes')).to.deep.equal([]);
  });
});
