/// <reference lib="esnext.disposable" preserve="true" />
import { DbConfig } from '../../config/db-config.js';
import { ConnectionSource } from '../../connection/connection-source.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { StatementEvent } from '../../connection/events/events.js';
import { DIALECTS } from '../../databases/dialects.js';
import { openDriver } from '../../databases/drivers.js';
import { ConfigError, knownOptions, MigrationError } from '../../errors/index.js';
import { learnTraits } from '../../migrations/catalog/table-traits.js';
import type { DatabaseMigration } from '../../migrations/definitions/migration.js';
import { combineMigrations, migrationsFromFiles } from '../../migrations/files/built-in.js';
import { LOCK_WAIT_OPTIONS } from '../../migrations/runner/lock-waits.js';
import { registerOwner } from '../../migrations/runner/owner.js';
import {
  type InitializeOptions,
  SchemaLifecycle,
  type StartUpOptions,
} from '../../migrations/startup/schema-lifecycle.js';
import type { DatabaseSchema } from '../../migrations/table-schemas/database-schema.js';
import type { Logger } from '../../observe/logging.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import type { RootDefinition } from './root-definition.js';

/**
 * The options of `setup()`.
 *
 * @example
 * await db.setup({ config: DbConfig.url(url), migrations, autoCreateSchema: false });
 */
export interface SetupOptions extends StartUpOptions {
  /** The database to open, in place of the one that the constructor or `@Db` was given. */
  readonly config?: DbConfig | undefined;
}

const INITIALIZE_OPTIONS = ['migrations', 'validateSchema', ...LOCK_WAIT_OPTIONS] as const;
const SETUP_OPTIONS = ['config', 'autoCreateSchema', 'resetOnDrift', ...INITIALIZE_OPTIONS] as const;

/** The part of a root that opens the database, and creates, migrates and validates its schema. */
export abstract class SchemaRoot implements AsyncDisposable {
  readonly #source = new ConnectionSource(openDriver, DIALECTS);
  readonly #definition: RootDefinition;
  readonly #lifecycle: SchemaLifecycle;

  /** @internal */
  constructor(definition: RootDefinition, config: DbConfig | undefined, logger: Logger) {
    if (config !== undefined) this.#source.configure(config);
    if (definition.placement) this.#source.placement = definition.placement;
    this.#definition = definition;
    this.#lifecycle = new SchemaLifecycle(this.connection, definition.schema, logger);
    this.#source.tables.describe = executor => learnTraits(executor, definition.schema.current.tables);
    const migrations = (): readonly DatabaseMigration[] => this.#migrations(undefined);
    registerOwner(this.connection, { name: definition.schema.name, root: this, migrations });
  }

  /** @internal What the commands, and the layers above, need of a root. */
  static inspect(root: SchemaRoot): { schema: DeclaredSchema; config: DbConfig | undefined; source: ConnectionSource } {
    return { schema: root.#definition.schema, config: root.#source.config, source: root.#source };
  }

  /** The `name` in the root's options, or else in `@Db`. */
  get name(): string {
    return this.#definition.name ?? this.#definition.schema.name;
  }

  /** Raw SQL on the root's pool. */
  get connection(): DatabaseConnection {
    return this.#source.connection;
  }

  /** Whether the root is open. */
  get isInitialized(): boolean {
    return this.#source.isOpen;
  }

  /** The tables that the code declares. */
  get schemas(): DatabaseSchema[] {
    return this.#lifecycle.schemas;
  }

  /** The fingerprint of the schema that the code declares. */
  get schemaHash(): string {
    return this.#definition.schema.current.hash;
  }

  /** The `migrationVersion` in `@Db`. */
  get currentMigrationVersion(): number {
    return this.#definition.schema.current.version;
  }

  /**
   * Connects, creates the tables of a new database, runs pending migrations and validates the schema.
   * On drift it throws `SchemaDriftError`. A root that it opened is closed again when it fails.
   *
   * @example
   * const db = new AppDb();
   * await db.setup();
   */
  async setup(given: SetupOptions = {}): Promise<void> {
    // Ignoring it would set up the root's default database instead.
    if (given instanceof DbConfig) throw new ConfigError('setup() takes options. Write setup({ config }).');
    const { config, ...options } = knownOptions(given, SETUP_OPTIONS, 'setup()', MigrationError);
    const wasOpen = this.isInitialized;
    await this.#open(config);
    try {
      await this.#lifecycle.setup({ ...options, migrations: this.#migrations(options.migrations) });
      await this.#source.tables.learn(this.connection.executor);
    } catch (error) {
      if (!wasOpen) await this.close();
      throw error;
    }
  }

  /** Connects, and reads the types of the mapped columns. It changes and checks nothing, and opens a closed root again. */
  async init(config?: DbConfig): Promise<void> {
    await this.#open(config);
    await this.#source.tables.learn(this.connection.executor);
  }

  /** Whether the database answers. */
  ping(): Promise<boolean> {
    return this.#source.ping();
  }

  /** Lets running work finish, then closes all connections. */
  close(): Promise<void> {
    return this.#source.close();
  }

  /** Closes the root at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Calls `listener` after each statement, also one that failed. It returns its own undo. */
  afterExecuting(listener: (event: StatementEvent) => void): () => void {
    return this.#source.afterExecuting(listener);
  }

  /** Creates the model's missing tables. */
  async createSchema(): Promise<void> {
    return (await this.#opened()).createSchema();
  }

  /** The script that creates the model's tables on the configured engine. */
  getCreateSchemaSql(): string {
    return this.#lifecycle.getCreateSchemaSql();
  }

  /** Migrates and validates, as `setup` does, without giving a new database its first tables. */
  async initializeDatabase(options: InitializeOptions = {}): Promise<void> {
    knownOptions(options, INITIALIZE_OPTIONS, 'initializeDatabase()', MigrationError);
    return (await this.#opened()).initializeDatabase({ ...options, migrations: this.#migrations(options.migrations) });
  }

  /** Throws `SchemaDriftError`, or gives the harmless differences. It only reads, so it serves any database. */
  async validateSchema(): Promise<string[]> {
    return (await this.#opened()).validateSchema();
  }

  /** A table as the database has it, or null. */
  async getSchemaFromDatabase(table: string): Promise<DatabaseSchema | null> {
    return (await this.#opened()).getSchemaFromDatabase(table);
  }

  /** The tables as the database has them: those of the default schema and of the model, without Tenon's history. */
  async getAllSchemasFromDatabase(): Promise<DatabaseSchema[]> {
    return (await this.#opened()).getAllSchemasFromDatabase();
  }

  /** The version that the database has reached, or 0 if it has no history. */
  async getAppliedMigrationVersion(): Promise<number> {
    return (await this.#opened()).getAppliedMigrationVersion();
  }

  /** Whether one of the built-in migrations, or of these, has yet to run. */
  async hasPendingMigrations(migrations?: readonly DatabaseMigration[]): Promise<boolean> {
    return (await this.#opened()).hasPendingMigrations(this.#migrations(migrations));
  }

  async #open(config: DbConfig | undefined): Promise<void> {
    if (config !== undefined) this.#source.configure(config);
    await this.#source.open();
  }

  async #opened(): Promise<SchemaLifecycle> {
    await this.init();
    return this.#lifecycle;
  }

  #migrations(given: readonly DatabaseMigration[] | undefined): readonly DatabaseMigration[] {
    return combineMigrations(migrationsFromFiles(this.#definition.migrations ?? []), given);
  }
}
