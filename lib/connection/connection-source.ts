import { isDeepStrictEqual } from 'node:util';
import type { DatabaseType } from '../config/database-type.js';
import { DbConfig } from '../config/db-config.js';
import { configFromEnvironment } from '../config/environment.js';
import type { Dialect } from '../dialect/dialect.js';
import type { OpenDriver } from '../dialect/driver.js';
import { ConfigError, ConnectionError, describeKind, TenonError, TransactionError } from '../errors/index.js';
import { Placement } from '../schema/placement.js';
import type { DataSource, CacheLookup } from './data-source.js';
import { DatabaseConnection } from './database-connection.js';
import { ChangeFeed } from './events/change-feed.js';
import { StatementEvents, type StatementListener } from './events/statement-events.js';
import type { Executor } from './executor.js';
import { closedError, Pool } from './pool/pool.js';
import type { ReplicaSet } from './replicas/replica-set.js';
import { TableInfoCache } from './table-info.js';
import { ambientScope, scopeToJoin } from './transactions/ambient.js';

/** A service that is opened and closed with its root, such as the cache or tracing. */
export interface Attachment {
  /** Runs before the first statement. If it fails, the root stays closed. */
  open(config: DbConfig, feed: ChangeFeed): void | Promise<void>;
  /** Runs after the last statement. It does not reject. */
  close(): Promise<void>;
}

/** What a root holds for its whole life: its configuration and listeners, and a pool while it is open. */
export class ConnectionSource implements DataSource {
  readonly connection: DatabaseConnection = new DatabaseConnection(this);
  placement = Placement.NONE;
  address: string | undefined;
  readonly tables = new TableInfoCache<Executor>();
  readonly events = new StatementEvents(this.tables);
  cacheLookup: CacheLookup | undefined;
  /** Must be set before the first `open`. */
  replicas: ReplicaSet | undefined;
  readonly #attachments: Attachment[] = [];
  readonly #openDriver: OpenDriver;
  readonly #dialects: Readonly<Record<DatabaseType, Dialect>>;
  #config: DbConfig | undefined;
  #dialect: Dialect | undefined;
  #pool: Pool | undefined;
  #opening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #wasOpen = false;

  constructor(openDriver: OpenDriver, dialects: Readonly<Record<DatabaseType, Dialect>>) {
    this.#openDriver = openDriver;
    this.#dialects = dialects;
  }

  get isOpen(): boolean {
    return this.#pool !== undefined && this.#closing === undefined;
  }

  get config(): DbConfig | undefined {
    return this.#config;
  }

  get pool(): Pool {
    if (this.#pool) return this.#pool;
    if (this.#wasOpen && !this.#opening) throw closedError();
    throw new ConnectionError('The database is not open yet. Await init() or setup() before the first query.');
  }

  get dialect(): Dialect {
    return this.tables.adapt((this.#dialect ??= this.#dialects[this.#requireConfig().type]));
  }

  /** Sets what the next `open` connects to. An open root takes only the configuration that it has. */
  configure(config: DbConfig): void {
    if (!(config instanceof DbConfig)) {
      throw new ConfigError(`Expected a DbConfig, such as DbConfig.url(…), but got ${describeKind(config)}.`);
    }
    if (this.#config && isSameConfig(config, this.#config) && this.#opening) return;
    if (this.#opening) throw new ConfigError('The database is open with another configuration. Close it first.');
    this.#config = config;
    this.#dialect = undefined;
  }

  /** Connects once, so that a wrong configuration fails here. With no configuration it reads the environment. */
  async open(): Promise<void> {
    const opening = (this.#opening ??= this.#open(this.#closing));
    try {
      await opening;
    } catch (error) {
      if (this.#opening === opening) this.#opening = undefined;
      throw error;
    }
  }

  async close(): Promise<void> {
    if (ambientScope(this)?.isOpen) {
      throw new TransactionError('close() would wait for the transaction that it was called in. Call it afterwards.');
    }
    if (this.#opening) this.#closing = this.#close(this.#opening);
    this.#opening = undefined;
    const closing = this.#closing;
    await closing;
    if (this.#closing === closing) this.#closing = undefined;
  }

  /** Whether the database answers. */
  async ping(): Promise<boolean> {
    // Throws for a call on the root where `tx` must be used. That mistake must not look like a database that is down.
    scopeToJoin(this);
    try {
      await this.connection.executeScript('SELECT 1');
      return true;
    } catch (error) {
      if (error instanceof TenonError) return false;
      throw error;
    }
  }

  /** Calls `listener` after each statement, also one that failed. Returns a function that removes it. */
  afterExecuting(listener: StatementListener): () => void {
    return this.events.after.add(listener);
  }

  /** Call it before the first `open`. */
  attach(attachment: Attachment): void {
    this.#attachments.push(attachment);
  }

  async #open(closing: Promise<void> | undefined): Promise<void> {
    const config = this.#requireConfig();
    await closing;
    const pool = new Pool(await this.#openDriver(config), config);
    try {
      pool.release(await pool.acquire());
      await this.replicas?.open(config, this.#openDriver);
      const feed = new ChangeFeed(config, pool.driver);
      this.address = `${feed.database} ${config.host} ${config.port}`;
      this.events.database = { feed, syntax: pool.driver.dialect.syntax };
      for (const attachment of this.#attachments) await attachment.open(config, feed);
    } catch (error) {
      await this.#shutDown(pool);
      throw error;
    }
    this.#dialect = pool.driver.dialect;
    this.#pool = pool;
    this.#wasOpen = true;
  }

  async #close(opening: Promise<void>): Promise<void> {
    await Promise.allSettled([opening]);
    if (this.#pool) await this.#shutDown(this.#pool);
    this.#pool = undefined;
    this.tables.forget();
  }

  async #shutDown(pool: Pool): Promise<void> {
    // Replicas close first, since a read that is still running on one may fall back to the primary.
    if (this.replicas) await this.replicas.close();
    await pool.close();
    for (const attachment of this.#attachments) await attachment.close();
  }

  #requireConfig(): DbConfig {
    this.#config ??= configFromEnvironment();
    if (this.#config) return this.#config;
    throw new ConfigError(
      'No database is configured. Give a DbConfig to the constructor, init(), setup() or @Db, or set DATABASE_URL.',
    );
  }
}

function isSameConfig(a: DbConfig, b: DbConfig): boolean {
  return a.existing === b.existing && isDeepStrictEqual(a.settings(), b.settings());
}
