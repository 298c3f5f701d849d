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
  /** For a `key` that is encrypted. */
  readonly passphrase?: string | undefined;
  /** The oldest version of TLS to accept. */
  readonly minVersion?: 'TLSv1.2' | 'TLSv1.3' | undefined;
  /** `full` (the default) checks the certificate and the host name, `ca` the certificate alone, `none` nothing. */
  readonly verify?: 'full' | 'ca' | 'none' | undefined;
  /** Go on unencrypted when the server has no TLS. */
  readonly optional?: boolean | undefined;
}

export const SESSION_TARGETS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
export type SessionTarget = (typeof SESSION_TARGETS)[number];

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
  /** A name, an address or the path of a Unix socket, or a list of them to try in turn. `localhost` by default. */
  readonly host?: string | readonly string[] | undefined;
  /** One for all hosts, or one for each. 5432 for PostgreSQL and 3306 for MySQL by default. */
  readonly port?: number | readonly (number | undefined)[] | undefined;
  /** The kind of server to accept, as in libpq. By default, of several hosts a writable one if there is any. */
  readonly targetSessionAttrs?: SessionTarget | undefined;
  /** Tries the hosts in a random order. */
  readonly loadBalanceHosts?: boolean | undefined;
  /** The database's name. */
  readonly database?: string | undefined;
  /** Who logs in. */
  readonly username?: string | undefined;
  /** It appears in no log and no error. A function is asked for each new connection. */
  readonly password?: string | (() => string | Promise<string>) | undefined;
  /** `true` encrypts, and verifies the server's certificate and name. By default a remote server's TLS is used unverified. */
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
export const MAX_DELAY = 2 ** 31 - 1;

type Rule = readonly [expected: string, test: (value: unknown) => boolean];
type Rules<Options> = Readonly<Record<keyof Options, Rule>>;

export const isText = (value: unknown): value is string => typeof value === 'string' && !value.includes('\0');
const TEXT: Rule = ['a string with no NUL character', isText];
const FLAG: Rule = ['a boolean', value => typeof value === 'boolean'];
// Errors show the host and the database, so a URL in their place would give its password away.
const DATABASE: Rule = [
  'a name or a path. A URL goes to DbConfig.url()',
  value => isText(value) && !/^\w{2,}:\/\//.test(value),
];
const HOST: Rule = [
  "a name or an address with no port, or a socket's path",
  value => isText(value) && /^(\/.*|[^\s:/@,=${}]*|[\da-f]*:[\da-f]*:[\da-f:.]*(%\S+)?)$/i.test(value),
];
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
const oneOf = (...choices: string[]): Rule => [
  `one of "${choices.join('", "')}"`,
  value => choices.includes(value as string),
];
const orList = ([expected, test]: Rule): Rule => [
  `${expected}, or a list of such`,
  value =>
    Array.isArray(value) ? value.length > 0 && value.every(item => item === undefined || test(item)) : test(value),
];

const COMMON_RULES: Rules<CommonSettings> = {
  driver: ["a package's name or a function", value => typeof value === 'function' || isText(value)],
  driverOptions: ['an object', isObject],
  connectionTimeout: wholeNumber(1, MAX_DELAY),
  statementCacheSize: wholeNumber(0, 10_000),
};

export const SQLITE_RULES: Rules<SqliteSettings> = {
  ...COMMON_RULES,
  database: DATABASE,
  filePath: DATABASE,
  handle: EXISTING,
};

export const SERVER_RULES: Rules<ServerSettings> = {
  ...COMMON_RULES,
  host: orList(HOST),
  port: orList(wholeNumber(1, 65_535)),
  targetSessionAttrs: oneOf(...SESSION_TARGETS),
  loadBalanceHosts: FLAG,
  database: DATABASE,
  username: TEXT,
  password: [`${TEXT[0]}, or a function that gives one`, value => typeof value === 'function' || isText(value)],
  useSSL: ['a boolean or TLS options', value => typeof value === 'boolean' || isObject(value)],
  maxConnections: wholeNumber(1, 10_000),
  idleTimeout: wholeNumber(1, MAX_DELAY),
  pool: EXISTING,
};

export const TLS_RULES: Rules<TlsOptions> = {
  ca: PEM,
  cert: PEM,
  key: PEM,
  passphrase: TEXT,
  minVersion: oneOf('TLSv1.2', 'TLSv1.3'),
  verify: oneOf('full', 'ca', 'none'),
  optional: FLAG,
};

/** What the drivers call the same options. */
const OTHER_NAMES = new Map([
  ['user', 'username'],
  ['hosts', 'host'],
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
