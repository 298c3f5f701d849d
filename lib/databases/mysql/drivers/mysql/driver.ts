import type mysql from 'mysql';
import type { OpenDriver } from '../../../../dialect/driver.js';
import { KEEP_ALIVE_DELAY } from '../../../shared/connector.js';
import { missingDriverError } from '../../../shared/driver-errors.js';
import { TEXT_DIALECTS } from '../../sql/dialect.js';
import type { Client } from '../client.js';
import { fixedOptions, MysqlDriver } from '../driver.js';
import { BorrowedMysqlClient, FIXED_OPTIONS, type Internals, MysqlClient, normalize } from './client.js';
import { verifyHostOf } from './tls.js';

export const openDriver: OpenDriver = async config => {
  let driver: typeof mysql;
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    driver = (await import('mysql')).default;
  } catch (error) {
    throw missingDriverError(error, 'mysql', 'MySQL');
  }
  const { driverOptions, statementCacheSize } = config;
  const create = (options: object): mysql.Connection & Internals =>
    driver.createConnection({ ...options, ...FIXED_OPTIONS, localInfile: false } as object) as mysql.Connection &
      Internals;
  return new MysqlDriver<mysql.PoolConnection>(config, {
    dialects: TEXT_DIALECTS,
    open(attempt, connectTimeout) {
      const { host, tls } = attempt;
      // The package writes to the object that it is given as `ssl`.
      const ssl = tls ? {} : typeof driverOptions.ssl === 'object' ? { ...driverOptions.ssl } : driverOptions.ssl;
      const connection = create({ connectTimeout, ...driverOptions, ssl, ...fixedOptions(config, attempt) });
      if (tls) verifyHostOf(connection, host, tls, driverOptions.ssl);
      return connect(connection, connectTimeout, statementCacheSize);
    },
    openLike: (login, connectTimeout) => connect(create({ ...login, connectTimeout }), connectTimeout, 0),
    adopt: connection => new BorrowedMysqlClient(connection, statementCacheSize),
  });
};

function connect(connection: mysql.Connection, timeout: number, cacheSize: number): Promise<Client> {
  return new Promise((resolve, reject) => {
    const client = new MysqlClient(connection, cacheSize);
    // `connectTimeout` covers only the socket, and not the server's greeting.
    connection.connect({ timeout }, (error?: mysql.MysqlError) => {
      if (!error) return resolve(client);
      connection.destroy();
      reject(normalize(error));
    });
    client.socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_DELAY);
  });
}
