import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, DbConfig, TimeoutError, TransactionError, UnknownOutcomeError } from 'tenon-orm';
import { identifySession, withProbe } from '../../lib/connection/pool/session-probe.js';
import { openDriver } from '../../lib/databases/open-driver.js';
import { SERVERS, until } from '../conformance/connection/notes.js';
import { LibraryDb } from '../fixtures/library/model.js';
import { describeEachEngine, openConnection, QUIET, withDriver } from '../support/engines.js';
import { startMysqlOrMariadb } from '../support/mysql-server.js';
import { startPostgres } from '../support/postgres-server.js';
import type { TestServer } from '../support/server-process.js';

// The servers of other specs trade durability for speed.
const DURABLE = {
  postgresql: {
    start: startPostgres,
    flags: ['fsync', 'synchronous_commit', 'full_page_writes'].flatMap(name => ['-c', `${name}=on`]),
  },
  mysql: {
    start: startMysqlOrMariadb,
    flags: [
      '--innodb-flush-log-at-trx-commit=1',
      '--innodb-flush-method=fsync',
      '--innodb-doublewrite=1',
      '--loose-skip-debug-no-sync',
    ],
  },
};
const CALLERS = 16;
const CRASHES = 3;
const WRITES_BETWEEN = 200;
const MAX_WRITES = 100_000;

const titles = ['one', 'two', 'three'];
const author = (email: string) => ({ name: 'Ada', email });

/** Each way writes an author with three books, but the first, which is one statement and writes an author alone. */
const WAYS: ((db: LibraryDb, email: string) => Promise<unknown>)[] = [
  (db, email) => db.authorRepository.insert({ ...author(email), name: 'Alone' }),
  (db, email) => db.authorRepository.insert({ ...author(email), books: titles.map(title => ({ title })) }),
  (db, email) => {
    const uow = db.unitOfWork();
    uow.authorRepository.create({ ...author(email), books: titles.map(title => ({ title })) });
    return uow.saveChanges();
  },
  (db, email) =>
    db.transaction(
      async () => {
        const { id: authorId } = await db.authorRepository.insert(author(email));
        for (const title of titles) await db.transaction(() => db.bookRepository.insert({ title, authorId }));
      },
      { retries: 3 },
    ),
];

describeEachEngine(
  'a server that is killed',
  function (engine) {
    this.timeout(600_000);
    const { start, flags } = DURABLE[engine.type as keyof typeof DURABLE];
    let server: TestServer;
    let config: DbConfig;
    before(async () => {
      server = await start();
      await server.stop();
      server = await server.restart(flags);
      const admin = await openConnection(DbConfig.url(withDriver(server.url)));
      await admin.executeScript('CREATE DATABASE crashed').finally(() => admin.close());
      config = DbConfig.url(withDriver(server.url), { database: 'crashed' });
    });
    after(() => server.stop());

    it('keeps every acknowledged write and no half of another, and the same root goes on', async () => {
      await using db = new LibraryDb(config, QUIET);
      await db.setup();
      const [acknowledged, refused, strange] = [[] as string[], [] as string[], [] as unknown[]];
      let started = 0;
      let isOver = false;
      const call = async (way: (typeof WAYS)[number]) => {
        while (!isOver && started < MAX_WRITES) {
          const email = `${started++}@example.com`;
          try {
            await way(db, email);
            acknowledged.push(email);
          } catch (error) {
            if (error instanceof UnknownOutcomeError) continue;
            const isExpected = [ConnectionError, TransactionError, TimeoutError].some(type => error instanceof type);
            if (isExpected) refused.push(email);
            else strange.push(error);
            await sleep(20);
          }
        }
      };
      const callers = Array.from({ length: CALLERS }, (_, index) => call(WAYS[index % WAYS.length]!));
      const moreWrites = (goal = acknowledged.length + WRITES_BETWEEN) =>
        until(() => acknowledged.length >= goal || strange.length > 0);
      try {
        for (let crash = 0; crash < CRASHES; crash++) {
          await moreWrites();
          await server.crash();
          expect(await db.ping()).to.equal(false);
          server = await server.restart();
        }
        await moreWrites();
      } finally {
        isOver = true;
        await Promise.all(callers);
      }

      expect(strange).to.deep.equal([]);
      expect(refused).not.to.have.length(0);
      const stored = await db.authorRepository.query().withCount('books').toList();
      const emails = new Set(stored.map(({ email }) => email));
      expect(
        acknowledged.filter(email => !emails.has(email)),
        'lost',
      ).to.deep.equal([]);
      expect(
        refused.filter(email => emails.has(email)),
        'refused, but there',
      ).to.deep.equal([]);
      const halves = stored.filter(({ name, booksCount }) => booksCount !== (name === 'Alone' ? 0 : titles.length));
      expect(halves, 'half there').to.deep.equal([]);
    });

    it('judges no session by its id alone, which a restart gives out again', async () => {
      const driver = await openDriver(config);
      const connection = await driver.connect();
      const session = (await identifySession(driver, connection))!;
      const isIdleOrGone = async () => {
        let answer: boolean | undefined;
        await withProbe(driver, 30_000, async probe => void (answer = await probe.isIdleOrGone(session)));
        return answer;
      };
      await until(isIdleOrGone);
      // MariaDB's runs are told apart by the second in which they began, and this one may have only just begun.
      await sleep(1100);
      await server.crash();
      server = await server.restart();
      expect(await isIdleOrGone()).to.equal(false);

      const namesake = await driver.connect();
      await withProbe(driver, 30_000, probe => probe.end({ ...session, id: namesake.transport!.sessionId }));
      expect((await namesake.runScript('SELECT 1')).rows).to.deep.equal([[1]]);
      await Promise.all([connection.close(), namesake.close()]);
    });
  },
  SERVERS,
);
