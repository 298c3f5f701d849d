import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chownSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import { withDriver } from './engines.js';
import { findProgram, installMariadb, runMariadb } from './mariadb-server.js';
import { reservePort } from './ports.js';
import { type Account, temporaryDirectory, type TestServer } from './server-process.js';

const PROVIDERS = ['/usr/lib/galera/libgalera_smm.so', '/usr/lib64/galera-4/libgalera_smm.so'];
const WAIT_LIMIT = 90_000;

type Nodes = [GaleraNode, GaleraNode, GaleraNode];

interface Ports {
  readonly group: number;
  readonly incrementalTransfer: number;
  readonly fullTransfer: number;
}

export class GaleraNode {
  constructor(
    private server: TestServer,
    private readonly directory: string,
  ) {}

  get pid(): number {
    return Number(readFileSync(join(this.directory, 'pid'), 'utf8'));
  }

  url(database: string): string {
    return withDriver(this.server.url.replace(/mysql$/, database));
  }

  /** Not through Tenon, which refuses a node that is not ready. */
  async sql(sql: string): Promise<unknown[][]> {
    const connection = await mysql.createConnection(this.server.url);
    connection.on('error', () => {});
    const [rows] = await connection.query({ sql, rowsAsArray: true }).finally(() => connection.end().catch(() => {}));
    return rows as unknown[][];
  }

  untilSynced(): Promise<void> {
    return this.until('wsrep_local_state_comment', 'Synced');
  }

  async leave(): Promise<void> {
    await this.server.stop();
  }

  async crash(): Promise<void> {
    await this.server.crash();
  }

  async rejoin(): Promise<void> {
    this.server = await this.server.restart();
    await this.untilSynced();
  }

  /** Cuts the node off from the others, or lets it back. */
  async isolate(isIsolated: boolean): Promise<void> {
    await this.sql(`SET GLOBAL wsrep_provider_options = 'gmcast.isolate=${Number(isIsolated)}'`);
    await this.until('wsrep_ready', isIsolated ? 'OFF' : 'ON');
    if (!isIsolated) await this.untilSynced();
  }

  /** Waits until the node has applied all that the cluster has committed. */
  async catchUp(): Promise<void> {
    await this.sql('SET STATEMENT wsrep_sync_wait = 1 FOR SELECT COUNT(*) FROM mysql.wsrep_cluster');
  }

  async status(name: string): Promise<string> {
    const [row] = await this.sql(`SHOW GLOBAL STATUS LIKE '${name}'`);
    return row![1] as string;
  }

  async until(name: string, wanted: string): Promise<void> {
    const giveUpAt = Date.now() + WAIT_LIMIT;
    // A node closes its clients' connections when its state changes.
    for (let found; (found = await this.status(name).catch(String)) !== wanted; await sleep(50)) {
      if (Date.now() > giveUpAt) throw new Error(`${name} is ${found}, and did not become ${wanted}.`);
    }
  }
}

/** The daemon of rsync drops root's rights, and could then not write a joining node's files. */
function nodeAccount(): Account {
  if (process.getuid?.() !== 0) return {};
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

function clusterFlags(provider: string, name: string, own: Ports, peers: readonly Ports[]): string[] {
  const options = [
    `gmcast.listen_addr=tcp://127.0.0.1:${own.group}`,
    `ist.recv_addr=127.0.0.1:${own.incrementalTransfer}`,
    // With no port here, Galera would listen on the one after the group's, which may be taken.
    `ist.recv_bind=127.0.0.1:${own.incrementalTransfer}`,
    'gcache.size=32M',
    'gcache.page_size=8M',
    // A node that is only short of CPU must not be taken for dead.
    'evs.suspect_timeout=PT10S',
    'evs.inactive_timeout=PT20S',
    'evs.install_timeout=PT20S',
    'pc.recovery=false',
  ];
  return [
    '--skip-ssl',
    '--binlog-format=ROW',
    '--innodb-autoinc-lock-mode=2',
    '--wsrep-on=ON',
    `--wsrep-provider=${provider}`,
    `--wsrep-provider-options=${options.join(';')}`,
    `--wsrep-cluster-name=${name}`,
    `--wsrep-cluster-address=gcomm://${peers.map(({ group }) => `127.0.0.1:${group}`).join()}`,
    `--wsrep-node-name=node-${own.group}`,
    `--wsrep-node-address=127.0.0.1:${own.group}`,
    '--wsrep-sst-method=rsync',
    `--wsrep-sst-receive-address=127.0.0.1:${own.fullTransfer}`,
  ];
}

/** Three nodes. The first founds the cluster, so only the others can leave and rejoin. */
async function startGalera(): Promise<Nodes> {
  const provider = PROVIDERS.find(path => existsSync(path));
  if (!provider || !['mariadbd', 'rsync'].every(findProgram)) {
    throw new Error('Galera was not found. Run: apt-get install mariadb-server galera-4 rsync lsof iproute2 procps');
  }
  const [account, name] = [nodeAccount(), randomUUID().slice(0, 30)];
  const nodes: GaleraNode[] = [];
  const peers: Ports[] = [];
  while (nodes.length < 3) {
    const directory = temporaryDirectory('galera', account);
    const own = {
      group: await reservePort(),
      incrementalTransfer: await reservePort(),
      fullTransfer: await reservePort(),
    };
    const flags = [...clusterFlags(provider, name, own, peers), `--pid-file=${join(directory, 'pid')}`];
    if (nodes.length === 0) {
      flags.push(await installMariadb(directory, account));
    } else {
      mkdirSync(join(directory, 'data'));
      if (account.uid !== undefined) chownSync(join(directory, 'data'), account.uid, account.gid!);
    }
    const server = await runMariadb({ directory, account, flags, stopSignal: 'TERM' });
    nodes.push(new GaleraNode(server, directory));
    for (const node of nodes) await node.untilSynced();
    peers.push(own);
  }
  return nodes as Nodes;
}

let started: Promise<Nodes> | undefined;
let databases = 0;

/** Gives the enclosing `describe` the run's one cluster. */
export function useGalera() {
  let nodes: Nodes;
  before(async () => (nodes = await (started ??= startGalera())));
  return {
    get nodes() {
      return nodes;
    },
    /** Gives the name of an empty database that every node has. */
    async createDatabase(): Promise<string> {
      const name = `tenon_test_${++databases}`;
      await nodes[0].sql(`CREATE DATABASE ${name}`);
      for (const node of nodes) await node.catchUp();
      return name;
    },
  };
}
