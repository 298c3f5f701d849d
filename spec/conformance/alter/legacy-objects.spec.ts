// Triggers and domains, which a change of a column could break without a word from the server.
import { expect } from 'chai';
import { CheckViolationError, type DatabaseConnection, MigrationError, NotNullViolationError } from 'tenon-orm';
import { warningsIn } from '../../../lib/migrations/scripts/script-comments.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import { migrate, migration, scriptOf } from './support.js';

describeEachEngine(
  'a column that a trigger uses',
  engine => {
    let connection: DatabaseConnection;
    let database: TestDatabase;
    const isPostgres = engine.type === 'postgresql';
    const dropTrigger = `DROP TRIGGER stamp${isPostgres ? ' ON orders' : ''}`;
    const createTrigger = (column: string) => {
      const copy = `NEW.copy = CONCAT(new.${isPostgres ? `"${column}"` : `\`${column}\``}, ' NEW.not') /* isn't NEW.not */`;
      const head = 'CREATE TRIGGER stamp BEFORE INSERT ON orders FOR EACH ROW';
      if (!isPostgres) return [`${head} SET ${copy}`];
      return [
        `CREATE OR REPLACE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${copy}; RETURN NEW; END $$`,
        `${head} EXECUTE FUNCTION stamp()`,
      ];
    };
    const insert = async (column: string) => {
      await connection.execute(`INSERT INTO orders (${column}) VALUES ('a')`);
      expect(await connection.rawQuery('SELECT copy FROM orders')).to.deep.equal([['a NEW.not']]);
    };

    beforeEach(async () => {
      database = await engine.createDatabase();
      connection = await openConnection(database.config());
      await migrate(connection, async m => {
        await m.createTable('orders', t => ['note', 'not', 'copy'].forEach(name => t.text(name)));
        for (const sql of createTrigger('note')) await m.execute(sql);
      });
    });

    it('is neither renamed nor dropped, while the others are', async () => {
      const alter = edit => migrate(connection, m => m.alterTable('orders', edit));
      await rejection(
        alter(t => t.renameColumn('note', 'memo')),
        MigrationError,
        /"note" of "orders" cannot be renamed: the trigger "stamp"/,
      );
      await rejection(
        alter(t => t.dropColumn('copy')),
        MigrationError,
        /"copy" of "orders" cannot be dropped: the trigger "stamp"/,
      );
      await alter(t => t.dropColumn('not'));
      await insert('note');
    });

    it('gets a warning in a script, and is not updated under the trigger by a change of type', async () => {
      const renaming = migration(m => m.alterTable('orders', t => t.renameColumn('note', 'memo')));
      expect(warningsIn(await scriptOf(connection, database, renaming)).join()).to.contain('the trigger "stamp"');
      if (isPostgres) return;
      await connection.executeScript("CREATE TRIGGER touch BEFORE UPDATE ON orders FOR EACH ROW SET NEW.copy = 'x'");
      const change = migrate(connection, m => m.alterTable('orders', t => t.boolean('not').alter()));
      await rejection(change, MigrationError, /would fire its triggers/);
    });

    it('is renamed between the steps that replace the trigger', async () => {
      await migrate(connection, async m => {
        await m.execute(dropTrigger);
        await m.alterTable('orders', t => t.renameColumn('note', 'memo'));
        for (const sql of createTrigger('memo')) await m.execute(sql);
      });
      await insert('memo');
    });

    it('changes the case of its name only where the trigger still finds it', async () => {
      const renaming = migrate(connection, m => m.alterTable('orders', t => t.renameColumn('note', 'Note')));
      await (isPostgres ? rejection(renaming, MigrationError, /trigger "stamp"/) : renaming);
      await insert('note');
    });
  },
  ['postgresql', 'mysql'],
);

describeEachEngine(
  'a column with rules of its own',
  engine => {
    it('keeps its collation when its type changes, and its row security from a rebuild', async () => {
      const connection = await openConnection((await engine.createDatabase()).config());
      await connection.executeScript(
        'CREATE TABLE t (a varchar(9) COLLATE "C"); ALTER TABLE t ENABLE ROW LEVEL SECURITY',
      );
      await migrate(connection, m => m.alterTable('t', t => t.text('a').alter()));
      const sql = "SELECT collation_name::text FROM information_schema.columns WHERE table_name = 't'";
      expect(await connection.rawQuery(sql)).to.deep.equal([['C']]);
      const rebuild = migrate(connection, m =>
        m.rebuildTable(
          't',
          t => t.text('a'),
          () => {},
        ),
      );
      await rejection(rebuild, MigrationError, /has row security/);
    });

    it("keeps the domain's rules when its type changes", async () => {
      const connection = await openConnection((await engine.createDatabase()).config());
      await connection.executeScript(`CREATE DOMAIN code AS varchar(9) NOT NULL CHECK (VALUE <> 'VALUE') CHECK (length(VALUE) > 1);
        CREATE TABLE items ("The code" code)`);
      await migrate(connection, m => m.alterTable('items', t => t.varchar('The code', 20).notNull().alter()));
      const insert = (code: string | null) => connection.execute('INSERT INTO items VALUES (@code)', { code });
      expect(await insert('longer than nine')).to.equal(1);
      await rejection(insert('VALUE'), CheckViolationError);
      await rejection(insert('a'), CheckViolationError);
      await rejection(insert(null), NotNullViolationError);
    });
  },
  ['postgresql'],
);
