// Code that fails or is cut off half-way, and then runs again from its top.
import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { type DatabaseConnection, type DatabaseMigration, MigrationRunner, RawSqlMigration } from 'tenon-orm';
import { InterceptedConnection } from '../../../lib/migrations/runner/interception.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { migration } from '../alter/support.js';

describeEachEngine('a migration that resumes', engine => {
  let connection: DatabaseConnection;
  const run = (one: DatabaseMigration) => new MigrationRunner(connection, [one]).runMigrations();
  const counts = async () => (await connection.rawQuery('SELECT n FROM counters ORDER BY id')).flat();
  const reset = () =>
    new MigrationRunner(connection).runSqlStatements([
      ...['counters', 'notes', 'extra', '_tenon_history'].map(name => `DROP TABLE IF EXISTS ${name}`),
      'CREATE TABLE counters (id INT PRIMARY KEY, n INT); CREATE TABLE notes (body VARCHAR(99))',
      'INSERT INTO counters VALUES (1, 1), (2, 1), (3, 1)',
    ]);
  before(async () => (connection = await openConnection((await engine.createDatabase()).config())));
  beforeEach(reset);
  after(() => connection.close());

  /** Fails once at each call of `stop`, and runs again until it ends. */
  async function withStops(
    transactional: boolean,
    up: (m: DatabaseMigration, stop: (at: unknown) => void) => Promise<unknown>,
  ) {
    const passed = new Set();
    const stop = (at: unknown) => {
      if (passed.size < passed.add(at).size) throw new Error('Not yet');
    };
    const flaky = migration(m => up(m, stop), { version: 1, transactional });
    for (let isDone = false; !isDone;)
      isDone = await run(flaky).then(Boolean, (error: Error) =>
        /Not yet/.test(error.message) ? false : Promise.reject(error),
      );
    expect(
      await connection.rawQuery("SELECT kind FROM _tenon_history WHERE kind IN ('writes', 'calls')"),
    ).to.deep.equal([]);
  }

  for (const transactional of [true, false]) {
    it(`makes each write once however it was sent, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      const matched: number[] = [];
      await withStops(transactional, async (m, stop) => {
        matched.push(await m.connection.execute('UPDATE counters SET n = n + 1'));
        stop(1);
        await m.connection.execute('INSERT INTO notes VALUES (@id)', { id: randomUUID() });
        await m.connection.execute('CREATE TABLE extra (n INT)');
        stop(2);
        await m.connection.executeBatch('UPDATE counters SET n = n + 10 WHERE id = @id', [{ id: 1 }, { id: 2 }]);
        await connection.execute('UPDATE counters SET n = n + 1');
        await m.addColumn({ table: 'extra', column: 'bio', type: 'text' });
        stop(3);
        await m.execute('UPDATE counters SET n = n + 100');
        stop(4);
      });
      expect([await counts(), await connection.rawQuery('SELECT 1 FROM notes')]).to.deep.equal([
        [113, 113, 103],
        [[1]],
      ]);
      expect(new Set(matched)).to.deep.equal(new Set([3]));
    });

    it(`repeats what was rolled back, or went with the session, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      await withStops(transactional, async (m, stop) => {
        await m.connection.transaction(async tx => {
          await tx.execute('UPDATE counters SET n = n + 1');
          stop(1);
        });
        await m.execute('DROP TABLE IF EXISTS extra');
        await m.execute('CREATE TEMPORARY TABLE scratch (n INT)');
        try {
          await m.execute('INSERT INTO scratch VALUES (5)');
          await m.execute('CREATE TABLE extra (n INT)');
          stop(2);
          await m.execute('UPDATE counters SET n = n + (SELECT MAX(n) FROM scratch)');
        } finally {
          await m.execute('DROP TABLE scratch');
        }
      });
      expect(await counts()).to.deep.equal([7, 7, 7]);
    });
  }

  for (const [kind, select] of [
    ['all rows', 'SELECT id, n FROM counters ORDER BY id'],
    ['the rows that are left', 'SELECT id, n FROM counters WHERE n < 100 ORDER BY id'],
  ] as const) {
    it(`finishes a loop over ${kind}, whose values come from what it has read`, async () => {
      await withStops(false, async (m, stop) => {
        await m.execute('CREATE TABLE extra (n INT)');
        await m.execute('INSERT INTO extra VALUES (0)');
        for (const [id, n] of await m.connection.rawQuery<[number, number]>(select)) {
          await m.execute('INSERT INTO notes VALUES (@id)', { id: `${id}` });
          await m.execute('UPDATE counters SET n = @n WHERE id = @id', { id, n: n * 100 });
          await m.execute('UPDATE extra SET n = n + @n', { n });
          stop(id);
        }
      });
      expect([await counts(), await connection.scalar('SELECT n FROM extra')]).to.deep.equal([[100, 100, 100], 3]);
      expect((await connection.rawQuery('SELECT body FROM notes ORDER BY 1')).flat()).to.deep.equal(['1', '2', '3']);
    });
  }

  const notes = async () => (await connection.rawQuery('SELECT body FROM notes ORDER BY 1')).flat();
  const note = (m: DatabaseMigration, body: unknown) => m.execute('INSERT INTO notes VALUES (@b)', { b: `${body}` });
  const idsOf = async (m: DatabaseMigration, where = '') =>
    (await m.connection.rawQuery<[number]>(`SELECT id FROM counters ${where} ORDER BY id`)).flat();
  const raise = (m: DatabaseMigration, id: number) => m.execute('UPDATE counters SET n = n + 1 WHERE id = @id', { id });

  for (const where of ['', 'WHERE n = 1']) {
    it(`takes a row that has arrived since into a finished loop over ${where ? 'the rows left' : 'all rows'}`, async () => {
      await connection.execute('CREATE TABLE extra AS SELECT 0 AS n');
      const up = (last: string) =>
        migration(
          async m => {
            for (const id of await idsOf(m, where)) {
              await raise(m, id);
              await m.execute('UPDATE extra SET n = n + 1');
            }
            await m.execute('UPDATE extra SET n = n + 100');
            await m.execute(`ALTER TABLE ${last} ADD bio TEXT`);
          },
          { version: 1, transactional: engine.type === 'mysql' },
        );
      await rejection(run(up('missing')), Error, /missing/);
      await connection.execute('INSERT INTO counters VALUES (0, 1)');
      await run(up('extra'));
      expect([await counts(), await connection.scalar('SELECT n FROM extra')]).to.deep.equal([[2, 2, 2, 2], 104]);
    });
  }

  it('inserts once for each row of a list that has grown, though a value comes from chance', async () => {
    await connection.execute('CREATE TABLE extra (id INT, token VARCHAR(40))');
    const up = (table: string) =>
      withStops(false, async m => {
        for (const id of await idsOf(m))
          await m.execute('INSERT INTO extra VALUES (@id, @token)', { id, token: randomUUID() });
        await m.execute(`DELETE FROM ${table}`);
      });
    await rejection(up('missing'), Error, /missing/);
    await connection.execute('INSERT INTO counters VALUES (0, 1)');
    await up('notes');
    expect((await connection.rawQuery('SELECT id FROM extra ORDER BY 1')).flat()).to.deep.equal([0, 1, 2, 3]);
  });

  it('inserts what the code has found to be missing', async () => {
    await withStops(false, async (m, stop) => {
      for (const body of ['a', 'b', 'c']) {
        if (!(await m.connection.scalar('SELECT 1 FROM notes WHERE body = @body', { body }))) await note(m, body);
        stop(body);
      }
      await note(m, 'z');
    });
    expect(await notes()).to.deep.equal(['a', 'b', 'c', 'z']);
  });

  it('skips an insert before a schema change, though its value comes from a total that it has changed', async () => {
    await withStops(false, async (m, stop) => {
      await note(m, await m.connection.scalar('SELECT COUNT(*) FROM notes'));
      await m.execute('CREATE TABLE extra (n INT)');
      stop(1);
    });
    expect(await notes()).to.deep.equal(['0']);
  });

  it('refuses an insert that may be done with other values, until its SQL says that it is new', async () => {
    const up = (comment: string) =>
      withStops(false, async (m, stop) => {
        const body = `${await m.connection.scalar('SELECT n FROM counters WHERE id = 1')}`;
        await m.execute(`INSERT ${comment} INTO notes VALUES (@body)`, { body });
        await raise(m, 1);
        if (!comment) stop(1);
      });
    await rejection(up(''), Error, /cannot tell whether an earlier run has done INSERT INTO notes[^]*comment/);
    expect(await notes()).to.deep.equal(['1']);
    await up('/* again */');
    expect([await notes(), await counts()]).to.deep.equal([
      ['1', '2'],
      [2, 1, 1],
    ]);
  });

  it('does not take a count of the rows left for the key of one', async () => {
    await withStops(false, async (m, stop) => {
      const ids = await idsOf(m, 'WHERE n = 1');
      await note(m, ids.length);
      for (const id of ids) await raise(m, id);
      await m.execute('CREATE TABLE extra (n INT)');
      stop(1);
    });
    expect(await notes()).to.deep.equal(['3']);
  });

  for (const rounds of [1, 2]) {
    it(`refuses to guess at a tally that starts each round of a loop over the rows left, after ${rounds}`, async () => {
      const resumed = withStops(false, async (m, stop) => {
        for (const id of await idsOf(m, 'WHERE n = 1')) {
          await note(m, 'round');
          await raise(m, id);
          if (id === rounds) stop(id);
        }
      });
      await rejection(resumed, Error, /cannot tell whether an earlier run has done INSERT INTO notes/);
      expect(await notes()).to.have.length(rounds);
    });
  }

  if (engine.type !== 'sqlite') {
    const routine = (kind: string, name: string, body: string) =>
      connection.executeScript(
        engine.type === 'mysql'
          ? `CREATE ${kind} ${name}() ${kind === 'FUNCTION' ? 'RETURNS INT DETERMINISTIC' : ''} BEGIN ${body}; END`
          : `CREATE ${kind} ${name}() ${kind === 'FUNCTION' ? 'RETURNS INT' : ''} LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$`,
      );

    it('calls a function that writes once', async () => {
      await routine('FUNCTION', 'raise_all', 'UPDATE counters SET n = n + 1; RETURN 7');
      await withStops(false, async (m, stop) => {
        expect(await m.connection.scalar('SELECT raise_all()')).to.equal(7);
        stop(1);
      });
      expect(await counts()).to.deep.equal([2, 2, 2]);
    });

    it('does not repeat a call that failed part-way, until its SQL says so', async () => {
      await routine('PROCEDURE', 'half', 'UPDATE counters SET n = n + 1; COMMIT; DELETE FROM extra');
      const call = (upSql: string) =>
        run(new RawSqlMigration({ version: 1, description: 'Call', upSql, transactional: false }));
      await rejection(call('CALL half()'), Error, /extra/);
      await connection.execute('CREATE TABLE extra (n INT)');
      await rejection(call('CALL half()'), Error, /may have done part of its work/);
      expect(await counts()).to.deep.equal([2, 2, 2]);
      await call('CALL /* again */ half()');
    });
  }

  if (engine.type === 'mysql') {
    it('makes a write under LOCK TABLES once', async () => {
      await withStops(true, async (m, stop) => {
        for (const sql of ['LOCK TABLES counters WRITE', 'UPDATE counters SET n = n + 1', 'UNLOCK TABLES'])
          await m.connection.executeScript(sql);
        stop(1);
      });
      expect(await counts()).to.deep.equal([2, 2, 2]);
    });
  }

  it('finishes a loop that keeps its own checkpoint', async () => {
    await new MigrationRunner(connection).runSql('CREATE TABLE extra (n INT); INSERT INTO extra VALUES (0)');
    await withStops(false, async (m, stop) => {
      for (let last; (last = (await m.connection.scalar<number>('SELECT n FROM extra'))!) < 3; stop(last)) {
        await m.execute('UPDATE counters SET n = n + 1 WHERE id = @id', { id: last + 1 });
        await m.execute('UPDATE extra SET n = @n', { n: last + 1 });
      }
    });
    expect(await counts()).to.deep.equal([2, 2, 2]);
  });

  it('finishes a loop of batches', async () => {
    const batch =
      'UPDATE counters SET n = n + 1 WHERE id IN (SELECT id FROM (SELECT id FROM counters WHERE n = 1 LIMIT 1) b)';
    await withStops(false, async (m, stop) => {
      for (let round = 0; (await m.execute(batch)) > 0; round++) stop(round);
    });
    expect(await counts()).to.deep.equal([2, 2, 2]);
  });

  /** Closes the connection just after the statement that `isLast` picks, as the death of the process would. */
  async function cutOff(one: DatabaseMigration, isLast: (sql: string) => boolean) {
    const { prototype } = InterceptedConnection;
    const usual = { run: prototype.run, runScript: prototype.runScript };
    for (const [name, method] of Object.entries(usual)) {
      prototype[name] = async function (statement, ...rest) {
        const send = () => (method as (...args: unknown[]) => Promise<unknown>).call(this, statement, ...rest);
        if (!isLast(statement.sql ?? statement)) return send();
        const { interceptors } = this;
        this.interceptors = [...interceptors, { intercept: call => call.send().finally(() => this.close()) }];
        return send();
      };
    }
    await rejection(
      run(one).finally(() => Object.assign(prototype, usual)),
      Error,
      /connection/i,
    );
  }

  const STEPS = [
    'UPDATE counters SET n = n + 1',
    'ALTER TABLE counters ADD bio TEXT',
    'UPDATE counters SET n = n + 10',
  ];
  for (const transactional of [true, false]) {
    it(`makes each step once after being cut off in any, ${transactional ? 'in' : 'outside'} a transaction`, async () => {
      const inCode = async (m: DatabaseMigration) => {
        for (const sql of STEPS) await m.connection.execute(sql);
      };
      const inSql = new RawSqlMigration({ version: 1, description: 'SQL', upSqlStatements: STEPS, transactional });
      for (const one of [inSql, migration(inCode, { transactional })]) {
        for (const last of STEPS) {
          await reset();
          await cutOff(one, sql => sql === last);
          await run(one);
          expect(await connection.rawQuery('SELECT n, bio FROM counters WHERE id = 1'), last).to.deep.equal([
            [12, null],
          ]);
        }
      }
    });
  }
});
