// What a query runs against: the model, the executor and the cache of plans.
import { LRUCache } from 'lru-cache';
import type { Executor } from '../connection/executor.js';
import type { Dialect } from '../dialect/dialect.js';
import { UnsupportedError } from '../errors/index.js';
import type { EntityModel, Model } from '../model/metadata/model.js';
import type { TableSnapshot } from '../schema/snapshot.js';
import type { Tracking } from './origin.js';

const DEFAULT_PLAN_CACHE_SIZE = 2000;
// A key holds its query's SQL text and filters, so the number of plans alone would not bound the memory.
const KEY_LIMITS = { maxSize: 8_000_000, sizeCalculation: (_plan: object, key: string) => key.length + 1 };

/** Plans by their query's cache key. */
export class PlanCache {
  /** How many plans have been made, which specs count. */
  compilations = 0;
  readonly #plans: LRUCache<string, object> | undefined;
  #dialect: Dialect | undefined;

  constructor(size = DEFAULT_PLAN_CACHE_SIZE) {
    this.#plans = size > 0 ? new LRUCache({ max: size, ...KEY_LIMITS }) : undefined;
  }

  /** The caller's key must also tell what type of plan it is. */
  find<Plan extends object>(dialect: Dialect, key: string): Plan | undefined {
    if (dialect !== this.#dialect) this.#plans?.clear();
    this.#dialect = dialect;
    return this.#plans?.get(key) as Plan | undefined;
  }

  keep<Plan extends object>(key: string, plan: Plan): Plan {
    this.compilations++;
    this.#plans?.set(key, plan);
    return plan;
  }
}

/** What a query runs against. */
export interface QueryContext {
  readonly model: Model;
  readonly executor: Executor;
  readonly plans: PlanCache;
  readonly preventLazyLoading?: boolean | undefined;
  /** Keeps reads away from the replicas. */
  readonly usesPrimary?: boolean | undefined;
  /** The model's tables, which alone have the actions of all foreign keys. */
  readonly declaredTables?: readonly TableSnapshot[] | undefined;
  /** Makes the `tx` that a hook is given. */
  readonly transactionOn?: ((context: QueryContext, executor: Executor) => unknown) | undefined;
  /** Only a Unit of Work has one. */
  readonly tracking?: Tracking | undefined;
}

/** The context on another connection. Its filters come along. */
export function contextOn(context: QueryContext, executor: Executor): QueryContext {
  return { ...context, executor: executor.withFilters(context.executor.filters) };
}

/** Whether both belong to one root. The model alone does not tell, since all roots of a class share it. */
export function isSameRoot(a: QueryContext, b: QueryContext): boolean {
  return a.model === b.model && a.executor.dataSource === b.executor.dataSource;
}

/** The context with all its reads on the primary. */
export function onPrimary(context: QueryContext): QueryContext {
  return { ...context, usesPrimary: true };
}

/** The executor for one query of the user's, includes and all. Rows that are tracked get written, so must be current. */
export function readerOf({ executor, usesPrimary, tracking }: QueryContext): Executor {
  return usesPrimary || tracking ? executor : executor.reader();
}

/** The cache key of a plan that is kept under a name. It differs for each set of filters. */
export function planKey({ executor: { filters } }: QueryContext, name: string): string {
  return filters ? `${filters.key} ${name}` : name;
}

/** Refuses an entity that exists on another engine only. */
export function checkEngine({ name, definition: { dbType } }: EntityModel, dialect: Dialect): void {
  if (dbType !== undefined && dbType !== dialect.type) {
    throw new UnsupportedError(dialect.name, `the entity ${name}`, `Its @Entity has dbType: '${dbType}'.`);
  }
}
