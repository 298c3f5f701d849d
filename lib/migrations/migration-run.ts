import type { DatabaseConnection } from '../connection/database-connection.js';
import { schemaDialect } from '../databases/schema-dialects.js';
import type { Dialect } from '../dialect/dialect.js';
import { MigrationError, QueryError } from '../errors/index.js';
import { hashesDiffer } from '../schema/hash.js';
import type { StepContext } from './builder/editor.js';
import type { JournalStore } from './builder/journal.js';
import { checksumOf, checksumOfSteps } from './checksum.js';
import type { History, HistoryEntry } from './history.js';
import { type DatabaseMigration, type Direction, migrationLabel, type MigrationStep, runStep } from './migration.js';
import { noteObjects, viewSqlLabel, watchObjects } from './object-log.js';
import type { Task } from './tasks.js';

export const NEVER_COMMITS = /^(INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|SET)\b/i;
const SETS_SESSION = /^SET\s+(?!GLOBAL\b|PERSIST|PASSWORD\b|DEFAULT\s+ROLE\b|STATEMENT\b)[^(]*$/i;

export interface RunOptions {
  readonly direction: Direction;
  readonly dialect: Dialect;
  /** A seed runs as a migration does, and has entries of its own in the history. */
  readonly kind?: 'migration' | 'seed';
  /** The namespaces, besides the default one, in which it may make things. */
  readonly schemas?: readonly string[];
  readonly onDone: () => void;
}

/** One run's means of writing down how far it has come. */
interface Recorder {
  readonly connection: DatabaseConnection;
  readonly progress: (stepsDone: number) => Promise<void>;
  /** The step, which if it is code also writes down each of its builder calls. */
  readonly step: MigrationStep;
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
    private readonly options: RunOptions,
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

  async run(connection: DatabaseConnection, history: History, rehearsal?: StepContext): Promise<void> {
    const { direction, dialect, schemas = [], onDone } = this.options;
    const entry = { kind: this.#kind, version: this.migration.version, description: this.migration.description };
    await history.ensureTable();
    const recordObjects = rehearsal ? () => undefined : await watchObjects(connection, history, entry.version, schemas);
    const progress = async (stepsDone: number): Promise<void> => {
      const checksum = checksumOfSteps(this.steps.slice(0, stepsDone), dialect);
      const state = direction === 'up' ? 'applying' : 'reverting';
      await recordObjects();
      await history.record({ ...entry, state, checksum, progress: stepsDone });
    };
    const resumeAt = this.resumePoint(history);
    for (const [index, step] of this.steps.entries()) {
      const recorder = { connection, progress, step: this.#withJournal(index, history, rehearsal) };
      try {
        // The steps that are left may rely on the variables and settings of the session that was lost.
        if (index < resumeAt) await (typeof step === 'string' && SETS_SESSION.test(step) && runStep(step, connection));
        else if (rehearsal) await runStep(recorder.step, connection);
        else if (this.#isAtomic) await runStep(step, connection, this.#notingViews(history));
        else if (this.transactional) await this.#runBetweenCommits(index, recorder);
        else await this.#runByItself(index, recorder);
      } catch (error) {
        throw this.#failure(index, error);
      }
    }
    await recordObjects();
    // A seed makes no builder calls, so those of its number are a migration's.
    if (this.#kind === 'migration') await history.remove({ kind: 'calls', version: entry.version });
    if (direction === 'down') await this.#forget(history);
    else await history.record({ ...entry, state: 'applied', checksum: checksumOf(this.migration, dialect) });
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

  /** The database has not reached this version any more, so its tables and hash are open again. */
  async #forget(history: History): Promise<void> {
    const { version } = this.migration;
    // One that arrived late is undone while later ones stay, and those may have dropped or renamed their tables.
    const staying = history.all('migration').filter(entry => entry.version !== version);
    const isOpen = (entry: HistoryEntry): boolean =>
      entry.version >= version && staying.every(other => other.version < entry.version);
    const later = [...history.all('tables'), ...history.all('hash')].filter(isOpen);
    for (const entry of [...later, { kind: this.#kind, version }]) await history.remove(entry);
  }

  #withJournal(index: number, history: History, rehearsal: StepContext | undefined): MigrationStep {
    const step = this.steps[index]!;
    if (typeof step === 'string') return step;
    const entry = { kind: 'calls', version: this.version, state: 'applying', checksum: `${this.id} ${index}` } as const;
    return connection => {
      const found = history.find('calls', this.version);
      const journal: JournalStore = {
        done: found?.checksum === entry.checksum ? (found.description?.split(' ') ?? []) : [],
        save: done => history.record({ ...entry, description: done.join(' ') }),
        commit: this.transactional && !rehearsal ? () => connection.executeScript('COMMIT') : undefined,
      };
      const context = { ...rehearsal, ...this.#notingViews(history) };
      return step(connection, rehearsal && this.#isAtomic ? context : { ...context, journal });
    };
  }

  #notingViews(history: History): StepContext {
    return { madeView: (name, sql) => noteObjects(history, this.version, [viewSqlLabel(name, sql)]) };
  }

  async #runByItself(index: number, { connection, progress, step }: Recorder): Promise<void> {
    // A first statement that fails has changed nothing, but code may have.
    if (index === 0 && typeof step !== 'string') await progress(0);
    await runStep(step, connection);
    await progress(index + 1);
  }

  // Progress is written in the same transaction as the steps, so that it lasts exactly when they do.
  async #runBetweenCommits(index: number, { connection, progress, step }: Recorder): Promise<void> {
    if (typeof step === 'string' && NEVER_COMMITS.test(step)) return runStep(step, connection);
    // A first statement that fails has changed nothing, and must leave no trace.
    if (index > 0 || typeof step !== 'string') await progress(index);
    if (index === this.steps.length - 1) return runStep(step, connection);
    if (typeof step === 'string') await runStep(step, connection);
    else if (!(await runsDdl(step, connection))) return;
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
    const [kept, resumes, undo] = this.transactional
      ? [
          `${this.options.dialect.name} cannot undo a schema change, nor what came before one.`,
          'after the last schema change that took effect',
          ', up to its last schema change',
        ]
      : ['It runs outside a transaction, so what it did before is kept.', 'at this step', ''];
    return typeof this.steps[index] === 'string'
      ? `${kept} Mend the cause or this step and run it again: it resumes ${resumes}. ` +
          'If a run was cut off during this step and its change is there, undo that change by hand first.'
      : `${kept} Mend the cause and run it again: this code then starts from its top. The builder and execute() skip ` +
          `what is done, so undo by hand only what it did in its own SQL through "connection"${undo}.`;
  }
}

/** Runs a piece of code, and tells whether it committed. A savepoint does not outlive a commit. */
async function runsDdl(step: MigrationStep, transaction: DatabaseConnection): Promise<boolean> {
  await transaction.executeScript('SAVEPOINT tenon_step');
  await runStep(step, transaction);
  try {
    await transaction.executeScript('RELEASE SAVEPOINT tenon_step');
    return false;
  } catch (error) {
    if (error instanceof QueryError) return true;
    throw error;
  }
}
