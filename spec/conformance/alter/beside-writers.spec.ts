// Steps that run while other connections write. Every write that was acknowledged must be there afterwards.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import {
  CheckViolationError,
  type DatabaseConnection,
  type DatabaseMigration,
  ForeignKeyViolationError,
  MigrationError,
  MigrationRunner,
  SchemaManager,
  SerializationError,
  type TableBuilder,
  type TableCopy,
  TenonError,
} from 'tenon-orm';
import { Catalog } from '../../../lib/migrations/catalog/catalog.js';
import type { ProgressStore } from '../../../lib/migrations/resume/change-progress.js';
import { runRebuild } from '../../../lib/migrations/steps/rebuild-table.js';
import { SchemaEditor } from '../../../lib/migrations/steps/schema-editor.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection, type TestDatabase } from '../../support/engines.js';
import {
  describeSchema,
  dyingAfter,
  keepWriting,
  migrate,
  migration,
  runScript,
  scriptOf,
  tableOf,
} from './support.js';

const items = (t: TableBuilder) => {
  t.integer('id').primaryKey();
  t.integer('n').notNull().check('n >= 0');
  t.enum('state', ['new']);
  t.integer('owner').references('owners', 'id', { onDelete: 'cascade' });
  t.integer('twin').references('items');
};

/** The old type, a value that converts, one that would change, and the new type. */
const NARROWINGS = [
  ['decimal(6, 3)', '2.340', '2.345', 'decimal(6, 2)'],
  ['double', '2', '2.5', 'integer'],
  ['double', '2.5', '2.123456789', 'float'],
  ['float', '2.5', '2.1234567', 'text'],
  ['text', "'2024-02-29T10:00:00Z'", "'2024-02-29T10:00:00.1234Z'", 'timestamp'],
  ['integer', '1', '2', 'boolean'],
  ['text', "'abc'", "'abc  '", 'varchar(3)'],
  ['text', "'7'", "'007'", 'integer'],
  ['timestamp', "'2024-02-29 00:00:00'", "'2024-02-29 00:00:00.5'", 'timestamp(0)'],
  ['text', 'NULL', "'a'", 'text[]'],
] as const;

describeEachEngine(
  'a migration beside writers',
  engine => {
    let [connection, other]: DatabaseConnection[] = [];
    let database: TestDatabase;
    const rows = (sql: string) => other!.rawQuery(sql);
    const run = (up: (m: DatabaseMigration) => Promise<unknown>) => migrate(connection!, up);
    beforeEach(async () => {
      database = await engine.createDatabase();
      [connection, other] = [await openConnection(database.config()), await openConnection(database.config())];
      await run(async m => {
        await m.createTable('owners', t => t.id());
        await m.createTable('items', items);
        await m.createTable('notes', t => t.integer('item').references('items', 'id', { onDelete: 'cascade' }));
        await m.execute('INSERT INTO owners VALUES (1)');
        await m.execute('INSERT INTO items (id, n, owner, twin) VALUES (0, 0, 1, 0)');
      });
    });
    afterEach(() => Promise.all([connection!.close(), other!.close()]));

    const copies: Record<string, (tables: TableCopy) => string> = {
      'a plain copy': ({ from, to }) => `INSERT INTO ${to} SELECT * FROM ${from}`,
      'a copy with aliases': ({ from, to }) => `INSERT INTO ${to} SELECT a.* FROM ${from} a JOIN ${from} b USING (id)`,
    };
    for (const [title, sql] of Object.entries(copies)) {
      it(`keeps them waiting through a rebuild with ${title}`, async () => {
        const start = await describeSchema(connection!);
        const writers = [
          keepWriting(id => rows(`INSERT INTO items (id, n) VALUES (${id}, 0)`)),
          keepWriting(() => rows('UPDATE items SET n = n + 1 WHERE id = 0')),
          keepWriting(() => rows('INSERT INTO notes VALUES (0)')),
        ];
        const rebuilt = run(m =>
          m.rebuildTable('items', items, tables => m.execute(sql(tables)).then(() => sleep(30))),
        );
        await rebuilt.finally(() => Promise.all(writers.map(writer => writer.stop())));
        const counts = 'SELECT COUNT(*) - 1, MAX(n), (SELECT COUNT(*) FROM notes) FROM items';
        expect((await rows(counts))[0]!.map(Number)).to.deep.equal(writers.map(({ done }) => done.length));
        // A writer that holds one of two related tables may be a deadlock's victim, as beside any DDL.
        expect(writers.flatMap(({ errors }) => errors.filter(it => !(it instanceof SerializationError)))).to.deep.equal(
          [],
        );
        expect(await describeSchema(connection!)).to.deep.equal(start);
        await rejection(rows('INSERT INTO notes VALUES (-1)'), ForeignKeyViolationError);
        await rejection(rows('INSERT INTO items (id, n) VALUES (-1, -1)'), CheckViolationError);
        await rows('UPDATE items SET twin = NULL');
        await rows('DELETE FROM owners');
        expect(await rows('SELECT * FROM notes')).to.deep.equal([]);
      });
    }

    it('rebuilds from a script', async () => {
      const start = await describeSchema(connection!);
      const rebuild = migration(m =>
        m.rebuildTable('items', items, tables => m.execute(copies['a plain copy']!(tables))),
      );
      const script = await scriptOf(connection!, database, rebuild);
      const writer = keepWriting(id => rows(`INSERT INTO items (id, n) VALUES (${id}, 0)`));
      await runScript(database, script).finally(writer.stop);
      expect((await rows('SELECT id FROM items WHERE id > 0 ORDER BY id')).flat()).to.deep.equal(writer.done);
      expect(await describeSchema(connection!)).to.deep.equal(start);
    });

    it('refuses a rebuild whose callback moves rows from under a cascade', async () => {
      await rows('INSERT INTO notes VALUES (0)');
      await rows('UPDATE items SET twin = NULL');
      const move = (m: DatabaseMigration) =>
        m.rebuildTable('items', items, async tables => {
          await m.execute(copies['a plain copy']!(tables));
          await m.execute(`DELETE FROM ${tables.from}`);
        });
      await rejection(run(move), MigrationError, /changed those of "notes"/);
      expect(await rows('SELECT * FROM notes')).to.deep.equal([[0]]);
      expect(await new SchemaManager(other!).tableExists('_tenon_new')).to.equal(false);
    });

    it('fails rather than round a value that is committed during the step', async () => {
      await run(m => m.createTable('prices', t => t.decimal('amount', 6, 3)));
      const writer = await other!.beginTransaction();
      await writer.execute('INSERT INTO prices VALUES (2.345)');
      const narrowing = run(m => m.alterTable('prices', t => t.decimal('amount', 6, 2).alter()));
      const waiting =
        engine.type === 'mysql'
          ? "SELECT 1 FROM information_schema.PROCESSLIST WHERE STATE LIKE '%metadata lock%' AND DB = DATABASE()"
          : "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'prices'::regclass";
      while ((await rows(waiting)).length === 0) await sleep(5);
      await writer.commit();
      await rejection(narrowing, MigrationError, /without changing 1 row/);
      expect(await rows('SELECT * FROM prices')).to.deep.equal([['2.345']]);
    });

    it('has scripts that fail rather than change a value', async () => {
      for (const [at, [from, good, bad, to]] of NARROWINGS.entries()) {
        await run(m => m.createTable(`t${at}`, t => [t.integer('id'), t.column('v', from)]));
        const narrowing = migration(m => m.alterTable(`t${at}`, t => t.column('v', to).alter({ from })));
        const script = await scriptOf(connection!, database, narrowing);
        await rows(`INSERT INTO t${at} VALUES (1, ${good}), (2, ${bad}), (3, NULL)`);
        const before = await rows(`SELECT CONCAT(v) FROM t${at} ORDER BY id`);
        await rejection(runScript(database, script), TenonError, /would change|keeps_its_values/);
        expect(await rows(`SELECT CONCAT(v) FROM t${at} ORDER BY id`)).to.deep.equal(before);
        await rows(`DELETE FROM t${at} WHERE id = 2`);
        await runScript(database, script);
      }
    });

    if (engine.type !== 'mysql') return;

    it('resumes a rebuild that release 0.1.0 had stopped, before or after it dropped the table', async () => {
      const table = tableOf('tolls', t => [t.id(), t.integer('n').index()]);
      const copy = ({ from, to, connection: on }: TableCopy) =>
        on.execute(`INSERT INTO ${to} SELECT id, n + 1 FROM ${from}`);
      let saved: readonly string[] = [];
      const rebuild = (done: readonly string[]) => {
        const progress: ProgressStore = {
          done,
          save: async keys => void (saved = keys),
          unrecorded: (_, work) => work(),
        };
        return runRebuild(new SchemaEditor(connection!, { progress }), { table, copy });
      };
      await rows('CREATE TABLE tolls (id INT PRIMARY KEY, n INT)');
      await rebuild([]);
      const [filled, end] = [saved.slice(0, 1), await describeSchema(connection!)];
      const leaveCopy = () => new Catalog(connection!).create([{ ...table, name: '_tenon_new', indexes: [] }]);
      await leaveCopy();
      await rows('INSERT INTO tolls VALUES (1, 1)');
      await rebuild(filled);
      expect(await rows('SELECT * FROM tolls')).to.deep.equal([[1, 2]]);
      await leaveCopy();
      for (const sql of ['INSERT INTO _tenon_new VALUES (1, 3)', 'DROP TABLE tolls']) await rows(sql);
      await rebuild(filled);
      expect(await rows('SELECT * FROM tolls')).to.deep.equal([[1, 3]]);
      expect(await describeSchema(connection!)).to.deep.equal(end);
    });

    it('converts the rows once, at whichever statement of a rebuild its process dies', async () => {
      const start = await describeSchema(connection!);
      const steps = [
        /^LOCK TABLES/,
        /ADD CONSTRAINT `_tenon_new/,
        /RENAME TO/,
        /^DROP TABLE IF EXISTS `items`/,
        /^UNLOCK/,
        /COMMENT = ''/,
      ];
      for (const [at, step] of steps.entries()) {
        const increment = migration(m =>
          m.rebuildTable('items', items, ({ from, to }) =>
            m.execute(`INSERT INTO ${to} SELECT id, n + 1, state, owner, twin FROM ${from}`),
          ),
        );
        const runOn = (on: DatabaseConnection) =>
          new MigrationRunner(on, [increment], { name: `dies${at}` }).runMigrations();
        const doomed = await openConnection(dyingAfter(step, database));
        await rejection(runOn(doomed), Error);
        await doomed.close();
        await runOn(connection!);
        expect(await rows('SELECT n FROM items')).to.deep.equal([[at + 1]]);
        expect(await describeSchema(connection!)).to.deep.equal(start);
      }
    });
  },
  ['postgresql', 'mysql'],
);
