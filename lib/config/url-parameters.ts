// The parameters of libpq, Prisma, the MySQL connectors and hosting providers, as Tenon's options.
import { ConfigError, didYouMean, quoteName } from '../errors/index.js';
import { checkOptions, SERVER_RULES, type ServerSettings, SESSION_TARGETS } from './options.js';
import { byName, lookUp, type Parameter, readChoice, readFlag, readNumber, refuse } from './query-string.js';
import { SECURITY_PARAMETERS } from './security.js';

export interface UrlSettings {
  readonly options: ServerSettings;
  /** The parameters about TLS and the login, which are read together. */
  readonly security?: readonly Parameter[];
  /** PostgreSQL's `search_path`, as one name. */
  readonly schema?: string | undefined;
}

type Reader = (parameter: Parameter, before: ServerSettings) => ServerSettings & Pick<UrlSettings, 'schema'>;

const noEffect: Reader = () => ({});
const only =
  (values: RegExp, problem: string): Reader =>
  parameter =>
    values.test(parameter.value) ? {} : refuse(parameter, problem);
const driverOption =
  (name: string, read: (parameter: Parameter) => unknown = ({ value }) => value): Reader =>
  parameter => ({ driverOptions: { [name]: read(parameter) } });
/** One option covers all these waits, so the longest counts. With 0, for no limit, the default stays. */
const wait =
  (unit: number): Reader =>
  (parameter, { connectionTimeout = 0 }) => ({
    connectionTimeout: Math.max(Math.ceil(readNumber(parameter) * unit), connectionTimeout) || undefined,
  });

const EVERY_ENGINE: Record<string, Reader> = {
  driver: ({ value }) => ({ driver: value }),
  // The MySQL connectors count `connectTimeout` in milliseconds.
  'connect_timeout pool_timeout': (parameter, before) =>
    wait(parameter.name === 'connectTimeout' && readNumber(parameter) >= 1000 ? 1 : 1000)(parameter, before),
  'connection_limit pool pool_max_conns': parameter => ({ maxConnections: readNumber(parameter) }),
  statement_cache_size: parameter => ({ statementCacheSize: readNumber(parameter) }),
  schema: only(/^public$/, 'is for PostgreSQL. Name the database in the path'),
};

const SERVER: Record<string, Reader> = {
  ...EVERY_ENGINE,
  // A blank one, as from a variable that is not set, must not send the password to localhost.
  host: ({ value }) => (value ? { host: value.split(',') } : {}),
  port: ({ name, value }) => {
    const ports = value.split(',').map(port => (port ? readNumber({ name, value: port }) : undefined));
    return { port: ports.length > 1 ? ports : ports[0] };
  },
  'socket socketPath unix_socket': parameter => ({
    host: /^\(?(\/.*?)\)?$/.exec(parameter.value)?.[1] ?? refuse(parameter, 'must be a path that starts with /'),
  }),
  'dbname database': ({ value }) => ({ database: value }),
  'user username': ({ value }) => ({ username: value }),
  password: ({ value }) => ({ password: value }),
  target_session_attrs: parameter => ({ targetSessionAttrs: readChoice(parameter, SESSION_TARGETS) }),
  load_balance_hosts: parameter => ({ loadBalanceHosts: readChoice(parameter, ['disable', 'random']) === 'random' }),
  max_idle_connection_lifetime: parameter => ({ idleTimeout: readNumber(parameter) * 1000 || undefined }),
  pgbouncer: parameter => (readFlag(parameter) ? { statementCacheSize: 0 } : {}),
  'charset client_encoding encoding characterEncoding': only(
    /^(utf-?8|unicode$|auto$)/i,
    'must be UTF-8, which Tenon speaks whatever the tables store. Leave it out',
  ),
  'timezone serverTimezone connectionTimeZone loc': only(
    /^((Etc\/)?UTC|Z|\+00:00)$/i,
    'must be UTC, in which Tenon reads and writes times. Leave it out if the stored times are in UTC',
  ),
  // Providers' labels, and what Tenon sees to itself.
  'supa pool_mode workaround serverVersion application_name socket_timeout max_connection_lifetime': noEffect,
};

const POSTGRESQL: Record<string, Reader> = {
  'schema currentSchema': ({ value }) => ({ schema: value === 'public' || !value ? undefined : value }),
  prepareThreshold: parameter => (readNumber(parameter) === 0 ? { statementCacheSize: 0 } : {}),
  application_name: driverOption('application_name'),
  fallback_application_name: driverOption('fallback_application_name'),
  options: driverOption('options'),
  statement_timeout: driverOption('statement_timeout', readNumber),
  lock_timeout: driverOption('lock_timeout', readNumber),
  idle_in_transaction_session_timeout: driverOption('idle_in_transaction_session_timeout', readNumber),
  gssencmode: only(/^(disable|prefer)$/, 'cannot be required, since pg has no GSSAPI. Use sslmode'),
  sslsni: only(/^1$/, "must be 1, since pg always sends the server's name"),
  'hostaddr service passfile': parameter =>
    refuse(parameter, 'is not supported. Give the host and the login themselves'),
  'keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout sslcompression': noEffect,
};

const MYSQL: Record<string, Reader> = {
  allowPublicKeyRetrieval: driverOption('allowPublicKeyRetrieval', readFlag),
  'enableCleartextPlugin allowCleartextPasswords': driverOption('enableCleartextPlugin', readFlag),
  'reconnect autoReconnect waitForConnections useUnicode parseTime supportBigNumbers bigNumberStrings dateStrings multipleStatements':
    noEffect,
};

const SQLITE: Record<string, Reader> = {
  ...EVERY_ENGINE,
  mode: parameter =>
    ({
      ro: { driverOptions: { readonly: true } },
      rw: { driverOptions: { fileMustExist: true } },
      rwc: {},
      memory: { database: ':memory:' },
    })[readChoice(parameter, ['ro', 'rw', 'rwc', 'memory'])],
  socket_timeout: wait(1000),
  busy_timeout: wait(1),
  'foreign_keys fk': only(/^(true|1|yes|on)$/i, 'must be on, since Tenon relies on foreign keys'),
  cache: noEffect,
};

export function sqliteParameters(base: ServerSettings, parameters: readonly Parameter[]): UrlSettings {
  return readParameters(byName(SQLITE), new Map(), base, parameters);
}

export function serverParameters(
  type: 'postgresql' | 'mysql',
  base: ServerSettings,
  parameters: readonly Parameter[],
): UrlSettings {
  const readers = byName({ ...SERVER, ...(type === 'mysql' ? MYSQL : POSTGRESQL) });
  return readParameters(readers, SECURITY_PARAMETERS[type], base, parameters);
}

function readParameters(
  readers: ReadonlyMap<string, Reader>,
  securityReaders: ReadonlyMap<string, unknown>,
  base: ServerSettings,
  parameters: readonly Parameter[],
): UrlSettings {
  let settings: ReturnType<Reader> = base;
  const security: Parameter[] = [];
  for (const [index, parameter] of parameters.entries()) {
    const added = lookUp(readers, parameter.name)?.(parameter, settings);
    if (added) {
      checkOptions({ ...added, schema: undefined }, SERVER_RULES, `the URL's parameter ${quoteName(parameter.name)}`);
      settings = { ...settings, ...added, driverOptions: { ...settings.driverOptions, ...added.driverOptions } };
    } else if (lookUp(securityReaders, parameter.name)) security.push(parameter);
    else throw unknownParameter(parameters, index, [...readers.keys(), ...securityReaders.keys()]);
  }
  const { schema, ...options } = settings;
  return { options, security, schema };
}

/** A misspelt `sslmode` must not pass. The name is not shown where it may be a piece of the password. */
function unknownParameter(parameters: readonly Parameter[], index: number, known: readonly string[]): ConfigError {
  const { name } = parameters[index]!;
  const followsPassword = /password$/i.test(parameters[index - 1]?.name ?? '');
  if (followsPassword || parameters.slice(index).some(later => (later.name + later.value).includes('@'))) {
    return new ConfigError(
      `Tenon does not know parameter ${index + 1} of the database URL. Leave it out or, if it is a part of the ` +
        'password, write "@", "?" and "&" there as %40, %3F and %26.',
    );
  }
  const advice = didYouMean(name, known) || ' Leave it out, or give it to the driver in driverOptions.';
  return new ConfigError(`Tenon does not know the parameter ${quoteName(name)} of the database URL.${advice}`);
}
