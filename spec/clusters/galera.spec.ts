import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, DbConfig, SerializationError, TimeoutError } from 'tenon-orm';
import { openDriver } from '../../lib/databases/open-driver.js';
import { mysqlDialect } from '../../lib/databases/mysql/sql/dialect.js';
import { Role, WritesDb } from '../fixtures/writes/model.js';
import { rejection } from '../support/assertions.js';
import { countStatements, openConnection, QUIET } from '../support/engines.js';
import { type GaleraNode, useGalera } from '../support/galera.js';
import { newUser, times } from '../support/write-data.js';

/** MariaDB under the capabilities of MySQL 8, which has no RETURNING. */
function withoutReturning(url: string): DbConfig {
  const driver = async () => {
    const real = await openDriver(DbConfig.url(url));
    await (await real.connect()).close();
    const dialect = { ...real.dialect, capabilities: mysqlDialect.capabilities };
    return { dialect, sessionSql: real.sessionSql, connect: () => real.connect() };
  };
  return DbConfig.url(url, { driver });
}

describe('a Galera cluster of three nodes', function () {
  this.timeout(240_000);
  const cluster = useGalera();
  let nodes: readonly [GaleraNode, GaleraNode, GaleraNode];
  let database: string;
  let roots: WritesDb[];
  const opened: WritesDb[] = [];

  async function open(config: DbConfig, options = {}) {
    const db = new WritesDb(config, { ...QUIET, ...options });
    opened.push(db);
    await db.setup();
    return db;
  }

  before(async () => {
    nodes = cluster.nodes;
    database = await cluster.createDatabase();
    roots = await Promise.all(nodes.map(node => open(DbConfig.url(node.url(database)))));
  });
  after(() => Promise.all(opened.map(db => db.close())));

  it('listens on 127.0.0.1 alone', () => {
    const sockets = execFileSync('ss', ['-Hlntup'], { encoding: 'utf8' }).split('\n');
    for (const { pid } of nodes) {
      const addresses = sockets.filter(line => line.includes(`pid=${pid},`)).map(line => line.split(/\s+/)[4]);
      expect(addresses.map(address => address!.split(':')[0])).to.deep.equal(['127.0.0.1', '127.0.0.1']);
    }
  });

  describe('bulk inserts', () => {
    let batch = 0;

    /** Two kinds of rows: those that a unique value tells apart, and those that only their id does. */
    async function insertBatch(db: WritesDb) {
      const label = `batch ${++batch}`;
      const roles = await db.roleRepository.insertMany(times(25, index => ({ name: `${label} ${index}` })));
      const users = await db.userRepository.insertMany(times(25, index => newUser(`${label} ${index}`)));
      return { roles, users };
    }

    async function expectOwnIds(batches: Awaited<ReturnType<typeof insertBatch>>[]) {
      for (const node of nodes) {
        await node.catchUp();
        for (const table of ['roles', 'users'] as const) {
          const stored = new Map((await node.sql(`SELECT name, id FROM ${database}.${table}`)) as [string, number][]);
          const objects = batches.flatMap((each): Pick<Role, 'id' | 'name'>[] => each[table]);
          expect(objects.map(({ id }) => id)).to.deep.equal(objects.map(({ name }) => stored.get(name)));
        }
      }
    }

    const stepsIn = ({ roles }: { roles: Role[] }) => roles.slice(1).map(({ id }, index) => id - roles[index]!.id);

    for (const hasReturning of [true, false]) {
      const how = `${hasReturning ? 'with' : 'without'} RETURNING`;
      const writers = async () =>
        hasReturning ? roots : Promise.all(nodes.map(node => open(withoutReturning(node.url(database)))));

      it(`give each object its own id, with writers on all nodes, ${how}`, async () => {
        const dbs = await writers();
        const statements = await countStatements(dbs[0]!, async () => {
          expect(stepsIn(await insertBatch(dbs[0]!))).to.deep.equal(times(24, () => 3));
        });
        expect(statements.some(sql => sql.includes('RETURNING'))).to.equal(hasReturning);
        await expectOwnIds(await Promise.all(dbs.flatMap(db => times(6, () => insertBatch(db)))));
      });

      it(`give each object its own id while a node leaves and joins, ${how}`, async () => {
        const dbs = (await writers()).slice(0, 2);
        const batches = [await insertBatch(dbs[0]!)];
        let isChanging = true;
        const write = async (db: WritesDb) => {
          for (let round = 0; isChanging && round < 1000; round++) {
            // As the step changes, two nodes can draw the same id, and one of them loses at its commit.
            batches.push(await db.transaction(() => insertBatch(db), { retries: 20 }));
            await sleep(50);
          }
        };
        const change = async () => {
          await nodes[2].leave();
          await nodes[0].until('wsrep_cluster_size', '2');
          batches.push(await dbs[0]!.transaction(() => insertBatch(dbs[0]!), { retries: 20 }));
          await nodes[2].rejoin();
          batches.push(await dbs[0]!.transaction(() => insertBatch(dbs[0]!), { retries: 20 }));
        };
        await Promise.all([change().finally(() => (isChanging = false)), ...dbs.map(write)]);
        expect(batches.flatMap(stepsIn)).to.include.members([2, 3]);
        await expectOwnIds(batches);
      });
    }
  });

  describe('a conflict between nodes', () => {
    async function newCounter() {
      const { id } = await roots[0]!.userRepository.insert({ ...newUser(), age: 0 });
      for (const node of nodes) await node.catchUp();
      return id;
    }
    const addOne = (db: Pick<WritesDb, 'connection'>, id: number) =>
      db.connection.execute('UPDATE users SET age = age + 1 WHERE id = @id', { id });
    async function ageOf(id: number) {
      await nodes[2].catchUp();
      return (await roots[2]!.userRepository.query().first({ id })).age;
    }

    /** Commits on another node, from outside the transaction, and waits until the first node has that. */
    async function overtake(id: number) {
      await nodes[1].sql(`UPDATE ${database}.users SET age = age + 10 WHERE id = ${id}`);
      await nodes[0].catchUp();
    }

    for (const place of ['commit', 'next statement']) {
      it(`is a SerializationError at the ${place}, and nothing of the loser is kept`, async () => {
        const id = await newCounter();
        const losing = roots[0]!.transaction(async tx => {
          await tx.roleRepository.insert({ name: 'loser' });
          await addOne(tx, id);
          await overtake(id);
          if (place !== 'commit') await tx.roleRepository.insert({ name: 'loser' });
        });
        await rejection(losing, SerializationError);
        expect([await ageOf(id), await roots[0]!.roleRepository.query().where({ name: 'loser' }).count()]).to.eql([
          10, 0,
        ]);
      });
    }

    it('is retried by a transaction', async () => {
      const id = await newCounter();
      let tries = 0;
      const work = async (tx: Pick<WritesDb, 'connection'>) => {
        await addOne(tx, id);
        if (++tries === 1) await overtake(id);
      };
      await roots[0]!.transaction(work, { retries: 1 });
      expect([tries, await ageOf(id)]).to.deep.equal([2, 11]);
    });

    it('is retried by a Unit of Work, from fresh reads', async () => {
      const id = await newCounter();
      let tries = 0;
      await roots[0]!.unitOfWork(
        async uow => {
          (await uow.userRepository.query().forUpdate().first({ id })).age++;
          if (++tries === 1) await overtake(id);
        },
        { retries: 1 },
      );
      expect([tries, await ageOf(id)]).to.deep.equal([2, 11]);
    });

    it('loses no update when all nodes write one row', async () => {
      const id = await newCounter();
      const addTwenty = async (db: WritesDb) => {
        for (let round = 0; round < 10; round++) {
          await db.transaction(tx => addOne(tx, id), { retries: 200 });
          await db.unitOfWork(async uow => void (await uow.userRepository.query().forUpdate().first({ id })).age++, {
            retries: 200,
          });
        }
      };
      await Promise.all([...roots, ...roots].map(addTwenty));
      expect(await ageOf(id)).to.equal(120);
    });
  });

  it('stops a statement behind a load balancer, and sends no KILL to another node', async () => {
    let turn = 0;
    const balancer = createServer(client => {
      const server = connect(Number(new URL(nodes[turn++ % 3]!.url(database)).port), '127.0.0.1');
      client.on('error', () => server.destroy()).pipe(server);
      server.on('error', () => client.destroy()).pipe(client);
    });
    await once(balancer.listen(0, '127.0.0.1'), 'listening');
    const url = Object.assign(new URL(nodes[0].url(database)), { port: (balancer.address() as AddressInfo).port });
    const kills = () => Promise.all(nodes.map(async node => Number(await node.status('Com_kill'))));
    const [first, ...others] = await kills();
    const connection = await openConnection(DbConfig.url(url.href, { maxConnections: 1 }));
    const sleeping = { sql: 'SELECT SLEEP(100)', parameters: [] };
    await rejection(async () => connection.executor.run(sleeping, { values: 'natural', timeout: 500 }), TimeoutError);
    expect(await kills()).to.deep.equal([first! + 1, ...others]);
    await connection.close();
    balancer.close();
  });

  it('reads on one node what another has just acknowledged', async () => {
    const [writer, reader] = [roots[0]!.connection, roots[1]!.connection];
    await writer.executeScript('CREATE TABLE marks (id INT PRIMARY KEY)');
    for (let id = 1; id <= 100; id++) {
      await writer.execute('INSERT INTO marks VALUES (@id)', { id });
      expect(await reader.rawQuery('SELECT MAX(id) FROM marks')).to.deep.equal([[id]]);
    }
    await writer.executeScript('DROP TABLE marks');
  });

  it('gives ConnectionError on a node that is not ready, passes it over as a replica, and recovers', async () => {
    const [cutOff, replicaConfig] = [roots[2]!, DbConfig.url(nodes[2].url(database))];
    const warnings: string[] = [];
    const logger = { info() {}, warn: (message: string) => warnings.push(message) };
    const withReplica = await open(DbConfig.url(nodes[0].url(database)), { replicas: [replicaConfig], logger });
    const count = await roots[0]!.roleRepository.query().count();
    await nodes[2].isolate(true);
    try {
      await rejection(cutOff.roleRepository.query().count(), ConnectionError);
      await rejection(openConnection(replicaConfig), ConnectionError, /Cannot connect.*not yet prepared node/);
      expect(await withReplica.roleRepository.query().count()).to.equal(count);
      expect(warnings.join()).to.include('passed over');
    } finally {
      await nodes[2].isolate(false);
    }
    const recovered = await open(replicaConfig);
    expect(await recovered.roleRepository.query().count()).to.equal(count);
  });
});
