import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  CheckViolationError,
  CompositeMigration,
  DatabaseMigration,
  DatabaseSchema,
  ManualMigration,
  MigrationError,
  MigrationRunner,
  RawSqlMigration,
  SchemaManager,
  Seeder,
  UniqueViolationError,
} from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { AWKWARD_TEXT } from '../../support/schemas.js';

const id = { name: 'id', type: 'integer', primaryKey: true, autoIncrement: true } as const;
const notes = new DatabaseSchema({
  tableName: 'notes',
  columns: [id, { name: 'body', type: 'text' }],
  indexes: [{ name: 'ix_body', columns: ['body'] }],
});
const replies = new DatabaseSchema({
  tableName: 'replies',
  columns: [id, { name: 'note_id', type: 'integer' }],
  foreignKeys: [{ column: 'note_id', referencedTable: 'notes', onDelete: 'cascade' }],
});

const raw = (version: number, upSql: string, downSql?: string) =>
  new RawSqlMigration({ version, description: `No. ${version}`, upSql, downSql });
const insert = (body: string) => `INSERT INTO notes (body) VALUES ('${body}');`;
const note = (version: number) => raw(version, insert(`v${version}`), `DELETE FROM notes WHERE body = 'v${version}'`);

class AddRank extends DatabaseMigration {
  readonly version = 20260131120000;
  readonly description = 'Add ranks';
  results: unknown[] = [];

  async up() {
    for (let round = 0; round < 2; round++) {
      this.results.push(
        await this.createTable(replies),
        await this.addColumn({ table: 'notes', column: 'order', type: 'integer', nullable: false, defaultValue: 7 }),
        await this.createIndex({ name: 'ix order', table: 'notes', columns: ['order'] }),
      );
    }
    this.results.push(this.dbType);
  }

  async down() {
    for (let round = 0; round < 2; round++) {
      this.results.push(
        await this.dropIndex('ix order'),
        await this.dropColumn({ table: 'notes', column: 'order' }),
        await this.dropTable('replies'),
      );
    }
  }
}

describeEachEngine('migrations', engine => {
  let connection: DatabaseConnection;
  let manager: SchemaManager;
  const runner = (...migrations: DatabaseMigration[]) => new MigrationRunner(connection, migrations);
  const run = async (...migrations: DatabaseMigration[]) =>
    (await runner(...migrations).runMigrations()).map(({ version }) => version);
  const bodies = async () => (await connection.rawQuery('SELECT body FROM notes ORDER BY id')).flat();

  before(async () => {
    connection = await openConnection(
      (await engine.createDatabase()).config({ ...(engine.type !== 'sqlite' && { maxConnections: 1 }) }),
    );
    manager = new SchemaManager(connection);
  });
  beforeEach(() => manager.createTable(notes));
  afterEach(async () => {
    for (const name of ['replies', 'extra', 'notes', '_tenon_history']) await manager.dropTable(name);
  });
  after(() => connection.close());

  it('runs a class with its helpers, which skip what is done, and rolls it back', async () => {
    const migration = new AddRank();
    await connection.execute(insert('old'));
    expect(await run(migration)).to.deep.equal([20260131120000]);
    expect(migration.results.splice(0)).to.deep.equal([true, true, true, false, false, false, engine.type]);
    expect(await connection.query('SELECT * FROM notes')).to.deep.equal([{ id: 1, body: 'old', order: 7 }]);
    expect(await run(migration)).to.deep.equal([]);
    expect(await runner(migration).rollbackLast()).to.equal(migration);
    expect(migration.results).to.deep.equal([true, true, true, false, false, false]);
    expect(await connection.query('SELECT * FROM notes')).to.deep.equal([{ id: 1, body: 'old' }]);
    expect(await runner(migration).rollbackLast()).to.equal(null);
  });

  it('runs in order of version, takes an older one that arrives later, and rolls back in the order applied', async () => {
    expect(await run(note(10), note(2))).to.deep.equal([2, 10]);
    expect(await run(note(10), note(5), note(2))).to.deep.equal([5]);
    expect((await runner(note(10), note(5), note(2)).rollbackLast())!.version).to.equal(5);
    expect(await bodies()).to.deep.equal(['v2', 'v10']);
    await rejection(runner(note(2)).rollbackLast(), MigrationError, /Migration 10 .* not among the migrations given/);
    await rejection(runner(raw(10, insert('v10'))).rollbackLast(), MigrationError, /no downSql/);
  });

  it('notices an edit to applied SQL, but not new formatting', async () => {
    await run(raw(1, "INSERT INTO notes (body)\nVALUES ('a\nb');"));
    expect(await run(raw(1, "\uFEFF-- A note\r\nINSERT INTO notes(body) VALUES ( 'a\r\nb' )"))).to.deep.equal([]);
    await rejection(run(raw(1, insert('c')), note(2)), MigrationError, /Migration 1 .*it has been edited/);
    expect(await bodies()).to.deep.equal(['a\nb']);
  });

  it('runs the steps of a composite in order, and undoes them in reverse', async () => {
    const steps = [
      new ManualMigration({
        version: 1,
        description: 'Table',
        onUp: (_, schema) => schema.createTable(replies),
        onDown: (_, schema) => schema.dropTable('replies'),
      }),
      new RawSqlMigration({
        version: 1,
        description: 'Row',
        upSqlStatements: ['INSERT INTO replies (id) VALUES (5)'],
        downSqlStatements: ['DELETE FROM replies'],
      }),
    ];
    const composite = new CompositeMigration({ version: 1, description: 'Both', steps });
    await run(composite);
    expect(await connection.rawQuery('SELECT id FROM replies')).to.deep.equal([[5]]);
    await runner(composite).rollbackLast();
    expect(await manager.getTableNames()).to.deep.equal(['notes']);
  });

  it('keeps a trigger body whole', async () => {
    const body =
      "BEGIN INSERT INTO extra VALUES (CASE WHEN NEW.body = ';' THEN 1 ELSE 0 END); INSERT INTO extra VALUES (2);";
    const trigger = 'CREATE TRIGGER counted AFTER INSERT ON notes FOR EACH ROW';
    const definition =
      engine.type === 'postgresql'
        ? `CREATE FUNCTION counted() RETURNS trigger AS $$ ${body} RETURN NEW; END $$ LANGUAGE plpgsql; ${trigger} EXECUTE FUNCTION counted()`
        : `${trigger} ${body} END`;
    await run(raw(1, `CREATE TABLE extra (n INT); ${definition}; ${insert(';')} -- done; really`));
    expect(await connection.rawQuery('SELECT n FROM extra ORDER BY n')).to.deep.equal([[1], [2]]);
  });

  it('keeps nothing of a failed data migration, and keeps the migrations before it', async () => {
    const manual = (onUp: (tx: DatabaseConnection) => unknown) =>
      new ManualMigration({ version: 2, description: 'Code', onUp });
    const failing = [
      raw(2, `${insert('lost')} INSERT INTO nowhere VALUES (1)`),
      new CompositeMigration({
        version: 2,
        description: 'Mixed',
        steps: [
          manual(() => connection.transaction(tx => tx.execute(insert('lost')))),
          note(3),
          manual(() => Promise.reject(new Error('no'))),
        ],
      }),
    ];
    for (const migration of failing) {
      const error = await rejection(
        run(note(1), migration),
        MigrationError,
        /^Migration 2 \(.*\) failed at step (2 of 2|3 of 3)/,
      );
      expect(error.cause).to.be.instanceOf(Error);
      expect(await bodies()).to.deep.equal(['v1']);
    }
    expect(await run(note(1), note(2))).to.deep.equal([2]);
  });

  it('rolls a failed schema change back, or else resumes after it, so that each statement counts once', async () => {
    const start = `${insert('before')} CREATE TABLE extra (n INT); ${insert('after')}`;
    const broken = raw(1, `${start} INSERT INTO nowhere VALUES (1)`);
    const resumes = engine.type === 'mysql';
    await rejection(
      run(broken),
      MigrationError,
      resumes ? /step 4 of 4[^]*resumes after/ : /step 4 of 4[^]*Nothing of it was kept/,
    );
    expect([await manager.tableExists('extra'), await bodies()]).to.deep.equal(
      resumes ? [true, ['before']] : [false, []],
    );
    if (resumes) {
      await rejection(run(raw(1, start.replace('INT', 'BIGINT'))), MigrationError, /stopped after step 2.*edited/);
      await rejection(runner(broken).rollbackLast(), MigrationError, /half applied/);
    }
    expect(await run(raw(1, `${start} INSERT INTO extra VALUES (1)`))).to.deep.equal([1]);
    expect(await bodies()).to.deep.equal(['before', 'after']);
  });

  it('does not repeat code that changed the schema before a later step failed', async () => {
    const create = new ManualMigration({
      version: 1,
      description: 'Create',
      onUp: tx => tx.execute('CREATE TABLE extra (n INT)'),
    });
    const composite = (sql: string) =>
      new CompositeMigration({ version: 1, description: 'Both', steps: [create, raw(1, sql)] });
    await rejection(run(composite('DELETE FROM nowhere')), MigrationError, /step 2 of 2/);
    expect(await run(composite('DELETE FROM extra'))).to.deep.equal([1]);
  });

  it('finishes a rollback that failed part-way', async () => {
    const migration = (last: string) => raw(1, 'CREATE TABLE extra (n INT)', `DROP TABLE extra; ${last}`);
    await run(migration(''));
    await rejection(
      runner(migration('DROP TABLE nowhere')).rollbackLast(),
      MigrationError,
      /^Rolling back migration 1 .* step 2/,
    );
    if (engine.type === 'mysql') await rejection(run(migration('')), MigrationError, /half rolled back/);
    await runner(migration(insert('undone'))).rollbackLast();
    expect([await manager.tableExists('extra'), await bodies()]).to.deep.equal([false, ['undone']]);
  });

  it('does not count a callback as applied while one of its steps is running', async () => {
    let step: Promise<unknown> | undefined;
    const hasty = new ManualMigration({
      ...{ version: 1, description: 'Hasty' },
      onUp: (_, schema) => void (step = schema.dropTable('nowhere').catch(() => {})),
    });
    await rejection(run(hasty), MigrationError, /Add "await"/);
    await step;
  });

  it('keeps what a half-done migration has done when a seed of its number runs', async () => {
    let fails = true;
    const flaky = new (class extends DatabaseMigration {
      readonly version = 1;
      readonly description = 'Flaky';
      override readonly transactional = false;
      async up() {
        await this.execute("INSERT INTO notes (body) VALUES ('once')");
        await this.createTable('extra', t => t.id());
        if (fails) throw new Error('Not yet');
      }
      down() {}
    })();
    await rejection(run(flaky), MigrationError, /Not yet/);
    const folder = mkdtempSync(join(tmpdir(), 'tenon-seeds-'));
    writeFileSync(join(folder, '0001_seed.sql'), insert('seed'));
    await new Seeder(connection).run(folder).finally(() => rmSync(folder, { recursive: true }));
    fails = false;
    await run(flaky);
    expect(await bodies()).to.deep.equal(['once', 'seed']);
  });

  it('refuses SQL that would end its transaction, before any migration runs', async () => {
    await rejection(run(note(1), raw(2, `BEGIN; ${insert('x')} COMMIT;`)), MigrationError, /Take BEGIN and COMMIT out/);
    expect(await bodies()).to.deep.equal([]);
  });

  it('runs untracked SQL and code', async () => {
    await runner().runSql('INSERT INTO notes (body) VALUES (@body)', { body: 'a' });
    await runner().runSql(insert('b') + insert('c'));
    await runner().runSqlStatements([insert('d')]);
    await runner().runManual((_, schema) => schema.createTable(replies));
    expect(await bodies()).to.deep.equal(['a', 'b', 'c', 'd']);
    expect([await manager.tableExists('replies'), await manager.tableExists('_tenon_history')]).to.deep.equal([
      true,
      false,
    ]);
  });

  it('adds and drops columns with defaults, values and unique keys', async () => {
    await connection.execute(insert('old'));
    await manager.addColumn({ table: 'notes', column: 'label', type: 'TEXT', defaultValue: AWKWARD_TEXT });
    await manager.addColumn({ table: 'notes', column: 'mood', type: 'VARCHAR(9)', values: ['ok'], unique: true });
    expect(await connection.query('SELECT label, mood FROM notes')).to.deep.equal([
      { label: AWKWARD_TEXT, mood: null },
    ]);
    await rejection(connection.execute("UPDATE notes SET mood = 'OK'"), CheckViolationError);
    await rejection(connection.execute("INSERT INTO notes (mood) VALUES ('ok'), ('ok')"), UniqueViolationError);
    for (const column of ['mood', 'body']) await manager.dropColumn({ table: 'notes', column });
    expect(await connection.query('SELECT * FROM notes')).to.deep.equal([{ id: 1, label: AWKWARD_TEXT }]);
    expect(await manager.indexExists('ix_body', 'notes')).to.equal(false);
  });

  it('refuses changes that would invent or lose data, and names what is misspelt', async () => {
    expect(await manager.createTables([replies, notes])).to.deep.equal(['replies']);
    await runner().runSql(`${insert('kept')} INSERT INTO replies (note_id) VALUES (1)`);
    await rejection(
      manager.addColumn({ table: 'notes', column: 'n', type: 'integer', nullable: false }),
      MigrationError,
      /has rows/,
    );
    await rejection(manager.dropTable('notes'), Error, /points at|depend|foreign key/i);
    expect(await connection.rawQuery('SELECT note_id FROM replies')).to.deep.equal([[1]]);
    await rejection(
      manager.addColumn({ table: 'note', column: 'n', type: 'text' }),
      MigrationError,
      /Did you mean "notes"/,
    );
    await rejection(manager.createIndex({ table: 'notes', columns: ['bdy'] }), MigrationError, /Did you mean "body"/);
  });

  if (engine.type === 'sqlite') {
    it('refuses a DROP TABLE that would delete the rows of another table', async () => {
      await manager.createTable(replies);
      await runner().runSql(`${insert('kept')} INSERT INTO replies (note_id) VALUES (1)`);
      const rebuild = 'CREATE TABLE extra AS SELECT * FROM notes; DROP TABLE notes; ALTER TABLE extra RENAME TO notes';
      await rejection(run(raw(1, rebuild)), MigrationError, /"replies".*PRAGMA foreign_keys = OFF/s);
      await rejection(connection.execute('/* old */ drop table if exists main."Notes";'), Error, /"replies"/);
      expect(await connection.rawQuery('SELECT note_id FROM replies')).to.deep.equal([[1]]);
      await runner().runSql('DELETE FROM replies; DROP TABLE notes');
      expect(await manager.tableExists('notes')).to.equal(false);
    });

    it('turns foreign keys off before a rebuild that asks for it, and checks them before committing', async () => {
      await manager.createTable(replies);
      await runner().runSql(`${insert('kept')} INSERT INTO replies (note_id) VALUES (1)`);
      const rebuild = (condition: string) =>
        raw(
          1,
          `PRAGMA foreign_keys = OFF; CREATE TABLE extra (id INTEGER PRIMARY KEY, body TEXT NOT NULL);
          INSERT INTO extra SELECT * FROM notes WHERE ${condition}; DROP TABLE notes; ALTER TABLE extra RENAME TO notes`,
        );
      await rejection(run(rebuild('0')), MigrationError, /rows of "replies" pointing at nothing/);
      await run(rebuild('1'));
      expect(await connection.rawQuery('SELECT body FROM replies JOIN notes ON notes.id = note_id')).to.deep.equal([
        ['kept'],
      ]);
      expect(await connection.rawQuery('PRAGMA foreign_keys')).to.deep.equal([[1]]);
    });
  }
});
