import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  ManualMigration,
  MigrationError,
  MigrationRunner,
  RawSqlMigration,
  SchemaDriftError,
  SchemaManager,
  Seeder,
  UnsupportedError,
} from 'tenon-orm';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { migrationsFromFiles } from '../../../lib/migrations/files/built-in.js';
import { listFolder, readSqlFile } from '../../../lib/migrations/files/read-folder.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { column, rootOn, table } from '../../support/schemas.js';
import { temporaryDirectory } from '../../support/server-process.js';

type Files = Record<string, string | Buffer>;

const insert = (body: string) => `INSERT INTO notes (body) VALUES ('${body}');`;
const windows = (text: string) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;

const TRIGGERS = {
  '2_shout.sqlite.sql': `CREATE TRIGGER shout AFTER INSERT ON notes BEGIN
    UPDATE notes SET body = body || ';!' WHERE id = NEW.id;\nEND;\n${insert('größe\n😀')}`,
  '2_shout.postgres.sql': `CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN\n NEW.body := NEW.body || $x$;!$x$; RETURN NEW;\nEND $$;
    CREATE TRIGGER shout BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION shout();\n${insert('größe\n😀')}`,
  '2_shout.mysql.sql': `DELIMITER $$\nCREATE TRIGGER shout BEFORE INSERT ON notes FOR EACH ROW BEGIN
    SET NEW.body = CONCAT(NEW.body, ';!');\nEND$$\nDELIMITER ;\n${insert('größe\n😀')}`,
};

const NEEDS_NO_TRANSACTION = {
  postgresql: 'CREATE INDEX CONCURRENTLY ix_id ON notes (id);',
  mysql: 'CREATE INDEX ix_id ON notes (id);',
  sqlite: 'CREATE INDEX ix_id ON notes (id); VACUUM;',
};

let parent: string | undefined;
let folders = 0;

function folderWith(files: Files) {
  const folder = join((parent ??= temporaryDirectory('files')), String(++folders));
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

function fromFiles(files: Files) {
  const folder = folderWith(files);
  const groups = listFolder(folder).groups;
  return migrationsFromFiles(groups.map(group => ({ ...group[0], sql: group.map(file => readSqlFile(folder, file)) })));
}

describeEachEngine('migrations and seeds in files', engine => {
  let connection: DatabaseConnection;
  let manager: SchemaManager;
  const notes = table('notes', [column('body', 'text')]);
  const runner = (files: Files) => new MigrationRunner(connection, fromFiles(files));
  const run = async (files: Files) => (await runner(files).runMigrations()).map(({ version }) => version);
  const bodies = async () => (await connection.rawQuery('SELECT body FROM notes ORDER BY id')).flat();

  before(async () => {
    connection = await openConnection((await engine.createDatabase()).config({ maxConnections: 1 }));
    manager = new SchemaManager(connection);
  });
  beforeEach(() => rootOn(connection, { 1: [notes] }).setup());
  afterEach(async () => {
    for (const name of ['notes', '_tenon_history']) await manager.dropTable(name);
  });

  it('runs an engine’s own form, with its trigger whole, from UTF-16 with CRLF, and takes no re-saving for an edit', async () => {
    const saved = (save: (text: string) => string | Buffer) =>
      Object.fromEntries(Object.entries(TRIGGERS).map(([name, text]) => [name, save(text)]));
    const shared = { '2_shout.sql': 'not SQL at all' };
    expect(await run({ ...shared, ...saved(text => Buffer.from(windows(text), 'utf16le')) })).to.deep.equal([2]);
    expect(await bodies()).to.deep.equal(['größe\n😀;!']);
    const reformatted = (text: string) => `-- A note\n${text.replaceAll('BEGIN', 'begin /* here */\n\t')}\n\n`;
    for (const save of [String, windows, reformatted, (text: string) => Buffer.from(windows(text), 'utf16le').swap16()])
      expect(await run(saved(save))).to.deep.equal([]);
  });

  it('stops at an edit until it is accepted, and runs an older file that arrives later', async () => {
    await run({ '5_five.sql': insert('a') });
    const edited = { '5_five.sql': insert('A'), '3_three.sql': insert('c') };
    await rejection(run(edited), MigrationError, /Migration 5 \(five\).*has been edited.*--accept-edit 5/);
    await rejection(run({ '5_other.sql': insert('z') }), MigrationError, /which was "five".*a new version/);
    expect([await runner(edited).acceptEdit(5), await runner(edited).acceptEdit(5)]).to.deep.equal([true, false]);
    expect((await runner(edited).getPending()).map(({ version }) => version)).to.deep.equal([3]);
    expect(await run(edited)).to.deep.equal([3]);
    expect(await bodies()).to.deep.equal(['a', 'c']);
    const applied = await runner(edited).getApplied();
    expect(applied.map(({ description }) => description)).to.deep.equal(['five', 'three']);
    expect(applied[0]!.appliedAt.getTime()).to.be.closeTo(Date.now(), 600_000);
  });

  it('finds the way down after a directive or in a file of its own, but not inside text', async () => {
    const files = {
      '2_a.sql': `${insert('\n-- tenon:down\n')}\n-- tenon:down\nDELETE FROM notes`,
      '3_b.up.sql': insert('b'),
      '3_b.down.sql': "DELETE FROM notes WHERE body = 'b'",
    };
    await run(files);
    await runner(files).rollbackLast();
    expect(await bodies()).to.deep.equal(['\n-- tenon:down\n']);
    await runner(files).rollbackLast();
    expect(await bodies()).to.deep.equal([]);
    await run({ '4_c.sql': '' });
    await rejection(
      runner({ '4_c.sql': '' }).rollbackLast(),
      MigrationError,
      /no "-- tenon:down" part, and no 4_c.down.sql/,
    );
  });

  it('runs nothing when a file has no form for the engine', async () => {
    const other = engine.type === 'mysql' ? 'sqlite' : 'mysql';
    await rejection(
      run({ '2_a.sql': insert('a'), [`3_b.${other}.sql`]: '' }),
      MigrationError,
      `Add 3_b.${engine.type}.sql`,
    );
    expect(await bodies()).to.deep.equal([]);
  });

  it('runs outside a transaction when told to, and resumes at the statement that failed', async () => {
    const file = (last: string) => ({
      '2_index.sql': `-- tenon:no-transaction\n${insert('once')}\n${NEEDS_NO_TRANSACTION[engine.type]}\n${last}`,
    });
    await rejection(run(file('DELETE FROM nowhere')), MigrationError, /outside a transaction.*resumes at this step/);
    expect(await run(file(insert('last')))).to.deep.equal([2]);
    expect(await bodies()).to.deep.equal(['once', 'last']);
    expect(await manager.indexExists('ix_id', 'notes')).to.equal(true);
  });

  it('runs each seed once, keeps nothing of one that fails, and lists those that ran', async () => {
    const seeder = new Seeder(connection);
    const code = `export default db => db.connection.execute("${insert('two')}");`;
    const files = {
      '10_ten.sql': `${insert('ten')} DELETE FROM nowhere`,
      '2_two.mjs': code,
      '1_one.sql': insert('one'),
      'README.md': '',
    };
    await rejection(seeder.run(folderWith(files)), MigrationError, /^Seed 10 \(ten\) failed at step 2/);
    const mended = folderWith({ ...files, '10_ten.sql': insert('ten') });
    expect([await seeder.run(mended), await seeder.run(mended)]).to.deep.equal([
      [{ version: 10, description: 'ten' }],
      [],
    ]);
    expect(await bodies()).to.deep.equal(['one', 'two', 'ten']);
    expect((await seeder.getApplied()).map(({ version }) => version)).to.deep.equal([1, 2, 10]);
    expect(await new MigrationRunner(connection).getApplied()).to.deep.equal([]);
    await rejection(seeder.run(folderWith({ 'users.sql': '' })), MigrationError, /users.sql has no number/);
    await rejection(seeder.run(join(mended, 'none')), MigrationError, /no folder of seeds/);
  });

  describe('resetOnDrift', () => {
    const wider = table('notes', [column('body', 'text'), column('rank', 'integer', { nullable: true })]);
    const resetOnDrift = true;
    beforeEach(() => connection.execute(insert('cached')));

    if (engine.type !== 'sqlite') {
      it('is refused on a server', async () => {
        await rejection(rootOn(connection, { 1: [wider] }).setup({ resetOnDrift }), UnsupportedError, /resetOnDrift/);
        expect(await bodies()).to.deep.equal(['cached']);
      });
      return;
    }

    it('keeps a cache that matches, or whose migration fails', async () => {
      await rootOn(connection, { 1: [notes] }).setup({ resetOnDrift });
      const migrations = [new ManualMigration({ version: 2, description: 'Fail', onUp: () => expect.fail('Broken') })];
      await rejection(rootOn(connection, { 1: [notes] }).setup({ resetOnDrift, migrations }), MigrationError, /Broken/);
      expect(await bodies()).to.deep.equal(['cached']);
    });

    for (const [change, versions, model] of [
      ['an amended version', { 1: [wider] }, undefined],
      ['a model that has left its snapshot', { 1: [notes] }, [wider]],
      ['a new version with no migration', { 1: [notes], 2: [wider] }, undefined],
    ] as const) {
      it(`empties a cache once for ${change}, and only when asked to`, async () => {
        const start = () => rootOn(connection, versions as never, { model: model && [...model] });
        await rejection(start().setup(), SchemaDriftError);
        const root = start();
        await root.setup({ resetOnDrift });
        expect(root.warnings[0]).to.contain('was emptied');
        await connection.execute("INSERT INTO notes (body, rank) VALUES ('new', 1)");
        await start().setup({ resetOnDrift });
        expect(await bodies()).to.deep.equal(['new']);
      });
    }

    it('runs the migrations again after one was edited', async () => {
      const migrations = (body: string) => [
        new RawSqlMigration({ version: 2, description: 'Fill', upSql: insert(body) }),
      ];
      for (const body of ['a', 'b'])
        await rootOn(connection, { 1: [notes] }).setup({ resetOnDrift, migrations: migrations(body) });
      expect(await bodies()).to.deep.equal(['b']);
    });
  });
});
