import { expect } from 'chai';
import pg from 'pg';
import {
  ConnectionError,
  type DatabaseConnection,
  DbConfig,
  ManualMigration,
  MigrationRunner,
  SerializationError,
  type ServerOptions,
  TimeoutError,
  UnknownOutcomeError,
} from 'tenon-orm';
import { connectionId, gate, until } from '../conformance/connection/notes.js';
import { BlogDb } from '../fixtures/blog/model.js';
import { rejection } from '../support/assertions.js';
import { openConnection, QUIET } from '../support/engines.js';
import { startPgBouncer, startPostgresForPooler } from '../support/pgbouncer.js';
import type { TestServer } from '../support/server-process.js';

const SERVER_CONNECTIONS = 3;
const CLIENTS = 12;

const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const single = async (db: DatabaseConnection, sql: string) => (await db.rawQuery<unknown[]>(sql))[0]![0];

describe('PgBouncer in transaction mode, with fewer server connections than clients', () => {
  let server: TestServer;
  let pooler: TestServer;
  let admin: DatabaseConnection;
  let direct: DatabaseConnection;
  let database = '';
  let databases = 0;
  const closers: (() => Promise<unknown>)[] = [];

  const url = ({ url }: TestServer) => url.replace(/postgres$/, database);
  const open = async (options?: ServerOptions, through = pooler) => {
    const db = await openConnection(DbConfig.url(url(through), { maxConnections: CLIENTS, ...options }));
    closers.push(() => db.close());
    return db;
  };
  const newPool = (max: number) => {
    const pool = new pg.Pool({ connectionString: url(pooler), max });
    closers.push(() => pool.end());
    return pool;
  };
  /** Runs `sql` once on every connection that the pooler has to the server, as another application might. */
  const onEachServerConnection = async (sql: string) => {
    const pool = newPool(SERVER_CONNECTIONS);
    const clients = await times(SERVER_CONNECTIONS, () => pool.connect());
    for (const step of ['BEGIN', sql]) await Promise.all(clients.map(client => client.query(step)));
    await Promise.all(clients.map(client => client.query('COMMIT').finally(() => client.release())));
  };
  const running = (text: string) =>
    single(direct, `SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND query LIKE '${text}%'`);

  before(async () => {
    server = await startPostgresForPooler();
    pooler = await startPgBouncer(server, { default_pool_size: SERVER_CONNECTIONS, server_idle_timeout: 600 });
    admin = await openConnection(DbConfig.url(server.url));
  });
  beforeEach(async () => {
    await admin.executeScript(`CREATE DATABASE ${(database = `pooled_${++databases}`)}`);
    direct = await open({}, server);
  });
  afterEach(async () => {
    for (const close of closers.splice(0).reverse()) await close();
  });
  after(async () => {
    await admin.close();
    await pooler.stop();
    await server.stop();
  });

  it('really moves a client between sessions', async () => {
    await onEachServerConnection('SELECT 1');
    const db = await open({ maxConnections: 1 });
    expect(new Set(await times(9, () => connectionId(db))).size).to.equal(SERVER_CONNECTIONS);
  });

  it('gives every caller its own answers with default settings, and prepares nothing', async () => {
    const db = new BlogDb(DbConfig.url(url(pooler), { maxConnections: CLIENTS }), QUIET);
    closers.push(() => db.close());
    await db.setup();
    await times(CLIENTS, async caller => {
      for (let round = 0; round < 20; round++) {
        const values = { name: `${caller} \\ ${round}`, email: `${caller}.${round}`, age: round, score: caller / 7 };
        const saved = await db.transaction(async () => {
          const user = await db.userRepository.insert(values);
          await db.postRepository.insert({ title: values.name, authorId: user.id });
          return user;
        });
        expect(await db.userRepository.findById(saved.id)).to.deep.include({ ...values, createdAt: saved.createdAt });
      }
    });
    expect(
      await single(direct, 'SELECT count(*) FROM posts JOIN users ON users.id = author_id AND name = title'),
    ).to.equal(CLIENTS * 20);
    const prepared = await times(CLIENTS, () => single(db.connection, 'SELECT count(*) FROM pg_prepared_statements'));
    expect([...new Set(prepared)]).to.deep.equal([0]);
  });

  it("never runs another client's statement when told to prepare, and gives the way out", async () => {
    await onEachServerConnection('SELECT 1');
    const clients = await times(4, () => open({ maxConnections: 1, statementCacheSize: 10 }));
    for (let round = 0; round < 7; round++) {
      for (const [index, db] of clients.entries()) expect(await single(db, `SELECT ${index}`)).to.equal(index);
    }
    const moved = async () => {
      for (let round = 0; round < 7; round++) await clients[0]!.transaction(tx => single(tx, 'SELECT 99'));
    };
    await rejection(moved, SerializationError, 'statementCacheSize: 0');
  });

  it("keeps its time zone and formats in each session, beside a client that has others, and leaves that one's alone", async () => {
    const theirs = await newPool(1).connect();
    closers.push(async () => theirs.release());
    await theirs.query("SET DateStyle = 'German'; SET standard_conforming_strings = off");
    await onEachServerConnection("SET bytea_output = 'hex'");
    const db = await open({ maxConnections: 1 });
    await onEachServerConnection("SET bytea_output = 'escape'");
    const sql = String.raw`SELECT '2024-03-01 23:30Z'::timestamptz::date, '\', '\x005c'::bytea, 0.1::float8 + 0.2`;
    for (let round = 0; round < 7; round++) {
      expect(await db.rawQuery(sql)).to.deep.equal([['2024-03-01', '\\', Buffer.from([0, 92]), 0.1 + 0.2]]);
      const { rows } = await theirs.query("SELECT '2024-03-01 23:30Z'::timestamptz::date::text AS day");
      expect(rows).to.deep.equal([{ day: '02.03.2024' }]);
    }
  });

  it('reads exact floats and UTC whatever the sessions have, and leaves those as they were', async () => {
    await direct.executeScript(`ALTER DATABASE ${database} SET extra_float_digits = 0`);
    await direct.executeScript('CREATE PROCEDURE add_fifth(INOUT n float8) LANGUAGE sql AS $$ SELECT n + 0.2 $$');
    const db = await open({ maxConnections: 1 });
    // The pooler now keeps this zone for the connection, as one that carries none would leave the server's.
    await db.executeScript("SET TimeZone = 'Asia/Tokyo'");
    await onEachServerConnection('SET extra_float_digits = -3');
    const sql = "SELECT 0.1::float8 + 0.2, extract(hour FROM '2024-03-01 23:30Z'::timestamptz)::int";
    for (let round = 0; round < 4; round++) {
      expect(await db.rawQuery(sql)).to.deep.equal([[0.1 + 0.2, 23]]);
      expect(await db.transaction(tx => tx.rawQuery(sql))).to.deep.equal([[0.1 + 0.2, 23]]);
      expect(await db.rawQuery('CALL add_fifth(0.1)')).to.deep.equal([[0.1 + 0.2]]);
      expect((await newPool(1).query('SHOW extra_float_digits')).rows).to.deep.equal([{ extra_float_digits: '-3' }]);
    }
  });

  it("lets a transaction's own settings win, and runs what must be alone in its transaction", async () => {
    const db = await open({ maxConnections: 1 });
    await db.transaction(async tx => {
      await tx.execute('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE');
      await tx.execute("SET LOCAL TimeZone = 'Asia/Tokyo'");
      expect(await single(tx, "SELECT current_setting('TimeZone')")).to.equal('Asia/Tokyo');
    });
    expect(await db.execute('VACUUM pg_am')).to.equal(0);
  });

  it('reports a start-up option that the pooler refuses', async () => {
    for (const [name, value] of Object.entries({ options: '-c search_path=other', statement_timeout: 1000 })) {
      await rejection(open({ driverOptions: { [name]: value } }), ConnectionError, `startup parameter: ${name}`);
    }
  });

  it('cancels the statement that timed out, and no other', async () => {
    const db = await open();
    await direct.executeScript('CREATE TABLE gate (id int)');
    const [locked, done] = [gate(), gate()];
    const holder = await open({}, server);
    const holding = holder.transaction(tx => tx.execute('LOCK gate').then(() => (locked.open(), done.opened)));
    await locked.opened;
    const bystander = single(db, 'SELECT count(*) FROM gate');
    const aborter = new AbortController();
    const statement = { sql: 'SELECT pg_sleep(50)', parameters: [] };
    const stopped = rejection(
      () => db.executor.run(statement, { values: 'wire', signal: aborter.signal }),
      TimeoutError,
    );
    await until(async () => (await running('SELECT pg_sleep')) === 1);
    aborter.abort();
    await stopped;
    expect(await running('SELECT pg_sleep')).to.equal(0);
    done.open();
    await holding;
    expect(await bystander).to.equal(0);
  });

  it('gives up a statement that is still waiting for a server connection, and claims no more than it knows', async () => {
    await direct.executeScript('CREATE TABLE notes (id int)');
    const db = await open();
    await times(CLIENTS, () => db.execute('SELECT pg_sleep(0.05)'));
    const holders = await times(SERVER_CONNECTIONS, () => db.beginTransaction());
    for (const holder of holders) await holder.execute('SELECT 1');
    const statement = { sql: 'INSERT INTO notes VALUES (1)', parameters: [] };
    const error = await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 200 }), Error);
    for (const holder of holders) await holder.commit();
    await onEachServerConnection('SELECT 1');
    // Only a TimeoutError promises that nothing was written.
    if (error instanceof TimeoutError) expect(await single(direct, 'SELECT count(*) FROM notes')).to.equal(0);
    else expect(error).to.be.instanceOf(UnknownOutcomeError);
  });

  it('fails the call or the stream whose server connection is lost, and runs the next', async () => {
    const db = await open({ maxConnections: 1 });
    const kill = async (text: string) => {
      await until(async () => (await running(text)) === 1);
      await direct.execute(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE query LIKE '${text}%'`);
    };
    await Promise.all([rejection(db.query('SELECT pg_sleep(50)'), ConnectionError), kill('SELECT pg_sleep')]);
    const read = async () => {
      let killed: Promise<unknown> | undefined;
      const statement = { sql: 'SELECT generate_series(1, 100000000)', parameters: [] };
      const batches = db.executor.stream(statement, { values: 'wire' });
      for await (const rows of batches) await (killed ??= kill('SELECT generate_series').then(() => rows));
    };
    await rejection(read, ConnectionError);
    expect(await single(db, 'SELECT 1')).to.equal(1);
  });

  it('streams while other clients come and go, and frees the session of a stream that is left early', async () => {
    const db = await open();
    const statement = { sql: 'SELECT generate_series(1, 3000)', parameters: [] };
    const sums = await times(CLIENTS, async caller => {
      let sum = 0;
      for await (const rows of db.executor.stream(statement, { values: 'wire' })) {
        for (const [n] of rows) sum += n as number;
        if (caller % 2 === 1) break;
      }
      return sum;
    });
    expect(sums).to.deep.equal(sums.map((_, caller) => (caller % 2 === 1 ? 125_250 : 4_501_500)));
    await onEachServerConnection('SELECT 1');
  });

  it('runs each migration once, CREATE INDEX CONCURRENTLY included, and leaves no lock', async () => {
    await direct.executeScript('CREATE TABLE runs (step int)');
    let [inside, mostInside] = [0, 0];
    const step = (version: number, transactional: boolean, sql: string) =>
      new ManualMigration({
        version,
        description: 'Step',
        transactional,
        async onUp(connection) {
          mostInside = Math.max(mostInside, ++inside);
          await connection.execute(`INSERT INTO runs VALUES (${version})`);
          await connection.execute('SELECT pg_sleep(0.3)');
          await connection.executeScript(sql);
          inside--;
        },
      });
    const migrations = () => [
      step(1, false, 'CREATE INDEX CONCURRENTLY one ON runs (step)'),
      step(2, true, 'ALTER TABLE runs ADD note text'),
      step(3, false, 'CREATE INDEX CONCURRENTLY two ON runs (note)'),
    ];
    await times(8, async () => new MigrationRunner(await open({ maxConnections: 1 }), migrations()).runMigrations());
    expect((await direct.rawQuery('SELECT step FROM runs ORDER BY step')).flat()).to.deep.equal([1, 2, 3]);
    expect(mostInside).to.equal(1);
    expect(await single(direct, "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'")).to.equal(0);
  });

  it('stops a migration whose lock is lost', async () => {
    const db = await open();
    const onUp = async (connection: DatabaseConnection) => {
      await direct.execute("SELECT pg_terminate_backend(pid, 5000) FROM pg_locks WHERE locktype = 'advisory'");
      for (let left = 500; left > 0; left--) await connection.execute('SELECT pg_sleep(0.01)');
    };
    const migration = new ManualMigration({ version: 1, description: 'Long', transactional: false, onUp });
    await rejection(new MigrationRunner(db, [migration]).runMigrations(), Error, 'held the migration lock was lost');
  });

  it('migrates outside a transaction on an existing pool of one connection', async () => {
    const db = await openConnection(DbConfig.postgresql({ pool: newPool(1) }));
    closers.push(() => db.close());
    const onUp = (connection: DatabaseConnection) => connection.executeScript('CREATE TABLE made (id int)');
    const migration = new ManualMigration({ version: 1, description: 'Make', transactional: false, onUp });
    await new MigrationRunner(db, [migration]).runMigrations();
    expect(await single(direct, 'SELECT count(*) FROM made')).to.equal(0);
  });
});
