// The options of a root's constructor and of its `setup()`, and their checks.
import type { CacheOptions } from '../../cache/cache-options.js';
import type { DbConfig } from '../../config/db-config.js';
import { ConfigError, describeKind, knownOptions } from '../../errors/index.js';
import type { StartUpOptions } from '../../migrations/startup/schema-lifecycle.js';
import type { CodecReplacements } from '../../model/decorator-registry/codec-replacements.js';
import type { Logger, LoggingOptions } from '../../observe/logging.js';
import type { TracingOptions } from '../../observe/tracing.js';
import { MAX_NAME_BYTES } from '../../schema/key-names.js';

/**
 * The second argument of a root's constructor.
 *
 * @example
 * new AppDb(config, { tablePrefix: 'app_', logging: { slowQueryThreshold: 200 }, preventLazyLoading: true });
 */
export interface DatabaseOptions {
  /** Tells this root from others in the process. By default, the `name` in `@Db`, by which its history always goes. */
  readonly name?: string | undefined;
  /** Goes before the name of every table, key and index, and of the history table. */
  readonly tablePrefix?: string | undefined;
  /** The schema, or on MySQL the database, of the history and of every table that names none. */
  readonly defaultSchema?: string | undefined;
  /** Hears what start-up does, and the statements that `logging` asks for. By default, standard error. */
  readonly logger?: Logger | undefined;
  /** `true` sends every statement to the logger, without its values. */
  readonly logging?: boolean | LoggingOptions | undefined;
  /** `true` makes an OpenTelemetry span of every statement. It needs the package `@opentelemetry/api`. */
  readonly tracing?: boolean | TracingOptions | undefined;
  /** The size and the store of the cache behind `remember()`. With `false`, every query runs. */
  readonly cache?: boolean | CacheOptions | undefined;
  /** Copies of the database that serve the reads of queries and repositories. The logger hears when one is down. */
  readonly replicas?: readonly DbConfig[] | undefined;
  /** Replaces, for this root, the codecs of some fields: `{ 'User.token': encrypted(key) }`. */
  readonly codecs?: CodecReplacements | undefined;
  /** Makes it an error to load a relation for a single entity, which in a loop costs a statement for each row. */
  readonly preventLazyLoading?: boolean | undefined;
  /** How many shapes of query keep their SQL. 0 translates every query anew. */
  readonly planCacheSize?: number | undefined;
}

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

const OPTIONS: Record<keyof DatabaseOptions, true> = {
  name: true,
  tablePrefix: true,
  defaultSchema: true,
  logger: true,
  logging: true,
  tracing: true,
  cache: true,
  replicas: true,
  codecs: true,
  preventLazyLoading: true,
  planCacheSize: true,
};

export function checkOptions(options: DatabaseOptions): void {
  knownOptions(options, Object.keys(OPTIONS) as (keyof DatabaseOptions)[], 'A root', ConfigError);
  const {
    preventLazyLoading = false,
    planCacheSize,
    name,
    tablePrefix = '',
    defaultSchema,
    logger = console,
  } = options;
  if (typeof preventLazyLoading !== 'boolean') throw new ConfigError('"preventLazyLoading" must be true or false.');
  if (planCacheSize !== undefined && !(Number.isSafeInteger(planCacheSize) && planCacheSize >= 0))
    throw new ConfigError('"planCacheSize" must be a whole number, 0 or more.');
  if (name !== undefined && (typeof name !== 'string' || name === ''))
    throw new ConfigError('"name" must be a string that is not empty.');
  if (typeof tablePrefix !== 'string' || !/^\w*$/.test(tablePrefix))
    throw new ConfigError('"tablePrefix" must be a string of letters, digits and underscores.');
  if (defaultSchema !== undefined && !isSchemaName(defaultSchema))
    throw new ConfigError(`"defaultSchema" must be a name of 1 to ${MAX_NAME_BYTES} bytes.`);
  if (typeof logger?.info !== 'function' || typeof logger.warn !== 'function') {
    throw new ConfigError(`The logger needs info and warn, as console has, but is ${describeKind(logger)} without.`);
  }
}

function isSchemaName(name: unknown): boolean {
  return typeof name === 'string' && /^[^\0]+$/.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}
