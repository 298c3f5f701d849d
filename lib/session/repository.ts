import type { Executor } from '../connection/executor.js';
import { StoredProcedure } from '../connection/stored-procedure.js';
import type { MaybePromise } from '../dialect/driver.js';
import { describeKind, knownOptions, QueryError, ValidationError } from '../errors/index.js';
import type { EntityTypes } from '../model/entity-types.js';
import type { Relation } from '../model/model.js';
import { andThen } from '../persistence/and-then.js';
import { deleteMany } from '../persistence/delete-many.js';
import { type DeleteOptions, deleteRow, isSoftDelete, restoreRow } from '../persistence/delete.js';
import { readDraft, relationLabel } from '../persistence/input/draft.js';
import { hasSaveHooks } from '../persistence/hooks.js';
import { asFields, asFieldsOf } from '../persistence/input/objects.js';
import { insertEntities, insertEntity } from '../persistence/insert.js';
import { type Key, keyFromId, keyFromObject } from '../persistence/input/keys.js';
import { addLink, changeLinks, clearLinks, removeLink } from '../persistence/junctions/links.js';
import { saveEntity } from '../persistence/save.js';
import { setRelated } from '../persistence/set-related.js';
import type { Fields } from '../persistence/input/shape.js';
import { reload, reloadChildren, reloadLinks, trackWritten } from '../persistence/write-back/reload.js';
import { Tracker } from '../persistence/changes/tracker.js';
import { patchOf, updateEntities } from '../persistence/update-many.js';
import { updateEntity } from '../persistence/update.js';
import { upsertEntities } from '../persistence/upsert.js';
import type { RelationName } from '../query/builder/include-types.js';
import { checkEngine } from '../query/context.js';
import { noteWritten, reachesRecords } from '../query/origin.js';
import type { SqlParameters } from '../sql/raw.js';
import type { SqlTemplate } from '../sql/template.js';
import { ReadRepository } from './read-repository.js';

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
}

/**
 * Reads and writes one entity. `tenon generate` extends it with the methods of each relation.
 *
 * @example
 * const ada = await db.userRepository.save({ name: 'Ada', email: 'ada@example.com' });
 */
export class Repository<T extends EntityTypes> extends ReadRepository<T> {
  readonly #reachesRecords = reachesRecords(this.entity);

  /**
   * Updates the row that has this primary key, or else inserts one. An entity is filled in and returned;
   * a plain object gives a new entity, and changes only the fields that it has.
   *
   * @example
   * await db.userRepository.save({ id: 1, name: 'Ada L.' });
   */
  async save(entity: Saveable<T>): Promise<T['entity']> {
    return this.#entity(saveEntity(this.#executor, this.entity, this.#fields(entity)));
  }

  /**
   * Inserts a row, and gives the entity with its generated key, timestamps and defaults.
   * Its relations may hold new objects and `connect(…)`, which are written with it, all or nothing.
   *
   * @example
   * const post = await db.postRepository.insert({ title: 'Notes', author: ada });
   */
  async insert(entity: T['entity'] | T['insert']): Promise<T['entity']> {
    return this.#entity(insertEntity(this.#executor, this.entity, this.#fields(entity)));
  }

  /**
   * Inserts any number of rows, all or nothing, and gives their entities in the same order.
   *
   * @example
   * const tags = await db.tagRepository.insertMany([{ name: 'orm' }, { name: 'sql' }]);
   */
  async insertMany(entities: readonly (T['entity'] | T['insert'])[]): Promise<T['entity'][]> {
    return this.#entities(insertEntities(this.#executor, this.entity, this.#list(entities)));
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
    return this.#entities(upsertEntities(this.#executor, this.entity, this.#list(entities), options));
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
    if (!hasSaveHooks(this.entity, input)) return this.#entity(updateEntity(this.#executor, this.entity, key, input));
    return (await this.#entities(updateEntities(this.#executor, this.entity, [{ key, input }])))[0]!;
  }

  /**
   * `update` for any number of patches that hold their primary key, all or nothing. It gives the entities in their order.
   *
   * @example
   * await db.postRepository.updateMany([{ id: 1, title: 'One' }, { id: 2, views: 0 }]);
   */
  async updateMany(patches: readonly (T['entity'] | (KeyFields<T> & T['update']))[]): Promise<T['entity'][]> {
    const keyed = this.#list(patches).map(input => patchOf(this.entity, input));
    return this.#entities(updateEntities(this.#executor, this.entity, keyed));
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
    return this.#changed(keys, deleteMany(this.#executor, this.entity, keys), !isSoftDelete(this.entity));
  }

  /** Removes a row for good, soft-deleted or not, and tells whether there was one. */
  async forceDelete(id: T['key']): Promise<boolean> {
    return this.#delete(this.#key(id), { force: true });
  }

  /** Brings a soft-deleted row back, and tells whether there was one. */
  async restore(id: T['key']): Promise<boolean> {
    const key = this.#key(id);
    return this.#changed([key], restoreRow(this.#executor, this.entity, key));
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

  // The generated methods call these. None starts with a verb that a generated name can.

  protected async pointRelation(name: RelationName<T>, id: T['key'], targetId: unknown): Promise<void> {
    const [relation, key] = [this.#relation(name), this.#key(id)];
    const target = targetId === null ? null : keyFromId(relation.target, targetId);
    return this.#changed([key], setRelated(this.#executor, relation, key, target));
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

  // In a Unit of Work a repository still writes at once. These keep what it tracks true, and cost nothing elsewhere.

  #entity(written: MaybePromise<object>): MaybePromise<object> {
    if (!this.#tracker && !this.#reachesRecords) return written;
    return andThen(written, async entity => (await this.#entities([entity]))[0]!);
  }

  async #entities(written: MaybePromise<object[]>): Promise<object[]> {
    const tracker = this.#tracker;
    if (this.#reachesRecords)
      for (const record of await written) noteWritten(this.entity, record, this.context.executor);
    return tracker ? trackWritten(this.context, tracker, this.entity, (await written) as Fields[]) : written;
  }

  #changed<Result>(keys: readonly Key[], written: MaybePromise<Result>, removesRows = false): MaybePromise<Result> {
    const tracker = this.#tracker;
    if (!tracker) return written;
    return andThen(written, async result => {
      const entries = new Set(keys.flatMap(key => tracker.find(this.entity, key) ?? []));
      const gone = await reload(this.context, tracker, [...entries], result === false ? 'keep' : 'keepAfterWrite');
      if (removesRows) await reloadChildren(this.context, tracker, this.entity, keys, gone);
      return result;
    });
  }

  async #relink<Result>(
    name: string,
    id: unknown,
    write: (relation: Relation, key: Key) => Promise<Result>,
  ): Promise<Result> {
    const [relation, key, tracker] = [this.#relation(name), this.#key(id), this.#tracker];
    const result = await write(relation, key);
    if (tracker) await reloadLinks(this.context, tracker, relation, key);
    return result;
  }

  get #tracker(): Tracker | undefined {
    const { tracking } = this.context;
    return tracking instanceof Tracker ? tracking : undefined;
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
    const isForGood = !isSoftDelete(this.entity, options?.force);
    return this.#changed([key], deleteRow(this.#executor, this.entity, key, options), isForGood);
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

function keysFromIds(relation: Relation, ids: unknown): Key[] {
  return asList(ids, relationLabel(relation), 'keys').map(id => keyFromId(relation.target, id));
}

function asList(value: unknown, label: string, items: string): unknown[] {
  if (Array.isArray(value)) return Array.from(value);
  throw new ValidationError(`${label} takes an array of ${items}, but got ${describeKind(value)}.`);
}
