import type { DbConfig } from '../config/db-config.js';
import { wholeNumber } from '../connection/page.js';
import { explainFailures } from '../connection/run-statement.js';
import type { TransactionOptions } from '../connection/transactions.js';
import { ConnectionError, knownOptions, QueryError } from '../errors/index.js';
import type { CodecReplacements } from '../model/codec-replacements.js';
import type { EntityClass } from '../model/definition.js';
import { Filters } from '../model/filters.js';
import type { EntityModel } from '../model/model.js';
import { foreignKeysOf } from '../persistence/changes/foreign-keys.js';
import { includePaths, propertyName } from '../query/builder/arguments.js';
import { openTable, type TableOptions, type TableQuery } from '../query/builder/table-query.js';
import { onPrimary, PlanCache, type QueryContext } from '../query/context.js';
import { refuseLazyLoad, refuseLazyPaths } from '../query/lazy-loading.js';
import { loadRelations, loadSummary } from '../query/load.js';
import { keepsOrigin } from '../query/origin.js';
import type { RelationSummary } from '../query/steps.js';
import { bindModel } from './bind-model.js';
import { explainCheckViolation } from './check-violations.js';
import type { EntityOrList, FieldIn, LoadPath, RelationIn, WithLoaded, WithProperty, WithSum } from './load-types.js';
import { ObservedRoot, type ObserveOptions } from './observed-root.js';
import { type PlaceOptions, placeRoot } from './place-root.js';
import { asEntityList } from './read-repository.js';
import * as recordOperations from './record-operations.js';
import { recordAttachment, RECORDS, setDefaultRoot } from './record-roots.js';
import { type RepositoryOf, repositoryProperty, RepositorySet } from './repository-set.js';
import type { RootDefinition } from './root-definition.js';
import { type FilterValues, REPOSITORIES, viewOf } from './root-view.js';
import { SchemaRoot } from './schema-root.js';
import { runInTransaction, type Transaction } from './transaction.js';
import { openUnitOfWork, runUnitOfWork, type UnitOfWork } from './unit-of-work.js';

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

/** What every generated base class extends. Its members also run on the views of `withFilter`, so none is `#private`. */
export abstract class Database<Repositories> extends ObservedRoot {
  /** @internal */
  readonly [RECORDS] = recordOperations;
  /** @internal */
  readonly [REPOSITORIES]: RepositorySet;

  protected constructor(generated: RootDefinition, config?: DbConfig, given: DatabaseOptions = {}) {
    const { preventLazyLoading = false, planCacheSize } = knownOptions(given, OPTION_NAMES, 'A root', ConnectionError);
    if (typeof preventLazyLoading !== 'boolean') throw new QueryError('"preventLazyLoading" must be true or false.');
    const definition = placeRoot(generated, given);
    const { model, options } = bindModel(new.target, definition, given.codecs);
    super(definition, config ?? options.config, given);
    const plans = new PlanCache(
      planCacheSize === undefined ? undefined : wholeNumber(planCacheSize, 'planCacheSize', 0),
    );
    this[REPOSITORIES] = new RepositorySet(
      { model, executor: this.connection.executor, plans, preventLazyLoading },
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
    if (model.entities.some(keepsOrigin)) source.attach(recordAttachment(this));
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
   * A view of this root, on the same pool, in which only the entity's rows with these values exist. Its reads and
   * writes all carry the filter, and its writes cannot leave it. It is cheap enough to make for each request.
   *
   * @example
   * const view = db.withFilter('tenant', Post, { tenantId }).withFilter('tenant', Tag, { tenantId });
   * await view.postRepository.getAll(); // WHERE "posts"."tenant_id" = $1
   */
  withFilter<E extends object>(name: string, type: EntityClass<E>, values: FilterValues<Repositories, E>): this {
    const { model, executor } = this.context;
    const entity = model.ofClass(type);
    const filters = (executor.filters ?? Filters.NONE).and(
      name,
      entity,
      values,
      foreignKeysOf(model).byParent.get(entity)!,
    );
    const context = { ...this.context, executor: executor.withFilters(filters) };
    return viewOf(this, context, SHARED_LAYERS);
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
   * Commits when `work` resolves, and rolls back when it throws. Calls on the root inside it join it,
   * and a nested call is a savepoint.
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
    const { context, connection } = this;
    return call.length === 0
      ? openUnitOfWork(context, connection)
      : runUnitOfWork(context, connection, call[0]!, call[1]);
  }

  /**
   * Loads relations onto entities that were read earlier, all from one state of the database, and gives them back.
   *
   * @example
   * const authors = await db.load(await db.userRepository.getAll(), 'posts.tags');
   */
  load<Target extends EntityOrList, Path extends string>(
    target: Target,
    ...paths: LoadPath<Repositories, Target, Path>[]
  ): Promise<WithLoaded<Repositories, Target, Path>> {
    return loadPaths(this.context, target, paths, false);
  }

  /** As `load`, but leaves alone the relations that are loaded already. */
  loadMissing<Target extends EntityOrList, Path extends string>(
    target: Target,
    ...paths: LoadPath<Repositories, Target, Path>[]
  ): Promise<WithLoaded<Repositories, Target, Path>> {
    return loadPaths(this.context, target, paths, true);
  }

  /** Whether the relation has been loaded, even as null or an empty list. */
  isLoaded<E extends object>(entity: E, relation: RelationIn<Repositories, E>): boolean {
    const { name } = entityOf(this.context, asEntityList([entity])).relation(propertyName(relation));
    return (entity as Record<string, unknown>)[name] !== undefined;
  }

  /** Sets `postsCount` for `loadCount(users, 'posts')`, in one statement. */
  loadCount<Target extends EntityOrList, Name extends RelationIn<Repositories, Target>>(
    target: Target,
    relation: Name,
  ): Promise<WithProperty<Target, Record<`${Name}Count`, number>>> {
    return summarize(this.context, target, { of: 'Count', relation });
  }

  /** Sets `postsViewsSum` for `loadSum(users, 'posts', 'views')`. It is null where there are no rows. */
  loadSum<
    Target extends EntityOrList,
    Name extends RelationIn<Repositories, Target>,
    Field extends FieldIn<Repositories, Target, Name>,
  >(target: Target, relation: Name, field: Field): Promise<WithSum<Repositories, Target, Name, Field>> {
    return summarize(this.context, target, { of: 'Sum', relation, field });
  }

  /** Sets `postsExists` for `loadExists(users, 'posts')`. */
  loadExists<Target extends EntityOrList, Name extends RelationIn<Repositories, Target>>(
    target: Target,
    relation: Name,
  ): Promise<WithProperty<Target, Record<`${Name}Exists`, boolean>>> {
    return summarize(this.context, target, { of: 'Exists', relation });
  }
}

function loadPaths<Result>(
  context: QueryContext,
  target: unknown,
  given: unknown,
  onlyMissing: boolean,
): Promise<Result> {
  return onEntities(context, target, (entity, owners) => {
    const paths = includePaths(given);
    refuseLazyPaths(context, entity, target, paths, onlyMissing);
    return loadRelations(context, entity, owners, paths, onlyMissing);
  });
}

function summarize<Result>(
  context: QueryContext,
  target: unknown,
  { of, relation, field }: RelationSummary,
): Promise<Result> {
  return onEntities(context, target, (entity, owners) => {
    const summary = { of, relation: propertyName(relation), field: of === 'Sum' ? propertyName(field) : undefined };
    if (!Array.isArray(target)) {
      const names = [entity.relation(summary.relation).name, summary.field ?? []].flat();
      refuseLazyLoad(context, entity, [`with${of}('${names.join("', '")}')`]);
    }
    return loadSummary(context, entity, owners, summary);
  });
}

async function onEntities<Result>(
  context: QueryContext,
  target: unknown,
  load: (entity: EntityModel, owners: object[]) => Promise<void>,
): Promise<Result> {
  const owners = asEntityList(target);
  if (owners.length > 0) await load(entityOf(context, owners), owners);
  return target as Result;
}

function entityOf(context: QueryContext, owners: readonly object[]): EntityModel {
  const [entity, other] = new Set(owners.map(owner => context.model.ofClass(owner.constructor)));
  if (other) throw new QueryError(`The list holds both ${entity!.name} and ${other.name}. Load each kind by itself.`);
  return entity!;
}
