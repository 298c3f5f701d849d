import { ConfigError, ConnectionError, describeKind } from '../errors/index.js';
import { type DatabaseType, ENGINE_CONFIGS } from './database-type.js';
import {
  checkOptions,
  isText,
  SERVER_RULES,
  type ServerSettings,
  type SessionTarget,
  SQLITE_RULES,
  type SqliteSettings,
  TLS_RULES,
  type TlsOptions,
} from './options.js';
import { defined, type LoginDemands, readSecurity, type Security } from './security.js';
import { parseUrl } from './url.js';
import type { EngineConfig, UrlSettings } from './url-parameters.js';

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

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** What an existing pool or handle has settled already. */
const OPENING_OPTIONS = [
  'host',
  'port',
  'targetSessionAttrs',
  'loadBalanceHosts',
  'database',
  'username',
  'password',
  'useSSL',
  'driverOptions',
] as const;

/**
 * Where a database is and how to reach it. Logging or serializing one shows no password or key.
 *
 * @example
 * new AppDb(DbConfig.sqlite({ database: 'app.db' }));
 * new AppDb(DbConfig.url('postgres://app:secret@db.example.com/shop?sslmode=require', { maxConnections: 20 }));
 */
export class DbConfig {
  /** The servers to try. The list is empty for SQLite and for an existing pool. */
  readonly hosts: readonly { readonly host: string; readonly port: number }[];
  /** The first server's name, address or socket. Undefined for SQLite and for an existing pool. */
  readonly host: string | undefined;
  /** The first server's port. Undefined for SQLite and for an existing pool. */
  readonly port: number | undefined;
  /** The kind of server that was asked for, if any. */
  readonly targetSessionAttrs: SessionTarget | undefined;
  /** Whether the hosts are tried in a random order. */
  readonly loadBalanceHosts: boolean;
  /** The database's name, or the path of a SQLite file. */
  readonly database: string | undefined;
  /** Who logs in. */
  readonly username: string | undefined;
  /** Whether TLS was asked for. `tls` says how. */
  readonly useSSL: boolean;
  /** @internal Without one, Tenon chooses for each host. */
  readonly hasTlsSetting: boolean;
  /** @internal */
  readonly loginDemands: LoginDemands;
  /** @internal The URL's `schema`. */
  readonly schema: string | undefined;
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
  #latestPassword: string | undefined;

  private constructor(
    /** The engine. */
    readonly type: DatabaseType,
    options: ServerOptions,
    fromUrl: Omit<UrlSettings, 'options'> = {},
  ) {
    const { server } = ENGINE_CONFIGS[type];
    if (typeof options.useSSL === 'object') checkOptions(options.useSSL, TLS_RULES, 'useSSL');
    const { pool } = options;
    const ignored = pool && OPENING_OPTIONS.find(name => options[name] !== undefined);
    if (ignored) {
      throw new ConfigError(`"${ignored}" has no effect on an existing ${server ? 'pool' : 'handle'}. Leave it out.`);
    }
    const security = server && !pool ? securityOf(server, options, fromUrl.security) : undefined;
    const tls = security?.tls || undefined;
    this.hosts = server && !pool ? addressesOf(options, server.defaultPort) : [];
    this.host = this.hosts[0]?.host;
    this.port = this.hosts[0]?.port;
    this.targetSessionAttrs = options.targetSessionAttrs;
    this.loadBalanceHosts = options.loadBalanceHosts ?? false;
    this.database = options.database;
    this.username = options.username;
    this.useSSL = tls !== undefined;
    this.hasTlsSetting = security?.tls !== undefined || hasOwnTransport(options);
    this.loginDemands = security?.login ?? {};
    this.schema = fromUrl.schema;
    this.maxConnections = server ? (options.maxConnections ?? 10) : 1;
    this.connectionTimeout = options.connectionTimeout ?? 30_000;
    // Closing a SQLite connection would lose a database in memory, and its PRAGMAs.
    this.idleTimeout = server ? (options.idleTimeout ?? 10_000) : Infinity;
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
    const { type, options: fromUrl, ...rest } = parseUrl(url);
    checkOptions(options, SERVER_RULES, 'DbConfig.url');
    if (options.pool)
      throw new ConfigError(
        'An existing pool needs no URL. Use DbConfig.postgresql({ pool }) or DbConfig.mysql({ pool }).',
      );
    const given = defined(options);
    const merged = { ...fromUrl, ...given, driverOptions: { ...fromUrl.driverOptions, ...given.driverOptions } };
    // One call may serve a server in production and SQLite in tests, so the options of a pool are let through.
    if (!ENGINE_CONFIGS[type].server) return DbConfig[type](pick(merged, Object.keys(SQLITE_RULES)));
    checkOptions(merged, SERVER_RULES, 'the database URL');
    return new DbConfig(type, merged, rest);
  }

  /** Without this, `util.inspect` with `getters` and `showHidden` would read the secrets. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { ...this };
  }

  /** The user's password, or the latest that its function gave. It is a getter, so that logs and JSON leave it out. */
  get password(): string | undefined {
    const { password } = this.#secrets;
    return typeof password === 'function' ? this.#latestPassword : password;
  }

  /** The password for a new connection. It asks the function, if the option is one. */
  async resolvePassword(): Promise<string | undefined> {
    const { password } = this.#secrets;
    if (typeof password !== 'function') return password;
    let answer: unknown;
    try {
      answer = await password();
    } catch (cause) {
      const said = cause instanceof Error ? cause.message : `it threw ${describeKind(cause)}`;
      throw new ConnectionError(`The password function failed: ${said.replace(/\.$/, '')}.`, { cause });
    }
    if (isText(answer)) return (this.#latestPassword = answer);
    throw new ConfigError(
      `The password function must give a string with no NUL character, but gave ${describeKind(answer)}.`,
    );
  }

  /** @internal All that two configurations must share to be the same, but for an existing pool. */
  settings(): unknown[] {
    return [{ ...this }, this.#secrets.password, this.tls, this.driverOptions];
  }

  /** @internal The database is a file, or memory, of this process, and there is no server. */
  get isEmbedded(): boolean {
    return !ENGINE_CONFIGS[this.type].server;
  }

  /** The TLS that was asked for, if any. */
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

function addressesOf({ host = '', port }: ServerOptions, defaultPort: number): Address[] {
  const [hosts, ports] = [[host].flat(), [port].flat()];
  if (ports.length > 1 && ports.length !== hosts.length) {
    throw new ConfigError(
      `"port" lists ${ports.length} ports for ${hosts.length} hosts. Give one for all, or one for each.`,
    );
  }
  return hosts.map((name, index) => ({ host: name || 'localhost', port: ports[index % ports.length] ?? defaultPort }));
}

function securityOf(
  { security, securityVariables }: NonNullable<EngineConfig['server']>,
  options: ServerOptions,
  parameters: UrlSettings['security'] = [],
): Security {
  // A blank file, or the default of `sslnegotiation`, says nothing, and must not switch PGSSLMODE off.
  const isInUrl = parameters.some(({ name, value }) => /ssl|tls/i.test(name) && !/^(postgres)?$/i.test(value));
  const hasTlsSetting = options.useSSL !== undefined || hasOwnTransport(options) || isInUrl;
  return readSecurity(security, [...(securityVariables?.(hasTlsSetting) ?? []), ...parameters], options);
}

/** The driver's own TLS, socket or tunnel, such as Cloud SQL's connector gives. */
function hasOwnTransport({ driverOptions = {} }: ServerOptions): boolean {
  return ['ssl', 'stream', 'socketPath'].some(name => driverOptions[name] !== undefined);
}

function pick(options: object, names: readonly string[]): object {
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
}
