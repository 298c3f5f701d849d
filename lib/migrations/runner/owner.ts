import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { DatabaseMigration } from '../definitions/migration.js';
import type { SchemaLog } from './tasks.js';

/** What a runner or a seeder on `db.connection` shares with `db`. */
export interface ConnectionOwner {
  readonly name: string;
  readonly log?: SchemaLog;
  /** The root itself, which seeds are handed. */
  readonly root?: object;
  /** The migrations in the folder beside the root. */
  readonly migrations?: (() => readonly DatabaseMigration[]) | undefined;
}

const OWNERS = new WeakMap<DatabaseConnection, ConnectionOwner>();

export function registerOwner(connection: DatabaseConnection, owner: ConnectionOwner): void {
  OWNERS.set(connection, { ...OWNERS.get(connection), ...owner });
}

export function ownerOf(connection: DatabaseConnection): ConnectionOwner {
  return OWNERS.get(connection) ?? { name: 'default' };
}
