import { setTimeout as sleep } from 'node:timers/promises';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { closedError } from '../../connection/pool/pool.js';
import { schemaDialect } from '../../databases/engines.js';
import type { DriverConnection } from '../../dialect/driver.js';
import type { ClusterAwareLock, ClusterLock, MigrationLock } from '../../dialect/schema-dialect.js';
import { thenCleanUp } from '../../dialect/schema-session.js';
import { MigrationError, quoteName, SerializationError, TimeoutError } from '../../errors/index.js';
import { asksForKeysOff, withForeignKeyActions } from '../steps/foreign-keys-off.js';
import { restartWhenBlocked, withLockWaits } from './lock-waits.js';
import { waitsOf, type WaitSettings } from './wait-options.js';

interface LockOptions {
  /** Turns foreign keys off before the transaction and checks them before it commits, where the engine needs that. */
  readonly withoutForeignKeys?: boolean | undefined;
  /** With `false` the work gets a session that holds the lock, and no transaction. */
  readonly transactional?: boolean | undefined;
  /** By default those of the connection's root. */
  readonly waits?: WaitSettings;
  /** What the log calls the work. */
  readonly subject?: string | undefined;
  /** Called now and then while another process has the lock, with the milliseconds waited. */
  readonly onWait?: (waited: number) => void;
  /** Called when the work was rolled back, before it runs again with foreign keys off. */
  readonly onRestart?: () => void;
}

type Work<T> = (transaction: DatabaseConnection) => Promise<T>;

const FIRST_PAUSE = 10;
const MAX_PAUSE = 500;
const REPORT_INTERVAL = 30_000;

/** Runs `work` in a transaction that holds the migration lock, all on one connection. A dead holder leaves no lock. */
export async function withMigrationLock<T>(
  connection: DatabaseConnection,
  options: LockOptions,
  work: Work<T>,
): Promise<T> {
  if (connection.executor.inTransaction) {
    throw new MigrationError('The schema cannot be set up or migrated inside a transaction. Do it before one begins.');
  }
  try {
    return await whenLocked(connection, options, work);
  } catch (error) {
    // Foreign keys go off only on a second try: code cannot say beforehand that it will rebuild a table.
    if (options.withoutForeignKeys || !asksForKeysOff(error)) throw error;
    options.onRestart?.();
    return whenLocked(connection, { ...options, withoutForeignKeys: true }, locked =>
      withForeignKeyActions(locked, () => work(locked)),
    );
  }
}

async function whenLocked<T>(connection: DatabaseConnection, options: LockOptions, work: Work<T>): Promise<T> {
  const attempt = options.transactional === false ? attemptInSession : attemptInTransaction;
  const { waits = waitsOf(connection), subject = 'the change', onWait } = options;
  const runUnder = (lock: MigrationLock, guarded: Work<T>): Promise<T> => {
    const patient: Work<T> = locked => restartWhenBlocked(locked, subject, guarded);
    return untilLocked(waits, onWait, () =>
      withLockWaits(connection, session => attempt(session, lock, options, patient), waits),
    );
  };
  const lock: ClusterAwareLock = schemaDialect(connection.databaseType).lock;
  const cluster = lock.inCluster;
  if (!cluster || !(await cluster.isNeeded(connection))) return runUnder(lock, work);

  const holder = await connection.driver.connect();
  let release: (() => Promise<void>) | undefined;
  try {
    release = await cluster.prepare(holder);
    await untilLocked(waits, onWait, async () => {
      if (!connection.isOpen) throw closedError();
      return (await cluster.take(holder)) ? { result: true } : undefined;
    });
    return await runUnder(cluster.forWork, async locked => {
      await confirmLock(cluster, holder);
      const result = await work(locked);
      await confirmLock(cluster, holder);
      return result;
    });
  } finally {
    // Releasing fails when the connection is gone, and the lock with it.
    await release?.().catch(() => undefined);
    await holder.close();
  }
}

async function untilLocked<T>(
  { migrationLockTimeout }: WaitSettings,
  onWait: LockOptions['onWait'],
  attempt: () => Promise<{ result: T } | undefined>,
): Promise<T> {
  const start = performance.now();
  for (let pause = FIRST_PAUSE, reports = 0; ; pause = Math.min(pause * 2, MAX_PAUSE)) {
    const outcome = await attempt();
    if (outcome) return outcome.result;
    const waited = performance.now() - start;
    if (waited >= migrationLockTimeout) {
      throw new MigrationError(
        `Gave up after ${migrationLockTimeout} ms of waiting for the migration lock, which another process holds. ` +
          'Run this again when that has finished, or allow more time with "migrationLockTimeout".',
      );
    }
    if (waited >= reports * REPORT_INTERVAL) onWait?.(reports++ * REPORT_INTERVAL);
    await sleep(pause * (0.5 + Math.random()));
  }
}

/** Throws if the cluster's lock is gone. Another connection holds it, so it can be lost while the work goes on. */
async function confirmLock(cluster: ClusterLock, holder: DriverConnection): Promise<void> {
  if (await cluster.isHeld(holder).catch(() => false)) return;
  throw new MigrationError(
    'The migration lock was lost with its connection or its node, so another process may be changing the schema too. ' +
      'What was not yet committed is rolled back. Compare the schema with the history before you run it again.',
  );
}

async function attemptInSession<T>(
  session: DatabaseConnection,
  lock: MigrationLock,
  options: LockOptions,
  work: Work<T>,
): Promise<{ result: T } | undefined> {
  const { foreignKeySwitch } = schemaDialect(session.databaseType);
  const keys = (await foreignKeySwitch?.isOn(session)) ? foreignKeySwitch : undefined;
  const release = await lock.hold(session);
  if (!release) return undefined;
  // With no transaction the work can turn foreign keys off, and the pool must get the connection back with them on.
  const cleanUp = (): Promise<unknown> => Promise.resolve(keys?.turn(session, true)).finally(release);
  return thenCleanUp(async () => {
    if (options.withoutForeignKeys) await keys?.turn(session, false);
    return { result: await work(session) };
  }, cleanUp);
}

async function attemptInTransaction<T>(
  session: DatabaseConnection,
  lock: MigrationLock,
  options: LockOptions,
  work: Work<T>,
): Promise<{ result: T } | undefined> {
  const { foreignKeySwitch } = schemaDialect(session.databaseType);
  const keys = options.withoutForeignKeys && (await foreignKeySwitch?.isOn(session)) ? foreignKeySwitch : undefined;
  if (lock.acquire && !(await lock.acquire(session))) return undefined;
  const cleanUp = async (): Promise<void> => {
    await keys?.turn(session, true);
    await lock.release?.(session);
  };
  let hasBegun = false;
  const locked = async (transaction: DatabaseConnection): Promise<{ result: T } | undefined> => {
    hasBegun = true;
    if (lock.acquireInTransaction && !(await lock.acquireInTransaction(transaction))) return undefined;
    const result = await work(transaction);
    const broken = (await keys?.violations(transaction)) ?? [];
    if (broken.length === 0) return { result };
    throw new MigrationError(
      `The migration was rolled back: it left rows of ${broken.map(quoteName).join(', ')} pointing at nothing. ` +
        'Foreign keys were off for a table rebuild, so they were checked only at its end. PRAGMA foreign_key_check ' +
        'lists any rows that pointed at nothing before it.',
    );
  };
  try {
    await keys?.turn(session, false);
    const outcome = await session.transaction(locked, lock.transactionMode);
    await cleanUp();
    return outcome;
  } catch (error) {
    // Cleaning up fails when the connection is gone. The lock went with it, and the first error says more.
    await cleanUp().catch(() => undefined);
    // Where the transaction is the lock, not being able to begin means that another process holds it.
    if (!hasBegun && (error instanceof TimeoutError || error instanceof SerializationError)) return undefined;
    throw error;
  }
}
