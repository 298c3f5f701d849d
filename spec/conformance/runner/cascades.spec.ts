// SQLite rebuilds a table with foreign keys off, and a migration's other statements must not notice.
import { expect } from 'chai';
import { type DatabaseConnection, type DatabaseMigration, MigrationError, MigrationRunner } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { migrate } from '../alter/support.js';

const DELETES: Record<string, (m: DatabaseMigration) => Promise<unknown>> = {
  'execute()': m => m.execute('DELETE FROM users WHERE id = 1'),
  'the connection': m => m.connection.query('DELETE FROM users WHERE id = 1 RETURNING id'),
  'a batch': m => m.connection.executeBatch('DELETE FROM users WHERE id = @id', [{ id: 1 }]),
  REPLACE: m => m.connection.execute("REPLACE INTO users VALUES (1, 'other', NULL)"),
  'a trigger': m => m.connection.execute('INSERT INTO requests VALUES (1)'),
};

describeEachEngine(
  'a delete in a migration that rebuilds a table',
  engine => {
    let connection: DatabaseConnection;
    const rebuild = (m: DatabaseMigration) => m.alterTable('users', t => t.text('name').notNull().alter());
    const ids = async (table: string) => (await connection.rawQuery(`SELECT id FROM ${table} ORDER BY 1`)).flat();
    beforeEach(async () => {
      connection = await openConnection((await engine.createDatabase()).config());
      await new MigrationRunner(connection).runSql(`
        CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, boss INTEGER REFERENCES users ON DELETE CASCADE);
        CREATE TABLE posts (id INTEGER PRIMARY KEY, author INTEGER REFERENCES users ON DELETE CASCADE);
        CREATE TABLE invoices (id INTEGER PRIMARY KEY, payer INTEGER REFERENCES users);
        CREATE TABLE requests (id INTEGER);
        CREATE TRIGGER forget AFTER INSERT ON requests BEGIN DELETE FROM users WHERE id = NEW.id; END;
        INSERT INTO users VALUES (1, 'a', NULL), (2, 'b', 1), (3, 'c', 2), (4, 'd', 3), (5, 'e', NULL);
        INSERT INTO posts VALUES (1, 1), (4, 4), (5, 5);
        INSERT INTO invoices VALUES (1, 5)`);
    });
    afterEach(() => connection.close());

    for (const [way, remove] of Object.entries(DELETES)) {
      for (const [when, steps] of Object.entries({ before: [remove, rebuild], after: [rebuild, remove] })) {
        it(`cascades at every depth when sent by ${way} ${when} it`, async () => {
          await migrate(connection, async m => {
            for (const step of steps) await step(m);
            await m.connection.execute("INSERT OR IGNORE INTO users VALUES (1, 'new', NULL)");
          });
          expect([await ids('users'), await ids('posts')]).to.deep.equal([[1, 5], [5]]);
          expect(await connection.scalar('PRAGMA recursive_triggers')).to.equal(0);
        });
      }
    }

    it('lets a trigger that updates its own table run once', async () => {
      await connection.executeScript(
        "CREATE TRIGGER touch AFTER UPDATE ON users BEGIN UPDATE users SET name = name || '!' WHERE id = NEW.id; END",
      );
      await migrate(connection, m => rebuild(m).then(() => m.execute('UPDATE users SET boss = NULL WHERE id = 2')));
      expect(await connection.scalar('SELECT name FROM users WHERE id = 2')).to.equal('b!');
    });

    for (const [trigger, statement] of [
      ['AFTER DELETE ON users BEGIN DELETE FROM posts WHERE id = 5', "REPLACE INTO users VALUES (4, 'x', NULL)"],
      [
        'AFTER UPDATE ON users BEGIN UPDATE users SET name = name || 1 WHERE id = NEW.id AND length(name) < 5',
        "UPDATE OR REPLACE users SET name = 'x' WHERE id = 4",
      ],
    ]) {
      it(`refuses what would fire a trigger more often than usual: ${statement}`, async () => {
        await connection.executeScript(`CREATE TRIGGER mine ${trigger}; END`);
        const run = migrate(connection, m => rebuild(m).then(() => m.execute(statement!)));
        await rejection(run, MigrationError, /trigger "mine" too often. Move this statement/);
      });
    }

    it('cascades through a cycle beside a trigger that updates its own table', async () => {
      await connection.executeScript(
        "CREATE TRIGGER touch AFTER UPDATE ON users BEGIN UPDATE users SET name = name || '!' WHERE id = NEW.id; END",
      );
      await migrate(connection, async m => {
        await rebuild(m);
        await m.execute('DELETE FROM users WHERE id = 1');
        await m.execute('UPDATE users SET boss = NULL');
      });
      expect(await connection.rawQuery('SELECT name FROM users')).to.deep.equal([['e!']]);
    });

    it('makes its triggers once for a loop, follows a key that is added later, and leaves none', async () => {
      const changes: unknown[] = [];
      await migrate(connection, async m => {
        await rebuild(m);
        for (const id of [4, 3]) {
          await m.execute('DELETE FROM users WHERE id = @id', { id });
          changes.push(await m.connection.scalar('PRAGMA temp.schema_version'));
        }
        await m.execute('CREATE TABLE likes (id INTEGER REFERENCES users ON DELETE CASCADE)');
        await m.execute('INSERT INTO likes VALUES (2)');
        await m.execute('DELETE FROM users WHERE id = @id', { id: 2 });
      });
      expect([changes[0], await ids('likes')]).to.deep.equal([changes[1], []]);
      expect(await connection.rawQuery('SELECT name FROM sqlite_temp_master')).to.deep.equal([]);
    });

    it('is refused where a key forbids it, though a new row takes the same id', async () => {
      const run = migrate(connection, async m => {
        await rebuild(m);
        await m.execute('DELETE FROM users WHERE id = 5');
        await m.execute("INSERT INTO users VALUES (5, 'new', NULL)");
      });
      await rejection(run, MigrationError, /foreign key/i);
    });
  },
  // The others need no rebuild with the keys off.
  ['sqlite'],
);
