import type { DatabaseConnection } from '../../connection/database-connection.js';
import { Journal } from '../../connection/transactions/journal.js';
import type { Attempt } from '../../connection/transactions/transaction-scope.js';
import { knownOptions, NotFoundError, TransactionError, ValidationError } from '../../errors/index.js';
import type { EntityClass } from '../../model/metadata/entity-definition.js';
import { asFieldsOf } from '../../model/metadata/instances.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import { attach } from '../../persistence/changes/attach.js';
import { dirtyFields, type Entry } from '../../persistence/changes/entry.js';
import { instantiateGraph } from '../../persistence/input/nested.js';
import { Flush, type SaveResult } from '../../persistence/operations/flush.js';
import { Operation } from '../../persistence/operations/operation.js';
import { contextOn, type QueryContext } from '../../query/context.js';
import type { entityTypes } from '../repositories/read-repository.js';
import type { RepositoryOf } from '../repositories/repository-set.js';
import { describeEntry, type EntityEntry, modelOf } from './entity-entry.js';
import { IdentityMap } from './identity-map.js';
import { reload } from './reload.js';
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
  readonly #tracker: IdentityMap;
  readonly #context: QueryContext;
  #guardsRetries = false;
  /** The try of a transaction in which it last gave out or took an entity. */
  #usedIn: Attempt | undefined;
  /** Settles when the last save that was asked for has ended. */
  #saved: Promise<unknown> = Promise.resolve();
  #saving: Operation | undefined;

  /** @internal */
  constructor(root: QueryContext, connection: DatabaseConnection) {
    const untracked = contextOn(root, connection.executor);
    const tracker = new IdentityMap(untracked.executor);
    const context = { ...untracked, tracking: tracker, usesPrimary: true };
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
    const entry = known ?? this.#tracker.addNew(this.#modelOf(entity), entity as Fields);
    entry.removal = undefined;
    return entity;
  }

  /** Tracks a stored entity that was read elsewhere, with its loaded relations and its unsaved changes. */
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
      const stored = entry.related(relation);
      entry.object[relation.name] = stored && (relation.many ? [...stored] : (stored[0] ?? null));
    }
    const { executor } = this.#context;
    const [gone] = await reload(executor, this.#tracker, [entry], () => undefined, new Journal(executor.undoLog));
    if (gone) throw new NotFoundError(`The row of this ${name} was deleted, so it is tracked no longer.`);
    return entity;
  }

  /** Stops tracking all entities. */
  clear(): void {
    this.#tracker.clear();
    this.#usedIn = undefined;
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
  override entry<E extends object>(entity: E): EntityEntry<E> {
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
    return this.#save(false);
  }

  /**
   * Refuses its use in a second try of a transaction. The Unit of Work of a callback lasts one try, and needs no check.
   * @internal
   */
  guardRetries(): void {
    this.#guardsRetries = true;
    this.#tracker.onRead = this.#noteUse.bind(this);
  }

  /**
   * The last save of a transaction needs no savepoint, since its failure ends the transaction.
   * @internal
   */
  saveAtEnd(): Promise<SaveResult> {
    return this.#save(true);
  }

  /**
   * Stops tracking when the callback is over. Its entities are then like any that the root read.
   * @internal
   */
  end(): void {
    this.#tracker.release();
  }

  /** Saves take turns, so the second of two at once finds nothing left to write. */
  async #save(isLast: boolean): Promise<SaveResult> {
    if (this.#saving?.isCalling) {
      throw new TransactionError(
        'A hook cannot call saveChanges(). What a before-hook changes is part of the save that runs.',
      );
    }
    const run = async (): Promise<SaveResult> => {
      try {
        this.#saving = new Operation(this.#context, isLast);
        return await this.#saving.inTurn(
          () => this.#tracker.newOrigins(),
          operation => new Flush(operation, this.#tracker).run(),
        );
      } finally {
        this.#saving = undefined;
      }
    };
    const result = this.#saved.then(run);
    this.#saved = result.catch(() => {});
    return result;
  }

  /**
   * A rollback leaves the changes pending, so a callback that is run again would make them a second time. What a save
   * reads or adds for itself does not count as a use.
   */
  #noteUse(): void {
    const attempt = this.#guardsRetries && !this.#saving && this.#context.executor.transactionState?.attempt;
    if (!attempt || attempt === this.#usedIn) return;
    if (attempt.series === this.#usedIn?.series) {
      throw new TransactionError(
        'The transaction is being retried, but this Unit of Work still has the changes of the try that failed, ' +
          'so they would be made twice. Use db.unitOfWork(callback, { retries }), which gives each try a new one.',
      );
    }
    this.#usedIn = attempt;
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
    return modelOf(this.#context.model, entity, 'A Unit of Work');
  }
}
