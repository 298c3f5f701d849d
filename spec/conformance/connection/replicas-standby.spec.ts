import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, DbConfig, SerializationError, TimeoutError } from 'tenon-orm';
import { RecordsDb } from '../../fixtures/records/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, QUIET } from '../../support/engines.js';
import { startPostgresPair } from '../../support/postgres-server.js';

async function until(isSo: () => unknown): Promise<void> {
  // A standby may cancel any read while it replays.
  const ask = () =>
    Promise.resolve(isSo()).catch(error => (error instanceof SerializationError ? false : Promise.reject(error)));
  for (const giveUpAt = Date.now() + 20_000; !(await ask()); await sleep(10)) {
    if (Date.now() > giveUpAt) expect.fail(`Never came true: ${isSo}`);
  }
}

describeEachEngine(
  'a streaming standby',
  function () {
    this.timeout(60_000);
    let pair: Awaited<ReturnType<typeof startPostgresPair>>;
    let db: RecordsDb;
    /** A root whose own database is the standby, to steer and watch it. */
    let standby: RecordsDb;
    const opened: RecordsDb[] = [];

    const open = async (replica = DbConfig.url(pair.standby.url)) => {
      const heard: string[] = [];
      const logger = { info: (text: string) => heard.push(text), warn: (text: string) => heard.push(text) };
      const root = new RecordsDb(DbConfig.url(pair.primary.url), { logger, replicas: [replica] });
      opened.push(root);
      await root.init();
      return { root, heard };
    };
    const crew = (root = db) => root.crewRepository.query().where({ id: 1 });
    const isOnStandby = (root = db) => crew(root).where('pg_is_in_recovery()').any();
    const caughtUp = async () => {
      const lsn = await db.scalar('SELECT pg_current_wal_lsn()::text');
      await until(() => standby.scalar('SELECT pg_last_wal_replay_lsn() >= @lsn::pg_lsn', { lsn }));
    };
    /** Starts a read that waits on the standby alone, and gives it once it does. */
    const stuckRead = async (root: RecordsDb) => {
      const query = crew(root).where('pg_sleep(CASE WHEN pg_is_in_recovery() THEN 30 ELSE 0 END) IS NOT NULL');
      const reading = query.include('sailors').single();
      await until(() => standby.scalar("SELECT COUNT(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"));
      return { reading };
    };

    before(async () => {
      pair = await startPostgresPair();
      opened.push((standby = new RecordsDb(DbConfig.url(pair.standby.url), QUIET)));
      await standby.init();
      ({ root: db } = await open());
      await db.setup();
      await db.crewRepository.insert({ name: 'first' });
      await db.sailorRepository.insertMany(Array.from({ length: 3000 }, () => ({ crewId: 1 })));
      await caughtUp();
      await until(isOnStandby);
    });
    after(async () => {
      await Promise.all(opened.map(root => root.close()));
      await pair?.standby.stop();
      await pair?.primary.stop();
    });

    it('serves old rows while it lags, but cannot put them into the cache', async () => {
      const remembered = async () => (await crew().rememberForever().single()).name;
      expect(await remembered()).to.equal('first');
      await standby.query('SELECT pg_wal_replay_pause()');
      try {
        await until(() => standby.scalar("SELECT pg_get_wal_replay_pause_state() = 'paused'"));
        await db.crewRepository.update(1, { name: 'second' });
        expect(await crew().single()).to.include({ name: 'first' });
        expect(await crew().usePrimary().single()).to.include({ name: 'second' });
        expect([await remembered(), await remembered()]).to.deep.equal(['second', 'second']);
        expect(db.queryCache.stats).to.include({ hits: 1, misses: 2 });
      } finally {
        await standby.query('SELECT pg_wal_replay_resume()');
      }
      await caughtUp();
      expect(await crew().single()).to.include({ name: 'second' });
    });

    it('has a read that it cancels for its replay run again elsewhere', async () => {
      const errors: Error[] = [];
      const stop = db.afterExecuting(({ error }) => void (error && errors.push(error)));
      const { reading } = await stuckRead(db);
      await db.transaction(tx => tx.execute('LOCK TABLE crews'));
      expect((await reading.finally(stop)).sailors).to.have.length(3000);
      expect(errors.map(({ name }) => name)).to.deep.equal(['SerializationError']);
      await caughtUp();
      await until(isOnStandby);
    });

    it('is passed over once a timeout shows that it has gone silent', async () => {
      const sockets: Socket[] = [];
      let isSilent = false;
      const proxy = createServer(client => {
        const ends = isSilent ? [client] : [client, connect(Number(new URL(pair.standby.url).port), '127.0.0.1')];
        for (const end of ends) sockets.push(end.on('error', () => {}));
        if (ends[1]) client.pipe(ends[1]).pipe(client);
      }).listen(0, '127.0.0.1');
      await once(proxy, 'listening');
      const { port } = proxy.address() as AddressInfo;
      const { root, heard } = await open(
        DbConfig.url(pair.standby.url, { port, connectionTimeout: 500, idleTimeout: 20 }),
      );
      try {
        await until(() => isOnStandby(root));
        isSilent = true;
        await until(() => sockets.every(socket => socket.destroyed));
        await rejection(crew(root).timeout(20).toList(), TimeoutError);
        await until(() => heard.at(-1)?.includes('is passed over'));
        expect(await isOnStandby(root)).to.equal(false);
      } finally {
        await root.close();
        for (const socket of sockets) socket.destroy();
        proxy.close();
      }
    });

    it('is passed over while it is down, also at start-up, and serves again when it is back', async () => {
      const [running, streaming, unaware] = [await open(), await open(), await open()];
      for (const { root } of [running, streaming, unaware]) await until(() => isOnStandby(root));
      const stream = streaming.root.sailorRepository.query().stream();
      await stream.next();
      const { reading } = await stuckRead(running.root);
      await pair.standby.stop();

      expect((await reading).sailors).to.have.length(3000);
      expect(await countStatements(running.root, () => crew(running.root).single())).to.have.length(1);
      await rejection(async () => {
        while (!(await stream.next()).done);
      }, ConnectionError);
      expect((await crew(unaware.root).stream().next()).value).to.include({ id: 1 });
      const late = await open();
      await late.root.setup();
      expect(await isOnStandby(late.root)).to.equal(false);

      pair.standby = await pair.restartStandby();
      for (const { root, heard } of [running, late]) {
        await until(() => isOnStandby(root));
        const changes = heard.flatMap(text => /^replicas\[0\] (is passed over|answers again)/.exec(text)?.[1] ?? []);
        expect(changes).to.deep.equal(['is passed over', 'answers again']);
        expect(heard.join()).not.to.include(new URL(pair.standby.url).password);
      }
    });

    it('keeps no connection of a root that is closed', async () => {
      const { root } = await open(
        DbConfig.url(pair.standby.url, { driverOptions: { application_name: 'closing' }, idleTimeout: 60_000 }),
      );
      const connections = () =>
        standby.scalar("SELECT COUNT(*) FROM pg_stat_activity WHERE application_name = 'closing'");
      await until(() => isOnStandby(root));
      expect(await connections()).to.equal(1);
      await root.close();
      await until(async () => (await connections()) === 0);
    });
  },
  ['postgresql'],
);
