import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect } from 'chai';
import { ConnectionError, type DatabaseConnection, DbConfig, TimeoutError } from 'tenon-orm';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, openConnection } from '../../support/engines.js';
import { startMysqlOrMariadb } from '../../support/mysql-server.js';
import { reservePort } from '../../support/ports.js';
import { startPostgresPair } from '../../support/postgres-server.js';
import type { TestServer } from '../../support/server-process.js';
import { connectionId, SERVERS, sleepSql } from './notes.js';

async function startMysqlPair() {
  const [primary, standby] = await Promise.all([startMysqlOrMariadb(), startMysqlOrMariadb()]);
  const db = await openConnection(DbConfig.url(standby.url));
  await db.executeScript('SET GLOBAL read_only = ON').finally(() => db.close());
  return { primary, standby };
}

describeEachEngine(
  'several hosts',
  engine => {
    const isPostgres = engine.type === 'postgresql';
    let pair: { primary: TestServer; standby: TestServer };
    let [primary, standby, down] = [0, 0, 0];
    before(async function () {
      // A server given by URL has no standby.
      if (process.env[isPostgres ? 'TENON_TEST_POSTGRES_URL' : 'TENON_TEST_MYSQL_URL']) this.skip();
      pair = await (isPostgres ? startPostgresPair() : startMysqlPair());
      const portOf = ({ url }: TestServer) => Number(new URL(url).port);
      [primary, standby, down] = [portOf(pair.primary), portOf(pair.standby), await reservePort()];
    });
    after(() => Promise.all([pair?.primary.stop(), pair?.standby.stop()]));

    function open(ports: number[], query = '') {
      const url = pair.primary.url.replace(/127\.0\.0\.1:\d+/, ports.map(port => `127.0.0.1:${port}`).join());
      return openConnection(DbConfig.url(`${url}?${query}`, { driver: engine.driver }));
    }
    const portOf = async (db: DatabaseConnection) =>
      (await db.rawQuery(isPostgres ? 'SELECT inet_server_port()' : 'SELECT @@port'))[0]![0];
    async function reached(ports: number[], target?: string) {
      const db = await open(ports, target && `target_session_attrs=${target}`);
      return portOf(db).finally(() => db.close());
    }

    it('lead to a writable one if there is any', async () => {
      expect(await reached([down, standby, primary])).to.equal(primary);
      expect(await reached([down, standby])).to.equal(standby);
    });

    it('lead to the kind that target_session_attrs names', async () => {
      for (const target of ['read-write', 'primary'])
        expect(await reached([standby, primary], target)).to.equal(primary);
      for (const target of ['read-only', 'standby', 'prefer-standby'])
        expect(await reached([primary, standby], target)).to.equal(standby);
      expect(await reached([standby, primary], 'any')).to.equal(standby);
      expect(await reached([down, primary], 'prefer-standby')).to.equal(primary);
    });

    it('are each named when none will do', async () => {
      const reasons = new RegExp(`:${down}: .*ECONNREFUSED.*:${standby}: it is not read-write`, 's');
      await rejection(reached([down, standby], 'read-write'), ConnectionError, reasons);
      await rejection(reached([primary], 'standby'), ConnectionError, 'it is not standby');
    });

    it('are passed over when silent, and not tried again while another serves', async () => {
      let visits = 0;
      const silent = createServer(
        socket => (
          visits++,
          socket
            .on('error', () => {})
            .resume()
            .unref()
        ),
      );
      await once(silent.listen(0, '127.0.0.1').unref(), 'listening');
      const db = await open([(silent.address() as AddressInfo).port, primary], 'connect_timeout=3');
      const held = await db.beginTransaction();
      expect([await portOf(db), visits]).to.deep.equal([primary, 1]);
      await held.rollback();
      await db.close();
      silent.close();
    });

    it('have a statement stopped on its own server', async () => {
      const db = await open([standby, primary]);
      const id = await connectionId(db);
      const statement = { sql: sleepSql(engine, 600), parameters: [] };
      await rejection(() => db.executor.run(statement, { values: 'wire', timeout: 20 }), TimeoutError);
      expect(await connectionId(db)).to.equal(id);
      await db.close();
    });

    it('lead to the new primary after a failover', async () => {
      const db = await open([primary, standby], 'target_session_attrs=read-write');
      await pair.primary.stop();
      const promoted = await open([standby]);
      await promoted.executeScript(isPostgres ? 'SELECT pg_promote()' : 'SET GLOBAL read_only = OFF');
      expect(await portOf(db).catch(() => portOf(db))).to.equal(standby);
      await Promise.all([db.close(), promoted.close()]);
    });
  },
  SERVERS,
);
