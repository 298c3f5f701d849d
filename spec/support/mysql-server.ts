import { execFile, execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { addAdministrator, runMysqlFamily, startMariadb, storageFlags, tlsFlags } from './mariadb-server.js';
import { type ServerCertificate, temporaryDirectory, type TestServer } from './server-process.js';

/** The path of MySQL's own `mysqld`, which then takes MariaDB's place. */
export const MYSQLD = process.env.TENON_MYSQLD || undefined;

const VERSION = MYSQLD ? execFileSync(MYSQLD, ['--version'], { encoding: 'utf8' }) : '';
const IS_8_0 = VERSION.includes(' Ver 8.0.');

/** MySQL 9 has dropped the only kind of password that the `mysql` package knows. */
export const HAS_NATIVE_PASSWORDS = !MYSQLD || VERSION.includes(' Ver 8.');

async function startMysql(mysqld: string, certificate?: ServerCertificate): Promise<TestServer> {
  const directory = temporaryDirectory('mysql');
  // In the shared tablespace, MySQL would spell a table differently once it has been rebuilt.
  const storage = [...storageFlags(directory), '--innodb-file-per-table=1', '--skip-log-bin', '--performance-schema=0'];
  await promisify(execFile)(mysqld, [...storage, '--initialize-insecure'], { cwd: directory });
  const flags = [
    '--mysqlx=0',
    `--lc-messages-dir=${join(mysqld, '../../share/mysql')}`,
    '--loose-mysql-native-password=ON',
    addAdministrator(directory, HAS_NATIVE_PASSWORDS ? 'WITH mysql_native_password' : ''),
    ...(certificate ? tlsFlags(directory, certificate) : [IS_8_0 ? '--skip-ssl' : '--tls-version=']),
  ];
  return runMysqlFamily([mysqld, ...storage], { directory, flags });
}

export function startMysqlOrMariadb(certificate?: ServerCertificate): Promise<TestServer> {
  return MYSQLD ? startMysql(MYSQLD, certificate) : startMariadb(certificate);
}
