import { type CacheOptions, cacheSettings } from '../../cache/options.js';
import { QueryCache } from '../../cache/query-cache.js';
import type { DbConfig } from '../../config/db-config.js';
import type { ConnectionSource } from '../../connection/connection-source.js';
import type { ExecutingEvent, StatementEvent } from '../../connection/events/events.js';
import type { Mutation } from '../../connection/events/write-log.js';
import { ReplicaSet } from '../../connection/replicas/replica-set.js';
import { pretend } from '../../connection/statements/pretend.js';
import { ConfigError, describeKind } from '../../errors/index.js';
import { type Logger, type LoggingOptions, logStatements } from '../../observe/logging.js';
import { describeMutation, type MutationEvent } from '../../observe/mutations.js';
import { QueryLog, type QueryLogOptions } from '../../observe/query-log.js';
import { traceStatements, type TracingOptions } from '../../observe/tracing.js';
import type { QueryContext } from '../../query/context.js';
import type { Statement } from '../../sql/statement.js';
import type { RootDefinition } from './root-definition.js';
import { SqlRoot } from './sql-root.js';

export interface ObserveOptions {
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
}

const report = (message: string): void => console.warn(`tenon: ${message}`);
const STANDARD_ERROR: Logger = { info: report, warn: report };

/** The part of a root that shows its statements, and caches their results. */
export abstract class ObservedRoot extends SqlRoot {
  readonly #source: ConnectionSource;
  readonly #log: QueryLog;
  readonly #cache: QueryCache;

  /** @internal */
  constructor(definition: RootDefinition, config: DbConfig | undefined, options: ObserveOptions) {
    const { logger = STANDARD_ERROR, logging = false, tracing = false, cache } = options;
    if (typeof logger?.info !== 'function' || typeof logger.warn !== 'function') {
      throw new ConfigError(`The logger needs info and warn, as console has, but is ${describeKind(logger)} without.`);
    }
    super(definition, config, logger);
    const { source, schema } = SqlRoot.inspect(this);
    this.#source = source;
    this.#log = new QueryLog(source);
    this.#cache = new QueryCache(source, schema.current, cacheSettings(cache), message => logger.warn(message));
    source.replicas = ReplicaSet.of(options.replicas);
    source.replicas?.changes.add(({ isUp, message }) => (isUp ? logger.info(message) : logger.warn(message)));
    if (logging !== false) logStatements(source, logger, logging === true ? {} : logging);
    if (tracing !== false) traceStatements(source, tracing === true ? {} : tracing);
  }

  /** @internal */
  abstract get context(): QueryContext;

  /** The cache behind `remember()`. */
  get queryCache(): QueryCache {
    return this.#cache;
  }

  /** The latest statements since `enableQueryLog()`, oldest first. */
  get queryLog(): StatementEvent[] {
    return this.#log.entries;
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
    this.#log.enable(options);
  }

  /** Keeps no more statements. Those in the log stay. */
  disableQueryLog(): void {
    this.#log.disable();
  }

  /** Empties `queryLog`. If the log is on, it stays on. */
  clearQueryLog(): void {
    this.#log.clear();
  }

  /** Calls `listener` just before each statement is sent. It returns its own undo. */
  beforeExecuting(listener: (event: ExecutingEvent) => void): () => void {
    return this.#source.events.before.add(listener);
  }

  /**
   * Calls `listener` for each statement that wrote rows, once it is committed. It returns its own undo.
   *
   * @example
   * db.onMutation(({ operation, table, affectedRows }) => console.log(operation, table, affectedRows));
   */
  onMutation(listener: (event: MutationEvent) => void): () => void {
    const described = (mutation: Mutation): unknown => {
      const event = describeMutation(this.context.model, mutation);
      return event && listener(event);
    };
    // What is no function goes through as it is, to be refused.
    return this.#source.events.mutations.add(typeof listener === 'function' ? described : listener);
  }

  /**
   * Gives the statements that `work` would run on this root, and runs none. Its queries find no rows.
   *
   * @example
   * const [{ sql, parameters }] = await db.pretend(() => db.userRepository.delete(1));
   */
  pretend(work: () => unknown): Promise<Statement[]> {
    return pretend(this.#source, work);
  }
}
