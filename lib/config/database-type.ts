import { mysqlConfig } from './engines/mysql.js';
import { postgresConfig } from './engines/postgres.js';
import { sqliteConfig } from './engines/sqlite.js';
import type { EngineConfig } from './url-parameters.js';

/**
 * The engines. `mysql` stands for MariaDB too.
 *
 * @example
 * if (db.connection.databaseType === DatabaseType.sqlite) await db.execute('VACUUM');
 */
export const DatabaseType = { postgresql: 'postgresql', mysql: 'mysql', sqlite: 'sqlite' } as const;
export type DatabaseType = keyof typeof DatabaseType;

/** The part of each engine that `DbConfig` needs. It is not in lib/databases, because the drivers there import `DbConfig`. */
export const ENGINE_CONFIGS: Readonly<Record<DatabaseType, EngineConfig>> = {
  postgresql: postgresConfig,
  mysql: mysqlConfig,
  sqlite: sqliteConfig,
};
