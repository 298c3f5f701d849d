import { ConfigError, describeKind, didYouMean, knownOptions } from '../errors/index.js';

/**
 * How to use TLS. Certificates and keys are PEM text.
 *
 * @example
 * DbConfig.url(url, { useSSL: { ca: process.env.DB_CA, verify: 'full' } });
 */
export interface TlsOptions {
  /** The authority that signed the server's certificate, where Node does not already trust it. */
  readonly ca?: string | Uint8Array | undefined;
  /** The client's certificate, for a server that asks for one. */
  readonly cert?: string | Uint8Array | undefined;
  /** The private key of `cert`. */
  readonly key?: string | Uint8Array | undefined;
  /** `full` (the default) checks the certificate and the host name, `ca` the certificate alone, `none` nothing. */
  readonly verify?: 'full' | 'ca' | 'none' | undefined;
  /** Go on unencrypted when the server has no TLS. */
  readonly optional?: boolean | undefined;
}

/** What every engine takes. Durations are milliseconds. `Driver` is how a driver is given: in a URL, only by name. */
interface CommonSettings<Driver = string> {
  /**
   * The package that speaks to the database, by default the best one installed. Or a driver of your own: an
   * `OpenDriver` of `tenon-orm/driver`.
   */
  readonly driver?: Driver | undefined;
  /** Passed to that package. Options that decide how values are read stay Tenon's. */
  readonly driverOptions?: Readonly<Record<string, unknown>> | undefined;
  /** The longest wait for a connection, or for the lock on a SQLite file. 30,000 by default. */
  readonly connectionTimeout?: number | undefined;
  /** Prepared statements kept per connection, 100 by default, or none where a pooler is found in between. */
  readonly statementCacheSize?: number | undefined;
}

export interface ServerSettings<Driver = string> extends CommonSettings<Driver> {
  /** A name, an address or the path of a Unix socket. `localhost` by default. */
  readonly host?: string | undefined;
  /** 5432 for PostgreSQL and 3306 for MySQL by default. */
  readonly port?: number | undefined;
  /** The database's name. */
  readonly database?: string | undefined;
  /** Who logs in. */
  readonly username?: string | undefined;
  /** It appears in no log and no error. */
  readonly password?: string | undefined;
  /** `true` encrypts, and verifies the server's certificate and name. */
  readonly useSSL?: boolean | TlsOptions | undefined;
  /** The size of the pool, 10 by default. */
  readonly maxConnections?: number | undefined;
  /** A connection that has been unused for this long is closed. 10,000 by default. */
  readonly idleTimeout?: number | undefined;
  /** An existing pool of the driver, in place of an address and a login. Tenon borrows from it, and never ends it. */
  readonly pool?: object | undefined;
}

export interface SqliteSettings<Driver = string> extends CommonSettings<Driver> {
  /** The file's path, or `':memory:'`. */
  readonly database?: string | undefined;
  /** Another name for `database`. */
  readonly filePath?: string | undefined;
  /** A database that the driver has opened already, in place of a path. Tenon never closes it. */
  readonly handle?: object | undefined;
}

/** The longest delay that a Node timer takes. */
export const LONGEST_DELAY = 2 ** 31 - 1;

type Rule = readonly [expected: string, test: (value: unknown) => boolean];
type Rules<Options> = Readonly<Record<keyof Options, Rule>>;

const TEXT: Rule = ['a string with no NUL character', value => typeof value === 'string' && !value.includes('\0')];
const PEM: Rule = ['PEM text or bytes', value => typeof value === 'string' || value instanceof Uint8Array];
const isObject = (value: unknown): boolean => describeKind(value) === 'an object';
const EXISTING: Rule = [
  "the driver's own object",
  value => typeof value === 'object' && value !== null && !(value instanceof Promise),
];
const wholeNumber = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  value => typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most,
];

const COMMON_RULES: Rules<CommonSettings> = {
  driver: ["a package's name or a function", value => typeof value === 'function' || TEXT[1](value)],
  driverOptions: ['an object', isObject],
  connectionTimeout: wholeNumber(1, LONGEST_DELAY),
  statementCacheSize: wholeNumber(0, 10_000),
};

export const SQLITE_RULES: Rules<SqliteSettings> = {
  ...COMMON_RULES,
  database: TEXT,
  filePath: TEXT,
  handle: EXISTING,
};

export const SERVER_RULES: Rules<ServerSettings> = {
  ...COMMON_RULES,
  host: TEXT,
  port: wholeNumber(1, 65_535),
  database: TEXT,
  username: TEXT,
  password: TEXT,
  useSSL: ['a boolean or TLS options', value => typeof value === 'boolean' || isObject(value)],
  maxConnections: wholeNumber(1, 10_000),
  idleTimeout: wholeNumber(1, LONGEST_DELAY),
  pool: EXISTING,
};

export const TLS_RULES: Rules<TlsOptions> = {
  ca: PEM,
  cert: PEM,
  key: PEM,
  verify: ['"full", "ca" or "none"', value => value === 'full' || value === 'ca' || value === 'none'],
  optional: ['a boolean', value => typeof value === 'boolean'],
};

/** What the drivers call the same options. */
const OTHER_NAMES = new Map([
  ['user', 'username'],
  ['ssl', 'useSSL'],
  ['max', 'maxConnections'],
  ['connectionLimit', 'maxConnections'],
  ['filename', 'filePath'],
  ['rejectUnauthorized', 'verify'],
]);

/** Refuses unknown options too, since a misspelt `useSSL` would otherwise connect unencrypted. */
export function checkOptions(options: object, rules: Readonly<Record<string, Rule>>, owner: string): void {
  const names = Object.keys(rules);
  const advise = (name: string): string =>
    didYouMean(OTHER_NAMES.get(name) ?? name, names) || " The driver's own options go in driverOptions.";
  knownOptions(options as Record<string, unknown>, names, owner, ConfigError, advise);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const [expected, test] = rules[name]!;
    if (!test(value)) throw new ConfigError(`The option "${name}" of ${owner} must be ${expected}.`);
  }
}
