import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { ConnectionError, DbConfig, type StatementEvent, TimeoutError, TransactionError } from 'tenon-orm';
import { ConnectionSource } from '../../../lib/connection/connection-source.js';
import { openDriver } from '../../../lib/databases/open-driver.js';
import { DIALECTS } from '../../../lib/databases/engines.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { reservePort } from '../../support/ports.js';
import { temporaryDirectory } from '../../support/server-process.js';
import { connectionId, gate, itInOwnSession, numbersSql, SERVERS, sleepSql, useNotes } from './notes.js';

describeEachEngine('opening and closing', engine => {
  const notes = useNotes(engine);
  let source: ConnectionSource;
  beforeEach(() => {
    source = new ConnectionSource(openDriver, DIALECTS);
    source.configure(notes.database.config());
  });
  afterEach(() => source.close());

  it('refuses queries before opening and after closing, and can open again', async () => {
    await rejection(notes.ids(source.connection), ConnectionError, /not open yet.*init\(\) or setup\(\)/);
    await Promise.all([source.open(), source.open()]);
    expect([source.isOpen, await source.ping()]).to.deep.equal([true, true]);
    await Promise.all([source.close(), source.close()]);
    expect([source.isOpen, await source.ping()]).to.deep.equal([false, false]);
    await rejection(
      source.connection.transaction(() => {}),
      ConnectionError,
      /closed/,
    );
    await Promise.all([source.open(), source.close(), source.open()]);
    expect(source.isOpen).to.equal(true);
    expect(await notes.add(1, source.connection)).to.equal(1);
  });

  it('takes only the same configuration while it is open', async () => {
    await source.open();
    source.configure(notes.database.config());
    await rejection(
      () => source.configure(DbConfig.sqlite({ database: ':memory:' })),
      ConnectionError,
      /Close it first/,
    );
  });

  it('lets a transaction, queued calls and their follow-ups finish before it closes', async () => {
    const db = await notes.open({ maxConnections: 1 });
    const resume = gate();
    const running = [
      db.transaction(() => resume.opened.then(() => notes.add(1, db))),
      notes.add(2, db).then(() => notes.add(3, db)),
    ];
    const closed = db.close();
    resume.open();
    await Promise.all([...running, closed]);
    expect(await notes.ids()).to.deep.equal([1, 2, 3]);
  });

  it('closes under a caller that never stops', async () => {
    const db = await notes.open();
    const loop = async () => {
      for (;;) await notes.ids(db);
    };
    await Promise.all([rejection(loop(), ConnectionError, /closed/), db.close()]);
  });

  it('times out behind a forgotten transaction, and closes in spite of it', async () => {
    const db = await notes.open({ maxConnections: 1, connectionTimeout: 400 });
    const forgotten = await db.beginTransaction();
    await notes.add(1, forgotten);
    await rejection(notes.ids(db), TimeoutError, /No connection came free within 400 ms/);
    await db.close();
    await rejection(forgotten.commit(), TransactionError);
    expect(await notes.ids()).to.deep.equal([]);
  });

  it('refuses to close from inside a transaction', async () => {
    await rejection(
      notes.db.transaction(() => notes.db.close()),
      TransactionError,
      /close\(\)/,
    );
  });

  it('reports each statement until the listener is removed', async () => {
    const events: StatementEvent[] = [];
    const remove = source.afterExecuting(event => events.push(event));
    await source.open();
    await source.connection.query('SELECT id FROM notes WHERE body = @body', { body: 'x' });
    const error = await source.connection.query('SELECT nothing').catch((error: Error) => error);
    remove();
    await notes.ids(source.connection);
    expect(events.map(({ parameters, error }) => [parameters, error])).to.deep.equal([
      [['x'], undefined],
      [[], error],
    ]);
    expect(events[0]!.duration).to.be.a('number');
  });

  it("turns a listener's failure into a warning", async () => {
    const { emitWarning } = process;
    const warnings: unknown[] = [];
    process.emitWarning = warning => void warnings.push(warning);
    try {
      source.afterExecuting(() => expect.fail('broken listener'));
      await source.open();
      expect(await notes.add(1, source.connection)).to.equal(1);
    } finally {
      process.emitWarning = emitWarning;
    }
    expect(warnings.join()).to.include('broken listener');
  });
});

describeEachEngine(
  'connections that fail',
  engine => {
    const notes = useNotes(engine);
    const kill = (id: number) =>
      notes.db.executeScript(engine.type === 'postgresql' ? `SELECT pg_terminate_backend(${id}, 5000)` : `KILL ${id}`);

    itInOwnSession(engine, 'rejects the call whose connection is dropped, and runs the next', async () => {
      const db = await notes.open({ maxConnections: 1 });
      const id = await connectionId(db);
      await Promise.all([rejection(db.query(sleepSql(engine, 600)), ConnectionError), kill(id)]);
      expect(await connectionId(db)).not.to.equal(id);
    });

    itInOwnSession(engine, 'survives the loss of an idle connection', async () => {
      const db = await notes.open({ maxConnections: 1 });
      await kill(await connectionId(db));
      // The news of the loss may still be on its way.
      await notes.ids(db).catch(error => expect(error).to.be.instanceOf(ConnectionError));
      expect(await notes.add(1, db)).to.equal(1);
    });

    it('commits nothing of a transaction that lost its connection', async () => {
      const db = await notes.open({ maxConnections: 1 });
      const outcome = db.transaction(async () => {
        await notes.add(1, db);
        await kill(await connectionId(db));
        await notes.add(2, db).catch(() => {});
        await notes.add(3, db).catch(() => {});
      });
      await rejection(outcome, TransactionError);
      expect(await notes.ids(db)).to.deep.equal([]);
    });

    itInOwnSession(engine, 'fails a stream that lost its connection', async () => {
      const db = await notes.open({ maxConnections: 1 });
      const id = await connectionId(db);
      const read = async () => {
        let killed: Promise<unknown> | undefined;
        const batches = db.executor.stream({ sql: numbersSql(9), parameters: [] }, { values: 'wire' });
        for await (const rows of batches) await (killed ??= kill(id).then(() => rows));
      };
      await rejection(read, ConnectionError);
      expect(await notes.add(1, db)).to.equal(1);
    });

    it('logs in with an odd password, and never shows it', async () => {
      const password = 'p@ss/w%rd:#?hunter2 ü';
      const { host, port, database } = notes.database.config();
      const user = `${database}_user`;
      const isPostgres = engine.type === 'postgresql';
      await notes.db.executeScript(`CREATE USER ${user} ${isPostgres ? 'PASSWORD' : 'IDENTIFIED BY'} '${password}'`);
      const login = (secret: string) =>
        DbConfig.url(`${engine.type}://${user}:${secret}@${host}:${port}/${isPostgres ? database : ''}`);
      try {
        for (const spelling of [password, encodeURIComponent(password)]) {
          const db = await openConnection(login(spelling));
          expect(inspect([db, db.executor, login(spelling)], { depth: null })).not.to.include('hunter2');
          await db.close();
        }
        const refusal = engine.isPooled ? 'authentication failed' : user;
        const error = await rejection(openConnection(login(`${password}!`)), ConnectionError, refusal);
        expect(error.message).to.include('Check the user name and the password');
        expect(inspect(error, { depth: null, showHidden: true })).not.to.include('hunter2');
        await rejection(openConnection(login('')), ConnectionError, 'The configuration has no password');
      } finally {
        await notes.db.executeScript(`DROP USER ${user}`);
      }
    });

    it('says that the database is missing, where the server has answered', async () => {
      const { host, port, username, password } = notes.database.config();
      const config = DbConfig[engine.type as 'mysql']({ host, port, username, password, database: 'misspelt' });
      await rejection(openConnection(config), ConnectionError, 'create the database first');
    });

    it('names the address where nothing listens', async () => {
      const port = await reservePort();
      const config = DbConfig[engine.type as 'mysql']({ host: '127.0.0.1', port, username: 'app' });
      const error = await rejection(openConnection(config), ConnectionError, `at 127.0.0.1:${port}`);
      expect(error.message).to.include('that the server is running');
    });

    it('gives up on a server that says nothing', async () => {
      const sockets: Socket[] = [];
      const silent = createServer(socket => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
      await once(silent, 'listening');
      const { port } = silent.address() as AddressInfo;
      const config = DbConfig[engine.type as 'mysql']({
        host: '127.0.0.1',
        port,
        username: 'app',
        connectionTimeout: 50,
      });
      await rejection(openConnection(config), ConnectionError, `127.0.0.1:${port}`).finally(() => {
        for (const socket of sockets) socket.destroy();
        silent.close();
      });
    });
  },
  SERVERS,
);

describeEachEngine(
  'database files',
  () => {
    it('keeps a database in memory across transactions, apart from any other', async () => {
      const [a, b] = await Promise.all([1, 2].map(() => openConnection(DbConfig.url('sqlite::memory:'))));
      await a!.transaction(tx => tx.executeScript('CREATE TABLE kept (id INTEGER)'));
      const tables = 'SELECT name FROM sqlite_schema';
      expect([await a!.rawQuery(tables), await b!.rawQuery(tables)]).to.deep.equal([[['kept']], []]);
    });

    it('names the path that cannot be opened', async () => {
      const directory = temporaryDirectory('files');
      writeFileSync(join(directory, 'letter.txt'), 'This is not a database. '.repeat(20));
      for (const path of [join(directory, 'missing', 'app.db'), join(directory, 'letter.txt')]) {
        await rejection(openConnection(DbConfig.sqlite({ database: path })), ConnectionError, path);
      }
    });
  },
  ['sqlite'],
);
