// What `withFilter` gives: an object that inherits from the root, with a context and repositories of its own.
import { Filters } from '../../model/filters/filters.js';
import type { EntityClass } from '../../model/metadata/definition.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { QueryContext } from '../../query/context.js';
import type { entityTypes } from '../repositories/read-repository.js';
import { type RepositoryOf, repositoryProperty, RepositorySet } from '../repositories/repository-set.js';
import { keyGraphOf } from './key-graph-of.js';
import type { SchemaRoot } from './schema-root.js';

type ValuesFor<Fields> = {
  readonly [Name in keyof Fields]?: Fields[Name] | (undefined extends Fields[Name] ? null : never);
};

/**
 * What a named filter takes: a value for each of some fields, or for a column that has no field.
 *
 * @example
 * const values: FilterValues<AppDbRepositories, Post> = { tenantId };
 * db.withFilter('tenant', Post, values);
 */
export type FilterValues<Repositories, E> =
  RepositoryOf<Repositories, E> extends { readonly [entityTypes]: infer T extends EntityTypes }
    ? ValuesFor<T['fields'] & Omit<T['columns'], keyof T['fields']>>
    : never;

/** The context with one more named filter. */
export function withNamedFilter(context: QueryContext, name: string, type: EntityClass, values: unknown): QueryContext {
  const { model, executor, declaredTables = [] } = context;
  const graph = keyGraphOf(model, declaredTables);
  const filters = (executor.filters ?? Filters.NONE).and(name, model.ofClass(type), values, graph);
  return { ...context, executor: executor.withFilters(filters) };
}

/** Where a root, or a view of it, keeps its repositories and their context. A view cannot inherit a `#private` field. */
export const REPOSITORIES = Symbol('tenon.repositories');
const ROOT = Symbol('tenon.root');

interface Root extends SchemaRoot {
  readonly [REPOSITORIES]: RepositorySet;
  readonly [ROOT]?: Root;
}

const prototypes = new WeakMap<Root, object>();

/** `shared` are the prototypes of the root whose members know no filters, and so always run on the root itself. */
export function viewOf<View extends Root>(from: View, context: QueryContext, shared: readonly object[]): View {
  const root = from[ROOT] ?? from;
  let prototype = prototypes.get(root);
  if (!prototype) prototypes.set(root, (prototype = viewPrototype(root, shared)));
  return Object.create(prototype, { [REPOSITORIES]: { value: new RepositorySet(context, root.connection) } }) as View;
}

function viewPrototype(root: Root, shared: readonly object[]): object {
  const members: PropertyDescriptorMap = { [ROOT]: { value: root } };
  for (const layer of shared) {
    for (const name of Reflect.ownKeys(layer)) {
      if (name !== 'constructor')
        members[name] ??= forwarded(root, name, Object.getOwnPropertyDescriptor(layer, name)!);
    }
  }
  for (const entity of root[REPOSITORIES].context.model.entities) {
    members[repositoryProperty(entity)] = {
      get(this: Root): object {
        return this[REPOSITORIES].of(entity);
      },
    };
  }
  return Object.create(root, members) as object;
}

function forwarded(root: Root, name: PropertyKey, { value }: PropertyDescriptor): PropertyDescriptor {
  const get = (): unknown => Reflect.get(root, name);
  if (typeof value !== 'function') return { get };
  return { value: (...args: unknown[]): unknown => Reflect.apply(get() as () => unknown, root, args), writable: true };
}
