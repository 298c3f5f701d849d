import { connect as connectSocket, isIP, type Socket } from 'node:net';
import type mysql2 from 'mysql2';
import type { DbConfig } from '../../../../config/db-config.js';
import type { OpenDriver } from '../../../../dialect/driver.js';
import { type ConnectAttempt, KEEP_ALIVE_DELAY } from '../../../shared/connector.js';
import { missingDriverError, oldDriverError } from '../../../shared/driver-errors.js';
import { tlsSettings } from '../../../shared/tls.js';
import { mariadbDialect, mysqlDialect } from '../../sql/dialect.js';
import type { Client } from '../client.js';
import { fixedOptions, MysqlDriver } from '../driver.js';
import { packagePool } from '../existing-pool.js';
import { BorrowedMysql2Client, Mysql2Client, VALUE_OPTIONS } from './client.js';

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1)$/i;

export const openDriver: OpenDriver = async config => {
  let driver: typeof mysql2;
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    driver = (await import('mysql2')).default;
  } catch (error) {
    throw missingDriverError(error, 'mysql2', 'MySQL');
  }
  const sample = sampleOptions(driver, config);
  // The package does not tell its version. Before 3.10 it lacks this option, and would round the numbers in JSON.
  if (!('jsonStrings' in sample)) throw oldDriverError('mysql2', '3.10', '3');
  return new MysqlDriver<mysql2.PoolConnection>(config, {
    dialects: { mysql: mysqlDialect, mariadb: mariadbDialect },
    open: (attempt, connectTimeout) => connect(driver, clientOptions(config, sample, attempt, connectTimeout)),
    openLike: (login, connectTimeout) => connect(driver, { ...login, ...VALUE_OPTIONS, connectTimeout }),
    adopt: connection => new BorrowedMysql2Client(connection, config.statementCacheSize),
  });
};

/** A connection's options with their defaults. An existing pool may come from another copy of the package. */
function sampleOptions(driver: typeof mysql2, { existing }: DbConfig): object {
  if (existing) return packagePool(existing)!.config.connectionConfig;
  return new (driver as unknown as { ConnectionConfig: new (options: object) => object }).ConnectionConfig({});
}

function connect(driver: typeof mysql2, options: mysql2.ConnectionOptions): Promise<Client> {
  return new Promise((resolve, reject) => {
    const connection = driver.createConnection(options);
    const client = new Mysql2Client(connection);
    connection.connect(error => {
      if (!error) return resolve(client);
      connection.destroy();
      reject(error);
    });
  });
}

function clientOptions(
  config: DbConfig,
  sample: object,
  attempt: ConnectAttempt,
  connectTimeout: number,
): mysql2.ConnectionOptions {
  const { host, port, tls } = attempt;
  const verifyIdentity = (tls?.verify ?? 'full') === 'full';
  // The package does not tell Node an IP address, so the certificate would be checked against "localhost".
  const stream = (): Socket => {
    const keepAlive = { keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_DELAY };
    return Object.assign(connectSocket({ host, port, noDelay: true, ...keepAlive }), { _host: host });
  };
  return {
    connectTimeout,
    keepAliveInitialDelay: KEEP_ALIVE_DELAY,
    ...(tls && isIP(host) !== 0 && { stream }),
    // Without TLS, MySQL's default login encrypts the password with the server's key, which nobody can replace on loopback.
    ...(LOOPBACK.test(host) && 'allowPublicKeyRetrieval' in sample && { allowPublicKeyRetrieval: true }),
    ...config.driverOptions,
    ...(tls && { ssl: { ...tlsSettings(tls, config.driverOptions.ssl), verifyIdentity } }),
    authPlugins: {
      mysql_clear_password: clearTextLogin(config, attempt),
      ...(config.driverOptions.authPlugins as object),
    },
    ...fixedOptions(config, attempt),
    ...VALUE_OPTIONS,
    // The package's default of 16,000 for each connection is nearly the whole server's limit.
    maxPreparedStatements: Math.max(config.statementCacheSize, 1),
  };
}

/** Tokens, such as those of IAM, are sent as they are. The package refuses that even over TLS or, if older, never. */
function clearTextLogin({ driverOptions }: DbConfig, { host, tls, password = '' }: ConnectAttempt): mysql2.AuthPlugin {
  const isAllowed = driverOptions.enableCleartextPlugin ?? (tls || driverOptions.ssl || host.startsWith('/'));
  return () => async () => {
    if (isAllowed) return Buffer.from(`${password}\0`);
    throw new Error('it asks for the password in clear text, for which TLS is required');
  };
}
