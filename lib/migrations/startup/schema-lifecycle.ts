import type { DatabaseConnection } from '../../connection/database-connection.js';
import { MigrationError } from '../../errors/index.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { managedTablesOn } from '../../schema/table-snapshots.js';
import { viewsOn } from '../../schema/view-snapshots.js';
import { Catalog } from '../catalog/catalog.js';
import { liveToSnapshot } from '../catalog/live-to-snapshot.js';
import { MigrationList } from '../definitions/migration-list.js';
import type { DatabaseMigration } from '../definitions/migration.js';
import { listBaseline } from '../history/baseline.js';
import { History, isUserTable } from '../history/history.js';
import { asMerged } from '../history/merged-history.js';
import { hashEntry } from '../history/object-log.js';
import { startOrReset } from '../maintenance/reset-on-drift.js';
import { withMigrationLock } from '../runner/migration-lock.js';
import { registerOwner } from '../runner/owner.js';
import { type TaskContext, runTasks, type SchemaLog, type Task } from '../runner/tasks.js';
import { checkWaits, type LockWaitOptions, setWaits } from '../runner/wait-options.js';
import { createSchemaSql } from '../scripts/create-sql.js';
import { DatabaseSchema } from '../table-schemas/database-schema.js';
import { checkName } from '../table-schemas/options-to-snapshot.js';
import { SchemaValidator } from './schema-validator.js';
import { StartUpPlan, type TableCreation } from './start-up-plan.js';

/**
 * The options of `initializeDatabase()`.
 *
 * @example
 * await db.initializeDatabase({ migrations, validateSchema: false });
 */
export interface InitializeOptions extends LockWaitOptions {
  /** Migrations beyond the files in `migrations/`, which are built in. */
  readonly migrations?: readonly DatabaseMigration[] | undefined;
  /** With `false` neither the hash nor the live schema can stop start-up, and no hash is stored. */
  readonly validateSchema?: boolean | undefined;
}

export interface StartUpOptions extends InitializeOptions {
  /** With `false` only migrations create tables. */
  readonly autoCreateSchema?: boolean | undefined;
  /** For a SQLite file that is only a cache: on drift, drop this root's tables with all their rows and start again. */
  readonly resetOnDrift?: boolean | undefined;
}

const MAX_WARNINGS_LOGGED = 20;

/** Creates, migrates and validates one root's schema. docs/guides/start-up.md has the flow. */
export class SchemaLifecycle {
  readonly #owner: TaskContext;
  readonly #validator: SchemaValidator;

  constructor(
    private readonly connection: DatabaseConnection,
    private readonly declared: DeclaredSchema,
    private readonly log: SchemaLog,
  ) {
    this.#owner = { connection, root: declared.name, log };
    this.#validator = new SchemaValidator(connection, declared);
    registerOwner(connection, { name: declared.name, log });
    setWaits(connection, { log });
  }

  get schemas(): DatabaseSchema[] {
    return this.declared.current.tables.map(table => DatabaseSchema.fromSnapshot(table));
  }

  async setup({ autoCreateSchema = true, resetOnDrift = false, ...options }: StartUpOptions = {}): Promise<void> {
    const creation = autoCreateSchema ? 'all' : 'none';
    if (resetOnDrift === false) return this.#start(options, creation);
    if (resetOnDrift !== true || !autoCreateSchema || options.validateSchema === false) {
      throw new MigrationError(
        '"resetOnDrift" is true or false, and needs "autoCreateSchema" and "validateSchema" on.',
      );
    }
    return startOrReset(this.#owner, this.declared, new MigrationList(options.migrations), declared =>
      new SchemaLifecycle(this.connection, declared, this.log).#start(options, creation),
    );
  }

  /** Runs start-up as far as this version. It validates the schema only if that is the model's version. */
  migrateTo(version: number, migrations: readonly DatabaseMigration[]): Promise<void> {
    return this.#start({ migrations }, 'all', version);
  }

  /** Start-up without giving the database its first tables. */
  initializeDatabase(options: InitializeOptions = {}): Promise<void> {
    return this.#start(options, 'later');
  }

  /** Creates the missing tables of the current model. In an empty database, that version becomes the baseline. */
  async createSchema(): Promise<void> {
    const { connection, declared } = this;
    const plan = new StartUpPlan(connection, declared, new MigrationList(), this.log);
    await runTasks(this.#owner, history => plan.firstTables(history, declared.current));
    const missing = await new Catalog(connection).missing(
      managedTablesOn(declared.current.tables, connection.databaseType),
    );
    if (missing.length > 0) await withMigrationLock(connection, {}, transaction => plan.create(transaction, missing));
    const views = viewsOn(declared.current.tables, connection.databaseType);
    if (views.length > 0 && (await new Catalog(connection).missing(views)).length > 0)
      await withMigrationLock(connection, {}, transaction => plan.createViews(transaction, views));
  }

  getCreateSchemaSql(): string {
    return createSchemaSql(this.declared.current.tables, this.connection.databaseType);
  }

  /** Throws `SchemaDriftError`, or logs and returns the harmless differences. It only reads. */
  async validateSchema(): Promise<string[]> {
    return this.#validate(await this.#history());
  }

  /** `table` is the name of a table in the model or in the default schema. */
  async getSchemaFromDatabase(table: string): Promise<DatabaseSchema | null> {
    const placed = this.connection.placement.name({ name: checkName(table, 'A table') });
    const mapped = this.declared.current.tables.filter(candidate => candidate.name === placed.name);
    const live = await new Catalog(this.connection).find(mapped.length === 1 ? mapped[0]! : placed);
    return live ? DatabaseSchema.fromSnapshot(liveToSnapshot(live)) : null;
  }

  /** The tables of the default schema, and those of the model in others. */
  async getAllSchemasFromDatabase(): Promise<DatabaseSchema[]> {
    const catalog = new Catalog(this.connection);
    const { tables } = this.declared.current;
    const listed = await catalog.list(tables);
    const mapped = new Set(tables.map(table => listed.find(table)));
    const described = await catalog.describe(
      listed.all.filter(table => isUserTable(table, this.connection.placement) || mapped.has(table)),
    );
    return described.map(live => DatabaseSchema.fromSnapshot(liveToSnapshot(live)));
  }

  /** The highest version that the database has reached, or 0. */
  async getAppliedMigrationVersion(): Promise<number> {
    return (await this.#history()).version;
  }

  async hasPendingMigrations(migrations?: readonly DatabaseMigration[]): Promise<boolean> {
    const list = new MigrationList(migrations);
    const history = await asMerged(await this.#history(), list, this.connection);
    return list.pending(history).length + list.behindBaseline(history).length > 0;
  }

  #history(): Promise<History> {
    return History.read(this.connection, this.declared.name);
  }

  async #start(
    { migrations, validateSchema = true, ...waits }: InitializeOptions,
    creation: TableCreation,
    upTo = Infinity,
  ): Promise<void> {
    setWaits(this.connection, checkWaits(waits));
    const list = new MigrationList(migrations);
    const plan = new StartUpPlan(this.connection, this.declared, list, this.log);
    // Another process may store a hash at any time, so it is checked again whenever the history is read.
    const run = async (next: (history: History) => Task | undefined, known?: History): Promise<History> => {
      const isRefused = (history: History): boolean => validateSchema && this.#validator.hasMovedOn(history);
      const history = await runTasks(this.#owner, seen => (isRefused(seen) ? undefined : next(seen)), known);
      if (isRefused(history)) throw await this.#validator.versionError(history);
      return history;
    };
    const history = await run(seen => plan.next(seen, creation, upTo));
    if (!validateSchema || upTo < this.declared.current.version) return;
    await this.#validate(history, list);
    if (plan.managesTables) await run(seen => this.#storeHash(seen, list), history);
  }

  async #validate(history: History, migrations?: MigrationList): Promise<string[]> {
    const { name, current } = this.declared;
    const warnings = await this.#validator.validate(history, migrations);
    if (history.schemaVersion > current.version) {
      warnings.unshift(
        `The database is at version ${history.schemaVersion}, ahead of this code at version ${current.version}`,
      );
    }
    const lines = warnings.slice(0, MAX_WARNINGS_LOGGED);
    if (warnings.length > lines.length)
      lines.push(`and ${warnings.length - lines.length} more, which validateSchema() returns`);
    if (lines.length > 0)
      this.log.warn([`The database differs from the model of "${name}" in harmless ways:`, ...lines].join('\n  - '));
    return warnings;
  }

  #storeHash(history: History, migrations: MigrationList): Task | undefined {
    const { version } = this.declared.current;
    // A database that is ahead was not validated at this version, only found compatible with it.
    if (history.find('hash', version) || history.schemaVersion > version) return undefined;
    const entry = hashEntry(this.declared.current, this.connection.databaseType);
    return { id: 'hash', run: (_, current) => listBaseline(current, migrations).then(() => current.record(entry)) };
  }
}
