import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reservePort } from './ports.js';

export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

export interface TestServer {
  /** Logs in as an administrator. */
  readonly url: string;
  stop(): Promise<void>;
  /** Sends SIGKILL to every process of the server, and waits until they are gone. */
  crash(): Promise<void>;
  /** Starts a server that has stopped on the same port and data. `flags` are added to its command, and win. */
  restart(flags?: readonly string[]): Promise<TestServer>;
}

/** PEM text for a server that offers TLS. */
export interface ServerCertificate {
  readonly cert: string;
  readonly key: string;
}

/** Far from UTC and not a whole hour, so that a value read in the server's zone shows. */
export const SERVER_ZONE = { name: 'Asia/Kathmandu', offset: '+05:45' };

// The shell stops the server when its input closes, which happens however the test process ends.
const SUPERVISOR = `
  log=$1 signal=$2; shift 2
  exec 3<&0
  "$@" >"$log" 2>&1 &
  server=$!
  echo "$server" >"$log.pid"
  { read -r _ <&3; kill -s "$signal" "$server"; } >/dev/null 2>&1 &
  wait "$server" 2>/dev/null
  tail -n 20 "$log" >&2
`;
const START_TIMEOUT = 45_000;

const cleanUps = new Set<() => Promise<void>>();

/** The child's next message, or its exit code if it ends first. */
export async function reply(child: ChildProcess): Promise<unknown> {
  const settled = new AbortController();
  const events = ['message', 'exit'].map(name => once(child, name, { signal: settled.signal }));
  return (await Promise.race(events).finally(() => settled.abort()))[0];
}

/** A directory that is removed when the test process ends, even by SIGKILL. */
export function temporaryDirectory(label: string, { uid, gid }: Account = {}): string {
  const directory = mkdtempSync(join(tmpdir(), `tenon-${label}-`));
  if (uid !== undefined && gid !== undefined) chownSync(directory, uid, gid);
  // The pause lets a server that uses the directory stop first.
  const script = 'read -r _; [ ! -d "$1" ] || { sleep 2; rm -rf "$1"; }';
  const remover = spawn('sh', ['-c', script, 'sh', directory], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  remover.unref();
  (remover.stdin as Socket).unref();
  cleanUps.add(async () => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

interface ServerPlan {
  readonly directory: string;
  readonly account?: Account;
  readonly stopSignal: string;
  command(port: number): string[];
  url(port: number): string;
  /** What the server logs once it listens. Connecting would not tell it from another that took the port. */
  isReady(log: string): boolean;
}

export async function startServer(plan: ServerPlan): Promise<TestServer> {
  return startOnPort(plan, await reservePort());
}

async function startOnPort(plan: ServerPlan, port: number, flags: readonly string[] = []): Promise<TestServer> {
  const log = join(plan.directory, `server-${port}.log`);
  rmSync(log, { force: true });
  const command = [...plan.command(port), ...flags];
  const supervisor = spawn('sh', ['-c', SUPERVISOR, 'sh', log, plan.stopSignal, ...command], {
    ...plan.account,
    cwd: plan.directory,
    detached: true,
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  let lastWords = '';
  supervisor.stderr.on('data', chunk => (lastWords += chunk));
  const exited = once(supervisor, 'close');
  const stop = async () => {
    supervisor.ref();
    (supervisor.stderr as Socket).ref();
    supervisor.stdin.destroy();
    await exited;
  };
  cleanUps.add(stop);

  const giveUpAt = Date.now() + START_TIMEOUT;
  while (!(existsSync(log) && plan.isReady(readFileSync(log, 'utf8')))) {
    if (supervisor.exitCode !== null || Date.now() > giveUpAt) {
      await stop();
      throw new Error(`${command[0]} did not start:\n${lastWords}`);
    }
    await sleep(25);
  }
  for (const handle of [supervisor, supervisor.stdin as Socket, supervisor.stderr as Socket]) handle.unref();
  return {
    url: plan.url(port),
    stop,
    crash: () => killWithChildren(Number(readFileSync(`${log}.pid`, 'utf8'))).then(stop),
    restart: (newFlags = flags) => startOnPort(plan, port, newFlags),
  };
}

async function killWithChildren(pid: number): Promise<void> {
  if (!(pid > 1)) throw new Error('The id of the server is not known.');
  const ps = (...args: string[]) => spawnSync('ps', args, { encoding: 'utf8' }).stdout.match(/\S+/g) ?? [];
  // Stopped, it can neither start another child nor tidy up after one.
  process.kill(pid, 'SIGSTOP');
  const family = [...ps('-o', 'pid=', '--ppid', String(pid)).map(Number), pid];
  for (const member of family) process.kill(member, 'SIGKILL');
  while (ps('-o', 'stat=', '-p', family.join()).some(state => !state.startsWith('Z'))) await sleep(10);
}

/** Stops every server, and then removes its directory. */
export async function cleanUp(): Promise<void> {
  for (const step of [...cleanUps].reverse()) await step();
  cleanUps.clear();
}
