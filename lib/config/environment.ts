import { ConfigError } from '../errors/index.js';
import { DatabaseType, ENGINE_CONFIGS } from './database-type.js';
import { DbConfig } from './db-config.js';
import { readSecurity } from './security.js';
import { engineNamed } from './url.js';

/** Reads `DATABASE_URL`, or else the `DB_*` variables. An empty variable counts as not set. */
export function configFromEnvironment(
  env: Readonly<Record<string, string | undefined>> = process.env,
): DbConfig | undefined {
  const read = (name: string): string | undefined => env[name] || undefined;
  const url = read('DATABASE_URL');
  if (url !== undefined) return DbConfig.url(url);

  const [driver, host, port, database, ssl] = ['DB_DRIVER', 'DB_HOST', 'DB_PORT', 'DB_NAME', 'DB_SSL'].map(read);
  if (driver === undefined && host === undefined && database === undefined) return undefined;
  const types = Object.values(DatabaseType);
  // A name that is both an engine's and a package's, as `mysql` is, stands for the engine.
  const named = engineNamed(driver ?? '') ? undefined : driver;
  const type = engineNamed(driver ?? '') ?? types.find(each => ENGINE_CONFIGS[each].driverNames.includes(named ?? ''));
  if (type === undefined)
    throw new ConfigError(`Set DB_DRIVER to ${types.slice(0, -1).join(', ')} or ${types.at(-1)}.`);
  const { server } = ENGINE_CONFIGS[type];
  if (!server) {
    if (database === undefined) throw new ConfigError("Set DB_NAME to the SQLite file's path, or to :memory:.");
    return DbConfig[type]({ database, driver: named });
  }
  if (port !== undefined && !/^\d+(,\d+)*$/.test(port)) throw new ConfigError('DB_PORT must be a number.');
  return DbConfig[type]({
    driver: named,
    host: host?.split(',').map(name => name.trim()),
    port: port?.split(',').map(Number),
    database,
    username: read('DB_USER'),
    password: read('DB_PASSWORD'),
    useSSL: ssl === undefined ? undefined : readSecurity(server.security, [{ name: 'DB_SSL', value: ssl }]).tls,
  });
}
