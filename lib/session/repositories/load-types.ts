// The types of `db.load` and the related methods, which find an entity's relations through the root's repositories.
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { TypesAmong } from '../../model/types/known-entities.js';
import type {
  IncludePath,
  LiteralPath,
  Loaded,
  RelationName,
  SumOf,
  TargetAt,
} from '../../query/builder/include-types.js';
import type { entityTypes } from './read-repository.js';

export type EntityOrList = object | readonly object[];

type Item<Target> = Target extends readonly (infer E)[] ? E : Target;

/** The union of the `EntityTypes` of a root's entities. */
export type AllTypes<Repositories> = Extract<
  Repositories[keyof Repositories],
  { readonly [entityTypes]: EntityTypes }
>[typeof entityTypes];

type TypesFor<Repositories, Target> = TypesAmong<AllTypes<Repositories>, Item<Target>>;

type Like<Target, E> = Target extends readonly unknown[] ? E[] : E;

export type LoadPath<Repositories, Target, Path extends string> = IncludePath<TypesFor<Repositories, Target>, Path>;

export type RelationIn<Repositories, Target> = RelationName<TypesFor<Repositories, Target>>;

export type FieldIn<Repositories, Target, Name> = keyof TargetAt<TypesFor<Repositories, Target>, Name>['fields'] &
  string;

export type WithLoaded<Repositories, Target, Path extends string> = Like<
  Target,
  Loaded<TypesFor<Repositories, Target>, LiteralPath<Path>, Item<Target>>
>;

export type WithProperty<Target, Added> = Like<Target, Item<Target> & Added>;

export type WithSum<
  Repositories,
  Target,
  Name extends string,
  Field extends FieldIn<Repositories, Target, Name>,
> = WithProperty<Target, SumOf<TypesFor<Repositories, Target>, Name, Field>>;
