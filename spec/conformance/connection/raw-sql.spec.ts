import { expect } from 'chai';
import {
  QueryError,
  RawQuery,
  sql,
  StoredProcedure,
  StoredProcedureBuilder,
  UnsupportedError,
  ValidationError,
} from 'tenon-orm';
import { call, column, comparable } from '../../../lib/sql/build.js';
import type { SqlExpression } from '../../../lib/sql/tree.js';
import { bindRawSql } from '../../../lib/connection/raw-sql/raw-sql.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine } from '../../support/engines.js';
import { itInOwnSession, SERVERS, useNotes } from './notes.js';

describeEachEngine('raw SQL', engine => {
  const notes = useNotes(engine);
  beforeEach(() => notes.db.execute("INSERT INTO notes VALUES (1, 'one'), (2, 'two'), (3, NULL)"));

  it('gives objects, arrays and counts', async () => {
    const text = 'SELECT id, body FROM notes WHERE id >= @id AND id < @id + 2 ORDER BY id';
    expect(await notes.db.query(text, { id: 2 })).to.deep.equal([
      { id: 2, body: 'two' },
      { id: 3, body: null },
    ]);
    expect(await notes.db.rawQuery(text, { id: 3 })).to.deep.equal([[3, null]]);
    expect(await notes.db.execute('UPDATE notes SET body = body WHERE id > 1')).to.equal(2);
    expect(await notes.db.execute('SELECT * FROM notes')).to.equal(0);
  });

  it('expands lists, and binds the values of templates', async () => {
    const find = async (ids: unknown) =>
      (await notes.db.rawQuery('SELECT id FROM notes WHERE id IN (@ids) ORDER BY id', { ids })).flat();
    expect([await find([1, 3]), await find([]), await find(2)]).to.deep.equal([[1, 3], [], [2]]);
    expect(await notes.db.query(sql`SELECT id FROM notes WHERE body = ${"' OR 1 = 1 --"}`)).to.deep.equal([]);
  });

  it('does not mix up calls that share their text', async () => {
    const text = 'SELECT id FROM notes WHERE id = @a AND id <> @b';
    expect(await notes.db.rawQuery(text, { a: 1, b: 2 })).to.deep.equal([[1]]);
    expect(await notes.db.rawQuery(text, { b: 1, a: 2 })).to.deep.equal([[2]]);
  });

  it('leaves @ and ? alone in strings, comments and operators', async () => {
    const text = `SELECT '@a ?', 'it''s @b' /* @c ? */ FROM notes -- @d ?\n WHERE id = @id`;
    expect(await notes.db.rawQuery(text, { id: 1 })).to.deep.equal([['@a ?', "it's @b"]]);
    const [own, expected] = {
      postgresql: [`SELECT $x$@a$x$, @id::text, '[1]'::jsonb @> '1', '{"k": 1}'::jsonb ? 'k'`, ['@a', '1', true, true]],
      mysql: ["SELECT @@version = VERSION(), 'a\\'@b' AS `@c?` FROM notes WHERE id = @id # @d", [1, "a'@b"]],
      sqlite: ['SELECT 1 AS [@a], 2 AS `@b?`, @id AS "@c"', [1, 2, 1]],
    }[engine.type] as [string, unknown[]];
    expect(await notes.db.rawQuery(own, { id: 1 })).to.deep.equal([expected]);
  });

  it('refuses missing, undefined and object values before sending anything', async () => {
    const remove = (parameters: Record<string, unknown>) =>
      notes.db.execute('DELETE FROM notes WHERE id = @id', parameters);
    const statements = await countStatements(notes.db, async () => {
      await rejection(remove({ ids: 1 }), QueryError, /Did you mean "ids"/);
      await rejection(remove({ id: undefined }), QueryError, /undefined/);
      await rejection(remove({ id: { id: 1 } }), ValidationError, /an object/);
    });
    expect(statements).to.deep.equal([]);
  });

  it('refuses two statements in one call', async () => {
    const uncached = await notes.open({ statementCacheSize: 0 });
    for (const db of [notes.db, uncached]) await rejection(db.execute('SELECT 1; DELETE FROM notes'), QueryError);
    expect(await notes.ids(uncached)).to.deep.equal([1, 2, 3]);
  });

  it('loses no column to its name', async () => {
    await rejection(notes.db.query('SELECT a.id, b.id FROM notes a, notes b'), QueryError, /two columns named "id"/);
    const rows = notes.db.query('SELECT body AS __proto__ FROM notes WHERE id = 1');
    // The mysql2 package refuses this name itself.
    if (engine.driver === 'mysql2') await rejection(rows, QueryError, /"__proto__".*Rename/);
    else expect((await rows).map(Object.entries)).to.deep.equal([[['__proto__', 'one']]]);
    expect(await notes.db.rawQuery('SELECT body FROM notes WHERE id = 1')).to.deep.equal([['one']]);
  });

  it('reads each type in its natural form and in its wire form', async () => {
    const [instant, decimal, binary, json] = {
      postgresql: ['TIMESTAMP(3)', 'NUMERIC(30, 2)', 'BYTEA', 'JSONB'],
      mysql: ['DATETIME(3)', 'DECIMAL(30, 2)', 'BLOB', 'JSON'],
      sqlite: ['DATETIME', 'TEXT', 'BLOB', 'TEXT'],
    }[engine.type];
    const columns = `a BIGINT, b BIGINT, c ${instant}, d DATE, e ${decimal}, f ${binary}, g ${json}, h DOUBLE PRECISION`;
    await notes.db.executeScript(`CREATE TABLE samples (${columns})`);
    const at = new Date('2024-02-29T23:30:00.123Z');
    const values = {
      a: 7,
      b: 2n ** 53n + 2n,
      c: at,
      d: '2024-02-29',
      e: '12345678901234567890.12',
      f: Buffer.from([0, 255]),
      g: '[1]',
      h: 0.1 + 0.2,
    };
    await notes.db.execute('INSERT INTO samples VALUES (@a, @b, @c, @d, @e, @f, @g, @h)', {
      ...values,
      f: new Uint8Array([9, 0, 255]).subarray(1),
    });
    expect(await notes.db.query('SELECT * FROM samples')).to.deep.equal([values]);

    const { rows } = await notes.db.executor.run(
      { sql: 'SELECT b, c FROM samples', parameters: [] },
      { values: 'wireExact' },
    );
    expect(String(rows[0]![0])).to.equal('9007199254740994');
    expect(rows[0]![1]).to.match(/^2024-02-29.23:30:00\.123/);
  });

  it('keeps a query as an object', async () => {
    const query = new RawQuery(notes.db, 'SELECT body, id FROM notes WHERE id <= @id ORDER BY id', { id: 2 });
    const none = new RawQuery(notes.db, sql`SELECT id FROM notes WHERE id = ${9}`);
    expect(await query.execute()).to.have.length(2);
    expect(await query.executeFirstOrDefault()).to.deep.equal({ body: 'one', id: 1 });
    expect(await query.executeScalar()).to.equal('one');
    expect([await none.executeFirstOrDefault(), await none.executeScalar()]).to.deep.equal([null, null]);
    expect(none.toSql()).to.equal(`SELECT id FROM notes WHERE id = ${engine.type === 'postgresql' ? '$1' : '?'}`);
    expect(await new RawQuery(notes.db, 'DELETE FROM notes').executeNonQuery()).to.equal(3);
  });

  it('compiles a repeated statement once', () => {
    let compilations = 0;
    const { dialect } = notes.db.executor;
    const counting = { ...dialect, renderer: () => (compilations++, dialect.renderer()) };
    for (const id of [1, 2, 3])
      expect(bindRawSql(counting, 'SELECT @id', { id }).parameters.map(Number)).to.deep.equal([id]);
    expect(compilations).to.equal(1);
  });

  it('sees the new shape of a table that another connection altered under a prepared statement', async () => {
    const other = await notes.open();
    await other.executeScript('CREATE TABLE growing (a INTEGER)');
    await other.execute('INSERT INTO growing VALUES (1)');
    expect(await notes.db.query('SELECT * FROM growing')).to.deep.equal([{ a: 1 }]);
    await other.executeScript('ALTER TABLE growing ADD COLUMN b INTEGER DEFAULT 2');
    expect(await notes.db.query('SELECT * FROM growing')).to.deep.equal([{ a: 1, b: 2 }]);
    await notes.db.executeScript('ALTER TABLE growing ADD COLUMN c INTEGER DEFAULT 3');
    expect(await notes.db.transaction(tx => tx.query('SELECT * FROM growing'))).to.deep.equal([{ a: 1, b: 2, c: 3 }]);
    await other.executeScript('ALTER TABLE growing DROP COLUMN a');
    const retried = notes.db.transaction(tx => tx.query('SELECT * FROM growing'), { retries: 1 });
    expect(await retried).to.deep.equal([{ b: 2, c: 3 }]);
  });
});

describeEachEngine(
  'server sessions',
  engine => {
    const notes = useNotes(engine, { maxConnections: 1, statementCacheSize: 10 });

    itInOwnSession(engine, 'prepares a repeated statement once, and keeps a bounded number', async () => {
      const counts = async () => {
        if (engine.type === 'postgresql') {
          const names = (await notes.db.rawQuery<[string]>('SELECT name FROM pg_prepared_statements')).flat();
          return { held: names.length, prepared: Math.max(...names.map(name => Number(name.split('_')[2]))) };
        }
        const status = Object.fromEntries(
          await notes.db.rawQuery<[string, string]>("SHOW SESSION STATUS LIKE 'Com_stmt%'"),
        );
        // MySQL prepares again by itself where a value's type is not the one that it expected.
        const prepared = Number(status.Com_stmt_prepare) - Number(status.Com_stmt_reprepare);
        return { held: prepared - Number(status.Com_stmt_close), prepared };
      };
      const before = await counts();
      for (let id = 0; id < 5; id++) await notes.add(id);
      expect((await counts()).prepared - before.prepared).to.equal(1);
      for (let shape = 0; shape < 100; shape++) await notes.db.query(`SELECT ${shape}`);
      expect((await counts()).held).to.be.within(10, 11);
    });

    it('runs in UTC, whatever the zone of the server', async () => {
      const text = engine.type === 'postgresql' ? 'SELECT to_timestamp(3600)::timestamp' : 'SELECT FROM_UNIXTIME(3600)';
      expect(await notes.db.rawQuery(text)).to.deep.equal([[new Date(3_600_000)]]);
    });

    it('compares text exactly, and refuses what does not fit', async () => {
      const same = await notes.db.rawQuery("SELECT 1 WHERE @a = 'a' OR @b = 'a'", { a: 'A', b: 'a ' });
      expect(same).to.deep.equal([]);
      await rejection(
        notes.db.execute('INSERT INTO notes VALUES (1, @body)', { body: 'x'.repeat(101) }),
        ValidationError,
      );
    });
  },
  SERVERS,
);

describeEachEngine(
  'native arrays in raw SQL',
  engine => {
    const notes = useNotes(engine);

    it('go in and come out as arrays', async () => {
      const values = { ids: [1, null, 2n ** 60n], names: ['a,"b"', 'NULL'] };
      expect(await notes.db.query('SELECT @ids::bigint[] AS ids, @names::text[] AS names', values)).to.deep.equal([
        values,
      ]);
    });
  },
  ['postgresql'],
);

describeEachEngine(
  'stored routines',
  engine => {
    const notes = useNotes(engine);
    const routine = (name: string, ...parameters: unknown[]) =>
      new StoredProcedure({ name, parameters, connection: notes.db });
    before(async () => {
      const scripts =
        engine.type === 'postgresql'
          ? [
              'CREATE FUNCTION "add up"(a integer, b integer) RETURNS integer LANGUAGE sql AS $$ SELECT a + b $$',
              'CREATE FUNCTION list_notes() RETURNS SETOF notes LANGUAGE sql AS $$ SELECT * FROM notes $$',
              'CREATE PROCEDURE add_note(n integer, t text) LANGUAGE sql AS $$ INSERT INTO notes VALUES (n, t) $$',
              'CREATE PROCEDURE twice(n integer, INOUT result integer) LANGUAGE sql AS $$ SELECT n * 2 $$',
            ]
          : [
              'CREATE FUNCTION `add up`(a INT, b INT) RETURNS INT DETERMINISTIC RETURN a + b',
              'CREATE PROCEDURE list_notes() BEGIN SELECT * FROM notes; SELECT 2; END',
              'CREATE PROCEDURE add_note(n INT, t TEXT) INSERT INTO notes VALUES (n, t)',
              'CREATE PROCEDURE twice(n INT, OUT result INT) SET result = n * 2',
            ];
      for (const script of scripts) await notes.db.executeScript(script);
    });

    it('calls functions and procedures without being told which is which', async () => {
      expect(await routine('add up', 2, 3).execute()).to.deep.equal([{ 'add up': 5 }]);
      await routine('add_note', 1, "it's").executeNonQuery();
      expect(await routine('list_notes').execute()).to.deep.equal([{ id: 1, body: "it's" }]);
      expect(await routine('twice', 21, null).execute()).to.deep.equal([{ result: 42 }]);
    });

    it('is made with or without new, and can be extended', async () => {
      type Sum = { 'add up': number };
      const options = { name: 'add up', parameters: [2, 3], connection: notes.db };
      class AddUp extends StoredProcedure<Sum> {}
      for (const call of [StoredProcedure<Sum>(options), new StoredProcedure<Sum>(options), new AddUp(options)]) {
        expect(call).to.be.instanceOf(StoredProcedure);
        const rows: Sum[] = await call.execute();
        expect(rows).to.deep.equal([{ 'add up': 5 }]);
      }
      expect(new AddUp(options)).to.be.instanceOf(AddUp);
    });

    it('builds a call in a schema', async () => {
      const schema = engine.type === 'postgresql' ? 'public' : notes.database.config().database!;
      const builder = new StoredProcedureBuilder(notes.db, 'add up').addParameter(1).addParameter(2);
      expect(await builder.withSchema(schema).build().executeScalar()).to.equal(3);
      await rejection(builder.withSchema('elsewhere').build().execute(), QueryError, /"add up" in schema "elsewhere"/);
    });

    it('joins the transaction, and looks nothing up when given the kind', async () => {
      const call = new StoredProcedure({ name: 'add_note', parameters: [1, 'x'], kind: 'procedure' });
      call.setConnection(notes.db);
      const statements = await countStatements(notes.db, () =>
        rejection(
          notes.db.transaction(() => call.execute().then(() => Promise.reject(new RangeError()))),
          RangeError,
        ),
      );
      expect(statements.map(text => text.split(' ')[0])).to.deep.equal(['BEGIN', 'CALL', 'ROLLBACK']);
      expect(await notes.ids()).to.deep.equal([]);
    });

    it('treats the name as a name', async () => {
      const name = 'list_notes(); DROP TABLE notes; --';
      await rejection(new StoredProcedure({ name, connection: notes.db, kind: 'procedure' }).execute(), QueryError);
      expect(await notes.ids()).to.deep.equal([]);
    });
  },
  SERVERS,
);

describeEachEngine(
  'an engine in the process',
  engine => {
    const notes = useNotes(engine);

    it('has no stored routines', async () => {
      await rejection(new StoredProcedure({ name: 'f', connection: notes.db }).execute(), UnsupportedError, /SQLite/);
    });

    it('answers with no promise when the connection is free', function () {
      // That driver has no synchronous calls.
      if (engine.driver === 'sqlite3') this.skip();
      const result = notes.db.executor.run({ sql: 'SELECT 1', parameters: [] }, { values: 'wire' });
      expect(result).to.deep.equal({ rows: [[1]], affectedRows: 0 });
    });

    it("has Tenon's functions, whose errors come out as themselves", async () => {
      // On sqlite3 the dialect writes them as plain SQL.
      const render = (node: SqlExpression) =>
        notes.db.executor.dialect.renderer().compile({ kind: 'text', parts: [node] })([]).sql;
      const total = render(call('decimalSum', column('column1')));
      const key = render(comparable({ kind: 'text', parts: ["'many'"] }, { type: 'decimal', scale: 2 }));
      const sum = (value: string) => notes.db.rawQuery(`SELECT ${total} FROM (VALUES (0.1), (@value))`, { value });
      expect(await sum('0.2')).to.deep.equal([['0.3']]);
      await rejection(sum('many'), ValidationError, /^A decimal column/);
      await rejection(notes.db.query(`SELECT ${key}`), ValidationError, /^A decimal column/);
    });
  },
  ['sqlite'],
);
