// `load` and the related methods, which a root, a transaction and a Unit of Work all have.
import { QueryError } from '../../errors/index.js';
import type { EntityModel } from '../../model/metadata/model.js';
import { includePaths, propertyName } from '../../query/builder/arguments.js';
import type { QueryContext } from '../../query/context.js';
import { loadRelations, loadSummary, refuseLazyLoad, refuseLazyPaths } from '../../query/load.js';
import type { RelationSummary } from '../../query/query-steps.js';
import type { EntityOrList, FieldIn, LoadPath, RelationIn, WithLoaded, WithProperty, WithSum } from './load-types.js';
import { asEntityList } from './read-repository.js';

export interface Loading<Repositories> {
  /**
   * Loads relations onto entities that were read earlier, all from one state of the database, and gives them back.
   *
   * @example
   * const authors = await db.load(await db.userRepository.getAll(), 'posts.tags');
   */
  load<Target extends EntityOrList, Path extends string>(
    target: Target,
    ...paths: LoadPath<Repositories, Target, Path>[]
  ): Promise<WithLoaded<Repositories, Target, Path>>;

  /** As `load`, but leaves alone the relations that are loaded already. */
  loadMissing<Target extends EntityOrList, Path extends string>(
    target: Target,
    ...paths: LoadPath<Repositories, Target, Path>[]
  ): Promise<WithLoaded<Repositories, Target, Path>>;

  /** Whether the relation has been loaded, even as null or an empty list. */
  isLoaded<E extends object>(entity: E, relation: RelationIn<Repositories, E>): boolean;

  /** Sets `postsCount` for `loadCount(users, 'posts')`, in one statement. */
  loadCount<Target extends EntityOrList, Name extends RelationIn<Repositories, Target>>(
    target: Target,
    relation: Name,
  ): Promise<WithProperty<Target, Record<`${Name}Count`, number>>>;

  /** Sets `postsViewsSum` for `loadSum(users, 'posts', 'views')`. It is null where there are no rows. */
  loadSum<
    Target extends EntityOrList,
    Name extends RelationIn<Repositories, Target>,
    Field extends FieldIn<Repositories, Target, Name>,
  >(
    target: Target,
    relation: Name,
    field: Field,
  ): Promise<WithSum<Repositories, Target, Name, Field>>;

  /** Sets `postsExists` for `loadExists(users, 'posts')`. */
  loadExists<Target extends EntityOrList, Name extends RelationIn<Repositories, Target>>(
    target: Target,
    relation: Name,
  ): Promise<WithProperty<Target, Record<`${Name}Exists`, boolean>>>;
}

abstract class Loader {
  abstract readonly context: QueryContext;

  load(target: unknown, ...paths: unknown[]): Promise<unknown> {
    return loadPaths(this.context, target, paths, false);
  }

  loadMissing(target: unknown, ...paths: unknown[]): Promise<unknown> {
    return loadPaths(this.context, target, paths, true);
  }

  isLoaded(entity: object, relation: string): boolean {
    const { name } = entityOf(this.context, asEntityList([entity])).relation(propertyName(relation));
    return (entity as Record<string, unknown>)[name] !== undefined;
  }

  loadCount(target: unknown, relation: string): Promise<unknown> {
    return summarize(this.context, target, { of: 'Count', relation });
  }

  loadSum(target: unknown, relation: string, field: string): Promise<unknown> {
    return summarize(this.context, target, { of: 'Sum', relation, field });
  }

  loadExists(target: unknown, relation: string): Promise<unknown> {
    return summarize(this.context, target, { of: 'Exists', relation });
  }
}

/** Gives the methods of `Loading` to a class that has a `context`. */
export function addLoading({ prototype }: { prototype: { readonly context: QueryContext } }): void {
  for (const [name, method] of Object.entries(Object.getOwnPropertyDescriptors(Loader.prototype))) {
    if (name !== 'constructor') Object.defineProperty(prototype, name, method);
  }
}

function loadPaths(context: QueryContext, target: unknown, given: unknown, onlyMissing: boolean): Promise<unknown> {
  return onEntities(context, target, (entity, owners) => {
    const paths = includePaths(given);
    refuseLazyPaths(context, entity, target, paths, onlyMissing);
    return loadRelations(context, entity, owners, paths, onlyMissing);
  });
}

function summarize(context: QueryContext, target: unknown, { of, relation, field }: RelationSummary): Promise<unknown> {
  return onEntities(context, target, (entity, owners) => {
    const summary = { of, relation: propertyName(relation), field: of === 'Sum' ? propertyName(field) : undefined };
    if (!Array.isArray(target)) {
      const names = [entity.relation(summary.relation).name, summary.field ?? []].flat();
      refuseLazyLoad(context, entity, [`with${of}('${names.join("', '")}')`]);
    }
    return loadSummary(context, entity, owners, summary);
  });
}

async function onEntities(
  context: QueryContext,
  target: unknown,
  load: (entity: EntityModel, owners: object[]) => Promise<void>,
): Promise<unknown> {
  const owners = asEntityList(target);
  if (owners.length > 0) await load(entityOf(context, owners), owners);
  return target;
}

function entityOf(context: QueryContext, owners: readonly object[]): EntityModel {
  const [entity, other] = new Set(owners.map(owner => context.model.ofClass(owner.constructor)));
  if (other) throw new QueryError(`The list holds both ${entity!.name} and ${other.name}. Load each kind by itself.`);
  return entity!;
}
