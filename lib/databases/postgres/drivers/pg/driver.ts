import type pg from 'pg';
import type { DbConfig } from '../../../../config/db-config.js';
import type { Driver, DriverConnection, OpenDriver } from '../../../../dialect/driver.js';
import { ConfigError, quoteName, TenonError } from '../../../../errors/index.js';
import { sha256 } from '../../../../schema/hash.js';
import { connectError } from '../../../shared/connect-error.js';
import { type ConnectAttempt, Connector, KEEP_ALIVE_DELAY } from '../../../shared/connector.js';
import { checkDriverOptions, missingDriverError, oldDriverError } from '../../../shared/driver-errors.js';
import { tlsSettings } from '../../../shared/tls.js';
import { postgresDialect } from '../../sql/dialect.js';
import { postgresSessionSql } from '../../sql/session-sql.js';
import { PostgresConnection, type SharedState } from './connection.js';
import { ExistingPool } from './existing-pool.js';
import { guardLogin } from './login.js';
import { startUpOptionsOf } from './protocol.js';
import type { Session } from './session-settings.js';

const REFUSED_OPTIONS = {
  connectionString: 'It would replace the address and the TLS settings. Use DbConfig.url().',
  query_timeout: 'It reports a failure while the statement runs on, and may commit. Use statement_timeout.',
  pipeline: 'Streams and cancellation need one statement at a time.',
};

// This margin lets the pool's own timeout, whose error says more, come first.
const STALL_MARGIN = 1000;

const ROLE_SQL = "SELECT current_setting('transaction_read_only'), pg_is_in_recovery()";

export const openDriver: OpenDriver = async config => {
  if (config.existing) {
    checkVersion(config.existing as typeof pg);
    return new PostgresDriver(config, new ExistingPool(config.existing));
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
  return new PostgresDriver(config, attempt => newClient(driver, config, attempt));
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
  readonly sharedPool: ExistingPool | undefined;
  readonly #config: DbConfig;
  readonly #source: ExistingPool | Connector;
  readonly #shared: SharedState;

  constructor(config: DbConfig, clients: ExistingPool | ((attempt: ConnectAttempt) => pg.Client)) {
    this.#config = config;
    this.sharedPool = clients instanceof ExistingPool ? clients : undefined;
    this.#source =
      clients instanceof ExistingPool
        ? clients
        : new Connector(config, {
            name: () => postgresDialect.name,
            roleSql: ROLE_SQL,
            open: async attempt => this.#open(clients(attempt)),
          });
    this.#shared = {
      // Only some poolers follow a named statement from one server connection to the next.
      statementCacheSize: ({ isPooled }) =>
        isPooled && !config.setsStatementCacheSize ? 0 : config.statementCacheSize,
      connectUnpooled: () => this.connectUnpooled(),
      schemaVersion: 0,
    };
  }

  connect(): Promise<DriverConnection> {
    return this.sharedPool ? this.#explained(this.#borrow(this.sharedPool)) : this.connectUnpooled();
  }

  async connectUnpooled(): Promise<DriverConnection> {
    const source = this.#source;
    return source instanceof Connector ? source.connect() : this.#explained(this.#open(source.newClient()));
  }

  routeOf(connection: DriverConnection): (() => Promise<DriverConnection>) | undefined {
    return this.#source instanceof Connector ? this.#source.routeOf(connection) : undefined;
  }

  #open(client: pg.Client): Promise<DriverConnection> {
    return this.#setUp(new PostgresConnection(client, this.#shared), client, client.connect());
  }

  async #borrow(pool: ExistingPool): Promise<DriverConnection> {
    const client = await pool.borrow();
    return this.#setUp(new PostgresConnection(client, this.#shared, isBroken => client.release(isBroken)), client);
  }

  async #setUp(connection: PostgresConnection, client: pg.Client, login?: Promise<unknown>): Promise<DriverConnection> {
    // A server or a pooler may take the login and then stall, which the timeout of `pg` does not cover.
    const timer = setTimeout(() => void connection.close(), this.#config.connectionTimeout + STALL_MARGIN).unref();
    try {
      await login;
      const session = await connection.setUp();
      if (this.#config.schema !== undefined) await checkSchema(connection, this.#config.schema);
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
    return connecting.catch(error => Promise.reject(connectError(error, postgresDialect.name, this.#config)));
  }
}

/** Row security may depend on the role or on a start-up option, so both count. The options are hashed, as they may be secret. */
function originOf(client: pg.Client, { searchPath, role }: Session): string {
  const options = startUpOptionsOf(client) ?? '';
  const own = options === '' && role === 'none' ? [] : [role, sha256(options)];
  return JSON.stringify([client.host, client.port, client.user, searchPath, ...own]);
}

/** A pooler may drop the start-up option without a word, and PostgreSQL passes over a schema that is missing. */
async function checkSchema(connection: DriverConnection, schema: string): Promise<void> {
  if ((await connection.runScript('SELECT current_schema()')).rows[0]?.[0] === schema) return;
  throw new ConfigError(
    `The URL's "schema", ${quoteName(schema)}, does not exist, is closed to this user, or was dropped by a pooler on the way. ` +
      'Run CREATE SCHEMA, or leave the parameter out and give the root the option "defaultSchema".',
  );
}

function newClient(
  { Client }: typeof pg,
  config: DbConfig,
  { host, port, password, ...attempt }: ConnectAttempt,
): pg.Client {
  const { database, username: user, driverOptions, loginDemands, schema } = config;
  // The server has no TLS on a Unix socket, so libpq ignores `sslmode` there.
  const tls = host.startsWith('/') ? undefined : attempt.tls;
  const isDirect = tls !== undefined && loginDemands.isDirect;
  const anyName = tls?.verify === 'ca' && { checkServerIdentity: () => undefined };
  const client = new Client({
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_DELAY,
    connectionTimeoutMillis: config.connectionTimeout,
    ssl: false,
    ...driverOptions,
    // Without `host`, Node would check the certificate of a server at an IP address against "localhost".
    ...(tls && { ssl: { ...tlsSettings(tls, driverOptions.ssl), host, ...anyName } }),
    ...(isDirect && { sslnegotiation: 'direct' }),
    ...(loginDemands.channelBinding && { enableChannelBinding: loginDemands.channelBinding !== 'disable' }),
    ...(schema !== undefined && { options: withSearchPath(driverOptions.options as string | undefined, schema) }),
    ...{ host, port, database, user, password },
  });
  guardLogin(client, { ...loginDemands, isDirect });
  return client;
}

function withSearchPath(options = process.env.PGOPTIONS ?? '', schema: string): string {
  return `${options} -c search_path="${schema.replaceAll('"', '""').replace(/[\\\s]/g, '\\$&')}"`.trim();
}
