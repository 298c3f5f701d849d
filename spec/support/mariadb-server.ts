import { execFile } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import {
  type Account,
  SERVER_ZONE,
  type ServerCertificate,
  startServer,
  temporaryDirectory,
  type TestServer,
} from './server-process.js';

const PASSWORD = 'tenon-admin-pw';

export function findProgram(name: string): string | undefined {
  const directories = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return directories.map(directory => join(directory, name)).find(path => existsSync(path));
}

export interface MariadbPlan {
  readonly directory: string;
  readonly account?: Account;
  readonly flags: readonly string[];
  readonly stopSignal?: string;
  isReady?(log: string): boolean;
}

export function storageFlags(directory: string, { uid }: Account = {}): string[] {
  return [
    '--no-defaults',
    `--datadir=${join(directory, 'data')}`,
    `--tmpdir=${directory}`,
    '--loose-innodb-log-file-size=16M',
    '--innodb-buffer-pool-size=64M',
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-flush-method=nosync',
    '--innodb-doublewrite=0',
    '--innodb-file-per-table=0',
    '--loose-debug-no-sync',
    ...((uid ?? process.getuid?.()) === 0 ? ['--user=root'] : []),
  ];
}

function write(directory: string, name: string, content: string): string {
  writeFileSync(join(directory, name), content);
  return join(directory, name);
}

/** Makes the system tables, and gives the flag that adds the administrator at the server's start. */
export async function installMariadb(directory: string, account: Account = {}): Promise<string> {
  const installer = findProgram('mariadb-install-db') ?? 'mariadb-install-db';
  const flags = [...storageFlags(directory, account), '--skip-test-db', '--skip-name-resolve'];
  await promisify(execFile)(installer, flags, { ...account, cwd: directory });
  return addAdministrator(directory);
}

export function addAdministrator(directory: string, plugin = ''): string {
  const createAdmin = `CREATE USER IF NOT EXISTS tenon@'%' IDENTIFIED ${plugin} BY '${PASSWORD}';
    GRANT ALL ON *.* TO tenon@'%' WITH GRANT OPTION;\n`;
  return `--init-file=${write(directory, 'init.sql', createAdmin)}`;
}

export function tlsFlags(directory: string, { cert, key }: ServerCertificate): string[] {
  return [`--ssl-cert=${write(directory, 'cert.pem', cert)}`, `--ssl-key=${write(directory, 'key.pem', key)}`];
}

export function runMariadb(plan: MariadbPlan): Promise<TestServer> {
  return runMysqlFamily([findProgram('mariadbd')!, ...storageFlags(plan.directory, plan.account)], plan);
}

export function runMysqlFamily(
  program: readonly string[],
  { directory, account = {}, flags, ...plan }: MariadbPlan,
): Promise<TestServer> {
  return startServer({
    directory,
    account,
    stopSignal: 'KILL',
    command: port => [
      ...program,
      '--bind-address=127.0.0.1',
      '--skip-name-resolve',
      `--socket=${join(directory, 'socket')}`,
      `--default-time-zone=${SERVER_ZONE.offset}`,
      '--character-set-server=utf8mb4',
      '--max-allowed-packet=64M',
      '--max-connections=200',
      ...flags,
      `--port=${port}`,
    ],
    url: port => `mysql://tenon:${PASSWORD}@127.0.0.1:${port}/mysql`,
    isReady: log => log.includes('ready for connections'),
    ...plan,
  });
}

export async function startMariadb(certificate?: ServerCertificate): Promise<TestServer> {
  const directory = temporaryDirectory('mariadb');
  const tls = certificate ? tlsFlags(directory, certificate) : ['--skip-ssl'];
  return runMariadb({ directory, flags: [await installMariadb(directory), ...tls] });
}
