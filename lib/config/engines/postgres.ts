import { byName, type Parameter, readChoice, readNumber, refuse, splitQuery } from '../query-string.js';
import { flag, LOGIN_METHODS, type LoginMethod, type SecurityReader, TLS_PARAMETERS } from '../security.js';
import {
  driverOption,
  type EngineConfig,
  noEffect,
  only,
  type ParameterReader,
  SERVER_PARAMETERS,
} from '../url-parameters.js';

export const postgresConfig: EngineConfig = {
  schemes: ['postgres', 'postgresql'],
  driverNames: ['pg'],
  parameters: byName<ParameterReader>({
    ...SERVER_PARAMETERS,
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
  }),
  server: {
    defaultPort: 5432,
    security: byName<SecurityReader>({
      ...TLS_PARAMETERS,
      channel_binding: parameter => ({ channelBinding: readChoice(parameter, ['disable', 'prefer', 'require']) }),
      require_auth: parameter => ({ methods: readMethods(parameter) }),
      sslnegotiation: parameter => ({ isDirect: readChoice(parameter, ['postgres', 'direct']) === 'direct' }),
      uselibpqcompat: flag({ followsLibpq: true }),
    }),
    securityVariables: libpqVariables,
  },
};

/** libpq's variables, with the meaning that they have there. Those for TLS count only where no setting does. */
function libpqVariables(hasTlsSetting: boolean): Parameter[] {
  const read = (...names: string[]): Parameter[] =>
    names.flatMap(name => (process.env[name] ? [{ name, value: process.env[name] }] : []));
  const tls = hasTlsSetting ? [] : read('PGSSLMODE', 'PGSSLROOTCERT', 'PGSSLCERT', 'PGSSLKEY');
  const mode = process.env.PGSSLROOTCERT === 'system' ? 'verify-full' : 'prefer';
  const defaults =
    tls.length > 0 ? splitQuery(`uselibpqcompat=true${process.env.PGSSLMODE ? '' : `&sslmode=${mode}`}`) : [];
  return [...read('PGCHANNELBINDING', 'PGREQUIREAUTH'), ...tls, ...defaults];
}

function readMethods({ name, value }: Parameter): LoginMethod[] {
  const isNegated = value.startsWith('!');
  const read = (item: string): LoginMethod =>
    readChoice({ name, value: isNegated ? item.slice(1) : item }, LOGIN_METHODS);
  const listed = value.split(',').map(read);
  return LOGIN_METHODS.filter(method => listed.includes(method) !== isNegated);
}
