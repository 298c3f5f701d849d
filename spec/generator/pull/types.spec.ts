// What `db pull` makes of a table's rows, and of constraints that a model cannot say.
import { expect } from 'chai';
import { databaseWith, pullInto, SILENT } from '../../conformance/adopted/adopt.js';
import { describeEachEngine, type Engine } from '../../support/engines.js';
import { POSTGRES_VERSION } from '../../support/postgres-server.js';
import { Sandbox } from '../sandbox.js';

let sandbox: Sandbox;

async function pull(engine: Engine, ...statements: string[]) {
  const database = await databaseWith(engine, statements);
  return {
    database,
    ...(await pullInto(sandbox, database)),
    source: (name: string) => sandbox.read(`entities/${name}.ts`),
  };
}

describe('the types that tenon db pull chooses', () => {
  beforeEach(() => void (sandbox = new Sandbox()));
  afterEach(() => sandbox.remove());

  describeEachEngine('on any engine', engine => {
    it('fit a row far down the table, and guess no behaviour from a name', async () => {
      const [type, usual, odd] = {
        postgresql: ['timestamptz', "'2024-01-01'", "'infinity'"],
        mysql: ['TINYINT(1)', '1', '2'],
        sqlite: ['BOOLEAN', '1', '2'],
      }[engine.type];
      const rows = Array.from({ length: 3000 }, (_, id) => `(${id}, ${id === 2999 ? odd : usual})`);
      const { report, source } = await pull(
        engine,
        `CREATE TABLE lap (id integer PRIMARY KEY, state ${type}, updated timestamp DEFAULT CURRENT_TIMESTAMP, created_at timestamp DEFAULT CURRENT_TIMESTAMP)`,
        `INSERT INTO lap (id, state) VALUES ${rows}`,
      );
      expect(source('lap'))
        .to.match(/state: (string|Int|number) \| null/)
        .and.not.match(/@(Crea|Upda)tedAt/);
      expect(report).to.match(
        /Column "state" of "lap" holds a value that the type (timestamp|boolean) cannot give back/,
      );
    });

    it('read what a default will store, and come with a note on what cannot be found again', async () => {
      const { statements, fields, notes } = {
        postgresql: {
          statements: [
            "CREATE TABLE lap (id integer PRIMARY KEY, ends timestamptz NOT NULL DEFAULT 'infinity', cars uuid[] NOT NULL)",
            'CREATE TABLE last_lap () INHERITS (lap)',
            "INSERT INTO lap VALUES (1, now(), '{0198c0de-1234-7abc-8def-0123456789ab}')",
          ],
          fields: ['ends!: string', 'cars!: Uuid[]'],
          notes: ['"lap" also gives the rows of the tables that inherit from it'],
        },
        mysql: {
          statements: [
            "CREATE TABLE lap (id integer PRIMARY KEY, ends DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00')",
          ],
          fields: ['ends!: string'],
          notes: ['Column "ends" of "lap" holds a value that the type timestamp cannot give back'],
        },
        sqlite: {
          statements: [
            'CREATE TABLE lap (id TEXT PRIMARY KEY, memo TEXT NOT NULL, speed REAL NOT NULL, driver TEXT)',
            "INSERT INTO lap VALUES (NULL, 'a' || char(0) || 'b', 9e999, CAST(x'e9' AS TEXT))",
          ],
          fields: ['memo!: string', 'speed!: number'],
          notes: [
            '"id" of "lap" is part of the primary key, but holds NULL',
            '"memo" of "lap" holds a value that Tenon reads and keeps',
            '"speed" of "lap" holds a value that Tenon reads and keeps',
            '"driver" of "lap" holds U+FFFD',
          ],
        },
      }[engine.type];
      const { report, source } = await pull(engine, ...statements);
      for (const field of fields) expect(source('lap')).to.include(field);
      for (const note of notes) expect(report).to.include(note);
    });

    if (engine.type === 'mysql' && !engine.isMysqlItself) {
      it('leave the period out of the key of a table with system versioning', async () => {
        const { AppDb, database } = await pull(
          engine,
          `CREATE TABLE price (id integer PRIMARY KEY, cents integer, since TIMESTAMP(6) GENERATED ALWAYS AS ROW START,
             till TIMESTAMP(6) GENERATED ALWAYS AS ROW END, PERIOD FOR SYSTEM_TIME (since, till)) WITH SYSTEM VERSIONING`,
        );
        await using db = new AppDb(database.config(), SILENT);
        await db.setup();
        await db.priceRepository.insert({ id: 1, cents: 5 });
        await db.priceRepository.update(1, { cents: 6 });
        expect({ ...(await db.priceRepository.findById(1)) }).to.deep.equal({ id: 1, cents: 6 });
      });
    }

    it('stay unbounded when text gets an index', async () => {
      const { source } = await pull(engine, 'CREATE TABLE note (id integer PRIMARY KEY, body text NOT NULL)');
      sandbox.write({
        'entities/note.ts': source('note').replace('Entity,', 'Entity, Index,').replace('body!', '@Index() body!'),
      });
      expect(await sandbox.run('migration', 'add', 'index')).to.include({ code: 0 });
      const { columns, indexes } = sandbox.snapshot('schema/app_v2.json').tables[0]!;
      expect([columns[1]!.type, indexes.length]).to.deep.equal(['text', 1]);
      expect(sandbox.read('migrations/0002_index.ts')).to.not.include('alter()');
    });
  });

  describeEachEngine(
    'for dates',
    engine => {
      it('follow the form of the values, and an empty column follows the others', async () => {
        const { report, source, AppDb, database } = await pull(
          engine,
          'CREATE TABLE prisma (id INTEGER PRIMARY KEY, createdAt DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP, endedAt DATETIME)',
          'INSERT INTO prisma VALUES (1, 1709214300123, NULL)',
          `CREATE TABLE drizzle (id integer PRIMARY KEY, made integer DEFAULT (unixepoch()), seen_at integer, ended_at integer,
             views integer, retry_at integer)`,
          'INSERT INTO drizzle VALUES (1, 1709214300, 1709214300, NULL, 1709214300, 3)',
          'CREATE TABLE other (id INTEGER PRIMARY KEY, rails timestamp, zoned TEXT, code TEXT)',
          "INSERT INTO other VALUES (1, '2024-02-29 13:45:00.123456', '2024-02-29 13:45:00+02', '2024-02-29')",
        );
        const formsIn = (name: string) =>
          Object.fromEntries(
            [...source(name).matchAll(/storedAs: '(\w+)'[^;]*?(\w+)!?: Date/g)].map(([, form, field]) => [field, form]),
          );
        expect(formsIn('prisma')).to.deep.equal({ createdAt: 'unixMilliseconds', endedAt: 'unixMilliseconds' });
        expect(formsIn('drizzle')).to.deep.equal({
          made: 'unixSeconds',
          seenAt: 'unixSeconds',
          endedAt: 'unixSeconds',
        });
        expect(source('other'))
          .to.include("storedAs: 'sqlText', precision: 6")
          .and.include('  zoned: Date')
          .and.include('code: string');
        expect(report).to.match(/"prisma"."createdAt".*milliseconds since 1970/);
        const db = new AppDb(database.config(), SILENT);
        await db.setup();
        expect(await db.prismaRepository.query().count({ createdAt: new Date(1709214300123) })).to.equal(1);
        expect((await db.drizzleRepository.insert({})).made).to.be.instanceOf(Date);
        await db.close();
      });
    },
    ['sqlite'],
  );

  describeEachEngine(
    'for PostgreSQL',
    engine => {
      it('give a model that sets up an empty database', async () => {
        const { AppDb, source } = await pull(
          engine,
          "CREATE TYPE state AS ENUM ('open', 'done')",
          `CREATE TABLE task (id serial PRIMARY KEY, state state NOT NULL DEFAULT 'open', past state[], at timestamp,
             meta json CHECK (json_typeof(meta) = 'object'), "Odd" json DEFAULT '[]' CHECK (json_array_length("Odd") < 3))`,
          "CREATE INDEX open_tasks ON task (id) WHERE state = 'open' AND at > '2024-01-01'",
        );
        expect(source('task')).to.include("nativeEnum: 'state'");
        const db = new AppDb((await engine.createDatabase()).config(), SILENT);
        await db.setup();
        const outcomes = await Promise.allSettled([{}, []].map(meta => db.taskRepository.insert({ meta })));
        expect(outcomes.map(({ status }) => status)).to.deep.equal(['fulfilled', 'rejected']);
        await db.close();
      });

      it('map or list temporal keys, and a NOT NULL that is not valid', async function () {
        // Servers before 18 have neither.
        if (POSTGRES_VERSION < 18) this.skip();
        const { report, source, AppDb, database } = await pull(
          engine,
          'CREATE TABLE room (id int4range, valid daterange, code int4range, PRIMARY KEY (id, valid WITHOUT OVERLAPS), UNIQUE (code, valid WITHOUT OVERLAPS))',
          'CREATE TABLE stay (id integer PRIMARY KEY, room int4range, valid daterange, guest text, FOREIGN KEY (room, PERIOD valid) REFERENCES room (id, PERIOD valid))',
          'INSERT INTO stay (id) VALUES (1)',
          'ALTER TABLE stay ADD NOT NULL guest NOT VALID',
        );
        expect(source('stay')).to.include('guest: string | null').and.not.include('ManyToOne');
        expect(report)
          .to.match(/Foreign key .* PERIOD/)
          .and.match(/"room" has managed: false.*WITHOUT OVERLAPS/)
          .and.match(/Unique index .* gist/);
        const db = new AppDb(database.config(), SILENT);
        await db.setup();
        expect(await db.validateSchema()).to.deep.equal([]);
        await db.close();
      });
    },
    ['postgresql'],
  );
});
