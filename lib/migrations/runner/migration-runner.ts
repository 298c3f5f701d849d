import type { DatabaseConnection } from '../../connection/database-connection.js';
import { knownOptions, MigrationError } from '../../errors/index.js';
import type { SqlParameters } from '../../sql/raw.js';
import { checksumOf } from '../definitions/checksum.js';
import type { MigrationCallback } from '../definitions/migration-kinds.js';
import { hasDescription, listsBaseline, MigrationList, notAsApplied } from '../definitions/migration-list.js';
import { type DatabaseMigration, migrationLabel } from '../definitions/migration.js';
import { type AppliedRecord, appliedRecords } from '../definitions/records.js';
import { History } from '../history/history.js';
import { splitStatements } from '../scripts/split-statements.js';
import { SchemaManager } from '../table-schemas/schema-manager.js';
import type { MigrationRun } from './migration-run.js';
import { ownerOf } from './owner.js';
import { loadRunner } from './runner.lazy.js';
import type { TaskContext } from './tasks.js';
import { checkWaits, LOCK_WAIT_OPTIONS, type LockWaitOptions, waitsOf } from './wait-options.js';

/**
 * The options of a `MigrationRunner`.
 *
 * @example
 * await new MigrationRunner(db.connection, migrations, { name: 'billing' }).runMigrations();
 */
export interface MigrationRunnerOptions extends LockWaitOptions {
  /** Whose history to keep: by default that of the root that owns the connection. */
  readonly name?: string | undefined;
}

/**
 * Applies and rolls back migrations under the migration lock, without creating or validating the model's tables.
 * With no list it has those of the root's `migrations/` folder.
 *
 * @example
 * const runner = new MigrationRunner(db.connection, [new AddBio()]);
 * await runner.runMigrations();
 * await runner.rollbackLast();
 */
export class MigrationRunner {
  readonly #migrations: MigrationList;
  readonly #owner: TaskContext;

  constructor(
    private readonly connection: DatabaseConnection,
    migrations: readonly DatabaseMigration[] | undefined = ownerOf(connection).migrations?.(),
    options: MigrationRunnerOptions = {},
  ) {
    const { name = ownerOf(connection).name } = knownOptions(
      options,
      ['name', ...LOCK_WAIT_OPTIONS],
      'A MigrationRunner',
      MigrationError,
    );
    this.#migrations = new MigrationList(migrations);
    this.#owner = { connection, root: name, log: ownerOf(connection).log, waits: checkWaits(options) };
  }

  /** Applies each migration that is not in the history, in order of version, and returns those that it ran. */
  async runMigrations(): Promise<DatabaseMigration[]> {
    const { MigrationRun, mergeTask, runTasks } = await loadRunner();
    const ran: DatabaseMigration[] = [];
    await runTasks(this.#owner, history => {
      const { dialect } = this.connection.executor;
      const merge = mergeTask(history, this.#migrations, this.connection, [], this.#owner.log);
      if (merge) return merge;
      const migration = this.#migrations.next(history, dialect);
      return migration && new MigrationRun(migration, { direction: 'up', dialect, onDone: () => ran.push(migration) });
    });
    return ran;
  }

  /** Rolls back the migration that was applied last and returns it, or null if there is none. */
  async rollbackLast(): Promise<DatabaseMigration | null> {
    const last = (await this.#asMerged()).lastRun;
    // Once chosen the target stays, so that two processes rolling back at once undo one migration and not two.
    return last ? this.rollBack(last.version) : null;
  }

  /** @internal Null if another process was first. */
  async rollBack(version: number): Promise<DatabaseMigration | null> {
    await this.#merged();
    let reverted: DatabaseMigration | null = null;
    const { MigrationRun, runTasks } = await loadRunner();
    await runTasks(this.#owner, history => {
      const migration = this.#toRollBack(history, version);
      const { dialect } = this.connection.executor;
      return (
        migration && new MigrationRun(migration, { direction: 'down', dialect, onDone: () => (reverted = migration) })
      );
    });
    return reverted;
  }

  /** @internal Throws if the migration cannot be rolled back. */
  async planRollback(history: History, version: number): Promise<MigrationRun | undefined> {
    const { MigrationRun } = await loadRunner();
    const { dialect } = this.connection.executor;
    const migration = this.#toRollBack(history, version);
    return migration && new MigrationRun(migration, { direction: 'down', dialect, onDone: () => {} });
  }

  #toRollBack(history: History, version: number): DatabaseMigration | undefined {
    const entry = history.find('migration', version);
    if (!entry) return undefined;
    const refuse = (problem: string): never => {
      throw new MigrationError(`${migrationLabel(entry)} cannot be rolled back: ${problem}.`);
    };
    if (entry.state === 'baseline') refuse('it is part of the baseline, and never ran on this database');
    if (entry.state === 'applying') refuse('it is half applied. Mend it and let it finish first');
    const baseline = history.highest('baseline');
    if (entry.state === 'applied' && version <= baseline)
      refuse(`the baseline at version ${baseline} covers it, so it would never run again`);
    const migration = this.#migrations.find(version) ?? refuse('it is not among the migrations given');
    const { dialect } = this.connection.executor;
    if (!hasDescription(entry, migration) && this.#migrations.edited(history, dialect).includes(migration)) {
      refuse(`its version now belongs to another, ${JSON.stringify(migration.description)}`);
    }
    return migration;
  }

  /** The migrations that the database has, in the order in which they were applied. */
  async getApplied(): Promise<AppliedRecord[]> {
    return appliedRecords(await this.#history(), 'migration');
  }

  /** The migrations that have yet to run, in order of version. */
  async getPending(): Promise<DatabaseMigration[]> {
    return this.#migrations.pending(await this.#asMerged());
  }

  /** Stores the checksum that an applied migration has now, without running it. False if it was not edited. */
  async acceptEdit(version: number): Promise<boolean> {
    const { dialect } = this.connection.executor;
    const migration = this.#migrations.find(version);
    const history = await this.#merged();
    if (!migration || !history.isApplied(version)) {
      throw new MigrationError(
        `Migration ${version} ${migration ? 'has not been applied' : 'does not exist'}, so it has no edit to accept.`,
      );
    }
    if (!this.#migrations.edited(history, dialect).includes(migration)) return false;
    const entry = history.find('migration', version)!;
    if (!hasDescription(entry, migration)) throw new MigrationError(notAsApplied(migration, history));
    const namesake = this.#migrations.pending(history).find(other => hasDescription(entry, other));
    if (namesake) {
      throw new MigrationError(
        `${migrationLabel(namesake)} has the same description as migration ${version}, so either may be the one that ` +
          'was applied. Give the one that has not run here another description.',
      );
    }
    const checksum = checksumOf(migration, dialect);
    const { runOnce } = await loadRunner();
    await runOnce(this.#owner, { id: 'accept', run: (_, current) => current.correct(entry, { checksum }) });
    return true;
  }

  /** Lets a migration run that arrived after the database got a baseline above it. */
  markPending(version: number): Promise<void> {
    return this.#settleLate(version, async (history, { description }) => {
      // Repeating the command after the migration has failed must keep its progress.
      if (history.find('migration', version)) return;
      await history.record({ kind: 'migration', version, state: 'applying', description, progress: 0 });
    });
  }

  /** Adds such a migration to the baseline, without running it, or without finishing it if it has failed. */
  markApplied(version: number): Promise<void> {
    return this.#settleLate(version, async (history, late) => (await loadRunner()).recordAsBaseline(history, [late]));
  }

  async #settleLate(
    version: number,
    record: (history: History, late: DatabaseMigration) => Promise<void>,
  ): Promise<void> {
    await this.#merged();
    const { runOnce } = await loadRunner();
    await runOnce(this.#owner, {
      id: 'settle',
      run: async (_, history) => {
        const entry = history.find('migration', version);
        if (entry && entry.state !== 'applying') return;
        const isLate = entry
          ? version <= history.highest('baseline')
          : listsBaseline(history) && history.isApplied(version);
        const migration = this.#migrations.find(version);
        if (migration && isLate) return record(history, migration);
        throw new MigrationError(`Migration ${version} is not one that arrived after this database's baseline.`);
      },
    });
  }

  /** Runs SQL that the history does not record. With parameters it is one statement; without, it may be several. */
  async runSql(sql: string, parameters?: SqlParameters): Promise<void> {
    if (parameters !== undefined || typeof sql !== 'string')
      await this.#withLockWaits(session => session.execute(sql, parameters));
    else await this.runSqlStatements([sql]);
  }

  /** Runs statements in order on one connection, with no transaction of its own and no record in the history. */
  async runSqlStatements(statements: readonly string[]): Promise<void> {
    if (!Array.isArray(statements) || statements.some(sql => typeof sql !== 'string')) {
      throw new MigrationError('runSqlStatements takes an array of strings.');
    }
    const { syntax } = this.connection.executor.dialect;
    await this.#withLockWaits(async session => {
      for (const sql of statements.flatMap((script: string) => splitStatements(script, syntax)))
        await session.executeScript(sql);
    });
  }

  /** Runs a callback that the history does not record. */
  async runManual(callback: MigrationCallback): Promise<void> {
    await this.#withLockWaits(async session => await callback(session, new SchemaManager(session)));
  }

  async #withLockWaits(work: (session: DatabaseConnection) => Promise<unknown>): Promise<unknown> {
    const { withLockWaits } = await loadRunner();
    return withLockWaits(this.connection, work, { ...waitsOf(this.connection), ...this.#owner.waits });
  }

  /** The history, once it has each migration under its present version. */
  async #merged(): Promise<History> {
    const { mergeTask, runTasks } = await loadRunner();
    return runTasks(this.#owner, history => mergeTask(history, this.#migrations, this.connection, [], this.#owner.log));
  }

  async #asMerged(): Promise<History> {
    const { asMerged } = await loadRunner();
    return asMerged(await this.#history(), this.#migrations, this.connection);
  }

  #history(): Promise<History> {
    return History.read(this.connection, this.#owner.root);
  }
}
