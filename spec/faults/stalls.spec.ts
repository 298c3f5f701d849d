import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, DbConfig, TenonError, TimeoutError, UnknownOutcomeError } from 'tenon-orm';
import { identifySession, withProbe } from '../../lib/connection/pool/session-probe.js';
import { bindRawSql } from '../../lib/connection/raw-sql/raw-sql.js';
import { connectionId, numbersSql, SERVERS, sleepSql, until } from '../conformance/connection/notes.js';
import { rejection } from '../support/assertions.js';
import { describeEachEngine, openConnection } from '../support/engines.js';
import { despiteSlowLogins, PATIENCE, type Rig, useRigs } from './rig.js';

// Well past the time in which a stall is noticed.
const LONG = 2.5 * PATIENCE;

const stream = ({ db }: Rig, sql: string) => db.executor.stream({ sql, parameters: [] }, { values: 'wire' });

async function countRows(rig: Rig, sql: string, afterFirst?: () => Promise<unknown>) {
  let count = 0;
  for await (const rows of stream(rig, sql)) {
    if (count === 0) await afterFirst?.();
    count += rows.length;
  }
  return count;
}

describeEachEngine(
  'a failing network',
  engine => {
    const newRig = useRigs(engine);
    /** Each case gets a rig, and they run side by side. */
    const sideBySide = (cases: ((rig: Rig) => Promise<unknown>)[]) =>
      Promise.all(
        cases.map(async run => {
          const rig = await newRig();
          await run(rig);
          rig.proxy.newConnections = 'pass';
          await rig.expectRecovery();
        }),
      );
    const bothFaults = (run: (rig: Rig, fault: 'cut' | 'stall') => Promise<unknown>) =>
      (['cut', 'stall'] as const).map(fault => (rig: Rig) => run(rig, fault));
    /** Runs `work` behind the rig's proxy, as a user who may only insert into its table. */
    async function asPlainUser({ direct, config, table }: Rig, work: (db: Rig['db']) => Promise<unknown>) {
      const [username, password] = [`${config.database}_user`, 'plain-pw'];
      await direct.executeScript(
        `CREATE USER ${username} ${engine.type === 'postgresql' ? 'PASSWORD' : 'IDENTIFIED BY'} '${password}'`,
      );
      await direct.executeScript(`GRANT INSERT ON ${table} TO ${username}`);
      const { host, port, database, driver, connectionTimeout } = config;
      const login = { host, port, database, driver, connectionTimeout, username, password };
      const db = await despiteSlowLogins(() => openConnection(DbConfig[engine.type as 'mysql'](login)));
      try {
        await work(db);
      } finally {
        await db.close();
        await direct.executeScript(`DROP TABLE ${table}`);
        await direct.executeScript(`DROP USER ${username}`);
      }
    }

    it('is not mistaken for a long statement, a wait for a lock, a pause or a slow answer', () =>
      sideBySide([
        async ({ db, proxy }) => {
          await db.query(sleepSql(engine, LONG / 1000));
          expect(proxy.accepted, 'connections, with those that asked the server').to.be.above(1);
        },
        async ({ db, proxy }) => {
          proxy.newConnections = 'cut';
          await db.query(sleepSql(engine, LONG / 1000));
        },
        async ({ db, direct, table, add }) => {
          await add(1);
          const holder = await direct.beginTransaction();
          await holder.execute(`UPDATE ${table} SET body = 'held'`);
          const [count] = await Promise.all([
            db.execute(`DELETE FROM ${table}`),
            sleep(LONG).then(() => holder.commit()),
          ]);
          expect(count).to.equal(1);
        },
        async ({ db, proxy, add }) => {
          await db.transaction(() => add(1).then(() => sleep(LONG)));
          expect(proxy.accepted).to.equal(1);
        },
        async rig => expect(await countRows(rig, numbersSql(5), () => sleep(LONG))).to.equal(100_000),
        async ({ db, proxy }) => {
          proxy.arm({ fault: 'trickle', at: /REPEAT/, moment: 'after' });
          expect(await db.scalar("SELECT REPEAT('x', 100000)")).to.have.length(100_000);
          expect(proxy.faults).to.equal(1);
        },
      ]));

    it('fails a connection at each step of its login, and the next one works', () => {
      const steps = [/tenon_test/, /set_config|SET NAMES/, /pg_postmaster_start_time|UUID_SHORT/];
      return sideBySide([
        ...bothFaults(async ({ proxy, config }, fault) => {
          proxy.newConnections = fault;
          await rejection(openConnection(config), ConnectionError);
        }),
        ...steps.flatMap(at =>
          bothFaults(async ({ db, proxy, add }, fault) => {
            // The pool must lose its connection first, to need a new one.
            proxy.arm({ fault: 'cut', at: /SELECT 7/, moment: 'before' });
            await rejection(db.query('SELECT 7'), ConnectionError);
            proxy.arm({ fault, at, moment: 'after' });
            await rejection(add(1), ConnectionError);
            expect(proxy.faults).to.equal(2);
          }),
        ),
      ]);
    });

    it('gives a call its own try after a failed login that began before it', async () => {
      const { db, proxy, add } = await newRig({ connectionTimeout: 60_000 });
      proxy.newConnections = 'stall';
      proxy.dropAll();
      const { accepted } = proxy;
      const impatient = () => db.executor.run({ sql: 'SELECT 1', parameters: [] }, { values: 'wire', timeout: 50 });
      await until(() => rejection(impatient, TenonError).then(() => proxy.accepted > accepted));
      const later = add(1);
      proxy.newConnections = 'pass';
      proxy.dropAll();
      expect(await later).to.equal(1);
    });

    it('fails a stream in mid-flow, and never ends it as if it were complete', () =>
      sideBySide(
        bothFaults(async (rig, fault) => {
          rig.proxy.arm({ fault, at: /CROSS JOIN/, moment: 'after', bytes: 200_000 });
          let hasRows = false;
          await rejection(
            countRows(rig, numbersSql(7), async () => (hasRows = true)),
            ConnectionError,
          );
          expect(hasRows).to.equal(true);
        }),
      ));

    it('lets go of an abandoned stream that cannot be closed', () =>
      sideBySide(
        bothFaults(async (rig, fault) => {
          for await (const rows of stream(rig, numbersSql(7))) {
            expect(rows).not.to.have.length(0);
            rig.proxy.strikeAll(fault);
            break;
          }
        }),
      ));

    it('lets go of an abandoned stream that has no end, and cannot be cancelled', () =>
      sideBySide([
        async rig => {
          for await (const rows of stream(rig, numbersSql(9))) {
            expect(rows).not.to.have.length(0);
            rig.proxy.newConnections = 'cut';
            break;
          }
        },
      ]));

    it('ends a call when the whole server goes silent, or when its cancellation is lost', () => {
      const withTimeout = ({ db }: Rig, sql: string) =>
        db.executor.run({ sql, parameters: [] }, { values: 'wire', timeout: 200 });
      return sideBySide([
        async ({ db, proxy, add, ids }) => {
          const outcome = db.transaction(async () => {
            await add(1);
            proxy.newConnections = 'stall';
            proxy.strikeAll('stall');
            await add(2);
          });
          await rejection(outcome, ConnectionError, 'does not answer a new connection either');
          expect(await ids()).to.deep.equal([]);
        },
        ...bothFaults(async (rig, fault) => {
          rig.proxy.newConnections = fault;
          await rejection(() => withTimeout(rig, sleepSql(engine, 600)), TimeoutError);
        }),
        // A TimeoutError would say that the write was stopped, and this one has taken effect.
        async rig => {
          rig.proxy.newConnections = 'cut';
          rig.proxy.arm({ fault: 'stall', at: /fateful/, moment: 'after' });
          const write = `INSERT INTO ${rig.table} VALUES (1, @body)`;
          const statement = bindRawSql(rig.db.executor.dialect, write, { body: 'fateful' });
          await rejection(() => rig.db.executor.run(statement, { values: 'wire', timeout: 200 }), UnknownOutcomeError);
          await until(async () => (await rig.ids()).length === 1);
        },
      ]);
    });

    it('costs one call, and not one for each idle connection that stalled too', async () => {
      const { db, proxy } = await newRig({ maxConnections: 4, idleTimeout: 600_000 });
      const fourAtOnce = () => Promise.all([1, 2, 3, 4].map(() => db.query(sleepSql(engine, 0.2))));
      while (proxy.accepted < 4) await fourAtOnce();
      proxy.strikeAll('stall');
      await rejection(db.query('SELECT 1'), ConnectionError, 'not working on the statement');
      expect(await despiteSlowLogins(fourAtOnce)).to.have.length(4);
    });

    it('is noticed, and its locks are freed, for a user with no privileges', async () => {
      const rig = await newRig();
      const { proxy, table, ids } = rig;
      await asPlainUser(rig, async db => {
        const write = () => db.transaction(() => db.execute(`INSERT INTO ${table} VALUES (1, 'plain')`));
        await db.query(sleepSql(engine, LONG / 1000));
        proxy.arm({ fault: 'stall', at: /COMMIT/, moment: 'before' });
        await rejection(write(), UnknownOutcomeError);
        await despiteSlowLogins(write);
        expect(await ids()).to.deep.equal([1]);
      });
    });

    it("is not mistaken for a long statement in another user's trigger", async () => {
      const rig = await newRig();
      const { direct, table, ids } = rig;
      const isPostgres = engine.type === 'postgresql';
      const seconds = LONG / 1000;
      if (isPostgres) {
        await direct.executeScript(
          'CREATE FUNCTION slow() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql ' +
            `AS 'BEGIN PERFORM pg_sleep(${seconds}); RETURN NEW; END'`,
        );
      }
      const body = isPostgres ? 'EXECUTE FUNCTION slow()' : `DO SLEEP(${seconds})`;
      await direct.executeScript(`CREATE TRIGGER slow BEFORE INSERT ON ${table} FOR EACH ROW ${body}`);
      await asPlainUser(rig, async db => {
        expect(await db.execute(`INSERT INTO ${table} VALUES (1, 'plain')`)).to.equal(1);
        expect(await ids()).to.deep.equal([1]);
      });
    });

    it('is noticed where the server has ended the session, also by a user with no privileges', async () => {
      const rig = await newRig();
      await asPlainUser(rig, db =>
        db.withSession(async () => {
          const id = await connectionId(db);
          rig.proxy.strikeAll('stall');
          await rig.direct.executeScript(
            engine.type === 'postgresql' ? `SELECT pg_terminate_backend(${id})` : `KILL CONNECTION ${id}`,
          );
          await rejection(db.query('SELECT 1'), ConnectionError, 'not working on the statement');
        }),
      );
    });

    it('is not mistaken for a server that has many questions to answer, or is slow at one', async () => {
      const { db, proxy } = await newRig();
      const connection = await despiteSlowLogins(() => db.driver.connect());
      const session = (await identifySession(db.driver, connection))!;
      const answers: boolean[] = [];
      const outcome = await withProbe(db.driver, 2 * PATIENCE, async probe => {
        for (; answers.length < 5; await sleep(PATIENCE / 2)) answers.push(await probe.isIdleOrGone(session));
        proxy.arm({ fault: 'stall', at: /pg_stat_activity|PROCESSLIST/, moment: 'before' });
        answers.push(await probe.isIdleOrGone(session));
      });
      await connection.close();
      expect({ outcome, answers }).to.deep.equal({ outcome: 'answered', answers: Array(5).fill(true) });
    });

    it('does not hold up close()', async () => {
      const { db, proxy } = await newRig();
      proxy.newConnections = 'stall';
      proxy.strikeAll('stall');
      await Promise.all([rejection(db.query('SELECT 1'), ConnectionError), db.close()]);
    });
  },
  SERVERS,
);
