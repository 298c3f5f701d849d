import { ConfigError } from '../errors/index.js';
import type { DatabaseType } from './database-type.js';
import { DbConfig } from './db-config.js';
import { readSecurity } from './security.js';
import { engineNamed } from './url.js';

// `mysql` is taken for the engine, and `sqlite3` for the package.
const DRIVER_PACKAGES = new Map<string, DatabaseType>([
  ['pg', 'postgresql'],
  ['mysql2', 'mysql'],
  ['better-sqlite3', 'sqlite'],
  ['node:sqlite', 'sqlite'],
  ['sqlite3', 'sqlite'],
]);

/** Reads `DATABASE_URL`, or else the `DB_*` variables. An empty variable counts as not set. */
export function configFromEnvironment(
  env: Readonly<Record<string, string | undefined>> = process.env,
): DbConfig | undefined {
  const read = (name: string): string | undefined => env[name] || undefined;
  const url = read('DATABASE_URL');
  if (url !== undefined) return DbConfig.url(url);

  const [driver, host, port, database, ssl] = ['DB_DRIVER', 'DB_HOST', 'DB_PORT', 'DB_NAME', 'DB_SSL'].map(read);
  if (driver === undefined && host === undefined && database === undefined) return undefined;
  const type = engineNamed(driver ?? '') ?? DRIVER_PACKAGES.get(driver ?? '');
  if (type === undefined) throw new ConfigError('Set DB_DRIVER to postgresql, mysql or sqlite.');
  const named = DRIVER_PACKAGES.has(driver!) ? driver : undefined;
  if (type === 'sqlite') {
    if (database === undefined) throw new ConfigError("Set DB_NAME to the SQLite file's path, or to :memory:.");
    return DbConfig.sqlite({ database, driver: named });
  }
  if (port !== undefined && !/^\d+(,\d+)*$/.test(port)) throw new ConfigError('DB_PORT must be a number.');
  return DbConfig[type]({
    driver: named,
    host: host?.split(',').map(name => name.trim()),
    port: port?.split(',').map(Number),
    database,
    username: read('DB_USER'),
    password: read('DB_PASSWORD'),
    useSSL: ssl === undefined ? undefined : readSecurity(type, [{ name: 'DB_SSL', value: ssl }]).tls,
  });
}
