/// <reference lib="esnext.disposable" preserve="true" />
import type { QueryCache } from '../../cache/query-cache.js';
import type { DbConfig } from '../../config/db-config.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import type { ExecutingEvent, StatementEvent } from '../../connection/events/statement-events.js';
import type { Page } from '../../connection/raw-sql/page.js';
import type { PagedSqlOptions, RowMapper } from '../../connection/raw-sql/sql-runner.js';
import { pretend } from '../../connection/statements/pretend.js';
import type { TransactionOptions } from '../../connection/transactions/transactions.js';
import type { DatabaseMigration } from '../../migrations/definitions/migration.js';
import { createSchemaSql } from '../../migrations/scripts/create-sql.js';
import type { InitializeOptions } from '../../migrations/startup/schema-lifecycle.js';
import { DatabaseSchema } from '../../migrations/table-schemas/database-schema.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import type { MutationEvent } from '../../observe/mutations.js';
import type { QueryLogOptions } from '../../observe/query-log.js';
import { openTable, type TableOptions, type TableQuery } from '../../query/builder/table-query.js';
import { onPrimary, type QueryContext } from '../../query/context.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { Statement } from '../../sql/statement.js';
import type { SqlTemplate } from '../../sql/template.js';
import { RecordOperations } from '../active-record/record-operations.js';
import { IS_RECORD, recordAttachment, RECORDS, setDefaultRoot } from '../active-record/record-roots.js';
import { addLoading, type Loading } from '../repositories/loading.js';
import { type RepositoryOf, repositoryProperty, RepositorySet } from '../repositories/repository-set.js';
import { entryOutside, type RecordEntry } from '../unit-of-work/entity-entry.js';
import {
  runInTransaction,
  startUnitOfWork,
  type Transaction,
  transactionOn,
  type UnitOfWork,
} from '../unit-of-work/transaction.js';
import { Derivation, DERIVATION, derive, isRepeatedCall, REPOSITORIES, takeDerivedRoot } from './derived-root.js';
import { type FilterValues, withNamedFilter } from './named-filters.js';
import type { RootDefinition } from './root-definition.js';
import type { DatabaseOptions, SetupOptions } from './root-options.js';
import { RootState } from './root-state.js';

type AnyRow = Record<string, unknown>;

const STATE = Symbol('tenon.state');

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type -- see addLoading */
export interface Database<Repositories> extends Loading<Repositories> {}

/** What every generated base class extends. Derived roots inherit its state, so symbols stand in for private names. */
export abstract class Database<Repositories> implements AsyncDisposable {
  /** @internal */
  readonly [RECORDS] = RecordOperations;
  /** @internal */
  readonly [STATE]!: RootState;
  /** @internal */
  readonly [REPOSITORIES]!: RepositorySet;
  /** @internal */
  readonly [DERIVATION]!: Derivation;

  protected constructor(generated: RootDefinition, config?: DbConfig, given: DatabaseOptions = {}) {
    const derived = takeDerivedRoot(new.target);
    if (derived) return derived as this;
    const { context, source } = (this[STATE] = new RootState(this, generated, config, given));
    this[REPOSITORIES] = new RepositorySet({ ...context, transactionOn }, source.connection);
    this[DERIVATION] = new Derivation(this, Database, [config, given]);
    const { entities } = context.model;
    for (const entity of entities) {
      const value = this[REPOSITORIES].of(entity);
      Object.defineProperty(this, repositoryProperty(entity), { value, configurable: true });
    }
    if (entities.some(({ type }) => IS_RECORD in type.prototype)) source.attach(recordAttachment(this));
  }

  /** @internal What the commands need of a root. */
  static inspect(root: Pick<Database<unknown>, typeof STATE>): RootState {
    return root[STATE];
  }

  /** @internal */
  get context(): QueryContext {
    return this[REPOSITORIES].context;
  }

  /** The `name` in the root's options, or else in `@Db`. */
  get name(): string {
    return this[STATE].name;
  }

  /** Raw SQL on the root's pool. */
  get connection(): DatabaseConnection {
    return this[STATE].source.connection;
  }

  /** Whether the root is open. */
  get isInitialized(): boolean {
    return this[STATE].source.isOpen;
  }

  /** The tables that the code declares. */
  get schemas(): DatabaseSchema[] {
    return this[STATE].schema.current.tables.map(table => DatabaseSchema.fromSnapshot(table));
  }

  /** The fingerprint of the schema that the code declares. */
  get schemaHash(): string {
    return this[STATE].schema.current.hash;
  }

  /** The `migrationVersion` in `@Db`. */
  get currentMigrationVersion(): number {
    return this[STATE].schema.current.version;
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
    return this[STATE].setup(given, this);
  }

  /** Connects, and reads the types of the mapped columns. It changes and checks nothing, and opens a closed root again. */
  async init(config?: DbConfig): Promise<void> {
    return this[STATE].init(config);
  }

  /** Whether the database answers. */
  ping(): Promise<boolean> {
    return this[STATE].source.ping();
  }

  /** Lets running work finish, then closes all connections. */
  close(): Promise<void> {
    return this[STATE].source.close();
  }

  /** Closes the root at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Calls `listener` after each statement, also one that failed. It returns its own undo. */
  afterExecuting(listener: (event: StatementEvent) => void): () => void {
    return this[STATE].source.afterExecuting(listener);
  }

  /** Creates the model's missing tables. */
  async createSchema(): Promise<void> {
    return (await this[STATE].opened(this)).createSchema();
  }

  /** The script that creates the model's tables on the configured engine. */
  getCreateSchemaSql(): string {
    return createSchemaSql(this[STATE].schema.current.tables, this.connection.databaseType);
  }

  /** Migrates and validates, as `setup` does, without giving a new database its first tables. */
  async initializeDatabase(options: InitializeOptions = {}): Promise<void> {
    const checked = this[STATE].initializeOptions(options);
    return (await this[STATE].opened(this)).initializeDatabase(checked);
  }

  /** Throws `SchemaDriftError`, or gives the harmless differences. It only reads, so it serves any database. */
  async validateSchema(): Promise<string[]> {
    return (await this[STATE].opened(this)).validateSchema();
  }

  /** A table as the database has it, or null. */
  async getSchemaFromDatabase(table: string): Promise<DatabaseSchema | null> {
    return (await this[STATE].opened(this)).getSchemaFromDatabase(table);
  }

  /** The tables as the database has them: those of the default schema and of the model, without Tenon's history. */
  async getAllSchemasFromDatabase(): Promise<DatabaseSchema[]> {
    return (await this[STATE].opened(this)).getAllSchemasFromDatabase();
  }

  /** The version that the database has reached, or 0 if it has no history. */
  async getAppliedMigrationVersion(): Promise<number> {
    return (await this[STATE].opened(this)).getAppliedMigrationVersion();
  }

  /** Whether one of the built-in migrations, or of these, has yet to run. */
  async hasPendingMigrations(migrations?: readonly DatabaseMigration[]): Promise<boolean> {
    return (await this[STATE].opened(this)).hasPendingMigrations(this[STATE].migrations(migrations));
  }

  /** Makes active records use this root, with any filters that it has, until it closes. By default they use the first opened. */
  setAsDefault(): void {
    if (!isRepeatedCall(this)) setDefaultRoot(this);
  }

  /** The same object as the entity's named repository: `db.repository(User) === db.userRepository`. */
  repository<E extends object>(type: EntityClass<E>): RepositoryOf<Repositories, E> {
    return this[REPOSITORIES].ofClass(type) as RepositoryOf<Repositories, E>;
  }

  /**
   * The query builder, with `insert`, over a table that has no entity.
   *
   * @example
   * await db.table('audit_logs').insert({ action: 'login', user_id: 1 });
   * await db.table('audit_logs').where({ user_id: 1 }).orderBy('id').toList();
   */
  table<Row extends object = Record<string, unknown>>(
    name: string,
    options?: NoInfer<TableOptions<Row>>,
  ): TableQuery<Row> {
    return openTable(this.context, this.connection.placement, name, options);
  }

  /**
   * A filtered root, on the same pool, in which only the entity's rows with these values exist, and no row
   * whose required foreign key leads to another. Its reads and writes all carry the filter, and its writes cannot leave
   * it. It is cheap enough to make for each request.
   *
   * @example
   * const tenantDb = db.withFilter('tenant', Post, { tenantId }).withFilter('tenant', Tag, { tenantId });
   * await tenantDb.postRepository.getAll(); // WHERE "posts"."tenant_id" = $1
   */
  withFilter<E extends object>(name: string, type: EntityClass<E>, values: FilterValues<Repositories, E>): this {
    return derive(this, withNamedFilter(this.context, name, type, values));
  }

  /**
   * A root on the same pool whose reads all go to the primary, and so see every write that came before them.
   *
   * @example
   * const user = await db.usePrimary().userRepository.findById(id);
   */
  usePrimary(): this {
    return derive(this, onPrimary(this.context));
  }

  /**
   * Commits when `work` resolves, and rolls back when it throws. A nested call is a savepoint. If `work` takes `tx`,
   * a call on the root inside it throws. If it has no parameter, or with `ambient: true`, such a call joins.
   *
   * @example
   * const user = await db.transaction(async tx => tx.userRepository.save({ name: 'Ada' }), { isolation: 'serializable' });
   */
  transaction<T>(
    work: (tx: Transaction<Repositories>) => T | PromiseLike<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    return runInTransaction(this.context, this.connection, work, options);
  }

  /**
   * Opens a Unit of Work, which tracks what its repositories read and writes all changes at `saveChanges()`.
   * With a callback, a transaction goes around it all, the changes are saved at the end, and each try starts afresh.
   *
   * @example
   * await db.unitOfWork(async uow => {
   *   const user = await uow.userRepository.query().first();
   *   user.name = 'Ada L.';
   * }, { retries: 3 });
   */
  unitOfWork(): UnitOfWork<Repositories>;
  unitOfWork<T>(work: (uow: UnitOfWork<Repositories>) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  unitOfWork(...call: [work?: (uow: UnitOfWork<Repositories>) => unknown, options?: TransactionOptions]): unknown {
    return startUnitOfWork(this.context, this.connection, call);
  }

  /**
   * Runs `work`, and all that it starts, in no transaction of this root. With one connection, as on SQLite, its calls
   * wait until the transaction has ended, so that must not await them.
   *
   * @example
   * await db.transaction(async tx => {
   *   await tx.userRepository.update(id, { name });
   *   db.outsideTransaction(() => db.table('audit_logs').insert({ action: 'rename' })).catch(console.error);
   * });
   */
  outsideTransaction<T>(work: () => T | PromiseLike<T>): Promise<T> {
    return this.connection.outsideTransaction(work);
  }

  /**
   * What has changed in an entity since it was read or saved.
   *
   * @example
   * const { isDirty, dirtyFields, originalValues } = db.entry(user);
   */
  entry<E extends object>(entity: E): RecordEntry<E> {
    return entryOutside(this.context, entity);
  }

  /**
   * Gives the rows as objects, or what `map` makes of each.
   *
   * @example
   * await db.query('SELECT name FROM users WHERE age >= @min', { min: 18 }, row => String(row.name));
   */
  query<Row = AnyRow>(sql: string | SqlTemplate, parameters?: SqlParameters, map?: RowMapper<Row>): Promise<Row[]> {
    return this.connection.query(sql, parameters, map);
  }

  /** The first row, or null: `db.queryFirst('SELECT * FROM users WHERE email = @email', { email })`. */
  queryFirst<Row = AnyRow>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
    map?: RowMapper<Row>,
  ): Promise<Row | null> {
    return this.connection.queryFirst(sql, parameters, map);
  }

  /** The first column of the first row, or null: `db.scalar<number>('SELECT COUNT(*) FROM users')`. */
  scalar<Value = unknown>(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<Value | null> {
    return this.connection.scalar(sql, parameters);
  }

  /** Gives the number of rows that an insert, update or delete matched. */
  execute(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<number> {
    return this.connection.execute(sql, parameters);
  }

  /**
   * Runs one statement for each set of parameters, all or nothing, and gives the sum of their counts.
   *
   * @example
   * await db.executeBatch('UPDATE users SET age = @age WHERE id = @id', [{ id: 1, age: 36 }, { id: 2, age: 41 }]);
   */
  executeBatch(sql: string, parametersList: readonly SqlParameters[]): Promise<number> {
    return this.connection.executeBatch(sql, parametersList);
  }

  /**
   * One page of a SELECT, counted from 1, with the total. It runs two statements.
   *
   * @example
   * await db.queryPaged('SELECT * FROM users WHERE age >= @min ORDER BY id', { params: { min: 18 }, page: 2, pageSize: 20 });
   */
  queryPaged<Row = AnyRow>(sql: string | SqlTemplate, options: PagedSqlOptions<Row>): Promise<Page<Row>> {
    return this.connection.queryPaged(sql, options);
  }

  /** The cache behind `remember()`. */
  get queryCache(): QueryCache {
    return this[STATE].cache;
  }

  /** The latest statements since `enableQueryLog()`, oldest first. */
  get queryLog(): StatementEvent[] {
    return this[STATE].log.entries;
  }

  /**
   * Starts to keep the statements that run, in `queryLog`.
   *
   * @example
   * db.enableQueryLog({ includeParameters: true });
   * await db.userRepository.findById(1);
   * db.queryLog; // [{ sql: 'SELECT …', parameters: [1], duration: 0.4 }]
   */
  enableQueryLog(options: QueryLogOptions = {}): void {
    this[STATE].log.enable(options);
  }

  /** Keeps no more statements. Those in the log stay. */
  disableQueryLog(): void {
    this[STATE].log.disable();
  }

  /** Empties `queryLog`. If the log is on, it stays on. */
  clearQueryLog(): void {
    this[STATE].log.clear();
  }

  /** Calls `listener` just before each statement is sent. It returns its own undo. */
  beforeExecuting(listener: (event: ExecutingEvent) => void): () => void {
    return this[STATE].source.events.before.add(listener);
  }

  /**
   * Calls `listener` for each statement that wrote rows, once it is committed. It returns its own undo.
   *
   * @example
   * db.onMutation(({ operation, table, affectedRows }) => console.log(operation, table, affectedRows));
   */
  onMutation(listener: (event: MutationEvent) => void): () => void {
    return this[STATE].onMutation(listener);
  }

  /**
   * Gives the statements that `work` would run on this root, and runs none. Its queries find no rows.
   *
   * @example
   * const [{ sql, parameters }] = await db.pretend(() => db.userRepository.delete(1));
   */
  pretend(work: () => unknown): Promise<Statement[]> {
    return pretend(this[STATE].source, work);
  }
}

addLoading(Database);
