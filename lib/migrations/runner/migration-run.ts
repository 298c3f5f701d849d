import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import type { Dialect } from '../../dialect/dialect.js';
import { MigrationError } from '../../errors/index.js';
import { hashesDiffer } from '../../schema/hash.js';
import { checksumOf, checksumOfSteps } from '../definitions/checksum.js';
import {
  type DatabaseMigration,
  type Direction,
  migrationLabel,
  type MigrationStep,
  runStep,
} from '../definitions/migration.js';
import type { History, HistoryEntry } from '../history/history.js';
import { noteObjects, viewSqlLabel, watchObjects } from '../history/object-log.js';
import type { ProgressStore } from '../resume/change-progress.js';
import { createSavepoint, isSavepointGone, WriteRecorder } from '../resume/write-recorder.js';
import { checkPlacedSql } from '../scripts/placed-sql.js';
import type { StepContext } from '../steps/schema-editor.js';
import { intercepting } from './interception.js';
import type { Task } from './tasks.js';

export const NEVER_COMMITS = /^(INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|SET)\b/i;
const SETS_SESSION = /^SET\s+(?!GLOBAL\b|PERSIST|PASSWORD\b|DEFAULT\s+ROLE\b|STATEMENT\b)[^(]*$/i;

export interface MigrationRunOptions {
  readonly direction: Direction;
  readonly dialect: Dialect;
  /** A seed runs as a migration does, and has entries of its own in the history. */
  readonly kind?: 'migration' | 'seed';
  /** The namespaces, besides the default one, in which it may make things. */
  readonly schemas?: readonly string[];
  /** Called before the first step. It returns a check that must pass after the last. */
  readonly watch?: ((connection: DatabaseConnection) => Promise<() => Promise<void>>) | undefined;
  readonly onDone: () => void;
}

/** What a step needs where it cannot be rolled back: a way to record how far the run has come. */
interface StepRecorder {
  readonly connection: DatabaseConnection;
  readonly progress: (stepsDone: number) => Promise<void>;
  /** Runs the step, and records each of its changes. */
  readonly run: () => Promise<void>;
}

/** Takes one migration up or down. Where it cannot be rolled back, it records its progress and resumes from it. */
export class MigrationRun implements Task {
  readonly id: string;
  readonly activity: string;
  readonly version: number;
  readonly direction: Direction;
  readonly withoutForeignKeys: boolean;
  readonly transactional: boolean;
  readonly steps: readonly MigrationStep[];
  readonly #kind: 'migration' | 'seed';
  readonly #isAtomic: boolean;

  constructor(
    readonly migration: DatabaseMigration,
    private readonly options: MigrationRunOptions,
  ) {
    const { direction, dialect, kind = 'migration' } = options;
    const { foreignKeySwitch, transactionalDdl } = schemaDialect(dialect.type);
    this.#kind = kind;
    this.version = migration.version;
    this.direction = direction;
    this.id = `${kind} ${direction} ${migration.version}`;
    this.activity = `${direction === 'up' ? 'Applying' : 'Rolling back'} ${migrationLabel(migration, kind)}`;
    this.steps = migration.toSteps({ direction, dialect });
    this.transactional = migration.runsInTransaction({ direction, dialect });
    this.#isAtomic = transactionalDdl && this.transactional;
    this.withoutForeignKeys = this.steps.some(step => typeof step === 'string' && foreignKeySwitch?.isRequest(step));
  }

  async run(connection: DatabaseConnection, history: History, dryRun?: StepContext): Promise<void> {
    const left = this.steps.slice(this.resumePoint(history));
    const guard = await checkPlacedSql(connection, left).catch((cause: Error) => {
      throw cause instanceof MigrationError
        ? new MigrationError(`${this.#label} did not run. ${cause.message}`)
        : cause;
    });
    const run = (): Promise<void> => this.#runSteps(connection, history, dryRun);
    return guard ? intercepting(connection, guard, run) : run();
  }

  async #runSteps(connection: DatabaseConnection, history: History, dryRun?: StepContext): Promise<void> {
    const { direction, dialect, schemas = [], watch, onDone } = this.options;
    const entry = { kind: this.#kind, version: this.migration.version, description: this.migration.description };
    const resumeAt = this.resumePoint(history);
    const checkOutcome = dryRun?.simulated ? undefined : await watch?.(connection);
    await history.ensureTable();
    // A killed run in the other direction may have left records, which would make the next such run skip its writes.
    await this.#clearRecords(history, direction === 'up' ? 'down' : 'up');
    const recordObjects = dryRun ? () => undefined : await watchObjects(connection, history, entry.version, schemas);
    const progress = async (stepsDone: number): Promise<void> => {
      const checksum = checksumOfSteps(this.steps.slice(0, stepsDone), dialect);
      const state = direction === 'up' ? 'applying' : 'reverting';
      await recordObjects();
      await history.record({ ...entry, state, checksum, progress: stepsDone });
    };
    for (const [index, step] of this.steps.entries()) {
      const recorder = { connection, progress, run: () => this.#runRecorded(index, connection, history, dryRun) };
      try {
        // The steps that are left may rely on the variables and settings of the session that was lost.
        if (index < resumeAt) await (typeof step === 'string' && SETS_SESSION.test(step) && runStep(step, connection));
        else if (this.#isAtomic) await runStep(step, connection, { ...dryRun, ...this.#notingViews(history) });
        else if (dryRun) await recorder.run();
        else if (this.transactional) await this.#runBetweenCommits(index, recorder);
        else await this.#runByItself(index, recorder);
      } catch (error) {
        throw this.#failure(index, error);
      }
    }
    await checkOutcome?.();
    await recordObjects();
    if (direction === 'down') await this.#forget(history);
    else await history.record({ ...entry, state: 'applied', checksum: checksumOf(this.migration, dialect) });
    await this.#clearRecords(history, direction);
    if (this.transactional) connection.afterCommit(onDone);
    else onDone();
  }

  /** How many steps an earlier run has done. */
  resumePoint(history: History): number {
    const { progress, checksum } = history.find(this.#kind, this.migration.version) ?? {};
    if (!progress) return 0;
    if (!hashesDiffer(checksum ?? '', checksumOfSteps(this.steps.slice(0, progress), this.options.dialect)))
      return progress;
    throw new MigrationError(
      `${this.#label} stopped after step ${progress}, and the steps that ran have been edited since. ` +
        `Put the first ${progress} back as they were, and change only those after them.`,
    );
  }

  get #label(): string {
    return migrationLabel(this.migration, this.#kind === 'seed' ? 'Seed' : 'Migration');
  }

  /** Removes a rolled-back migration from the history, with the `tables` and `hash` entries that depended on it. */
  async #forget(history: History): Promise<void> {
    const { version } = this.migration;
    // A late migration is undone while later ones stay. Their entries stay too, as they may have dropped tables.
    const staying = history.all('migration').filter(entry => entry.version !== version);
    const isOpen = (entry: HistoryEntry): boolean =>
      entry.version >= version && staying.every(other => other.version < entry.version);
    const later = [...history.all('tables'), ...history.all('hash')].filter(isOpen);
    for (const entry of [...later, { kind: this.#kind, version }]) await history.remove(entry);
  }

  async #clearRecords(history: History, direction: Direction): Promise<void> {
    const prefix = `${this.#kind} ${direction} ${this.version} `;
    const calls = history.find('calls', this.version);
    if (calls?.checksum?.startsWith(prefix)) await history.remove(calls);
    await history.clearWrites(prefix);
  }

  #runRecorded(
    index: number,
    connection: DatabaseConnection,
    history: History,
    dryRun: StepContext | undefined,
  ): Promise<void> {
    const entry = { kind: 'calls', version: this.version, state: 'applying', checksum: `${this.id} ${index}` } as const;
    const found = history.find('calls', this.version);
    const writes = new WriteRecorder(history, entry.checksum, dryRun !== undefined);
    const progress: ProgressStore = {
      done: found?.checksum === entry.checksum ? (found.description?.split(' ') ?? []) : [],
      save: async done => {
        await history.record({ ...entry, description: done.join(' ') });
        if (this.transactional && !dryRun) await connection.executeScript('COMMIT');
      },
      unrecorded: (key, work) => writes.unrecorded(connection, key, work),
    };
    const context = { ...dryRun, ...this.#notingViews(history), progress };
    return intercepting(connection, writes, () => runStep(this.steps[index]!, connection, context));
  }

  #notingViews(history: History): StepContext {
    return { madeView: (name, sql) => noteObjects(history, this.version, [viewSqlLabel(name, sql)]) };
  }

  async #runByItself(index: number, { progress, run }: StepRecorder): Promise<void> {
    // A first statement that fails has changed nothing, but code may have.
    if (index === 0 && typeof this.steps[index] !== 'string') await progress(0);
    await run();
    await progress(index + 1);
  }

  // Progress is written in the same transaction as the steps, so that it lasts exactly when they do.
  async #runBetweenCommits(index: number, { connection, progress, run }: StepRecorder): Promise<void> {
    const step = this.steps[index]!;
    if (typeof step === 'string' && NEVER_COMMITS.test(step)) return runStep(step, connection);
    // A first statement that fails has changed nothing, and must leave no trace.
    if (index > 0 || typeof step !== 'string') await progress(index);
    if (index === this.steps.length - 1) return run();
    if (typeof step !== 'string') await createSavepoint(connection, 'tenon_step');
    await run();
    if (typeof step !== 'string' && !(await isSavepointGone(connection, 'tenon_step'))) return;
    await progress(index + 1);
    await connection.executeScript('COMMIT');
  }

  #failure(index: number, cause: unknown): MigrationError {
    const subject = this.options.direction === 'up' ? this.#label : this.activity;
    const place = this.steps.length > 1 ? ` at step ${index + 1} of ${this.steps.length}` : '';
    const reason = cause instanceof Error ? cause.message : String(cause);
    return new MigrationError(`${subject} failed${place}: ${reason}\n${this.#wayOut(index)}`, { cause });
  }

  #wayOut(index: number): string {
    if (this.#isAtomic) return 'Nothing of it was kept. Mend the cause and run it again.';
    const [kept, resumes] = this.transactional
      ? [
          `${this.options.dialect.name} cannot undo a schema change, nor what came before one.`,
          'after the last schema change that took effect',
        ]
      : ['It runs outside a transaction, so what it did before is kept.', 'at this step'];
    return typeof this.steps[index] === 'string'
      ? `${kept} Mend the cause or this step and run it again: it resumes ${resumes}.`
      : `${kept} Mend the cause and run it again: this code then starts from its top, and skips the writes that are done.`;
  }
}
