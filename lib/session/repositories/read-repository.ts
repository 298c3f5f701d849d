import type { DatabaseConnection } from '../../connection/database-connection.js';
import { describeKind, knownOptions, ModelError, QueryError, quoteName, ValidationError } from '../../errors/index.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import { includePaths, sqlClause } from '../../query/builder/arguments.js';
import type { IncludePath, LiteralPath, Loaded, RelationName } from '../../query/builder/include-types.js';
import { Query } from '../../query/builder/query.js';
import { contextOn, onPrimary, PlanCache, type QueryContext } from '../../query/context.js';
import { byKey, findByKey } from '../../query/find.js';
import { loadRelations, readRelated, refuseLazyPaths } from '../../query/load.js';
import { readEntity, sourceOf } from '../../query/origin.js';
import { append, type QueryState } from '../../query/query-steps.js';
import { keyValues } from '../../query/row-keys.js';
import { fillEntity } from '../../requests/fill.js';
import { type EntityJson, entityToJson, type HiddenPath } from '../../requests/to-json.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';

interface IncludeOptions<T extends EntityTypes, Path extends string> {
  /** Dotted paths of relations. By default, every direct relation. */
  readonly includes?: readonly IncludePath<T, Path>[];
}

export declare const entityTypes: unique symbol;

/** The reading half of a repository. What it returns is not tracked. */
export class ReadRepository<T extends EntityTypes> {
  declare readonly [entityTypes]: T;

  /** @internal */
  constructor(
    /** @internal */ protected context: QueryContext,
    /** @internal */ protected readonly entity: EntityModel,
    /** @internal */ protected connection: DatabaseConnection,
  ) {
    // The published types leave these parameters out, so `new UserRepository()` compiles.
    if (entity === undefined) {
      throw new ModelError(
        `${new.target.name} cannot be made with "new". Take it from a root, as in db.userRepository or db.repository(User).`,
      );
    }
  }

  /**
   * Starts a query of all rows.
   *
   * @example
   * await db.userRepository.query().where(u => u.active).take(10).toList();
   */
  query(): Query<T['entity'], T['ref']> {
    return new Query(this.context, { entity: this.entity, last: undefined });
  }

  /**
   * Starts a query of the entities that a SELECT gives, which must have all their columns. Soft delete and named
   * filters still apply, and every step can follow.
   *
   * @example
   * await db.postRepository.fromSql('SELECT * FROM posts WHERE views > @n', { n: 100 }).include('author').toList();
   */
  fromSql(sql: string | SqlTemplate, parameters?: SqlParameters): Query<T['entity'], T['ref']> {
    const start = { entity: this.entity, last: undefined };
    return new Query(onPrimary(this.context), append(start, { kind: 'fromSql' }, [sqlClause(sql, parameters)]));
  }

  /** The entity with this primary key, or null. A compound key is an object: `findById({ orderId: 1, line: 2 })`. */
  async findById(id: T['key']): Promise<T['entity'] | null> {
    return findByKey(this.context, this.entity, id);
  }

  /** All entities, as `query().toList()` gives them. */
  getAll(): Promise<T['entity'][]> {
    return this.query().toList();
  }

  /** `findById`, with relations set: `findByIdWithRelations(1, { includes: ['posts.tags'] })`. */
  async findByIdWithRelations<Path extends string = RelationName<T>>(
    id: T['key'],
    options?: IncludeOptions<T, Path>,
  ): Promise<Loaded<T, LiteralPath<Path>> | null> {
    const [found] = await this.#withRelations(byKey(this.entity, keyValues(this.entity, id)), options);
    return (found as Loaded<T, LiteralPath<Path>> | undefined) ?? null;
  }

  /** `getAll`, with relations set, all from one state of the database. */
  async getAllWithRelations<Path extends string = RelationName<T>>(
    options?: IncludeOptions<T, Path>,
  ): Promise<Loaded<T, LiteralPath<Path>>[]> {
    return (await this.#withRelations({ entity: this.entity, last: undefined }, options)) as Loaded<
      T,
      LiteralPath<Path>
    >[];
  }

  /** Sets relations on entities that were read earlier, and gives them back: `loadRelationships(users, ['posts'])`. */
  loadRelationships<Path extends string = RelationName<T>>(
    entities: readonly T['entity'][],
    includes?: readonly IncludePath<T, Path>[],
  ): Promise<Loaded<T, LiteralPath<Path>>[]>;
  loadRelationships<Path extends string = RelationName<T>>(
    entity: T['entity'],
    includes?: readonly IncludePath<T, Path>[],
  ): Promise<Loaded<T, LiteralPath<Path>>>;
  async loadRelationships(entityOrList: unknown, includes?: unknown): Promise<unknown> {
    const [owners, paths] = [asEntityList(entityOrList), this.#paths(includes)];
    refuseLazyPaths(this.context, this.entity, entityOrList, paths);
    await loadRelations(this.context, this.entity, owners, paths);
    return entityOrList;
  }

  /** Makes an entity from a row of raw SQL that has all its columns, by column name. */
  fromRow(row: Readonly<Record<string, unknown>>): T['entity'] {
    const { columns, name } = this.entity;
    if (describeKind(row) !== 'an object')
      throw new ValidationError(`A row of ${name} is an object, not ${describeKind(row)}.`);
    const values = columns.map(column => {
      const value = Object.hasOwn(row, column.name) ? row[column.name] : undefined;
      if (value !== undefined || column.field === undefined) return value ?? null;
      throw new ValidationError(
        `The row has no column ${quoteName(column.name)} for ${column.label}. Select all columns.`,
      );
    });
    return readEntity(sourceOf(this.entity, this.context.executor, true), values);
  }

  /**
   * The entity and its loaded relations as plain data for a response. It has no `@Hidden` field but the `visible`.
   *
   * @example
   * const body = db.userRepository.toJson(user);
   */
  toJson<Visible extends HiddenPath<T> = never>(
    entity: T['entity'],
    options: { readonly visible?: readonly Visible[] | undefined } = {},
  ): EntityJson<T, Visible> {
    const { visible } = knownOptions(options, ['visible'], 'toJson()', QueryError);
    return entityToJson(this.entity, entity, visible) as EntityJson<T, Visible>;
  }

  /**
   * Sets fields from unchecked data, all or none, and saves nothing. It skips the primary key, what Tenon sets itself,
   * `@Guarded` fields, relations and unknown names. A value of the wrong type is a `ValidationError`.
   *
   * @example
   * await db.userRepository.save(db.userRepository.fill(user, request.body));
   */
  fill<E extends T['entity']>(entity: E, data: unknown): E {
    fillEntity(this.entity, entity, data, false);
    return entity;
  }

  /** As `fill`, but it sets keys, timestamps, versions and `@Guarded` fields too. It is for data that you trust. */
  forceFill<E extends T['entity']>(entity: E, data: unknown): E {
    fillEntity(this.entity, entity, data, true);
    return entity;
  }

  /** Makes this repository use another connection, such as `tx.connection`, from now on. */
  setConnection(connection: DatabaseConnection): void {
    const { executor } = (connection as Partial<DatabaseConnection> | null | undefined) ?? {};
    if (!executor) throw new QueryError(`setConnection needs a connection, not ${describeKind(connection)}.`);
    this.context = { ...contextOn(this.context, executor), plans: new PlanCache() };
    this.connection = connection;
  }

  protected async readRelation<Related>(relation: RelationName<T>, id: T['key']): Promise<Related> {
    refuseLazyPaths(this.context, this.entity, undefined, [[relation]]);
    return (await readRelated(this.context, this.entity.relation(relation), keyValues(this.entity, id))) as Related;
  }

  #paths(includes: unknown): string[][] {
    return includes === undefined ? [...this.entity.relations.keys()].map(name => [name]) : includePaths(includes);
  }

  #withRelations(start: QueryState, options: { readonly includes?: unknown } = {}): Promise<unknown[]> {
    const { includes } = knownOptions(options, ['includes'], 'A read with relations', QueryError);
    const state = this.#paths(includes).reduce((before, path) => append(before, { kind: 'include', path }), start);
    return new Query(this.context, state).toList();
  }
}

export function asEntityList(entityOrList: unknown): object[] {
  const list: unknown[] = Array.isArray(entityOrList) ? entityOrList : [entityOrList];
  const odd = list.findIndex(item => describeKind(item) !== 'an object');
  if (odd >= 0) throw new QueryError(`Relations are loaded onto entities, not onto ${describeKind(list[odd])}.`);
  return list as object[];
}
