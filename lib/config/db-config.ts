import { ConfigError } from '../errors/index.js';
import type { DatabaseType } from './database-type.js';
import {
  checkOptions,
  SERVER_RULES,
  type ServerSettings,
  SQLITE_RULES,
  type SqliteSettings,
  TLS_RULES,
  type TlsOptions,
} from './options.js';
import { parseUrl } from './url.js';

/** A package's name, or the function that opens a driver of your own. */
type DriverChoice = string | ((config: DbConfig) => Promise<object>);

/**
 * The options of a PostgreSQL, MySQL or MariaDB server.
 *
 * @example
 * DbConfig.postgresql({ host: 'db.example.com', database: 'shop', username: 'app', password, useSSL: true });
 */
export type ServerOptions = ServerSettings<DriverChoice>;

/**
 * The options of a SQLite database.
 *
 * @example
 * DbConfig.sqlite({ database: 'app.db', driver: 'node:sqlite' });
 */
export type SqliteOptions = SqliteSettings<DriverChoice>;

const DEFAULT_PORTS = { postgresql: 5432, mysql: 3306, sqlite: undefined } as const;
/** What an existing pool or handle has settled already. */
const OPENING_OPTIONS = ['host', 'port', 'database', 'username', 'password', 'useSSL', 'driverOptions'] as const;

/**
 * Where a database is and how to reach it. Logging or serializing one shows no password or key.
 *
 * @example
 * new AppDb(DbConfig.sqlite({ database: 'app.db' }));
 * new AppDb(DbConfig.url('postgres://app:secret@db.example.com/shop?sslmode=require', { maxConnections: 20 }));
 */
export class DbConfig {
  /** The server's name, address or socket. Undefined for SQLite and for an existing pool. */
  readonly host: string | undefined;
  /** The server's port. Undefined for SQLite and for an existing pool. */
  readonly port: number | undefined;
  /** The database's name, or the path of a SQLite file. */
  readonly database: string | undefined;
  /** Who logs in. */
  readonly username: string | undefined;
  /** Whether TLS was asked for. `tls` says how. */
  readonly useSSL: boolean;
  /** The size of the pool, which is 1 for SQLite. */
  readonly maxConnections: number;
  /** The longest wait for a connection, in milliseconds. */
  readonly connectionTimeout: number;
  /** How many milliseconds an unused connection stays open. */
  readonly idleTimeout: number;
  /** The most prepared statements that a connection keeps. */
  readonly statementCacheSize: number;
  /** @internal A size that was asked for holds behind a pooler too. */
  readonly setsStatementCacheSize: boolean;
  /** The driver that was asked for, if any. */
  readonly driver: DriverChoice | undefined;
  readonly #secrets: Pick<ServerOptions, 'password' | 'driverOptions' | 'pool'> & {
    readonly tls: TlsOptions | undefined;
  };

  private constructor(
    /** The engine. */
    readonly type: DatabaseType,
    options: ServerOptions,
  ) {
    const isServer = type !== 'sqlite';
    const tls = options.useSSL === true ? {} : options.useSSL || undefined;
    if (tls) checkOptions(tls, TLS_RULES, 'useSSL');
    const { pool } = options;
    const ignored = pool && OPENING_OPTIONS.find(name => options[name] !== undefined);
    if (ignored) {
      throw new ConfigError(`"${ignored}" has no effect on an existing ${isServer ? 'pool' : 'handle'}. Leave it out.`);
    }
    this.host = isServer && !pool ? options.host || 'localhost' : undefined;
    this.port = pool ? undefined : (options.port ?? DEFAULT_PORTS[type]);
    this.database = options.database;
    this.username = options.username;
    this.useSSL = tls !== undefined;
    this.maxConnections = isServer ? (options.maxConnections ?? 10) : 1;
    this.connectionTimeout = options.connectionTimeout ?? 30_000;
    // Closing a SQLite connection would lose a database in memory, and its PRAGMAs.
    this.idleTimeout = isServer ? (options.idleTimeout ?? 10_000) : Infinity;
    this.statementCacheSize = options.statementCacheSize ?? 100;
    this.setsStatementCacheSize = options.statementCacheSize !== undefined;
    this.driver = options.driver;
    this.#secrets = { password: options.password, driverOptions: options.driverOptions, tls, pool };
  }

  /** A SQLite file, created if it is missing, or `':memory:'`. */
  static sqlite(options: SqliteOptions): DbConfig {
    checkOptions(options, SQLITE_RULES, 'DbConfig.sqlite');
    const { filePath, database = filePath, handle } = options;
    if (handle) return new DbConfig('sqlite', { ...options, database, pool: handle });
    if (!database?.trim() || (filePath !== undefined && filePath !== database)) {
      throw new ConfigError("DbConfig.sqlite needs one path, as in { database: 'app.db' }, or ':memory:'.");
    }
    return new DbConfig('sqlite', { ...options, database });
  }

  /** A PostgreSQL server, by default on localhost:5432. */
  static postgresql(options: ServerOptions): DbConfig {
    checkOptions(options, SERVER_RULES, 'DbConfig.postgresql');
    return new DbConfig('postgresql', options);
  }

  /** A MySQL or MariaDB server, by default on localhost:3306. */
  static mysql(options: ServerOptions): DbConfig {
    checkOptions(options, SERVER_RULES, 'DbConfig.mysql');
    return new DbConfig('mysql', options);
  }

  /** A `postgres://`, `mysql://` or `sqlite:` URL. `options` win over what the URL says. */
  static url(url: string, options: ServerOptions = {}): DbConfig {
    const { type, options: fromUrl } = parseUrl(url);
    checkOptions(options, SERVER_RULES, 'DbConfig.url');
    if (options.pool)
      throw new ConfigError(
        'An existing pool needs no URL. Use DbConfig.postgresql({ pool }) or DbConfig.mysql({ pool }).',
      );
    const given: ServerOptions = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    const merged = { ...fromUrl, ...given, driverOptions: { ...fromUrl.driverOptions, ...given.driverOptions } };
    // One call may serve a server in production and SQLite in tests, so the options of a pool are let through.
    if (type === 'sqlite') return DbConfig.sqlite(pick(merged, Object.keys(SQLITE_RULES)));
    if (given.useSSL === true && fromUrl.useSSL) {
      merged.useSSL = { ...(fromUrl.useSSL as TlsOptions), verify: 'full', optional: false };
    }
    return DbConfig[type](merged);
  }

  /** Without this, `util.inspect` with `getters` and `showHidden` would read the secrets. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { ...this };
  }

  /** The user's password. It is a getter, so that logs and JSON leave it out. */
  get password(): string | undefined {
    return this.#secrets.password;
  }

  /** Undefined when the connection is not encrypted. */
  get tls(): TlsOptions | undefined {
    return this.#secrets.tls;
  }

  /** The pool, or the SQLite handle, that was given in place of an address. */
  get existing(): object | undefined {
    return this.#secrets.pool;
  }

  /** What goes to the driver's package as it stands. */
  get driverOptions(): Readonly<Record<string, unknown>> {
    return this.#secrets.driverOptions ?? {};
  }
}

function pick(options: object, names: readonly string[]): object {
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
}
