// What a URL or the environment asks of TLS and of the login. Each client has its own words for the same few demands.
import { readFileSync } from 'node:fs';
import { ConfigError, quoteName } from '../errors/index.js';
import { checkOptions, type ServerSettings, TLS_RULES, type TlsOptions } from './options.js';
import { byName, lookUp, type Parameter, readChoice, readFlag, refuse } from './query-string.js';

export const LOGIN_METHODS = ['password', 'md5', 'scram-sha-256', 'none', 'gss', 'sspi', 'oauth'] as const;
export type LoginMethod = (typeof LOGIN_METHODS)[number];

/** libpq's `channel_binding`, `require_auth` and `sslnegotiation`. */
export interface LoginDemands {
  readonly channelBinding?: 'disable' | 'prefer' | 'require' | undefined;
  readonly methods?: readonly LoginMethod[] | undefined;
  readonly isDirect?: boolean | undefined;
}

export interface Security {
  /** Undefined if nothing is said about TLS. */
  readonly tls: TlsOptions | false | undefined;
  readonly login: LoginDemands;
}

interface Demand extends LoginDemands, Omit<TlsOptions, 'optional'> {
  readonly use?: 'never' | 'optional' | 'always';
  readonly trustsSystem?: boolean;
  readonly followsLibpq?: boolean;
}
export type SecurityReader = (parameter: Parameter) => Demand;

const MODES = byName<Demand>({
  'disable disabled false 0 no off': { use: 'never' },
  'prefer preferred allow': { use: 'optional' },
  'require required true 1 yes on': { use: 'always' },
  'no-verify skip-verify': { use: 'always', verify: 'none' },
  'verify-ca': { use: 'always', verify: 'ca' },
  'verify-full verify-identity': { use: 'always', verify: 'full' },
});

const readMode: SecurityReader = parameter =>
  lookUp(MODES, parameter.value) ??
  refuse(parameter, 'must be disable, prefer, require, verify-ca, verify-full or no-verify');
export const flag =
  (ifTrue: Demand, ifFalse: Demand = {}): SecurityReader =>
  parameter =>
    readFlag(parameter) ? ifTrue : ifFalse;

export const TLS_PARAMETERS: Record<string, SecurityReader> = {
  'sslmode tls useSSL DB_SSL': readMode,
  ssl: parameter => (parameter.value.startsWith('{') ? readJson(parameter) : readMode(parameter)),
  requiressl: flag({ use: 'always' }),
  sslaccept: parameter => ({
    use: 'always',
    verify: readChoice(parameter, ['strict', 'accept_invalid_certs']) === 'strict' ? 'full' : 'none',
  }),
  'sslrootcert ssl-ca': parameter =>
    parameter.value === 'system' ? { trustsSystem: true } : { ca: readPem(parameter) },
  sslcert: parameter => ({ cert: readPem(parameter) }),
  sslkey: parameter => ({ key: readPem(parameter) }),
  sslpassword: ({ value }) => ({ passphrase: value }),
  ssl_min_protocol_version: parameter => ({ minVersion: readChoice(parameter, ['TLSv1.2', 'TLSv1.3']) }),
  sslidentity: parameter => refuse(parameter, 'is not supported. Give the two PEM files, as sslcert and sslkey'),
};

/** The option `useSSL` decides whether to encrypt and what to verify, and keeps the parameters' files. */
export function readSecurity(
  readers: ReadonlyMap<string, SecurityReader>,
  parameters: readonly Parameter[],
  { useSSL: option, driverOptions }: Pick<ServerSettings, 'useSSL' | 'driverOptions'> = {},
): Security {
  const demands = parameters.map(parameter => lookUp(readers, parameter.name.replace(/^PG/, ''))!(parameter));
  const all = Object.assign({}, ...demands) as Demand;
  const { channelBinding, methods, isDirect, ca, cert, key, passphrase, minVersion } = all;
  // Prisma's `sslcert` is the authority. A client's certificate comes with its key.
  const files = defined({ ...(cert && !key && !ca ? { ca: cert } : { ca, cert, key }), passphrase, minVersion });
  const strictest = <Name extends 'use' | 'verify'>(name: Name, order: Demand[Name][]): Demand[Name] =>
    order.find(value => demands.some(demand => demand[name] === value));
  const refuseFirst = (test: (demand: Demand) => unknown, problem: string): void => {
    const index = demands.findIndex(test);
    if (index >= 0) refuse(parameters[index]!, problem);
  };

  const use = strictest('use', ['never', 'always', 'optional']);
  const needsTls = isDirect || channelBinding === 'require';
  if (option === false || (option === undefined && use === 'never')) {
    const contradicts = (demand: Demand): unknown =>
      option === undefined && (demand.use === 'always' || demand.trustsSystem);
    refuseFirst(
      demand => demand.isDirect || demand.channelBinding === 'require' || contradicts(demand),
      'needs TLS, which another setting turns off. Leave one of them out',
    );
    return { tls: false, login: { methods } };
  }
  const login = { channelBinding, methods, isDirect };
  if (option !== undefined) {
    const own = option === true ? ({ verify: 'full', optional: false } as const) : defined(option);
    return { tls: { ...files, ...own, ...(needsTls && { optional: false }) }, login };
  }

  const isAsked = isDirect || all.trustsSystem || Object.keys(files).length > 0;
  if (use === undefined && !isAsked && (!needsTls || driverOptions?.ssl)) return { tls: undefined, login };
  // As in libpq, a mode that names no check verifies only against an authority that is given.
  const isLenient = use === 'optional' || (use ? all.followsLibpq : !isAsked);
  const verify = strictest('verify', ['full', 'ca', 'none']) ?? (isLenient ? (files.ca ? 'ca' : 'none') : 'full');
  if (verify !== 'full') refuseFirst(demand => demand.trustsSystem, 'is system, which needs sslmode=verify-full');
  if (use === 'optional') refuseFirst(demand => demand.isDirect, 'is direct, which needs sslmode=require or stronger');
  if (verify === 'ca' && all.followsLibpq && !files.ca)
    refuseFirst(demand => demand.verify, 'is verify-ca, which needs sslrootcert');
  const tls = {
    ...files,
    ...(verify !== 'full' && { verify }),
    ...(use === 'optional' && !needsTls && { optional: true }),
  };
  return { tls, login };
}

export function defined<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

/** The options of Node's TLS, as the URLs for mysql2 have them. */
function readJson(parameter: Parameter): Demand {
  let given: TlsOptions & { rejectUnauthorized?: unknown };
  try {
    given = JSON.parse(parameter.value) as object;
  } catch {
    return refuse(parameter, 'is not valid JSON, and may have lost its quotes. Write sslmode=verify-full');
  }
  const { rejectUnauthorized, ...options } = given;
  checkOptions(options, TLS_RULES, '"ssl" in the database URL');
  return { ...options, use: 'always', verify: rejectUnauthorized === false ? 'none' : 'full' };
}

function readPem({ name, value }: Parameter): string | undefined {
  if (value === '' || value.includes('-----BEGIN')) return value || undefined;
  try {
    return readFileSync(value, 'utf8');
  } catch (error) {
    // No cause, which would repeat all of a key that was given in its path's place.
    const { code } = error as NodeJS.ErrnoException;
    throw new ConfigError(`Cannot read the file ${quoteName(value)}, which is given as "${name}": ${code}.`);
  }
}
