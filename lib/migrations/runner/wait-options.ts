import type { DatabaseConnection } from '../../connection/database-connection.js';
import { MigrationError } from '../../errors/index.js';

/**
 * How long schema changes wait for locks, in milliseconds.
 *
 * @example
 * await db.setup({ lockTimeout: 500, lockRetryTimeout: 300_000 });
 */
export interface LockWaitOptions {
  /** How long one try waits for a table's lock, while queries queue behind it. 1,500 by default. */
  readonly lockTimeout?: number | undefined;
  /** How long a step goes on trying for a table's lock. 60,000 by default. */
  readonly lockRetryTimeout?: number | undefined;
  /** How long to wait for another process that is changing the schema. 900,000 by default. */
  readonly migrationLockTimeout?: number | undefined;
}

export type LockWaits = Readonly<Record<keyof LockWaitOptions, number>>;

export interface WaitSettings extends LockWaits {
  readonly log?: { info(message: string): void } | undefined;
}

export const LOCK_WAIT_OPTIONS = ['lockTimeout', 'lockRetryTimeout', 'migrationLockTimeout'] as const;
// PostgreSQL cancels an autovacuum that is in the way only after a wait of one second.
export const DEFAULT_WAITS: LockWaits = { lockTimeout: 1500, lockRetryTimeout: 60_000, migrationLockTimeout: 900_000 };
const SETTINGS = new WeakMap<object, WaitSettings>();

/** Checks the options for lock waits, and returns those that are set. */
export function checkWaits(options: LockWaitOptions): Partial<LockWaits> {
  const given = LOCK_WAIT_OPTIONS.filter(name => options[name] !== undefined);
  for (const name of given) {
    const [value, least] = [options[name]!, name === 'lockTimeout' ? 1 : 0];
    if (value === Infinity || (Number.isSafeInteger(value) && value >= least)) continue;
    throw new MigrationError(`"${name}" is a whole number of milliseconds from ${least} up, or Infinity.`);
  }
  return Object.fromEntries(given.map(name => [name, options[name]]));
}

export function waitsOf(connection: DatabaseConnection): WaitSettings {
  return SETTINGS.get(connection.executor.dataSource) ?? DEFAULT_WAITS;
}

/** Sets the waits for all later schema work of the connection's root. */
export function setWaits(connection: DatabaseConnection, settings: Partial<WaitSettings>): void {
  SETTINGS.set(connection.executor.dataSource, { ...waitsOf(connection), ...settings });
}
