import type { Executor } from '../../connection/executor.js';
import { StoredProcedure } from '../../connection/raw-sql/stored-procedure.js';
import { Journal } from '../../connection/transactions/journal.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { describeKind, knownOptions, QueryError, ValidationError } from '../../errors/index.js';
import { asFields, asFieldsOf } from '../../model/metadata/instances.js';
import type { Relation } from '../../model/metadata/model.js';
import { type Fields, relationLabel } from '../../model/metadata/property-tree.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { Key } from '../../model/values/key.js';
import { Tracker } from '../../persistence/changes/tracker.js';
import { isSoftDelete, readDraft } from '../../persistence/input/draft.js';
import { addLink, changeLinks, clearLinks, removeLink } from '../../persistence/junctions/links.js';
import { deleteMany, type DeleteOptions, deleteRow, restoreRow } from '../../persistence/operations/delete.js';
import { insertEntities, insertEntity } from '../../persistence/operations/insert.js';
import { saveEntity, upsertEntities } from '../../persistence/operations/save.js';
import { patchOf, setRelated, updateEntities, updateEntity } from '../../persistence/operations/update.js';
import type { RelationName } from '../../query/builder/include-types.js';
import { checkEngine } from '../../query/context.js';
import { keyFromId, keyFromObject } from '../../query/row-keys.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import { reloadLinks } from '../unit-of-work/reload.js';
import { ReadRepository } from './read-repository.js';
import { runWrite } from './run-write.js';

/** A generated repository's class. */
export type RepositoryClass = new (...args: ConstructorParameters<typeof ReadRepository<EntityTypes>>) => object;

/** The primary key as an object's fields: a compound key already is one. */
type KeyFields<T extends EntityTypes> = T['key'] extends Date | Uint8Array | string | number | bigint | boolean
  ? Partial<T['fields']>
  : T['key'];

/**
 * What `save` takes: an entity, a new row, or a primary key with the fields to change.
 *
 * @example
 * const change: Saveable<UserTypes> = { id, name: 'Ada L.' };
 * await db.userRepository.save(change);
 */
export type Saveable<T extends EntityTypes> = T['entity'] | T['insert'] | (KeyFields<T> & T['update']);

type FieldName<T extends EntityTypes> = (keyof T['update'] & string) | (keyof T['fields'] & string);

/**
 * The options of `upsert` and `upsertMany`.
 *
 * @example
 * await db.userRepository.upsert({ name, email }, { conflict: 'email', update: ['name'] });
 */
export interface UpsertOptions<T extends EntityTypes> {
  /** The fields of the unique key by which a row is matched. By default, the primary key. */
  readonly conflict?: FieldName<T> | readonly FieldName<T>[];
  /** The fields to change in a row that exists. By default, all that the object has. */
  readonly update?: FieldName<T> | readonly FieldName<T>[];
  /** Brings back a soft-deleted row that matches. Without it, such a row is a `UniqueViolationError`. */
  readonly restore?: boolean;
}

/**
 * Reads and writes one entity. `tenon generate` extends it with the methods of each relation.
 *
 * @example
 * const ada = await db.userRepository.save({ name: 'Ada', email: 'ada@example.com' });
 */
export class Repository<T extends EntityTypes> extends ReadRepository<T> {
  /**
   * Writes what has changed in an entity since it was read or saved, or inserts a new one, and returns it. A plain
   * object changes the fields that it has in the row with its primary key, or else is inserted, and gives a new entity.
   *
   * @example
   * await db.userRepository.save({ id: 1, name: 'Ada L.' });
   */
  async save(entity: Saveable<T>): Promise<T['entity']> {
    const input = this.#fields(entity);
    return runWrite(this.context, this.entity, [input], operation => saveEntity(operation, this.entity, input));
  }

  /**
   * Inserts a row, and gives the entity with its generated key, timestamps and defaults.
   * Its relations may hold new objects and `connect(…)`, which are written with it, all or nothing.
   *
   * @example
   * const post = await db.postRepository.insert({ title: 'Notes', author: ada });
   */
  async insert(entity: T['entity'] | T['insert']): Promise<T['entity']> {
    const input = this.#fields(entity);
    return runWrite(this.context, this.entity, [input], operation => insertEntity(operation, this.entity, input));
  }

  /**
   * Inserts any number of rows, all or nothing, and gives their entities in the same order.
   *
   * @example
   * const tags = await db.tagRepository.insertMany([{ name: 'orm' }, { name: 'sql' }]);
   */
  async insertMany(entities: readonly (T['entity'] | T['insert'])[]): Promise<T['entity'][]> {
    const inputs = this.#list(entities);
    return runWrite(this.context, this.entity, inputs, operation => insertEntities(operation, this.entity, inputs));
  }

  /**
   * Updates the row that has the same unique key, or else inserts one, and gives the entity.
   *
   * @example
   * await db.userRepository.upsert({ email, name: 'Ada' }, { conflict: 'email', update: ['name'] });
   */
  async upsert(entity: T['entity'] | T['insert'], options?: UpsertOptions<T>): Promise<T['entity']> {
    return (await this.upsertMany([entity], options))[0]!;
  }

  /** `upsert` for any number of rows, all or nothing. It gives their entities in the same order. */
  async upsertMany(
    entities: readonly (T['entity'] | T['insert'])[],
    options?: UpsertOptions<T>,
  ): Promise<T['entity'][]> {
    const inputs = this.#list(entities);
    return runWrite(this.context, this.entity, inputs, operation =>
      upsertEntities(operation, this.entity, inputs, options),
    );
  }

  /**
   * Changes the fields that the patch has, and gives the whole entity. `undefined` leaves a field alone, and null clears it.
   * A missing row is a `NotFoundError`, and a `@Version` in the patch that is not the row's a `ConcurrencyError`.
   *
   * @example
   * const user = await db.userRepository.update(1, { bio: null });
   */
  async update(id: T['key'], patch: T['update']): Promise<T['entity']> {
    const [key, input] = [this.#key(id), this.#fields(patch)];
    return runWrite(this.context, this.entity, [input], operation => updateEntity(operation, this.entity, key, input));
  }

  /**
   * `update` for any number of patches that hold their primary key, all or nothing. It gives the entities in their order.
   *
   * @example
   * await db.postRepository.updateMany([{ id: 1, title: 'One' }, { id: 2, views: 0 }]);
   */
  async updateMany(patches: readonly (T['entity'] | (KeyFields<T> & T['update']))[]): Promise<T['entity'][]> {
    const inputs = this.#list(patches);
    const keyed = inputs.map(input => patchOf(this.entity, input));
    return runWrite(this.context, this.entity, inputs, operation => updateEntities(operation, this.entity, keyed));
  }

  /**
   * Deletes a row or, with `@DeletedAt`, stamps it, and tells whether there was one.
   *
   * @example
   * const existed = await db.userRepository.delete(1);
   */
  async delete(id: T['key']): Promise<boolean> {
    return this.#delete(this.#key(id));
  }

  /**
   * `delete` for any number of keys, all or nothing. It gives how many rows there were.
   *
   * @example
   * await db.postRepository.deleteMany([1, 2, 3]);
   */
  async deleteMany(ids: readonly T['key'][]): Promise<number> {
    const keys = asList(ids, `deleteMany() of ${this.entity.name}`, 'keys').map(id => this.#key(id));
    return runWrite(this.context, this.entity, [], operation => deleteMany(operation, this.entity, keys), {
      keys,
      removesRows: !isSoftDelete(this.entity),
    });
  }

  /** Removes a row for good, soft-deleted or not, and tells whether there was one. */
  async forceDelete(id: T['key']): Promise<boolean> {
    return this.#delete(this.#key(id), { force: true });
  }

  /** Brings a soft-deleted row back, and tells whether there was one. */
  async restore(id: T['key']): Promise<boolean> {
    const key = this.#key(id);
    return runWrite(this.context, this.entity, [], operation => restoreRow(operation, this.entity, key));
  }

  /**
   * Deletes the row with this entity's primary key, and tells whether there was one. Its `@Version` must be current.
   *
   * @example
   * await db.userRepository.deleteEntity(user);
   */
  async deleteEntity(entity: T['entity']): Promise<boolean> {
    const object = this.#fields(entity);
    return this.#delete(keyFromObject(this.entity, object, this.entity.primaryKey, 'The entity to delete'), { object });
  }

  /**
   * The entity's checked values by column name, with codecs applied and JSON as text. `fromRow` is its inverse.
   *
   * @example
   * db.postRepository.toRow(post); // { id: 1, title: 'Notes', author_id: 7 }
   */
  toRow(entity: T['entity']): Record<string, unknown> {
    const { values } = readDraft(this.entity, this.#fields(entity), 'whole');
    const known = this.entity.columns.filter(({ index }) => values[index] !== undefined);
    return Object.fromEntries(known.map(({ name, index }) => [name, values[index]]));
  }

  /**
   * Runs SQL on this repository's connection, and gives its rows as plain objects.
   *
   * @example
   * await db.userRepository.executeRawQuery('SELECT name FROM users WHERE age >= @min', { min: 18 });
   */
  async executeRawQuery<Row extends object = Record<string, unknown>>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
  ): Promise<Row[]> {
    return this.connection.query<Row>(sql, parameters);
  }

  /**
   * Calls a stored procedure or function, and gives its rows. SQLite has none, and throws `UnsupportedError`.
   *
   * @example
   * await db.userRepository.executeProcedure('users_older_than', { parameters: [18] });
   */
  async executeProcedure<Row extends object = Record<string, unknown>>(
    name: string,
    options: { readonly parameters?: readonly unknown[]; readonly schema?: string } = {},
  ): Promise<Row[]> {
    knownOptions(options, ['parameters', 'schema'], 'executeProcedure()', QueryError);
    return new StoredProcedure<Row>({ ...options, name, connection: this.connection }).execute();
  }

  // The generated methods call these. Their names start with verbs that no generated name uses, so that none clashes.

  protected async pointRelation(name: RelationName<T>, id: T['key'], targetId: unknown): Promise<void> {
    const [relation, key] = [this.#relation(name), this.#key(id)];
    const target = targetId === null ? null : keyFromId(relation.target, targetId);
    return runWrite(this.context, this.entity, [], operation => setRelated(operation, relation, key, target));
  }

  protected async linkOne(name: RelationName<T>, id: T['key'], targetId: unknown, data?: object): Promise<boolean> {
    return this.#relink(name, id, (relation, key) => {
      const fields = data === undefined ? data : asFields(data, `The junction data of ${relationLabel(relation)}`);
      return addLink(this.#executor, relation, key, keyFromId(relation.target, targetId), fields);
    });
  }

  protected async unlinkOne(name: RelationName<T>, id: T['key'], targetId: unknown): Promise<boolean> {
    return this.#relink(name, id, (relation, key) =>
      removeLink(this.#executor, relation, key, keyFromId(relation.target, targetId)),
    );
  }

  protected async unlinkAll(name: RelationName<T>, id: T['key']): Promise<number> {
    return this.#relink(name, id, (relation, key) => clearLinks(this.#executor, relation, key));
  }

  protected async linkOnly(name: RelationName<T>, id: T['key'], targetIds: readonly unknown[]): Promise<void> {
    return this.#relink(name, id, (relation, key) =>
      changeLinks(this.#executor, relation, key, keysFromIds(relation, targetIds), 'set'),
    );
  }

  protected async flipLinks(name: RelationName<T>, id: T['key'], targetIds: readonly unknown[]): Promise<void> {
    return this.#relink(name, id, (relation, key) =>
      changeLinks(this.#executor, relation, key, keysFromIds(relation, targetIds), 'toggle'),
    );
  }

  async #relink<Result>(
    name: string,
    id: unknown,
    write: (relation: Relation, key: Key) => Promise<Result>,
  ): Promise<Result> {
    const [relation, key, tracker] = [this.#relation(name), this.#key(id), this.context.tracking];
    const result = await write(relation, key);
    if (tracker instanceof Tracker)
      await reloadLinks(this.context, tracker, relation, key, new Journal(this.context.executor.undoLog));
    return result;
  }

  get #executor(): Executor {
    const { executor } = this.context;
    checkEngine(this.entity, executor.dialect);
    this.entity.checkWritable();
    return executor;
  }

  #relation(name: string): Relation {
    const relation = this.entity.relation(name);
    const { dialect } = this.context.executor;
    checkEngine(relation.target, dialect);
    if (relation.through) checkEngine(relation.through, dialect);
    return relation;
  }

  #delete(key: Key, options?: DeleteOptions): MaybePromise<boolean> {
    const { context, entity } = this;
    return runWrite(
      context,
      entity,
      options?.object ? [options.object] : [],
      operation => deleteRow(operation, entity, key, options),
      {
        keys: [key],
        removesRows: !isSoftDelete(entity, options?.force),
      },
    );
  }

  #list(values: unknown): Fields[] {
    return asList(values, `A bulk write of ${this.entity.name}`, 'objects').map(value => this.#fields(value));
  }

  #key(id: unknown): Key {
    return keyFromId(this.entity, id);
  }

  #fields(value: unknown): Fields {
    return asFieldsOf(this.entity, value, this.entity.name);
  }
}

/** The repository of a database view. Its type has only reads. A write from untyped code gets a clear error. */
export const ViewRepository: new <T extends EntityTypes>(
  ...args: ConstructorParameters<typeof ReadRepository>
) => ReadRepository<T> = Repository;

function keysFromIds(relation: Relation, ids: unknown): Key[] {
  return asList(ids, relationLabel(relation), 'keys').map(id => keyFromId(relation.target, id));
}

function asList(value: unknown, label: string, items: string): unknown[] {
  if (Array.isArray(value)) return Array.from(value);
  throw new ValidationError(`${label} takes an array of ${items}, but got ${describeKind(value)}.`);
}
