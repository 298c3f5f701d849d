// Tables that hold more than a model can say.
import { expect } from 'chai';
import {
  CheckViolationError,
  type DatabaseConnection,
  ForeignKeyViolationError,
  MigrationError,
  SchemaManager,
  UniqueViolationError,
} from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, type Engine, openConnection } from '../../support/engines.js';
import { migrate } from './support.js';

async function databaseWith(engine: Engine, statements: readonly string[]) {
  const connection = await openConnection((await engine.createDatabase()).config());
  for (const statement of statements) await connection.executeScript(statement);
  return connection;
}

describeEachEngine(
  'a table rebuild',
  engine => {
    let connection: DatabaseConnection;
    const rows = (sql: string) => connection.rawQuery(sql);
    beforeEach(async () => {
      connection = await databaseWith(engine, [
        `CREATE TABLE authors ( -- who writes, (and more
          id INTEGER PRIMARY KEY AUTOINCREMENT,
          name TEXT COLLATE NOCASE UNIQUE ON CONFLICT REPLACE CHECK (name <> ''),
          [odd, name] NUMERIC DEFAULT -1.5,
          shout TEXT GENERATED ALWAYS AS (upper(name)) STORED,
          mentor INTEGER REFERENCES authors ON DELETE SET NULL ON UPDATE CASCADE,
          CHECK (id < 100) CHECK (id > 0))`,
        'CREATE TABLE books (title TEXT, author INTEGER CONSTRAINT own REFERENCES authors (id) ON DELETE CASCADE)',
        'CREATE TABLE log (name TEXT)',
        'CREATE INDEX by_length ON authors (length(name) DESC) WHERE mentor IS NULL',
        'CREATE VIEW names AS SELECT name FROM authors',
        'CREATE TRIGGER logged AFTER INSERT ON authors BEGIN INSERT INTO log VALUES (new.name); END',
        "INSERT INTO authors (name, mentor) VALUES ('Ada', NULL), ('Bo', 1), ('gone', NULL)",
        'DELETE FROM authors WHERE id = 3',
        "INSERT INTO books (rowid, title, author) VALUES (5, 'Notes', 1), (9, 'More', 2)",
      ]);
    });
    const objects = () =>
      rows("SELECT name, sql FROM sqlite_master WHERE type <> 'table' AND tbl_name NOT LIKE '_tenon%' ORDER BY 1");

    it('keeps children, triggers, views, indexes, unknown columns and constraints, and the counter', async () => {
      const before = await objects();
      await migrate(connection, async m => {
        await m.alterTable('authors', t => t.varchar('name', 40).notNull().alter());
        await m.alterTable('books', t => t.text('title').notNull().alter());
      });
      expect(await objects()).to.deep.equal(before);
      expect(await rows('SELECT rowid, * FROM books')).to.deep.equal([
        [5, 'Notes', 1],
        [9, 'More', 2],
      ]);
      await rows("INSERT INTO authors (name) VALUES ('Cy')");
      expect(await rows('SELECT * FROM authors')).to.deep.equal([
        [1, 'Ada', -1.5, 'ADA', null],
        [2, 'Bo', -1.5, 'BO', 1],
        [4, 'Cy', -1.5, 'CY', null],
      ]);
      expect((await rows('SELECT * FROM log')).flat()).to.deep.equal(['Ada', 'Bo', 'gone', 'Cy']);
      expect(await rows("SELECT * FROM names WHERE name = 'ADA'")).to.deep.equal([['Ada']]);
      await rejection(rows("INSERT INTO authors (name) VALUES ('')"), CheckViolationError);
      await rejection(rows("INSERT INTO authors (id, name) VALUES (-1, 'x')"), CheckViolationError);
      await rows('DELETE FROM authors WHERE id = 1');
      expect(await rows('SELECT title, mentor FROM books JOIN authors ON id = author')).to.deep.equal([['More', null]]);
    });

    it('checks the foreign keys before it commits, even if the code swallows errors', async () => {
      const orphan = migrate(connection, async m => {
        await m.alterTable('authors', t => t.text('name').notNull().alter()).catch(() => {});
        await m.connection.execute('UPDATE books SET author = 7');
      });
      await rejection(orphan, MigrationError, /rows of "books" pointing at nothing/);
      expect(await rows('SELECT count(*) FROM books JOIN authors ON id = author')).to.deep.equal([[2]]);
      await rejection(rows("INSERT INTO books VALUES ('x', 7)"), ForeignKeyViolationError);
    });

    it('leaves foreign keys on for a migration that rebuilds nothing', async () => {
      await migrate(connection, m => m.execute('DELETE FROM authors WHERE id = 2'));
      expect(await rows('SELECT title FROM books')).to.deep.equal([['Notes']]);
    });

    it('works outside a migration, but not inside a transaction that has the keys on', async () => {
      const drop = (on: DatabaseConnection) => new SchemaManager(on).dropColumn({ table: 'authors', column: 'mentor' });
      await rejection(connection.transaction(drop), MigrationError, /foreign keys off/);
      expect(await drop(connection)).to.equal(true);
      expect(await rows('SELECT count(*), (SELECT * FROM pragma_foreign_keys) FROM books')).to.deep.equal([[2, 1]]);
    });

    it('keeps a decimal that is stored as a number so, for as long as a number can hold it', async () => {
      await rows('CREATE TABLE bills (total NUMERIC(10,2))');
      await rows('INSERT INTO bills VALUES (9.91), (25.86)');
      const resize = async (precision: number, scale: number) => {
        await migrate(connection, m => m.alterTable('bills', t => t.decimal('total', precision, scale).alter()));
        return rows("SELECT type, (SELECT max(total) || typeof(total) FROM bills) FROM pragma_table_info('bills')");
      };
      expect(await resize(12, 3)).to.deep.equal([['NUMERIC(12,3)', '25.86real']]);
      expect(await resize(10, 2)).to.deep.equal([['NUMERIC(10,2)', '25.86real']]);
      expect(await resize(16, 2)).to.deep.equal([['TEXT', '9.91text']]);
      expect(await resize(12, 3)).to.deep.equal([['TEXT', '9.91text']]);
    });

    it('drops a key that is part of a column', async () => {
      await migrate(connection, m => m.alterTable('books', t => t.dropForeignKey(['author'])));
      expect(await connection.execute("INSERT INTO books VALUES ('x', 7)")).to.equal(1);
    });

    it('refuses to take a column from under a view or trigger', async () => {
      await rows('DROP TRIGGER logged');
      const copy = migrate(connection, m =>
        m.rebuildTable(
          'authors',
          t => t.id(),
          ({ from, to }) => m.execute(`INSERT INTO ${to} SELECT id FROM ${from}`),
        ),
      );
      await rejection(copy, MigrationError, /view "names"/);
      await rows('CREATE VIEW titles AS SELECT title FROM books');
      await rejection(
        migrate(connection, m => m.alterTable('books', t => t.dropColumn('title'))),
        MigrationError,
        /titles/,
      );
    });

    it('lets no conflict clause drop a row', async () => {
      await rows('CREATE TABLE amounts (n TEXT UNIQUE ON CONFLICT REPLACE)');
      await rows("INSERT INTO amounts VALUES ('1.0'), ('1.00')");
      const error = await rejection(
        migrate(connection, m => m.alterTable('amounts', t => t.double('n').alter())),
        MigrationError,
      );
      expect(error.cause).to.be.instanceOf(UniqueViolationError);
    });
  },
  ['sqlite'],
);

describeEachEngine(
  'restating a column',
  engine => {
    it('keeps its collation, comment, check, enum type and ON UPDATE', async () => {
      const connection = await databaseWith(engine, [
        `CREATE TABLE t (name VARCHAR(9) CHARACTER SET latin1 COMMENT 'it''s, (a' CHECK (name <> ''),
          size ENUM('s', 'm'), flag VARCHAR(5), seen DATETIME(3) ON UPDATE CURRENT_TIMESTAMP(3))`,
        "INSERT INTO t VALUES ('é', 'm', 'true', '2020-01-01')",
      ]);
      await migrate(connection, async m => {
        await m.alterTable('t', t => [
          t.varchar('name', 40).notNull().alter(),
          t.enum('size', ['l', 'm']).alter(),
          t.boolean('flag').alter(),
        ]);
        await m.alterTable('t', t => t.timestamp('seen').notNull().alter());
      });
      const [[, sql]] = (await connection.rawQuery('SHOW CREATE TABLE t')) as [[string, string]];
      expect(sql).to.match(/`name` varchar\(40\) CHARACTER SET latin1 .*NOT NULL COMMENT 'it''s, \(a'/);
      expect(sql)
        .to.match(/`name` <> (_\w+)?''/)
        .and.include("enum('m','l')")
        .and.match(/`seen` datetime\(3\) NOT NULL .*ON UPDATE/);
      expect(await connection.rawQuery('SELECT * FROM t')).to.deep.equal([['é', 'm', 1, new Date('2020-01-01')]]);
    });

    it('keeps the values of a renamed column, whatever their characters', async () => {
      const connection = await databaseWith(engine, []);
      const values = ['é€', "it's 😀", 'a\\b'];
      await migrate(connection, m => m.createTable('t', t => t.enum('größe', values)));
      await migrate(connection, m => m.alterTable('t', t => t.renameColumn('größe', 'size')));
      const insert = (value: string) => connection.rawQuery('INSERT INTO t VALUES (@value)', { value });
      for (const value of values) await insert(value);
      await rejection(insert("it's ????"), CheckViolationError);
    });

    it('reads defaults as SQL that gives the same values again', async () => {
      const types = ['TEXT CHARACTER SET utf8mb4', 'VARCHAR(9) CHARACTER SET utf8mb4', 'VARBINARY(4)', 'BIT(3)'];
      const create = (table: string, defaults: unknown[]) =>
        `CREATE TABLE ${table} (${types.map((type, at) => `c${at} ${type} DEFAULT ${defaults[at]}`).join(', ')})`;
      const connection = await databaseWith(engine, [create('t', ["('é€')", "'é中'", "x'4142'", "b'101'"])]);
      const catalog = new Catalog(connection);
      const [table] = await catalog.describe((await catalog.list()).all);
      const listed = table!.columns.map(({ defaultSql }, at) => (at === 0 ? `(${defaultSql})` : defaultSql));
      for (const sql of [create('again', listed), 'INSERT INTO again VALUES ()']) await connection.executeScript(sql);
      const rows = await connection.rawQuery('SELECT * FROM again');
      expect(rows).to.deep.equal([['é€', 'é中', Buffer.from('AB'), Buffer.from([5])]]);
    });

    it('renames a JSON column of a tree that has been joined to itself', async () => {
      const connection = await databaseWith(engine, [
        `CREATE TABLE t (id INT PRIMARY KEY, data JSON, parent INT,
          FOREIGN KEY (parent) REFERENCES t (id) ON DELETE CASCADE) COMMENT 'it''s a \\\\ tree'`,
        "INSERT INTO t VALUES (1, '[]', 1)",
        'SELECT COUNT(*) FROM t a, t b, t c',
      ]);
      await migrate(connection, m => m.alterTable('t', t => t.renameColumn('data', 'more')));
      const comment = 'SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()';
      const rows = await connection.rawQuery(`SELECT more, (${comment} AND TABLE_NAME = 't') FROM t`);
      expect(rows).to.deep.equal([['[]', "it's a \\ tree"]]);
    });
  },
  ['mysql'],
);

describeEachEngine(
  'restating a column',
  engine => {
    it('adds to an enum type, widens a serial with its sequence, and moves a table between schemas', async () => {
      const connection = await databaseWith(engine, [
        "CREATE TYPE size AS ENUM ('s')",
        "CREATE TABLE t (id SERIAL PRIMARY KEY, size size, state TEXT CHECK (state IN ('new')))",
        "INSERT INTO t VALUES (1, 's', 'new')",
      ]);
      await migrate(connection, async m => {
        await m.alterTable('t', t => {
          t.bigint('id').autoIncrement().alter();
          t.enum('size', ['s', 'm']).alter();
          t.enum('state', ['new', 'done']).alter();
        });
        await m.renameTable('t', { name: 'u', schema: 'shop' });
      });
      await connection.query("SELECT setval(pg_get_serial_sequence('shop.u', 'id'), 3000000000)");
      await connection.execute("INSERT INTO shop.u (size, state) VALUES ('m', 'done')");
      expect(await connection.rawQuery('SELECT id, pg_typeof(size)::text FROM shop.u ORDER BY id')).to.deep.equal([
        [1, 'size'],
        [3000000001, 'size'],
      ]);
    });
  },
  ['postgresql'],
);
