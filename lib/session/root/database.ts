import type { DbConfig } from '../../config/db-config.js';
import { explainFailures } from '../../connection/statements/run-statement.js';
import type { TransactionOptions } from '../../connection/transactions/transactions.js';
import { ConfigError, knownOptions } from '../../errors/index.js';
import type { CodecReplacements } from '../../model/decorator-registry/codec-replacements.js';
import type { EntityClass } from '../../model/metadata/definition.js';
import { openTable, type TableOptions, type TableQuery } from '../../query/builder/table-query.js';
import { onPrimary, PlanCache, type QueryContext } from '../../query/context.js';
import * as recordOperations from '../active-record/record-operations.js';
import { IS_RECORD, recordAttachment, RECORDS, setDefaultRoot } from '../active-record/record-roots.js';
import { addLoading, type Loading } from '../repositories/loading.js';
import { type RepositoryOf, repositoryProperty, RepositorySet } from '../repositories/repository-set.js';
import { entryOutside, type RecordEntry } from '../unit-of-work/entity-entry.js';
import {
  runInTransaction,
  transactionOn,
  startUnitOfWork,
  type Transaction,
  type UnitOfWork,
} from '../unit-of-work/transaction.js';
import { bindModel } from './bind-model.js';
import { explainCheckViolation } from './check-violations.js';
import { ObservedRoot, type ObserveOptions } from './observed-root.js';
import { type PlaceOptions, placeRoot } from './place-root.js';
import type { RootDefinition } from './root-definition.js';
import { type FilterValues, REPOSITORIES, viewOf, withNamedFilter } from './root-view.js';
import { SchemaRoot } from './schema-root.js';

/**
 * The second argument of a root's constructor.
 *
 * @example
 * new AppDb(config, { tablePrefix: 'app_', logging: { slowQueryThreshold: 200 }, preventLazyLoading: true });
 */
export interface DatabaseOptions extends PlaceOptions, ObserveOptions {
  /** Replaces, for this root, the codecs of some fields: `{ 'User.token': encrypted(key) }`. */
  readonly codecs?: CodecReplacements | undefined;
  /** Makes it an error to load a relation for a single entity, which in a loop costs a statement for each row. */
  readonly preventLazyLoading?: boolean | undefined;
  /** How many shapes of query keep their SQL. 0 translates every query anew. */
  readonly planCacheSize?: number | undefined;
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
const OPTION_NAMES = Object.keys(OPTIONS) as (keyof DatabaseOptions)[];
const SHARED_LAYERS = [ObservedRoot.prototype, SchemaRoot.prototype];

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type -- see addLoading */
export interface Database<Repositories> extends Loading<Repositories> {}

/** What every generated base class extends. Its members also run on the views of `withFilter`, so none is `#private`. */
export abstract class Database<Repositories> extends ObservedRoot {
  /** @internal */
  readonly [RECORDS] = recordOperations;
  /** @internal */
  readonly [REPOSITORIES]: RepositorySet;

  protected constructor(generated: RootDefinition, config?: DbConfig, given: DatabaseOptions = {}) {
    const { preventLazyLoading = false, planCacheSize } = knownOptions(given, OPTION_NAMES, 'A root', ConfigError);
    if (typeof preventLazyLoading !== 'boolean') throw new ConfigError('"preventLazyLoading" must be true or false.');
    if (planCacheSize !== undefined && !(Number.isSafeInteger(planCacheSize) && planCacheSize >= 0))
      throw new ConfigError('"planCacheSize" must be a whole number, 0 or more.');
    const definition = placeRoot(generated, given);
    const { model, options } = bindModel(new.target, definition, given.codecs);
    super(definition, config ?? options.config, given);
    const plans = new PlanCache(planCacheSize);
    this[REPOSITORIES] = new RepositorySet(
      {
        model,
        executor: this.connection.executor,
        plans,
        preventLazyLoading,
        transactionOn,
        declaredTables: definition.schema.current.tables,
      },
      this.connection,
    );
    for (const entity of model.entities) {
      Object.defineProperty(this, repositoryProperty(entity), {
        value: this[REPOSITORIES].of(entity),
        configurable: true,
      });
    }
    const { source, schema } = SchemaRoot.inspect(this);
    explainFailures(source.events, error => explainCheckViolation(error, model, schema.current.tables));
    if (model.entities.some(({ type }) => IS_RECORD in type.prototype)) source.attach(recordAttachment(this));
  }

  /** @internal */
  get context(): QueryContext {
    return this[REPOSITORIES].context;
  }

  /** Makes active records use this root, or this view of one, until it closes. By default they use the first opened. */
  setAsDefault(): void {
    setDefaultRoot(this);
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
   * A view of this root, on the same pool, in which only the entity's rows with these values exist, and no row
   * whose required foreign key leads to another. Its reads and writes all carry the filter, and its writes cannot leave
   * it. It is cheap enough to make for each request.
   *
   * @example
   * const view = db.withFilter('tenant', Post, { tenantId }).withFilter('tenant', Tag, { tenantId });
   * await view.postRepository.getAll(); // WHERE "posts"."tenant_id" = $1
   */
  withFilter<E extends object>(name: string, type: EntityClass<E>, values: FilterValues<Repositories, E>): this {
    return viewOf(this, withNamedFilter(this.context, name, type, values), SHARED_LAYERS);
  }

  /**
   * A view of this root whose reads all go to the primary, and so see every write that came before them.
   *
   * @example
   * const user = await db.usePrimary().userRepository.findById(id);
   */
  usePrimary(): this {
    return viewOf(this, onPrimary(this.context), SHARED_LAYERS);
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
}

addLoading(Database);
