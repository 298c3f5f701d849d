import { type ChildProcess, fork } from 'node:child_process';
import mysql from 'mysql2/promise';
import { expect } from 'chai';
import { DbConfig, ManualMigration, MigrationError, MigrationRunner } from 'tenon-orm';
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { schemaDialect } from '../../lib/databases/engines.js';
import { withMigrationLock } from '../../lib/migrations/runner/migration-lock.js';
import { rejection } from '../support/assertions.js';
import { countStatements, openConnection } from '../support/engines.js';
import { type GaleraNode, useGalera } from '../support/galera.js';
import { reply } from '../support/server-process.js';
import type { Order } from '../support/start-up-process.js';
import { times } from '../support/write-data.js';

async function launch(): Promise<ChildProcess> {
  const execArgv = ['--import', new URL('../support/register.js', import.meta.url).href];
  const child = fork(new URL('../support/start-up-process.ts', import.meta.url), { execArgv });
  expect(await reply(child)).to.equal('ready');
  return child;
}

describe('the migration lock on a Galera cluster', function () {
  this.timeout(240_000);
  const cluster = useGalera();
  let instances: ChildProcess[] = [];
  let database: string;
  before(async () => (instances = await Promise.all(times(6, launch))));
  after(() => instances.forEach(child => child.kill('SIGKILL')));
  beforeEach(async () => (database = await cluster.createDatabase()));

  const connectTo = (node: GaleraNode) => openConnection(DbConfig.url(node.url(database), { maxConnections: 1 }));

  function start(child: ChildProcess, index: number, order?: Partial<Order>) {
    child.send({ url: cluster.nodes[index % 3]!.url(database), ...order });
    return reply(child);
  }

  async function stepsRun() {
    await cluster.nodes[0].catchUp();
    return (await cluster.nodes[0].sql(`SELECT step FROM ${database}.runs ORDER BY step`)).flat();
  }

  /** Takes the lock, and gives what lets it go. */
  function hold(connection: DatabaseConnection) {
    return new Promise<() => Promise<unknown>>((held, fail) => {
      const work = () => new Promise<void>(end => held(() => (end(), holding)));
      const holding = withMigrationLock(connection, {}, work);
      holding.catch(fail);
    });
  }

  it('cannot be GET_LOCK, which each node gives out for itself', async () => {
    const connections = await Promise.all(cluster.nodes.map(connectTo));
    for (const each of connections) expect(await each.rawQuery("SELECT GET_LOCK('one', 0)")).to.deep.equal([[1]]);
    const statements = await countStatements(connections[0]!, () =>
      withMigrationLock(connections[0]!, {}, async () => {}),
    );
    expect(statements.join()).not.to.include('GET_LOCK');
    await Promise.all(connections.map(each => each.close()));
  });

  it('runs each migration once when six processes start at the same time on three nodes', async () => {
    expect(await Promise.all(instances.map((child, index) => start(child, index)))).to.eql(times(6, () => 'started'));
    expect(await stepsRun()).to.deep.equal([2, 3, 4, 5]);
  });

  for (const [hangsIn, kind] of [
    [3, 'a migration'],
    [4, 'one that runs outside a transaction'],
  ] as const) {
    it(`passes to other nodes when its holder is killed in the middle of ${kind}`, async () => {
      const victim = instances.pop()!;
      expect(await start(victim, 0, { hangsIn }).finally(() => instances.push(victim))).to.equal('holding the lock');
      const outcomes = Promise.all(instances.slice(0, -1).map((child, index) => start(child, index + 1)));
      instances.pop()!.kill('SIGKILL');
      expect(await outcomes).to.deep.equal(instances.map(() => 'started'));
      expect(await stepsRun()).to.deep.equal([2, 3, 4, 5]);
    });
  }

  it("keeps another node waiting, and passes on when the holder's node is killed", async () => {
    const [holder, waiter] = [await connectTo(cluster.nodes[2]), await connectTo(cluster.nodes[0])];
    const letGo = await hold(holder);
    const events: string[] = [];
    let crashed: Promise<unknown> | undefined;
    const onWait = () => {
      events.push('waiting');
      crashed = cluster.nodes[2].crash();
    };
    await withMigrationLock(waiter, { onWait }, async () => events.push('locked'));
    expect(events).to.deep.equal(['waiting', 'locked']);
    await crashed;
    await rejection(letGo(), MigrationError, 'lock was lost');
    await cluster.nodes[2].rejoin();
    await Promise.all([holder.close(), waiter.close()]);
  });

  it('rolls a migration back that has lost the lock', async () => {
    const [node] = cluster.nodes;
    const connection = await connectTo(node);
    await connection.execute('CREATE TABLE runs (step INT PRIMARY KEY)');
    const onUp = async (locked: DatabaseConnection) => {
      const [holder] = await node.sql(`SELECT trx_mysql_thread_id FROM information_schema.innodb_trx
        JOIN information_schema.processlist ON id = trx_mysql_thread_id WHERE db = '${database}'
        AND id <> ${(await locked.rawQuery<[number]>('SELECT CONNECTION_ID()'))[0]![0]}`);
      await node.sql(`KILL CONNECTION ${holder![0]}`);
      await locked.execute('INSERT INTO runs VALUES (1)');
    };
    const runner = new MigrationRunner(connection, [new ManualMigration({ version: 1, description: 'Lose', onUp })]);
    await rejection(runner.runMigrations(), MigrationError, 'lock was lost');
    expect([await stepsRun(), await runner.getApplied()]).to.deep.equal([[], []]);
    await connection.close();
  });

  it('keeps its table out of the catalog, and gives a borrowed connection back as it was', async () => {
    const pool = mysql.createPool({ uri: cluster.nodes[0].url(database).split('?')[0]!, connectionLimit: 2 });
    const connection = await openConnection(DbConfig.mysql({ pool }));
    await (
      await hold(connection)
    )();
    const { introspector, objects } = schemaDialect('mysql');
    expect([await introspector.listTables(connection, []), await objects.list(connection, [])]).to.eql([[], []]);
    await connection.close();
    for (const own of [await pool.getConnection(), await pool.getConnection()]) {
      const sql = `SELECT @@wsrep_trx_fragment_size, @@wait_timeout = @@global.wait_timeout, @@in_transaction,
        (SELECT COUNT(*) FROM _tenon_lock)`;
      expect((await own.query({ sql, rowsAsArray: true }))[0]).to.deep.equal([[0, 1, 0, 0]]);
    }
    await pool.end();
  });
});
