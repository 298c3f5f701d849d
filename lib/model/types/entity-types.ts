// The compile-time side of an entity. Generated code fills these in; none of it exists at run time.

declare const entityTag: unique symbol;
declare const relationTag: unique symbol;

/**
 * Everything that the compiler knows about one entity. Generated code has one for each, such as `UserTypes`.
 *
 * @example
 * function findAll<T extends EntityTypes>(repository: Repository<T>, keys: T['key'][]) {
 *   return Promise.all(keys.map(key => repository.findById(key)));
 * }
 */
export interface EntityTypes {
  /** An instance of the class. */
  entity: object;
  /** The primary key's value, or an object of its fields when it is compound. */
  key: unknown;
  /** The fields of one unique key, or of another. */
  unique: object;
  /** A new entity's fields, where a parent may yet supply the foreign keys. */
  create: object;
  /** What `insert` takes. */
  insert: object;
  /** What `update` takes. */
  update: object;
  /** The mapped fields, without relations and methods. */
  fields: object;
  /** The dotted paths of the `@Hidden` fields. */
  hidden: string;
  /** The value types by column name. */
  columns: object;
  /** The parameter of a query lambda. */
  ref: object;
  /** A `RelationTypes` for each relation field. */
  relations: object;
}

/** What the compiler knows about one relation. */
export interface RelationTypes<Target extends EntityTypes, Cardinality extends 'one' | 'optional' | 'many'> {
  /** The related entity. */
  target: Target;
  /** Whether it loads as an entity, an entity or null, or a list. */
  cardinality: Cardinality;
}

/** Marks a lambda's parameter, so that selecting it whole gives the entity. */
export interface EntityRef<Types extends EntityTypes> {
  readonly [entityTag]: Types;
}

/** Carries a relation's name, so that `include(u => u.posts)` knows what it includes. */
export interface RelationRef<Name extends string> {
  readonly [relationTag]: Name;
}

/** A relation to one entity, as a lambda sees it. */
export type ToOne<Ref, Name extends string> = Ref & RelationRef<Name>;

/** A relation to many entities, as a lambda sees it. */
export type ToMany<Ref, Name extends string> = readonly Ref[] & RelationRef<Name>;
