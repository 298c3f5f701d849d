// The parameters of libpq, Prisma, the MySQL connectors and hosting providers, as Tenon's options.
import { ConfigError, didYouMean, quoteName } from '../errors/index.js';
import { checkOptions, SERVER_RULES, type ServerSettings, SESSION_TARGETS } from './options.js';
import { lookUp, type Parameter, readChoice, readFlag, readNumber, refuse } from './query-string.js';
import type { SecurityReader } from './security.js';

export interface UrlSettings {
  readonly options: ServerSettings;
  /** The parameters about TLS and the login, which are read together. */
  readonly security?: readonly Parameter[];
  /** PostgreSQL's `search_path`, as one name. */
  readonly schema?: string | undefined;
}

export type ParameterReader = (
  parameter: Parameter,
  before: ServerSettings,
) => ServerSettings & Pick<UrlSettings, 'schema'>;

/** How users name and reach one engine. Each is in `engines/`. */
export interface EngineConfig {
  /** Its names in a URL and in `DB_DRIVER`. */
  readonly schemes: readonly string[];
  /** The drivers' packages, which `DB_DRIVER` may name in the engine's place. */
  readonly driverNames: readonly string[];
  readonly parameters: ReadonlyMap<string, ParameterReader>;
  /** Absent for an engine that runs inside the process. */
  readonly server?: {
    readonly defaultPort: number;
    /** The URL's parameters about TLS and the login. */
    readonly security: ReadonlyMap<string, SecurityReader>;
    /** The same parameters, from the variables that the engine's own clients read. */
    readonly securityVariables?: (hasTlsSetting: boolean) => Parameter[];
  };
}

export const noEffect: ParameterReader = () => ({});
export const only =
  (values: RegExp, problem: string): ParameterReader =>
  parameter =>
    values.test(parameter.value) ? {} : refuse(parameter, problem);
export const driverOption =
  (name: string, read: (parameter: Parameter) => unknown = ({ value }) => value): ParameterReader =>
  parameter => ({ driverOptions: { [name]: read(parameter) } });
/** Reads a timeout into `connectionTimeout`, where the longest counts. With 0, for no limit, the default stays. */
export const wait =
  (unit: number): ParameterReader =>
  (parameter, { connectionTimeout = 0 }) => ({
    connectionTimeout: Math.max(Math.ceil(readNumber(parameter) * unit), connectionTimeout) || undefined,
  });

export const COMMON_PARAMETERS: Record<string, ParameterReader> = {
  driver: ({ value }) => ({ driver: value }),
  // The MySQL connectors count `connectTimeout` in milliseconds.
  'connect_timeout pool_timeout': (parameter, before) =>
    wait(parameter.name === 'connectTimeout' && readNumber(parameter) >= 1000 ? 1 : 1000)(parameter, before),
  'connection_limit pool pool_max_conns': parameter => ({ maxConnections: readNumber(parameter) }),
  statement_cache_size: parameter => ({ statementCacheSize: readNumber(parameter) }),
  schema: only(/^public$/, 'is for PostgreSQL. Name the database in the path'),
};

export const SERVER_PARAMETERS: Record<string, ParameterReader> = {
  ...COMMON_PARAMETERS,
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
  // These are providers' labels, or settings that Tenon manages itself.
  'supa pool_mode workaround serverVersion application_name socket_timeout max_connection_lifetime': noEffect,
};

export function readParameters(
  { parameters: readers, server }: EngineConfig,
  base: ServerSettings,
  parameters: readonly Parameter[],
): UrlSettings {
  const securityReaders = server?.security ?? new Map<string, SecurityReader>();
  let settings: ReturnType<ParameterReader> = base;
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
