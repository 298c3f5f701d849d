// URLs are parsed here because `new URL` refuses or misreads passwords with `/`, `#` or `?`, and quotes them in its error.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ConfigError, describeKind, didYouMean, quoteName } from '../errors/index.js';
import type { DatabaseType } from './database-type.js';
import type { ServerSettings, TlsOptions } from './options.js';

const ENGINE_NAMES = new Map<string, DatabaseType>([
  ['postgres', 'postgresql'],
  ['postgresql', 'postgresql'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
  ['sqlite', 'sqlite'],
  ['file', 'sqlite'],
]);

const TLS_MODES = new Map<string, false | TlsOptions>();
for (const [names, tls] of [
  ['disable disabled false 0 no off', false],
  ['require required verify-full verify-identity true 1 yes on', {}],
  ['verify-ca', { verify: 'ca' }],
  ['no-verify', { verify: 'none' }],
  ['prefer preferred allow', { verify: 'none', optional: true }],
] as const) {
  for (const name of names.split(' ')) TLS_MODES.set(name, tls);
}

const TLS_MODE_PARAMETERS = ['sslmode', 'ssl-mode', 'ssl'];
const TLS_FILE_PARAMETERS = { sslrootcert: 'ca', sslcert: 'cert', sslkey: 'key' } as const;
const OPTION_PARAMETERS = new Map<string, (text: string) => ServerSettings>([
  ['host', host => ({ host })],
  ['port', text => ({ port: Number(text) })],
  ['user', username => ({ username })],
  ['password', password => ({ password })],
  ['driver', driver => ({ driver })],
  ['connection_limit', text => ({ maxConnections: Number(text) })],
  ['connect_timeout', text => ({ connectionTimeout: Number(text) * 1000 || undefined })],
  ['pgbouncer', text => (text === 'true' ? { statementCacheSize: 0 } : {})],
  ['application_name', text => ({ driverOptions: { application_name: text } })],
  ['options', options => ({ driverOptions: { options } })],
  ['channel_binding', text => ({ driverOptions: { enableChannelBinding: text !== 'disable' } })],
]);
const PARAMETERS = [...TLS_MODE_PARAMETERS, ...Object.keys(TLS_FILE_PARAMETERS), ...OPTION_PARAMETERS.keys()];
const KNOWN_PARAMETER = new RegExp(`[?&](${PARAMETERS.join('|')})=`);
const LOCATION = /^(?:\[([\da-f:.]+)\]|([^:/?#,\s]*))(?::(\d+))?(?:\/([^?]*))?(?:\?(.*))?$/is;

export function engineNamed(name: string): DatabaseType | undefined {
  return ENGINE_NAMES.get(name.toLowerCase());
}

/** Reads an `sslmode` in PostgreSQL's or MySQL's spelling, or a plain yes or no. */
export function parseTlsMode(mode: string, source: string): false | TlsOptions {
  const tls = TLS_MODES.get(mode.toLowerCase().replace('_', '-'));
  if (tls !== undefined) return tls;
  throw new ConfigError(`${source} must be disable, prefer, require, verify-ca, verify-full or no-verify.`);
}

export function parseUrl(url: string): { type: DatabaseType; options: ServerSettings } {
  if (typeof url !== 'string') throw new ConfigError(`A database URL is a string, not ${describeKind(url)}.`);
  const [, scheme = '', slashes, rest = ''] = /^(\w+):(\/\/)?(.*)$/s.exec(url.trim()) ?? [];
  const type = engineNamed(scheme);
  if (type === undefined || (type !== 'sqlite' && !slashes)) {
    throw new ConfigError('A database URL starts with postgres://, mysql:// or sqlite:.');
  }
  if (type !== 'sqlite') return { type, options: serverOptions(rest) };
  const [, path = '', driver] = /^(.*?)(?:\?driver=([^&?]+))?$/s.exec(rest)!;
  if (/\?\w+=/.test(path)) {
    throw new ConfigError('A SQLite URL takes no parameters but "driver". Pass options beside it.');
  }
  const isFileUrl = scheme === 'file' && slashes && rest.startsWith('/');
  const database = isFileUrl ? fileURLToPath(url) : decode(path).replace(/^\/(?=:memory:$)/, '');
  return { type, options: { database, driver: driver && decode(driver) } };
}

function serverOptions(text: string): ServerSettings {
  // The credentials end at the last `@`, unless that is inside a parameter's value.
  const parameterStart = text.search(KNOWN_PARAMETER);
  const at = text.lastIndexOf('@', parameterStart < 0 ? text.length : parameterStart);
  const [, username, password] = /^([^:]*)(?::(.*))?$/s.exec(text.slice(0, Math.max(at, 0)))!;
  const location = LOCATION.exec(text.slice(at + 1));
  if (!location) {
    throw new ConfigError(
      'The database URL is not of the form scheme://user:password@host:port/database. Percent-encode its password.',
    );
  }
  const [, address, host, port, database, query = ''] = location;
  const part = (value: string | undefined): string | undefined => (value ? decode(value) : undefined);
  return withParameters(query, {
    host: address ?? part(host),
    port: port === undefined ? undefined : Number(port),
    database: part(database),
    username: part(username),
    password: part(password),
  });
}

function withParameters(query: string, base: ServerSettings): ServerSettings {
  let options = base;
  let mode: false | TlsOptions | undefined;
  let files: TlsOptions | undefined;
  for (const pair of query.split('&').filter(Boolean)) {
    const [name = '', ...pieces] = pair.split('=');
    const value = decode(pieces.join('='));
    const added = OPTION_PARAMETERS.get(name)?.(value);
    if (added) {
      options = { ...options, ...added, driverOptions: { ...options.driverOptions, ...added.driverOptions } };
    } else if (TLS_MODE_PARAMETERS.includes(name)) {
      mode = parseTlsMode(value, `"${name}" in the database URL`);
    } else if (Object.hasOwn(TLS_FILE_PARAMETERS, name)) {
      files = { ...files, [TLS_FILE_PARAMETERS[name as keyof typeof TLS_FILE_PARAMETERS]]: readPem(name, value) };
    } else if (pair !== 'schema=public') {
      // The name is not shown: it may be the tail of a password.
      const advice = didYouMean(name, PARAMETERS) || ` It takes ${PARAMETERS.join(', ')}.`;
      throw new ConfigError(`The database URL has a parameter that Tenon does not know.${advice}`);
    }
  }
  return { ...options, useSSL: mode === false || files === undefined ? mode : { ...mode, ...files } };
}

function readPem(parameter: string, path: string): string | undefined {
  if (parameter === 'sslrootcert' && path === 'system') return undefined;
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new ConfigError(`Cannot read ${quoteName(path)}, which the URL gives as "${parameter}".`, { cause });
  }
}

/** Text that is not valid percent-encoding was not encoded at all. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
