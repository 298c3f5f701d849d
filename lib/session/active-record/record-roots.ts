// Which root an active record uses.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Attachment } from '../../connection/connection-source.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { ambientFilters } from '../../connection/transactions/ambient.js';
import { ConnectionError, describeKind, quoteName } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import type { QueryContext } from '../../query/context.js';
import { lastExecutorOf, trackingOf } from '../../query/origin.js';
import type { RecordOperations, RecordScope } from './record-operations.js';

/**
 * A root, or a filtered root that `withFilter` gave.
 *
 * @example
 * const root: RecordRoot = db.withFilter('tenant', Post, { tenantId });
 * await ActiveRecord.using(root, handleRequest);
 */
export interface RecordRoot {
  /** The name by which `query(name)` finds it. */
  readonly name: string;
  /** Where its records' statements go. */
  readonly connection: DatabaseConnection;
  /** Whether it is open. */
  readonly isInitialized: boolean;
}

/**
 * Gives the root for the running request. `name` is the argument of `query(name)`, if there was one.
 *
 * @example
 * const resolve: RootResolver = () => currentRoot.getStore();
 * ActiveRecord.bindResolver(resolve);
 */
export type RootResolver = (name: string | undefined) => RecordRoot | undefined;

/** @internal The root's property for `RecordOperations`. So a file of entities need not load the query engine. */
export const RECORDS = Symbol('tenon.records');

/** @internal On the prototype of `ActiveRecord`, so that a root can tell whether it has any. */
export const IS_RECORD = Symbol('tenon.isRecord');

/** @internal A record's scope, with the operations that run in it. */
export interface Scope extends RecordScope {
  readonly [RECORDS]: typeof RecordOperations;
}

/** @internal */
type Root = RecordRoot & Scope;

/** One call of `ActiveRecord.using`. */
interface Binding {
  readonly resolve: RootResolver;
  /** The filters of the transactions that were open around the call. */
  readonly around: readonly (Filters | undefined)[];
}

/** The open roots, in the order in which they were opened. */
const openRoots = new Set<Root>();
const rootsByDataSource = new WeakMap<object, Root>();
const binding = new AsyncLocalStorage<Binding>();
const resolvers: { readonly resolve: RootResolver }[] = [];
let defaultRoot: Root | undefined;

/** @internal Makes a root known to its active records while it is open. */
export function recordAttachment(root: Root): Attachment {
  return {
    open() {
      rootsByDataSource.set(root.context.executor.dataSource, root);
      openRoots.add(root);
    },
    async close() {
      openRoots.delete(root);
      if (defaultRoot?.connection === root.connection) defaultRoot = undefined;
    },
  };
}

/** @internal */
export function setDefaultRoot(root: Root): void {
  if (!root.isInitialized)
    throw new ConnectionError('setAsDefault() needs an open root. Await init() or setup() first.');
  const isKnown = rootsByDataSource.has(root.context.executor.dataSource);
  if (!isKnown) throw new ConnectionError(`No entity of the root ${quoteName(root.name)} extends ActiveRecord.`);
  defaultRoot = root;
}

export function addResolver(resolve: RootResolver): () => void {
  if (typeof resolve !== 'function')
    throw new ConnectionError(`A resolver is a function that gives a root, not ${describeKind(resolve)}.`);
  const entry = { resolve };
  resolvers.push(entry);
  return () => void (resolvers.includes(entry) && resolvers.splice(resolvers.indexOf(entry), 1));
}

export function runBound<T>(given: RecordRoot | RootResolver, work: () => T): T {
  const around = [...openRoots].map(root => ambientFilters(root.context.executor.dataSource));
  if (typeof given === 'function') return binding.run({ resolve: given, around }, work);
  const root = asRoot(given, 'ActiveRecord.using() needs');
  const resolve: RootResolver = name => (name === undefined || name === root.name ? root : namedRoot(name));
  return binding.run({ resolve, around }, work);
}

/** @internal */
export function scopeOfClass(type: EntityClass, name: string | undefined): Scope {
  const root = rootOfClass(type, name);
  const { executor } = root.context;
  const filters = requestedFilters(executor.dataSource, executor.filters);
  return filters === executor.filters ? root : scopeWith(root, { executor: executor.withFilters(filters) });
}

function rootOfClass(type: EntityClass, name: string | undefined): Root {
  if (name !== undefined && typeof name !== 'string')
    throw new ConnectionError(`A root is named by a string, not by ${describeKind(name)}.`);
  const resolve = currentResolver();
  // Falling back to the default root would drop a tenant's filter without a word.
  if (resolve) return asRoot(resolve(name), `For ${type.name}, the resolver of ActiveRecord must give`);
  if (name !== undefined) return namedRoot(name, type);
  const root = [...(defaultRoot ? [defaultRoot] : []), ...openRoots].find(candidate => maps(candidate, type));
  if (root) return root;
  throw new ConnectionError(`No open root has ${type.name}. List it in @Db, and await init() or setup() first.`);
}

/**
 * @internal A record uses the database that it was read from, and the transaction that read it while that is open.
 * It has the filters that it was read with, and the request's replace those of the same name.
 */
export function scopeOfRecord(record: object): Scope {
  const origin = lastExecutorOf(record);
  const root = origin && rootsByDataSource.get(origin.dataSource);
  if (!root) return scopeOfClass(record.constructor as EntityClass, undefined);
  const bound = currentResolver() ? rootOfClass(record.constructor as EntityClass, undefined) : defaultRoot;
  const requested = bound?.connection === root.connection ? bound.context : undefined;
  const filters =
    requestedFilters(origin.dataSource, requested?.executor.filters)?.over(origin.filters) ?? origin.filters;
  return scopeWith(root, {
    executor: origin.resumed().withFilters(filters),
    usesPrimary: requested?.usesPrimary,
    // The record's Unit of Work must learn of its writes, or would later save from values that are out of date.
    tracking: trackingOf(record, undefined),
  });
}

function scopeWith(root: Root, changes: Partial<QueryContext>): Scope {
  return { context: { ...root.context, ...changes }, connection: root.connection, [RECORDS]: root[RECORDS] };
}

/** The filters of the bound root and of the filtered root whose transaction is running. The inner one wins. */
function requestedFilters(dataSource: object, bound: Filters | undefined): Filters | undefined {
  const ambient = ambientFilters(dataSource);
  if (!ambient || !bound) return ambient ?? bound;
  return binding.getStore()?.around.includes(ambient) ? bound.over(ambient) : ambient.over(bound);
}

function currentResolver(): RootResolver | undefined {
  return binding.getStore()?.resolve ?? resolvers.at(-1)?.resolve;
}

function maps({ context }: Root, type: EntityClass): boolean {
  return context.model.entities.some(
    entity => entity.type.prototype === type.prototype || type.prototype instanceof entity.type,
  );
}

function namedRoot(name: string, type?: EntityClass): Root {
  const fits = (root: Root): boolean => root.name === name && (!type || maps(root, type));
  if (defaultRoot && fits(defaultRoot)) return defaultRoot;
  const [root, other] = [...openRoots].filter(fits);
  if (root && !other) return root;
  throw new ConnectionError(
    `${root ? 'Several open roots are' : 'No open root is'} named ${quoteName(name)}${type ? ` for ${type.name}` : ''}. ` +
      'Name each in its options: new AppDb(config, { name }).',
  );
}

function asRoot(value: unknown, subject: string): Root {
  const { context, isInitialized } = (value ?? {}) as Partial<Root>;
  if (context?.model && isInitialized !== undefined) return value as Root;
  const kind = value instanceof Promise ? 'a promise' : describeKind(value);
  throw new ConnectionError(`${subject} a root, or a filtered root from withFilter, not ${kind}.`);
}
