// URLs are split here because `new URL`, and the parsers built on it, refuse several hosts and misread a password with
// `/`, `#` or `?`.
import { ConfigError, describeKind } from '../errors/index.js';
import { DatabaseType, ENGINE_CONFIGS } from './database-type.js';
import type { ServerSettings } from './options.js';
import { decode, type Parameter, splitQuery } from './query-string.js';
import { readParameters, type UrlSettings } from './url-parameters.js';

// Also as JDBC, Rails and SQLAlchemy write it: `jdbc:mysql:`, `mysql2:`, `sqlite3:`, `postgresql+psycopg:`.
const SCHEME = /^(?:jdbc:)?([a-z]+)[23]?(?:\+(?!srv)\w+)?:(\/\/)?(.*)$/is;
const ADDRESS = /^(?:\[([\da-f:.]+(?:%[\w.]+)?)\]|([^:#\s[\]]*))(?::(\d+))?$/i;
const ENDS_AUTHORITY = /[/?#]/;
/** The start of a URL that has no login, or of one whose password has digits before a `/` or a `?`. */
const STARTS_WITH_ADDRESS = /^(?:[^:/?#]*|[^/?#]*(?::\d+|\])(?:,[^/?#]*)?)[/?#]/;
const HAS_HOST_NAME = /(?:^|@)(?:localhost|\[[^@]*\]|[\w-]+\.[\w.-]+)(?::\w*)?[,/?#]/i;

export function engineNamed(name: string): DatabaseType | undefined {
  return Object.values(DatabaseType).find(type => ENGINE_CONFIGS[type].schemes.includes(name.toLowerCase()));
}

export function parseUrl(url: string): UrlSettings & { type: DatabaseType } {
  if (typeof url !== 'string') throw new ConfigError(`A database URL is a string, not ${describeKind(url)}.`);
  // Docker's --env-file leaves the quotes of a `.env` in the value.
  const text = url.trim().replace(/^(["'])(.*)\1$/s, '$2');
  const [, scheme = '', slashes, rest = ''] = SCHEME.exec(text) ?? [];
  const type = engineNamed(scheme);
  if (type === undefined || (ENGINE_CONFIGS[type].server && !slashes)) {
    throw new ConfigError(`A database URL starts with postgres://, mysql:// or sqlite:.${otherForm(text)}`);
  }
  const engine = ENGINE_CONFIGS[type];
  const [base, parameters] = engine.server ? splitServer(rest) : splitPath(rest, /^file$/i.test(scheme) && !!slashes);
  return { type, ...readParameters(engine, base, parameters) };
}

function otherForm(text: string): string {
  if (/^prisma[+:]/.test(text)) return " This one is for Prisma's own proxy. Use the database's direct URL.";
  if (/^(psql|mysql|[A-Z_]+=["']?\w+:\/\/)/.test(text)) return ' Leave out what stands before and after the URL.';
  return /^[\w ]+=/.test(text) ? ' Write a list of key=value as a URL, or as options of DbConfig.' : '';
}

function splitPath(text: string, hasHost: boolean): [ServerSettings, Parameter[]] {
  const [, written = '', query = ''] = /^(.*?)(?:\?([\w.-]+=.*))?$/s.exec(text)!;
  const path = decode(hasHost ? written.replace(/^localhost(?=\/)/i, '') : written);
  if (hasHost && /^[\w-][^/:]*\//.test(path)) {
    throw new ConfigError('After file:// comes a host, which must be localhost. Write file:./path or file:///path.');
  }
  return [{ database: path.replace(/^\/(?=:memory:$|[a-z]:[\\/])/i, '') }, splitQuery(query)];
}

function splitServer(text: string): [ServerSettings, Parameter[]] {
  const at = endOfLogin(text);
  const [, username, password] = /^([^:]*)(?::(.*))?$/s.exec(text.slice(0, Math.max(at, 0)))!;
  const [, authority = '', database, query = ''] = /^([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(text.slice(at + 1))!;
  // A parameter that is taken for a part of a name or a value would be lost, and it may be `sslmode`.
  if (/&[\w-]+=/.test(database ?? '') || /\?[\w-]+=/.test(query.replace(/password=[^&]*/gi, ''))) {
    throw new ConfigError('In the database URL, write "?" before the first parameter and "&" before each further one.');
  }
  const addresses = authority.split(',').map(address => ADDRESS.exec(address) ?? malformed(at >= 0));
  const part = (value: string | undefined): string | undefined => (value ? decode(value) : undefined);
  const hosts = addresses.map(([, ipv6, name]) => part(ipv6 ?? name) ?? '');
  const ports = addresses.map(([, , , port]) => (port === undefined ? undefined : Number(port)));
  const login = { username: part(username), password: part(password) };
  const port = ports.length === 1 || ports.every(given => given === undefined) ? ports[0] : ports;
  return [{ ...login, host: hosts, port, database: part(database) }, splitQuery(query)];
}

/**
 * The index of the `@` before the host, or -1. A password may hold `@`, `/`, `?` and `#`, and so may a database's name
 * or a parameter. Where either could be meant it throws, since a wrong guess would send the password to another host.
 */
function endOfLogin(text: string): number {
  const startsWithAddress = STARTS_WITH_ADDRESS.test(text.split('@')[0]!);
  const from = startsWithAddress ? 0 : text.indexOf('@') + 1;
  const query = text.slice(from).search(/\?[^@]*=/);
  const head = query < 0 ? text : text.slice(0, from + query);
  const at = head.lastIndexOf('@');
  if (at < 0 || !(ENDS_AUTHORITY.test(head.slice(from, at)) || /\?\w+=/.test(head.slice(0, at)))) return at;
  // A database's name has no `/`, so one after the `@` shows that the host is still to come.
  if (head.includes('/', at) && !HAS_HOST_NAME.test(head.slice(0, at))) return at;
  throw new ConfigError(
    'The database URL has an "@" after a "/", "?" or "#", so its host is in doubt. In the password and in the ' +
      "database's name, write these as %40, %2F, %3F and %23.",
  );
}

function malformed(hasLogin: boolean): never {
  throw new ConfigError(
    'The database URL is not of the form scheme://user:password@host:port/database. ' +
      (hasLogin
        ? 'Check the host, and that the port is a number.'
        : 'If it comes from a .env file, put it in quotes: there a "#" in the password starts a comment.'),
  );
}
