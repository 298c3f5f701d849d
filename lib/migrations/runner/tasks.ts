import type { DatabaseConnection } from '../../connection/database-connection.js';
import { TimeoutError } from '../../errors/index.js';
import { History } from '../history/history.js';
import type { StepContext } from '../steps/schema-editor.js';
import { type LockWaits, waitsOf } from './wait-options.js';
import { withMigrationLock } from './migration-lock.js';

export interface SchemaLog {
  info(message: string): void;
  warn(message: string): void;
  /** Called with the activity that is running, and with `undefined` when it has ended. */
  readonly progress?: ((activity: string | undefined) => void) | undefined;
}

export const SILENT_LOG: SchemaLog = { info: () => undefined, warn: () => undefined };

/** One change, made under the lock and recorded in the history in the same transaction. */
export interface Task {
  /** Identifies the work, whichever process plans it. */
  readonly id: string;
  /** What is under way while it runs, such as `Applying migration 2`. */
  readonly activity?: string;
  /** The version that it takes the schema to or from. */
  readonly version?: number;
  readonly withoutForeignKeys?: boolean;
  /** With `false`, `run` gets a session that holds the lock. */
  readonly transactional?: boolean;
  /** `dryRun` is given in a dry run, whose history is in memory. */
  run(transaction: DatabaseConnection, history: History, dryRun?: StepContext): Promise<void>;
}

/** The connection, root name and log that schema tasks run with. */
export interface TaskContext {
  readonly connection: DatabaseConnection;
  readonly root: string;
  readonly log?: SchemaLog | undefined;
  /** Overrides the lock waits of the connection's root. */
  readonly waits?: Partial<LockWaits>;
}

/**
 * Runs what `next` asks for until it asks for nothing, and returns the history as it then is. Each task is planned
 * with no lock, so that having nothing to do takes none, and again under the lock, since another process may have
 * done it meanwhile.
 */
export async function runTasks(
  { connection, root, log, waits: ownWaits }: TaskContext,
  next: (history: History) => Task | undefined,
  known?: History,
): Promise<History> {
  let hasWaited = false;
  const waits = { ...waitsOf(connection), ...ownWaits, log };
  const onWait = (waited: number): void => {
    if (waited > 0) log?.info(`Still waiting for the migration lock, after ${waited / 1000} s.`);
    else if (!hasWaited) log?.info('Waiting for another process to finish changing the schema.');
    log?.progress?.('Waiting for the lock');
    hasWaited = true;
  };
  const readFirst = (): Promise<History> =>
    History.read(connection, root).catch((error: unknown) => {
      // A long migration can keep readers out of a SQLite file for all its time.
      if (!(error instanceof TimeoutError)) throw error;
      return withMigrationLock(connection, { waits, onWait }, transaction => History.read(transaction, root));
    });
  let history = known ?? (await readFirst());
  try {
    for (let planned = next(history); planned; planned = next(history)) {
      const { id, activity, withoutForeignKeys, transactional } = planned;
      const onRestart = (): void => {
        const reason = 'the first try was rolled back, since SQLite rebuilds a table only with foreign keys off';
        if (activity) log?.info(`${activity} a second time: ${reason}.`);
      };
      const subject = activity && `"${activity}"`;
      const options = { withoutForeignKeys, transactional, waits, subject, onWait, onRestart };
      history = await withMigrationLock(connection, options, async locked => {
        const current = await History.read(locked, root);
        const task = next(current);
        if (task?.id !== id) return current;
        log?.progress?.(task.activity);
        await task.run(locked, current);
        return current;
      });
    }
  } finally {
    log?.progress?.(undefined);
  }
  return history;
}

/** Makes one change under the lock. */
export async function runOnce(context: TaskContext, task: Task): Promise<void> {
  let hasRun = false;
  const run: Task['run'] = async (transaction, history) => {
    await task.run(transaction, history);
    // Set only after the run, since an attempt can be rolled back and repeated with foreign keys off.
    hasRun = true;
  };
  await runTasks(context, () => (hasRun ? undefined : { ...task, run }));
}
