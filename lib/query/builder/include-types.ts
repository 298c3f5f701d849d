// How the compiler checks an include path, and what it adds to the result.
import type { EntityTypes, RelationTypes } from '../../model/types/entity-types.js';
import type { Spelled } from './query-types.js';

export type RelationName<Types extends EntityTypes> = keyof Types['relations'] & string;

type Target<Types extends EntityTypes, Name> = Name extends keyof Types['relations']
  ? Types['relations'][Name] extends { target: infer Related extends EntityTypes }
    ? Related
    : never
  : never;

/** The entity at the end of a dotted path. */
export type TargetAt<Types extends EntityTypes, Path> = Path extends `${infer Head}.${infer Rest}`
  ? TargetAt<Target<Types, Head>, Rest>
  : Target<Types, Path>;

type Completion<
  Types extends EntityTypes,
  Path extends string,
> = Path extends `${infer Head extends RelationName<Types>}.${infer Rest}`
  ? `${Head}.${Completion<Target<Types, Head>, Rest>}`
  : keyof Types['relations'] & string;

/** `Path` if it is a path of relations; else the paths that could have been meant, for the error to list. */
export type IncludePath<Types extends EntityTypes, Path extends string> = string extends Path
  ? Path
  : Path extends Completion<Types, Path>
    ? Path
    : Completion<Types, Path>;

/** A path known only as `string` adds nothing to the type. */
export type LiteralPath<Path extends string> = string extends Path ? never : Path;

type Head<Paths> = Paths extends `${infer First}.${string}` ? First : Paths;
type Below<Paths, Name extends string> = Paths extends `${Name}.${infer Rest}` ? Rest : never;

type LoadedRelation<Relation, Paths extends string> =
  Relation extends RelationTypes<infer Related, infer Cardinality>
    ? Cardinality extends 'many'
      ? Loaded<Related, Paths>[]
      : Loaded<Related, Paths> | (Cardinality extends 'optional' ? null : never)
    : never;

type Included<Types extends EntityTypes, Paths extends string> = {
  [Name in Head<Paths> & RelationName<Types>]: LoadedRelation<Types['relations'][Name], Below<Paths, Name>>;
};

/** Relations that can load as null though their field's type does not say so. An intersection would lose that null. */
type Understated<Base, Added> = {
  [Name in keyof Added & keyof Base]: null extends Added[Name] ? (null extends Base[Name] ? never : Name) : never;
}[keyof Added & keyof Base];

type Merged<Base, Added> = Added &
  ([Understated<Base, Added>] extends [never] ? Base : Omit<Base, Understated<Base, Added>>);

/** Keeps the compiler from inferring `Paths` out of an expected type, for which it would follow relations without end. */
type Opaque<Type> = [Type] extends [infer Same] ? Same : never;

/**
 * An entity whose relations along `Paths` are no longer optional.
 *
 * @example
 * const authors: Loaded<UserTypes, 'posts.tags'>[] = await users.include('posts.tags').toList();
 */
export type Loaded<Types extends EntityTypes, Paths extends string, Base = Types['entity']> = [Paths] extends [never]
  ? Base
  : Opaque<Merged<Base, Included<Types, Paths>>>;

/** The property that `withSum` and `loadSum` add. */
export type SumOf<
  Types extends EntityTypes,
  Name extends string,
  Field extends keyof TargetAt<Types, Name>['fields'] & string,
> = Spelled<
  Record<`${Name}${Capitalize<Field>}Sum`, Exclude<TargetAt<Types, Name>['fields'][Field], undefined> | null>
>;
