import type { EntityClass } from '../../model/metadata/entity-definition.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { TypesOfEntity } from '../../model/types/known-entities.js';
import type { IncludePath, LiteralPath, Loaded, TargetAt } from '../../query/builder/include-types.js';
import type { Query } from '../../query/builder/query.js';
import type { Repository } from '../repositories/repository.js';
import type { RecordOperations } from './record-operations.js';
import {
  addResolver,
  IS_RECORD,
  type Scope,
  scopeOfClass,
  scopeOfRecord,
  type RecordRoot,
  RECORDS,
  type RootResolver,
  runBound,
} from './record-roots.js';

type NamesWith<Relations, Cardinality> = {
  [Name in keyof Relations]: Relations[Name] extends { cardinality: Cardinality } ? Name & string : never;
}[keyof Relations];
type RelationOf<E, Cardinality> = NamesWith<TypesOfEntity<E>['relations'], Cardinality>;
type Related<E, Name> = TargetAt<TypesOfEntity<E>, Name>;
type OneOrMore<T> = T | readonly T[];
type Targets<E, Name> = OneOrMore<Related<E, Name>['key'] | Related<E, Name>['entity']>;
type WithLoaded<E, Path extends string> = Loaded<TypesOfEntity<E>, LiteralPath<Path>, E>;

/**
 * An opt-in base class whose instances save themselves. It adds no column.
 *
 * @example
 * @Entity()
 * export class User extends ActiveRecord {
 *   @Id() id!: number;
 *   name!: string;
 * }
 *
 * const user = await User.query().where(u => u.name === 'Ada').first();
 * user.name = 'Ada L.';
 * await user.save();
 */
export abstract class ActiveRecord {
  static {
    Object.defineProperty(this.prototype, IS_RECORD, { value: true });
  }

  /** Starts a query, on the root with this `name` if one is given. */
  static query<E extends ActiveRecord>(this: EntityClass<E>, name?: string): Query<E, TypesOfEntity<E>['ref']> {
    return repositoryIn(scopeOfClass(this, name), this).query() as unknown as Query<E, TypesOfEntity<E>['ref']>;
  }

  /** The record with this primary key, or null. */
  static async find<E extends ActiveRecord>(
    this: EntityClass<E>,
    id: TypesOfEntity<E>['key'],
    name?: string,
  ): Promise<E | null> {
    return (await repositoryIn(scopeOfClass(this, name), this).findById(id)) as E | null;
  }

  /**
   * Makes all records use this root, or what the resolver gives, in `work` and in all that it starts.
   *
   * @example
   * await ActiveRecord.using(db.withFilter('tenant', Post, { tenantId }), handleRequest);
   */
  static using<T>(root: RecordRoot | RootResolver, work: () => T): T {
    return runBound(root, work);
  }

  /**
   * Asks `resolver` for the root at each call outside `using`. Where it gives none, the call fails. Returns its undo.
   *
   * @example
   * ActiveRecord.bindResolver(() => currentRoot.getStore());
   */
  static bindResolver(resolver: RootResolver): () => void {
    return addResolver(resolver);
  }

  /** Whether `save` has something to write. */
  get isDirty(): boolean {
    return operationsOn(this).entry().isDirty;
  }

  /** The fields and relations that have changed since it was read or saved. */
  get dirtyFields(): readonly string[] {
    return operationsOn(this).entry().dirtyFields;
  }

  /** A copy of its fields as they were read or last saved. It is empty for a new record. */
  get originalValues(): Partial<this> {
    return operationsOn(this).entry().originalValues;
  }

  /** Inserts the row, or writes what has changed, as the repository's `save` does. */
  async save(): Promise<this> {
    await repositoryIn(scopeOfRecord(this), this.constructor).save(this);
    return this;
  }

  /** Deletes the row or, with `@DeletedAt`, stamps it, and tells whether there was one. */
  async destroy(): Promise<boolean> {
    return repositoryIn(scopeOfRecord(this), this.constructor).deleteEntity(this);
  }

  /** Removes the row for good, and tells whether there was one. */
  async forceDelete(): Promise<boolean> {
    return operationsOn(this).forceDelete();
  }

  /** Brings the soft-deleted row back, and tells whether there was one. */
  async restore(): Promise<boolean> {
    return operationsOn(this).restore();
  }

  /** Whether its `@DeletedAt` field is set. */
  trashed(): boolean {
    return operationsOn(this).isTrashed();
  }

  /** Loads relations, all from one state of the database: `await user.load('posts.tags')`. */
  async load<E extends ActiveRecord, Path extends string>(
    this: E,
    ...paths: IncludePath<TypesOfEntity<E>, Path>[]
  ): Promise<WithLoaded<E, Path>> {
    return (await operationsOn(this).load(paths, false)) as WithLoaded<E, Path>;
  }

  /** As `load`, but leaves alone the relations that are loaded already. */
  async loadMissing<E extends ActiveRecord, Path extends string>(
    this: E,
    ...paths: IncludePath<TypesOfEntity<E>, Path>[]
  ): Promise<WithLoaded<E, Path>> {
    return (await operationsOn(this).load(paths, true)) as WithLoaded<E, Path>;
  }

  /** Sets a relation and its foreign key, for the next `save`: `await post.associate('author', ada).save()`. */
  associate<E extends ActiveRecord, Name extends RelationOf<E, 'one' | 'optional'>>(
    this: E,
    relation: Name,
    related: Related<E, Name>['entity'],
  ): E {
    operationsOn(this).associate(relation, related);
    return this;
  }

  /** Clears a relation and its foreign key, for the next `save`. */
  dissociate<E extends ActiveRecord>(this: E, relation: RelationOf<E, 'optional'>): E {
    operationsOn(this).associate(relation, null);
    return this;
  }

  /** Links keys or records of a many-to-many relation at once, all or none: `await user.attach('roles', [1, 2])`. */
  async attach<E extends ActiveRecord, Name extends RelationOf<E, 'many'>>(
    this: E,
    relation: Name,
    targets: Targets<E, Name>,
    junctionData?: object,
  ): Promise<void> {
    return operationsOn(this).attach(relation, targets, junctionData);
  }

  /** Unlinks these or, with no second argument, all. */
  async detach<E extends ActiveRecord, Name extends RelationOf<E, 'many'>>(
    this: E,
    relation: Name,
    ...targets: [] | [Targets<E, Name>]
  ): Promise<void> {
    return operationsOn(this).detach(relation, targets);
  }

  /** Links exactly these. Links that stay keep their junction data. */
  async sync<E extends ActiveRecord, Name extends RelationOf<E, 'many'>>(
    this: E,
    relation: Name,
    targets: Targets<E, Name>,
  ): Promise<void> {
    return operationsOn(this).change(relation, targets, 'set');
  }

  /** Unlinks those of these that are linked, and links the others. */
  async toggle<E extends ActiveRecord, Name extends RelationOf<E, 'many'>>(
    this: E,
    relation: Name,
    targets: Targets<E, Name>,
  ): Promise<void> {
    return operationsOn(this).change(relation, targets, 'toggle');
  }
}

function operationsOn(record: object): RecordOperations {
  const scope = scopeOfRecord(record);
  return new scope[RECORDS](scope, record);
}

function repositoryIn(scope: Scope, type: unknown): Repository<EntityTypes> {
  return scope[RECORDS].repository(scope, type);
}
