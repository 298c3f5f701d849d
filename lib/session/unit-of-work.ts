import type { DatabaseConnection } from '../connection/database-connection.js';
import type { Executor } from '../connection/executor.js';
import { describeKind, knownOptions, NotFoundError, TransactionError, ValidationError } from '../errors/index.js';
import type { EntityClass } from '../model/definition.js';
import type { EntityTypes } from '../model/entity-types.js';
import type { EntityModel } from '../model/model.js';
import { asFieldsOf } from '../persistence/input/objects.js';
import { instantiateGraph } from '../persistence/input/nested.js';
import type { Fields } from '../persistence/input/shape.js';
import { attach } from '../persistence/changes/attach.js';
import { dirtyFields, type Entry } from '../persistence/changes/entry.js';
import { flush, type SaveResult } from '../persistence/flush.js';
import { reload } from '../persistence/write-back/reload.js';
import { Tracker } from '../persistence/changes/tracker.js';
import { contextOn, type QueryContext } from '../query/context.js';
import { keepsOrigin, noteWritten, originOf, reachesRecords, withOrigin } from '../query/origin.js';
import { describeEntry, type EntityEntry } from './entity-entry.js';
import type { entityTypes } from './read-repository.js';
import type { RepositoryOf } from './repository-set.js';
import { RetryGuard } from './retry-guard.js';
import { ScopedRepositories } from './scoped-repositories.js';

/** What a repository gains in a Unit of Work. As a private alias, it is spelt out in a user's declaration file. */
type Creating<T extends EntityTypes> = {
  /**
   * Makes a new entity and adds it. Nothing is written before `saveChanges`, and a relation can supply its foreign key.
   *
   * @example
   * const user = await uow.userRepository.query().include('posts').first();
   * user.posts.push(uow.postRepository.create({ title: 'Notes' }));
   */
  create(fields: T['create']): T['entity'];
};

type Tracked<Repository> = Repository extends { readonly [entityTypes]: infer T extends EntityTypes }
  ? Repository & (T extends { isView: true } ? unknown : Creating<T>)
  : Repository;

export type TrackedRepositories<Repositories> = { readonly [Name in keyof Repositories]: Tracked<Repositories[Name]> };

export class UnitOfWorkScope<Repositories> extends ScopedRepositories<Repositories> {
  readonly #tracker: Tracker;
  readonly #context: QueryContext;
  #retries: RetryGuard | undefined;
  /** Settles when the last save that was asked for has ended. */
  #saved: Promise<unknown> = Promise.resolve();
  #saving: Executor | undefined;

  /** @internal */
  constructor(root: QueryContext, connection: DatabaseConnection) {
    const tracker = new Tracker({ takesLoads: true });
    const context = { ...contextOn(root, connection.executor), tracking: tracker, usesPrimary: true };
    super(context, connection);
    this.#tracker = tracker;
    this.#context = context;
  }

  /** The entity's repository, whose results this Unit of Work tracks. */
  override repository<E extends object>(
    type: EntityClass<E>,
  ): Tracked<RepositoryOf<Repositories, E>> & RepositoryOf<Repositories, E> {
    const repository = super.repository(type) as Partial<Creating<EntityTypes>>;
    // V8 allocates a function literal that is assigned to a property as long-lived, which would keep every tracked
    // entity until the next full collection.
    repository.create ??= this.#create.bind(this, this.#context.model.ofClass(type));
    return repository as Tracked<RepositoryOf<Repositories, E>> & RepositoryOf<Repositories, E>;
  }

  /** Tracks a new entity, for the next save to insert. On one that was removed, it takes the removal back. */
  add<E extends object>(entity: E): E {
    const known = this.#tracker.entries.get(entity);
    if (!known) this.#noteUse();
    const entry = known ?? this.#tracker.add(this.#modelOf(entity), entity as Fields);
    entry.removal = undefined;
    if (reachesRecords(entry.entity)) noteWritten(entry.entity, entity, this.#context.executor);
    return entity;
  }

  /** Tracks a stored entity that was read elsewhere, with its loaded relations. Only later changes are saved. */
  attach<E extends object>(entity: E): E {
    this.#attached(entity);
    return entity;
  }

  /** Stops tracking an entity, and drops its unsaved changes. */
  detach(entity: object): void {
    const entry = this.#find(entity);
    if (entry) this.#tracker.forget(entry);
  }

  /**
   * Marks an entity for the next save to delete. `force` removes the row of one that has soft delete.
   *
   * @example
   * uow.remove(post);
   */
  remove(entity: object, options: { readonly force?: boolean } = {}): void {
    const { force = false } = knownOptions(options, ['force'], 'remove()', ValidationError);
    if (typeof force !== 'boolean') throw new ValidationError('"force" of remove() must be true or false.');
    this.#attached(entity).removal = force ? 'force' : 'delete';
  }

  /** Reads the entity's row again, and drops its unsaved changes. If the row is gone, it is a `NotFoundError`. */
  async refresh<E extends object>(entity: E): Promise<E> {
    const entry = this.#attached(entity);
    const { name, relations } = entry.entity;
    if (!entry.snapshot) throw new ValidationError(`This ${name} is new, so it has no row to read. Save it first.`);
    entry.removal = undefined;
    for (const relation of relations.values()) {
      if (entry.object[relation.name] === undefined) continue;
      const stored = entry.related?.get(relation);
      entry.object[relation.name] = stored && (relation.many ? [...stored] : (stored[0] ?? null));
    }
    const [gone] = await reload(this.#context, this.#tracker, [entry], 'discard');
    if (gone) throw new NotFoundError(`The row of this ${name} was deleted, so it is tracked no longer.`);
    return entity;
  }

  /** Stops tracking all entities. */
  clear(): void {
    this.#tracker.clear();
    this.#retries?.reset();
  }

  /** Whether an entity was added, removed or changed since it was read or saved. */
  hasChanges(): boolean {
    for (const entry of this.#tracker.entries.values()) {
      if (entry.snapshot ? entry.removal || dirtyFields(entry).length > 0 : !entry.removal) return true;
    }
    return false;
  }

  /**
   * How the entity stands at this moment.
   *
   * @example
   * const { state, dirtyFields, originalValues } = uow.entry(user);
   */
  entry<E extends object>(entity: E): EntityEntry<E> {
    return describeEntry(this.#find(entity));
  }

  /**
   * Writes all changes in one transaction, or under a savepoint of the current one. If that fails, or an outer
   * transaction is rolled back later, the entities and their changes are as they were, and it can be called again.
   *
   * @example
   * const { inserted, updated, deleted } = await uow.saveChanges();
   */
  saveChanges(): Promise<SaveResult> {
    const { executor } = this.#context;
    return this.#save(work => executor.atomic(work));
  }

  /**
   * For one that can outlive a try of a transaction. That of a callback cannot, and is spared a check on each row.
   * @internal
   */
  guardRetries(): void {
    this.#retries = new RetryGuard(this.#context.executor);
    this.#tracker.onRead = this.#noteUse.bind(this);
  }

  /**
   * The last save of a transaction needs no savepoint, since its failure ends the transaction.
   * @internal
   */
  saveAtEnd(): Promise<SaveResult> {
    return this.#save(work => work(this.#context.executor));
  }

  /**
   * The callback is over, so its entities are from now on like any that the root read.
   * @internal
   */
  end(): void {
    this.#tracker.release();
  }

  /** Saves take turns, so the second of two at once finds nothing left to write. */
  async #save(atomic: Executor['atomic']): Promise<SaveResult> {
    if (this.#saving?.isAmbient) {
      throw new TransactionError(
        'A hook cannot call saveChanges(). What a before-hook changes is part of the save that runs.',
      );
    }
    const run = (): Promise<SaveResult> =>
      flush(this.#context.executor, this.#tracker, work => atomic(inner => work((this.#saving = inner)))).finally(
        () => {
          this.#saving = undefined;
          this.#noteOrigins();
        },
      );
    const result = this.#saved.then(run);
    this.#saved = result.catch(() => {});
    return result;
  }

  /** What a save reads and adds for itself is no work of the callback's. */
  #noteUse(): void {
    if (!this.#saving) this.#retries?.noteUse();
  }

  /** A save also finds new records in relations, which `add` never saw. */
  #noteOrigins(): void {
    const { model, executor } = this.#context;
    if (!model.entities.some(keepsOrigin)) return;
    for (const { entity, object } of this.#tracker.entries.values())
      if (keepsOrigin(entity) && !originOf(object)) withOrigin(entity, object, executor);
  }

  #create(entity: EntityModel, fields: unknown): object {
    const made = new Map<Fields, Fields>();
    const instance = instantiateGraph(
      entity,
      asFieldsOf(entity, fields, entity.name),
      made,
      this.#context.executor.filters,
    );
    for (const object of made.values()) this.#tracker.knownAsNew.add(object);
    return this.add(instance);
  }

  #find(entity: object): Entry | undefined {
    this.#modelOf(entity);
    return this.#tracker.entries.get(entity);
  }

  #attached(entity: object): Entry {
    return this.#find(entity) ?? attach(this.#tracker, this.#modelOf(entity), entity as Fields);
  }

  #modelOf(entity: unknown): EntityModel {
    if (describeKind(entity) === 'an object' && Object.getPrototypeOf(entity) !== Object.prototype) {
      return this.#context.model.ofClass((entity as object).constructor);
    }
    const kind = describeKind(entity) === 'an object' ? 'a plain object. Make one with create()' : describeKind(entity);
    throw new ValidationError(`A Unit of Work takes an entity, not ${kind}.`);
  }
}
