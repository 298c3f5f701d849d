// The error for a connection that could not be opened, with advice on how to mend it.
import type { DbConfig } from '../../config/db-config.js';
import { ConfigError, ConnectionError } from '../../errors/index.js';
import { HIDDEN, rewriteError } from './redaction.js';
import { DEMANDS_TLS } from './tls.js';

type Login = Pick<DbConfig, 'host' | 'port' | 'password'>;

const REFUSED_LOGIN = /password|authentication failed|access denied|role ".*" does not exist/i;
const TURN_ON_TLS = 'turn it on with sslmode=require in the URL, or with useSSL';

/** Advice by the message of the server or the driver. The first that matches counts. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^the server is too old/, ''],
  [
    /requires a valid client certificate|certificate required/i,
    "Give the client's certificate as sslcert and sslkey, or as useSSL: { cert, key }.",
  ],
  [
    /certificate|altnames/i,
    "Give the server's authority as useSSL: { ca } or sslrootcert, and use a host name that its certificate lists. " +
      'Unlike in psql, sslmode=require verifies; sslmode=no-verify only encrypts.',
  ],
  [/does not support (SSL|secure)/, 'Turn on TLS on the server, or ask for none with sslmode=disable.'],
  [
    /SSL routines|before secure TLS/,
    'The TLS handshake failed. Check the port and the TLS versions of the server, or set sslmode=disable.',
  ],
  [/RSA public key/, 'Turn on TLS with useSSL or sslmode, or give one of those in driverOptions.'],
  [/not support authentication protocol/, 'Use mysql2, or an account with mysql_native_password.'],
  [/database ".*" does not exist|Unknown database/, 'Check the name, or create the database first.'],
  [
    /channel_binding=|require_auth/,
    'Check that this is the right server. If it cannot do better, leave that setting out.',
  ],
  [/target_session_attrs/, 'Check the hosts, or wait until the failover has ended.'],
];

/** `login` is the address and the password that were tried. */
export function connectError(error: unknown, engine: string, config: DbConfig, login: Login = config): ConnectionError {
  if (error instanceof ConfigError) return error;
  const { host, port, password } = login;
  const { database, username } = config;
  // A password that is also the user's name, say, is not hidden, since hiding that name would reveal it.
  const isSecret = password && ![host, database, username].some(shown => shown?.includes(password));
  const cause = rewriteError(error, text => (isSecret ? text.replaceAll(password, HIDDEN) : text));
  // Node reports a host with several addresses as an AggregateError with no message.
  const said = (cause.message || String((cause as NodeJS.ErrnoException).code)).trim().replace(/\.$/, '');
  if (config.existing) return new ConnectionError(`Cannot use the existing ${engine} connection: ${said}.`, { cause });
  const place = host === undefined ? `"${database}"` : `${host}:${port}`;
  const advice = host === undefined ? 'Check the path and its permissions.' : serverAdvice(said, config, password);
  return new ConnectionError(`Cannot connect to ${engine} at ${place}: ${said}. ${advice}`.trim(), { cause });
}

function serverAdvice(said: string, { tls, loginDemands, database }: DbConfig, password: string | undefined): string {
  if (loginDemands.isDirect && /before secure TLS|SSL routines|ECONNRESET/.test(said)) {
    return 'sslnegotiation=direct needs PostgreSQL 17 or later with TLS on. Leave it out for any other server.';
  }
  if (database === undefined && said.includes('getaddrinfo')) {
    return 'Check the host. If it comes from a URL in a .env file, put that in quotes: there a "#" starts a comment.';
  }
  const known = ADVICE.find(([pattern]) => pattern.test(said));
  if (known) return known[1];
  if (said.includes('pg_hba.conf')) {
    return `The server must allow this user and address.${tls ? '' : ` If it demands TLS, ${TURN_ON_TLS}.`}`;
  }
  if (DEMANDS_TLS.test(said)) return `The server demands TLS: ${TURN_ON_TLS}.`;
  if (!password && /password/i.test(said)) return 'The configuration has no password. Give that of this user.';
  if (!REFUSED_LOGIN.test(said)) return 'Check the configuration, and that the server is running.';
  // MySQL refuses an account with REQUIRE SSL in the words that it has for a wrong password.
  const orTls = !tls && /access denied/i.test(said) ? ` If the account demands TLS, ${TURN_ON_TLS}.` : '';
  return `Check the user name and the password, and that this user may use the database.${orTls}`;
}
