import { cacheSettings } from '../../cache/cache-options.js';
import { QueryCache } from '../../cache/query-cache.js';
import { DbConfig } from '../../config/db-config.js';
import { ConnectionSource } from '../../connection/connection-source.js';
import type { Mutation } from '../../connection/events/statement-events.js';
import { ReplicaSet } from '../../connection/replicas/replica-set.js';
import { explainFailures } from '../../connection/statements/run-statement.js';
import { openDriver } from '../../databases/open-driver.js';
import { DIALECTS } from '../../databases/engines.js';
import { ConfigError, knownOptions, MigrationError } from '../../errors/index.js';
import { readTableInfo } from '../../migrations/catalog/read-table-info.js';
import type { DatabaseMigration } from '../../migrations/definitions/migration.js';
import { combineMigrations, migrationsFromFiles } from '../../migrations/files/built-in.js';
import { registerOwner } from '../../migrations/runner/owner.js';
import { LOCK_WAIT_OPTIONS, setWaits } from '../../migrations/runner/wait-options.js';
import type { InitializeOptions, SchemaLifecycle } from '../../migrations/startup/schema-lifecycle.js';
import { loadStartUp } from '../../migrations/startup/start-up.lazy.js';
import { type Logger, logStatements } from '../../observe/logging.js';
import { describeMutation, type MutationEvent } from '../../observe/mutations.js';
import { QueryLog } from '../../observe/query-log.js';
import { traceStatements } from '../../observe/tracing.js';
import { PlanCache, type QueryContext } from '../../query/context.js';
import { Placement } from '../../schema/placement.js';
import type { DeclaredSchema } from '../../schema/snapshot.js';
import { bindModel } from './bind-model.js';
import { explainCheckViolation } from './check-violations.js';
import type { GeneratedEntity, RootDefinition } from './root-definition.js';
import { checkOptions, type DatabaseOptions, type SetupOptions } from './root-options.js';

const INITIALIZE_OPTIONS = ['migrations', 'validateSchema', ...LOCK_WAIT_OPTIONS] as const;
const SETUP_OPTIONS = ['config', 'autoCreateSchema', 'resetOnDrift', ...INITIALIZE_OPTIONS] as const;

const report = (message: string): void => console.warn(`tenon: ${message}`);
const STANDARD_ERROR: Logger = { info: report, warn: report };

/** A root is opened and closed through its own methods, which a user's class may override. */
type Opening = Record<'init' | 'close', () => Promise<void>>;

/** All that a root shares with the roots derived from it: its model, pool, cache and log, and its start-up. */
export class RootState {
  readonly source = new ConnectionSource(openDriver, DIALECTS);
  readonly name: string;
  readonly schema: DeclaredSchema;
  /** The root's own, with no filter. */
  readonly context: QueryContext;
  readonly log = new QueryLog(this.source);
  readonly cache: QueryCache;
  readonly #definition: RootDefinition;
  readonly #logger: Logger;
  #lifecycle: SchemaLifecycle | undefined;

  constructor(root: object, generated: RootDefinition, config: DbConfig | undefined, options: DatabaseOptions) {
    checkOptions(options);
    const { logger = STANDARD_ERROR, logging = false, tracing = false, preventLazyLoading = false } = options;
    const definition = placeTables(generated, options);
    const { model, options: declared } = bindModel(root.constructor, definition, options.codecs);
    const [{ schema, placement }, { source }] = [definition, this];
    const { connection } = source;
    const declaredTables = schema.current.tables;
    config ??= declared.config;
    if (config !== undefined) source.configure(config);
    if (placement) source.placement = placement;
    this.name = options.name ?? schema.name;
    this.schema = schema;
    this.#definition = definition;
    this.#logger = logger;
    const plans = new PlanCache(options.planCacheSize);
    this.context = { model, executor: connection.executor, plans, preventLazyLoading, declaredTables };
    this.cache = new QueryCache(source, schema.current, cacheSettings(options.cache), message => logger.warn(message));

    source.tables.describe = executor => readTableInfo(executor, declaredTables);
    source.replicas = ReplicaSet.of(options.replicas);
    source.replicas?.changes.add(({ isUp, message }) => (isUp ? logger.info(message) : logger.warn(message)));
    if (logging !== false) logStatements(source, logger, logging === true ? {} : logging);
    if (tracing !== false) traceStatements(source, tracing === true ? {} : tracing);
    explainFailures(source.events, error => explainCheckViolation(error, model, declaredTables));
    registerOwner(connection, { name: schema.name, log: logger, root, migrations: () => this.migrations() });
    setWaits(connection, { log: logger });
  }

  get config(): DbConfig | undefined {
    return this.source.config;
  }

  onMutation(listener: (event: MutationEvent) => void): () => void {
    const described = (mutation: Mutation): unknown => {
      const event = describeMutation(this.context.model, mutation);
      return event && listener(event);
    };
    // What is no function goes through as it is, to be refused.
    return this.source.events.mutations.add(typeof listener === 'function' ? described : listener);
  }

  async setup(given: SetupOptions, root: Opening): Promise<void> {
    // Ignoring it would set up the root's default database instead.
    if (given instanceof DbConfig) throw new ConfigError('setup() takes options. Write setup({ config }).');
    const { config, ...options } = knownOptions(given, SETUP_OPTIONS, 'setup()', MigrationError);
    const wasOpen = this.source.isOpen;
    await this.#open(config);
    try {
      await (await this.#loadLifecycle()).setup({ ...options, migrations: this.migrations(options.migrations) });
      await this.source.tables.learn(this.context.executor);
    } catch (error) {
      if (!wasOpen) await root.close();
      throw error;
    }
  }

  async init(config: DbConfig | undefined): Promise<void> {
    await this.#open(config);
    await this.source.tables.learn(this.context.executor);
  }

  /** The checked options of `initializeDatabase()`, with the built-in migrations. */
  initializeOptions(given: InitializeOptions): InitializeOptions {
    const { migrations } = knownOptions(given, INITIALIZE_OPTIONS, 'initializeDatabase()', MigrationError);
    return { ...given, migrations: this.migrations(migrations) };
  }

  /** Opens the root, and gives what works on its schema. */
  async opened(root: Opening): Promise<SchemaLifecycle> {
    await root.init();
    return this.#loadLifecycle();
  }

  async #loadLifecycle(): Promise<SchemaLifecycle> {
    const { SchemaLifecycle } = await loadStartUp();
    return (this.#lifecycle ??= new SchemaLifecycle(this.source.connection, this.schema, this.#logger));
  }

  /** The built-in migrations, and those given. */
  migrations(given?: readonly DatabaseMigration[]): readonly DatabaseMigration[] {
    return combineMigrations(migrationsFromFiles(this.#definition.migrations ?? []), given);
  }

  async #open(config: DbConfig | undefined): Promise<void> {
    if (config !== undefined) this.source.configure(config);
    await this.source.open();
  }
}

/** The definition with the names that its tables really have. */
function placeTables(definition: RootDefinition, { tablePrefix = '', defaultSchema }: DatabaseOptions): RootDefinition {
  if (tablePrefix === '' && defaultSchema === undefined) return definition;
  const placement = new Placement(tablePrefix, defaultSchema);
  const entities = definition.entities.map(entity => placeEntity(entity, placement));
  return { ...definition, placement, entities, schema: placement.declared(definition.schema) };
}

function placeEntity(entity: GeneratedEntity, placement: Placement): GeneratedEntity {
  const relations = (entity.relations ?? []).map(relation => {
    const { junction } = relation;
    return junction ? { ...relation, junction: { ...junction, table: placement.name(junction.table) } } : relation;
  });
  return { ...entity, table: placement.name(entity.table), relations };
}
