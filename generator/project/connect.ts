import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DbConfig } from '../../lib/config/db-config.js';
import { configFromEnvironment } from '../../lib/config/environment.js';
import { ConnectionSource } from '../../lib/connection/connection-source.js';
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { openDriver } from '../../lib/databases/open-driver.js';
import { DIALECTS } from '../../lib/databases/engines.js';
import { ConfigError } from '../../lib/errors/index.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { withEnvironment } from './env-file.js';

const IN_MEMORY = ':memory:';

export function configFromUrl(url: string): DbConfig {
  try {
    return DbConfig.url(url);
  } catch (error) {
    throw error instanceof ConfigError ? new UsageError(`--url: ${error.message}`) : error;
  }
}

/** The configuration given, or else the environment's. A SQLite path becomes absolute. */
export function chooseConfig(given: DbConfig | undefined, { directory }: CommandContext): DbConfig {
  const config = given ?? configFromEnvironment();
  if (!config) throw new UsageError('No database is named. Pass --url, or set DATABASE_URL here or in .env.');
  if (!isFile(config)) return config;
  const { driver, driverOptions, connectionTimeout, statementCacheSize } = config;
  const database = resolve(directory, config.database!);
  return DbConfig.sqlite({ database, driver, driverOptions, connectionTimeout, statementCacheSize });
}

function isFile({ isEmbedded, existing, database }: DbConfig): boolean {
  return isEmbedded && !existing && database !== IN_MEMORY;
}

/** Opening such a database would create it. */
function isMissingFile(config: DbConfig): boolean {
  return isFile(config) && !existsSync(config.database!);
}

/** What a command that only reads opens: for a file that does not exist, an empty database in memory. */
export function forReading(config: DbConfig): DbConfig {
  return isMissingFile(config) ? DbConfig.sqlite({ database: IN_MEMORY, driver: config.driver }) : config;
}

/** `PostgreSQL database "shop" at db.example.com:5432`, and never a password. */
export function describeDatabase({ type, database, hosts, existing, isEmbedded }: DbConfig): string {
  if (existing) return `${DIALECTS[type].name} database of the existing ${isEmbedded ? 'handle' : 'pool'}`;
  const name = database === undefined ? "(the user's default)" : JSON.stringify(database);
  const places = hosts.map(({ host, port }) => `${host}:${port}`).join(' or ');
  return `${DIALECTS[type].name} database ${name}${places && ` at ${places}`}`;
}

/** For a command that needs no root: connects to `--url`, or else to the environment's database, which must exist. */
export function withConnection<T>(
  context: CommandContext,
  { url }: { readonly url?: string },
  work: (connection: DatabaseConnection, config: DbConfig) => Promise<T>,
): Promise<T> {
  return withEnvironment([context.directory], async () => {
    const config = chooseConfig(url === undefined ? undefined : configFromUrl(url), context);
    if (isMissingFile(config)) throw new CommandError(`The ${describeDatabase(config)} does not exist.`);
    const source = new ConnectionSource(openDriver, DIALECTS);
    source.configure(config);
    context.progress?.(`Connecting to the ${describeDatabase(config)}`);
    await source.open();
    context.progress?.(undefined);
    try {
      return await work(source.connection, config);
    } finally {
      await source.close();
    }
  });
}
