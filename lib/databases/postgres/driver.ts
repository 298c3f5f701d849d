import type pg from 'pg';
import type { DbConfig } from '../../config/db-config.js';
import type { TlsOptions } from '../../config/options.js';
import type { Driver, DriverConnection, OpenDriver } from '../../dialect/driver.js';
import { TenonError } from '../../errors/index.js';
import { sha256 } from '../../schema/hash.js';
import { checkDriverOptions, connectError, missingDriverError, oldDriverError } from '../driver-errors.js';
import { KEEP_ALIVE_DELAY } from '../socket-times.js';
import { connectWithTls, tlsSettings } from '../tls.js';
import { PostgresConnection, type SharedState } from './connection.js';
import { postgresDialect } from './dialect.js';
import { ExistingPool } from './existing-pool.js';
import { startUpOptionsOf } from './protocol.js';
import type { Session } from './session-settings.js';
import { postgresSessionSql } from './session-sql.js';

const REFUSED_OPTIONS = {
  connectionString: 'It would replace the address and the TLS settings. Use DbConfig.url().',
  query_timeout: 'It reports a failure while the statement runs on, and may commit. Use statement_timeout.',
  pipeline: 'Streams and cancellation need one statement at a time.',
};

// Lets the pool's own timeout, which says more, come first.
const STALL_MARGIN = 1000;

type NewClient = (tls: TlsOptions | undefined) => pg.Client;

export const openDriver: OpenDriver = async config => {
  if (config.existing) {
    checkVersion(config.existing as typeof pg);
    const pool = new ExistingPool(config.existing);
    return new PostgresDriver(config, () => pool.newClient(), pool);
  }
  let driver: typeof pg;
  // Bundlers let an import of a missing package pass only directly inside a `try`.
  try {
    driver = (await import('pg')).default;
  } catch (error) {
    throw missingDriverError(error, 'pg', 'PostgreSQL');
  }
  checkVersion(driver);
  checkDriverOptions(config, REFUSED_OPTIONS);
  return new PostgresDriver(config, tls => new driver.Client(clientConfig(config, tls)));
};

/** The package does not tell its version. `ref` came with 8.7, and on 8.0 Tenon's first statement would never end. */
function checkVersion({ Client }: Pick<typeof pg, 'Client'>): void {
  if (!('ref' in Client.prototype)) throw oldDriverError('pg', '8.7', '8');
}

class PostgresDriver implements Driver {
  readonly dialect = postgresDialect;
  readonly sessionSql = postgresSessionSql;
  database: string | undefined;
  origin: string | undefined;
  readonly #config: DbConfig;
  readonly #newClient: NewClient;
  readonly #shared: SharedState;

  constructor(
    config: DbConfig,
    newClient: NewClient,
    readonly sharedPool?: ExistingPool,
  ) {
    this.#config = config;
    this.#newClient = newClient;
    this.#shared = {
      // Only some poolers follow a named statement from one server connection to the next.
      statementCacheSize: ({ isPooled }) =>
        isPooled && !config.setsStatementCacheSize ? 0 : config.statementCacheSize,
      connectAside: () => this.#explained(this.#open()),
      schemaVersion: 0,
    };
  }

  connect(): Promise<DriverConnection> {
    return this.#explained(this.sharedPool ? this.#borrow(this.sharedPool) : this.#open());
  }

  #open(): Promise<DriverConnection> {
    return connectWithTls(this.#config.tls, tls => {
      const client = this.#newClient(tls);
      return this.#setUp(new PostgresConnection(client, this.#shared), client, client.connect());
    });
  }

  async #borrow(pool: ExistingPool): Promise<DriverConnection> {
    const client = await pool.borrow();
    return this.#setUp(new PostgresConnection(client, this.#shared, isSpoilt => client.release(isSpoilt)), client);
  }

  async #setUp(connection: PostgresConnection, client: pg.Client, login?: Promise<unknown>): Promise<DriverConnection> {
    // A server or a pooler may take the login and then stall, which the timeout of `pg` does not cover.
    const timer = setTimeout(() => void connection.close(), this.#config.connectionTimeout + STALL_MARGIN).unref();
    try {
      await login;
      const session = await connection.setUp();
      this.database ??= session.database;
      this.origin ??= originOf(client, session);
      return connection;
    } catch (error) {
      void connection.close();
      // The text of the set-up statement would say nothing to the reader.
      throw error instanceof TenonError ? (error.cause ?? error) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  #explained(connecting: Promise<DriverConnection>): Promise<DriverConnection> {
    return connecting.catch(error => Promise.reject(connectError(error, 'PostgreSQL', this.#config)));
  }
}

/** Row security may go by the role, or by a setting among the start-up options. Those may be secret. */
function originOf(client: pg.Client, { searchPath, role }: Session): string {
  const options = startUpOptionsOf(client) ?? '';
  const own = options === '' && role === 'none' ? [] : [role, sha256(options)];
  return JSON.stringify([client.host, client.port, client.user, searchPath, ...own]);
}

function clientConfig(config: DbConfig, tls: TlsOptions | undefined): pg.ClientConfig {
  const { host, port, database, username: user, password } = config;
  const anyName = tls?.verify === 'ca' && { checkServerIdentity: () => undefined };
  return {
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_DELAY,
    connectionTimeoutMillis: config.connectionTimeout,
    ssl: false,
    ...config.driverOptions,
    // Without `host`, Node would check the certificate of a server at an IP address against "localhost".
    ...(tls && { ssl: { ...tlsSettings(tls, config.driverOptions.ssl), host, ...anyName } }),
    ...{ host, port, database, user, password },
  };
}
