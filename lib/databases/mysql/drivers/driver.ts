import type { DbConfig } from '../../../config/db-config.js';
import type { Dialect } from '../../../dialect/dialect.js';
import type { Driver, DriverConnection } from '../../../dialect/driver.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { connectError } from '../../shared/connect-error.js';
import { CANCEL_TIMEOUT, type ConnectAttempt, Connector } from '../../shared/connector.js';
import { checkDriverOptions } from '../../shared/driver-errors.js';
import { mysqlSessionSql } from '../sql/session-sql.js';
import { ask, type BorrowedClient, type Client, closeIfSlow } from './client.js';
import { MysqlConnection } from './connection.js';
import { ExistingPool, packagePool } from './existing-pool.js';
import { SERVER_NAME, type Session, setUpSession } from './session-settings.js';

/** How one package makes connections. `Pooled` is a connection of its pools. */
interface ClientPackage<Pooled> {
  readonly dialects: { readonly mysql: Dialect; readonly mariadb: Dialect };
  open(attempt: ConnectAttempt, timeout: number): Promise<Client>;
  /** Opens one beside an existing pool, with that pool's login. */
  openLike(login: object, timeout: number): Promise<Client>;
  adopt(connection: Pooled): BorrowedClient;
}

const REFUSED_OPTIONS = { uri: 'It would compete with the address and the login. Use DbConfig.url().' };
// On Aurora's replicas only `innodb_read_only` is set.
const ROLE_SQL = 'SELECT 0, @@read_only, @@innodb_read_only';

/** Opens a connection to one and the same server each time. */
type OpenClient = (timeout: number) => Promise<Client>;

export class MysqlDriver<Pooled> implements Driver {
  readonly sessionSql = mysqlSessionSql;
  readonly sharedPool: Driver['sharedPool'];
  readonly origin: string | undefined;
  dialect: Dialect;
  database: string | undefined;
  readonly #existing: ExistingPool<Pooled> | undefined;
  readonly #connector: Connector;

  constructor(
    private readonly config: DbConfig,
    private readonly clients: ClientPackage<Pooled>,
  ) {
    checkDriverOptions(config, REFUSED_OPTIONS);
    this.dialect = clients.dialects.mysql;
    this.#connector = new Connector(config, {
      name: () => this.dialect.name,
      roleSql: ROLE_SQL,
      open: attempt => this.#open(attempt),
    });
    if (!config.existing) return;
    const pool = new ExistingPool(packagePool<Pooled>(config.existing)!, pooled => clients.adopt(pooled));
    this.#existing = pool;
    // Not the pool itself, whose password a log of the root would show.
    this.sharedPool = { othersAreWaiting: () => pool.othersAreWaiting() };
    this.origin = pool.origin;
  }

  connect(): Promise<DriverConnection> {
    return this.#existing ? this.#explained(this.#borrow(this.#existing)) : this.#connector.connect();
  }

  connectUnpooled(): Promise<DriverConnection> {
    if (!this.#existing) return this.#connector.connect();
    const open = this.#beside(this.#existing);
    return this.#explained(open(this.config.connectionTimeout).then(client => this.#adopt(client, open)));
  }

  routeOf(connection: DriverConnection): (() => Promise<DriverConnection>) | undefined {
    return this.#connector.routeOf(connection);
  }

  async #open(attempt: ConnectAttempt): Promise<DriverConnection> {
    const openAgain: OpenClient = async timeout =>
      this.clients.open({ ...attempt, password: await this.#connector.askPassword(timeout) }, timeout);
    return this.#adopt(await this.clients.open(attempt, this.config.connectionTimeout), openAgain);
  }

  async #adopt(client: Client, openAgain: OpenClient): Promise<DriverConnection> {
    const session = await this.#setUp(client);
    return new MysqlConnection(client, { killQuery: () => this.#killQuery(client, session, openAgain) });
  }

  async #borrow(pool: ExistingPool<Pooled>): Promise<DriverConnection> {
    const client = await pool.borrow();
    const session = await this.#setUp(client);
    this.database = session.database ?? '';
    const giveBack = (): Promise<void> => this.#giveBack(client, session);
    const killQuery = (): Promise<void> => this.#killQuery(client, session, this.#beside(pool));
    if (!session.isInTransaction) return new MysqlConnection(client, { killQuery, giveBack });
    await giveBack();
    throw new Error('its pool lent a connection with an open transaction. Commit or roll back before each release');
  }

  async #setUp(client: Client): Promise<Session> {
    try {
      const session = await closeIfSlow(client, this.config.connectionTimeout, setUpSession(client));
      this.dialect = this.clients.dialects[session.isMariadb ? 'mariadb' : 'mysql'];
      return session;
    } catch (error) {
      void client.close();
      throw error;
    }
  }

  async #giveBack(client: BorrowedClient, { restoreSql }: Session): Promise<void> {
    try {
      const restored = client.clearStatements().then(() => ask(client, restoreSql));
      await closeIfSlow(client, this.config.connectionTimeout, restored);
      client.release();
    } catch {
      await client.close();
    }
  }

  #beside(pool: ExistingPool<Pooled>): OpenClient {
    return timeout => this.clients.openLike(pool.login, timeout);
  }

  #explained(connecting: Promise<DriverConnection>): Promise<DriverConnection> {
    return connecting.catch(error => Promise.reject(connectError(error, this.dialect.name, this.config)));
  }

  /** Uses a connection of its own, since the pool may have none to spare. */
  async #killQuery({ threadId }: Client, { serverName }: Session, openAgain: OpenClient): Promise<void> {
    let client: Client | undefined;
    try {
      client = await openAgain(CANCEL_TIMEOUT);
      const [row] = await closeIfSlow(client, CANCEL_TIMEOUT, ask<Row[]>(client, `SELECT ${SERVER_NAME} LIMIT 1`));
      // A load balancer may have led to another server, where that id belongs to another client.
      if (String(row![0]) === serverName)
        await closeIfSlow(client, CANCEL_TIMEOUT, ask(client, `KILL QUERY ${threadId}`));
    } catch {
      // The caller sees the statement go on, and tries again or drops its connection.
    }
    await client?.close();
  }
}

// With LOCAL_FILES, a server could ask for any file of this machine.
const REFUSED_FLAGS = /^(LOCAL_FILES|MULTI_STATEMENTS|-FOUND_ROWS)$/;

/** The options that both packages take. They come after the user's `driverOptions`, which cannot undo them. */
export function fixedOptions(config: DbConfig, { host, port, password }: ConnectAttempt): Record<string, unknown> {
  const { database, username: user } = config;
  return {
    ...(host.startsWith('/') ? { socketPath: host } : { host, port }),
    database,
    user,
    password,
    charset: 'UTF8MB4_GENERAL_CI',
    multipleStatements: false,
    flags: clientFlags(config.driverOptions.flags),
  };
}

/** The packages take a list or text with commas. PS_MULTI_RESULTS brings back OUT parameters. */
function clientFlags(given: unknown): string[] {
  const text = Array.isArray(given) ? given.join() : typeof given === 'string' ? given : '';
  const flags = text.toUpperCase().match(/[\w-]+/g) ?? [];
  return [...flags.filter(flag => !REFUSED_FLAGS.test(flag)), '-LOCAL_FILES', 'PS_MULTI_RESULTS'];
}
