// Two real servers behind one address, which moves from the first to the second while the first stays up.
import { expect } from 'chai';
import { type DatabaseConnection, DbConfig, QueryError } from 'tenon-orm';
import { connectionId, gate, SERVERS, until } from '../conformance/connection/notes.js';
import { rejection } from '../support/assertions.js';
import { describeEachEngine, openConnection, withDriver } from '../support/engines.js';
import { openExisting } from '../support/existing-pools.js';
import { startMysqlOrMariadb } from '../support/mysql-server.js';
import { startPostgres } from '../support/postgres-server.js';
import type { TestServer } from '../support/server-process.js';
import { Proxy } from './proxy.js';

const POOL_SIZE = 5;

interface Node {
  readonly server: TestServer;
  readonly admin: DatabaseConnection;
  readonly port: number;
}

describeEachEngine(
  'a failover',
  engine => {
    const isPostgres = engine.type === 'postgresql';
    const cleanUps: (() => Promise<unknown>)[] = [];
    let first: Node, second: Node;
    let proxy: Proxy;
    let url: string;
    let lastId = 0;

    async function startNode(name: string): Promise<Node> {
      const server = await (isPostgres ? startPostgres() : startMysqlOrMariadb());
      const admin = await openConnection(DbConfig.url(withDriver(server.url), { maxConnections: 1 }));
      const grant = isPostgres ? 'GRANT SELECT, INSERT ON notes, node TO app' : 'GRANT SELECT, INSERT ON shop.* TO app';
      // An administrator of MySQL may write to a read-only server.
      const steps = [
        ...(isPostgres
          ? ["CREATE USER app PASSWORD 'pw'"]
          : ["CREATE USER app IDENTIFIED BY 'pw'", 'CREATE DATABASE shop', 'USE shop']),
        'CREATE TABLE notes (id INTEGER PRIMARY KEY)',
        `CREATE TABLE node AS SELECT '${name}' AS name`,
        grant,
      ];
      for (const sql of steps) await admin.executeScript(sql);
      return { server, admin, port: Number(new URL(server.url).port) };
    }

    async function setReadOnly({ admin }: Node, isOn: boolean): Promise<void> {
      if (!isPostgres) return void (await admin.executeScript(`SET GLOBAL read_only = ${Number(isOn)}`));
      await admin.executeScript(`ALTER SYSTEM SET default_transaction_read_only = ${isOn}`);
      await admin.executeScript('SELECT pg_reload_conf()');
      await until(async () => (await admin.rawQuery('SHOW transaction_read_only'))[0]![0] === (isOn ? 'on' : 'off'));
    }

    async function open(existing = false): Promise<DatabaseConnection> {
      const config = (options = {}) =>
        DbConfig.url(url, { maxConnections: POOL_SIZE, idleTimeout: 600_000, ...options });
      const pool = existing ? await openExisting(engine, { url, config }, POOL_SIZE) : undefined;
      const db = await openConnection(pool?.config({ maxConnections: POOL_SIZE }) ?? config());
      cleanUps.push(() => db.close().then(() => pool?.end()));
      await onEveryConnection(db, nodeOf);
      return db;
    }

    async function onEveryConnection<T>(db: DatabaseConnection, work: (tx: DatabaseConnection) => Promise<T>) {
      const all = gate();
      let begun = 0;
      const hold = (tx: DatabaseConnection) => (++begun === POOL_SIZE && all.open(), all.opened.then(() => work(tx)));
      return Promise.all(Array.from({ length: POOL_SIZE }, () => db.transaction(hold)));
    }

    const nodeOf = async (db: DatabaseConnection) => (await db.rawQuery('SELECT name FROM node'))[0]![0];
    const write = (db: DatabaseConnection) => db.execute('INSERT INTO notes VALUES (@id)', { id: ++lastId });
    const sessions = async (db: DatabaseConnection) => (await onEveryConnection(db, connectionId)).sort();
    const failOver = () => setReadOnly(first, true).then(() => (proxy.targetPort = second.port));

    before(async () => {
      first = await startNode('first');
      second = await startNode('second');
    });
    beforeEach(async () => {
      await setReadOnly(first, false);
      proxy = new Proxy(first.port);
      url = withDriver(`${engine.type}://app:pw@127.0.0.1:${await proxy.listen()}/${isPostgres ? 'postgres' : 'shop'}`);
    });
    afterEach(async () => {
      for (const cleanUp of cleanUps.splice(0)) await cleanUp();
      await proxy.close();
    });
    after(() => Promise.all([first, second].map(({ admin, server }) => admin.close().then(() => server.stop()))));

    for (const existing of [false, true]) {
      describe(existing ? 'under an existing pool' : "under Tenon's pool", () => {
        /** A read waits until the pool has looked, unless that takes long, as it may on a busy machine. */
        const untilMoved = (db: DatabaseConnection) => until(async () => (await nodeOf(db)) === 'second');

        it('costs one write, and then no connection leads to the old primary', async () => {
          const db = await open(existing);
          await failOver();
          await rejection(write(db), QueryError, /read.only/);
          await untilMoved(db);
          expect(await onEveryConnection(db, tx => write(tx).then(() => nodeOf(tx)))).to.deep.equal(
            Array(POOL_SIZE).fill('second'),
          );
        });

        it('is noticed in a transaction that catches the error, and lets one that only reads finish', async () => {
          const db = await open(existing);
          const reader = await db.beginTransaction();
          await failOver();
          await db.transaction(tx => rejection(tx.transaction(write), QueryError));
          await untilMoved(db);
          expect(await nodeOf(reader)).to.equal('first');
          await reader.commit();
          expect(await onEveryConnection(db, nodeOf)).not.to.include('first');
        });

        it('is noticed by connections that were opened after the old primary had become read-only', async () => {
          await setReadOnly(first, true);
          const db = await open(existing);
          await rejection(write(db), QueryError);
          await nodeOf(db);
          proxy.targetPort = second.port;
          await until(() => write(db).catch(() => false));
          expect(await onEveryConnection(db, nodeOf)).not.to.include('first');
        });

        it('is not suspected for a write in a read-only transaction', async () => {
          const db = await open(existing);
          const [before, accepted] = [await sessions(db), proxy.accepted];
          for (let round = 0; round < 10; round++)
            await rejection(db.transaction(write, { readOnly: true }), QueryError);
          expect([await sessions(db), proxy.accepted]).to.deep.equal([before, accepted]);
        });

        it('leaves the connections to a server that is simply read-only', async () => {
          await setReadOnly(first, true);
          const db = await open(existing);
          const before = await sessions(db);
          for (let round = 0; round < 20; round++) await rejection(write(db), QueryError);
          expect(await sessions(db)).to.deep.equal(before);
        });
      });
    }
  },
  SERVERS,
);
