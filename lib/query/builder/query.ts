import { describeKind, QueryError } from '../../errors/index.js';
import { type Clause, lambdaClause, selectorClause } from '../../linq/clause.js';
import type { RelationRef } from '../../model/types/entity-types.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import type { SetOperator } from '../query-steps.js';
import { View } from '../view.js';
import {
  includePath,
  projectionClause,
  propertyName,
  queryClause,
  refinementClause,
  selectionClause,
  sqlClause,
} from './arguments.js';
import type { IncludePath, LiteralPath, Loaded, RelationName, SumOf, TargetAt } from './include-types.js';
import type {
  Checked,
  ColumnName,
  Grouping,
  Lambda,
  LambdaParameters,
  Named,
  Picked,
  Projected,
  QueryOf,
  Selector,
  TypesOf,
} from './query-types.js';
import { RefinableQuery } from './refinable-query.js';

type RelationLambda<Ref, Name extends string> = (row: Ref) => RelationRef<Name> | null | undefined;
type RefAt<Ref, Path> = TargetAt<TypesOf<Ref>, Path>['ref'];
type Refinement<Ref, Below extends string> = (
  related: Query<TypesOf<Ref>['entity'], Ref>,
) => QueryOf<Ref> & Including<Below>;
type RelationOf<Ref, Name extends RelationName<TypesOf<Ref>>> = Name | RelationLambda<Ref, Name>;
type RawRow = Record<string, unknown>;

declare const pathsTag: unique symbol;

interface Including<Paths> {
  readonly [pathsTag]: Paths;
}

/** A query whose rows are given by a selector. */
type Selection<T> = Query<Projected<T>, T>;

/**
 * An immutable query: every call gives a new one, and nothing runs until `toList` or its kin.
 * `Row` is what it gives and `Ref` what its lambdas are given; `Paths` are its includes, and `Last` the latest.
 *
 * @example
 * await db.userRepository.query().where(u => u.active).orderByDescending(u => u.createdAt).take(10).toList();
 */
export class Query<Row, Ref, Paths extends string = never, Last extends string = never> extends RefinableQuery<
  Loaded<TypesOf<Ref>, Paths, Row>,
  Ref
> {
  declare readonly [pathsTag]: Paths;

  /**
   * Gives each row a new shape. Later steps see only what was selected.
   *
   * @example
   * users.select(u => ({ id: u.id, titles: u.posts.map(p => p.title) }));
   * users.select(['id', 'name']);
   */
  select<T, P = undefined>(selector: Lambda<Ref, P, T>, parameters?: P): Selection<T>;
  select<Name extends string>(
    columns: readonly Checked<Name, ColumnName<Ref>>[],
  ): Query<Picked<Ref, Name>, Picked<Ref, Name>>;
  select<Name extends string>(column: Checked<Name, ColumnName<Ref>>): Query<Named<Ref, Name>, Named<Ref, Name>>;
  select(selector: unknown, parameters?: unknown): unknown {
    return this.step({ kind: 'select' }, [selectionClause(selector, parameters)]);
  }

  /**
   * Gives each row the shape of a view, and selects only its columns. Later steps see only that shape.
   *
   * @example
   * await users.orderBy(u => u.name).as(userInfo).toCursorPage({ take: 20 });
   */
  as<Shape>(view: View<TypesOf<Ref>['entity'], Shape>): Viewed<Shape, Omit<Ref, keyof TypesOf<Ref>['ref']>> {
    if (!(view instanceof View)) throw new QueryError(`as() needs what defineView gives, not ${describeKind(view)}.`);
    return this.step({ kind: 'view', view });
  }

  /** Selects SQL, and gives plain objects with its column names: `selectRaw('country, COUNT(*) AS n')`. */
  selectRaw<T extends object = RawRow>(sql: string | SqlTemplate, parameters?: SqlParameters): Query<T, RawRow> {
    return this.step({ kind: 'selectRaw' }, [sqlClause(sql, parameters)]);
  }

  /** The rows of a to-many relation, flattened: `users.selectMany(u => u.posts, (u, p) => ({ u, p }))`. */
  selectMany<Item, T, P = undefined>(
    list: Lambda<Ref, P, readonly Item[] | undefined>,
    result: (row: Ref, item: Item, parameters: LambdaParameters<P>) => T,
    parameters?: P,
  ): Selection<T>;
  selectMany<Item, P = undefined>(list: Lambda<Ref, P, readonly Item[] | undefined>, parameters?: P): Selection<Item>;
  selectMany<Name extends RelationName<TypesOf<Ref>>>(relation: Name): Selection<RefAt<Ref, Name>>;
  selectMany(list: unknown, second?: unknown, third?: unknown): unknown {
    const hasResult = typeof second === 'function';
    const results = hasResult ? [lambdaClause(second, third, 2)] : [];
    return this.step({ kind: 'selectMany' }, [selectorClause(list, hasResult ? third : second), ...results]);
  }

  /**
   * Groups the rows by a key, which may be an object of several.
   *
   * @example
   * orders.groupBy(o => o.country).select(g => ({ country: g.key, n: g.count(), total: g.sum(o => o.total) }));
   */
  groupBy<Key, P = undefined>(key: Lambda<Ref, P, Key>, parameters?: P): Query<never, Grouping<Key, Ref>>;
  groupBy<Name extends string>(
    columns: readonly Checked<Name, ColumnName<Ref>>[],
  ): Query<never, Grouping<Picked<Ref, Name>, Ref> & Picked<Ref, Name>>;
  groupBy<Name extends string>(
    column: Checked<Name, ColumnName<Ref>>,
  ): Query<never, Grouping<Named<Ref, Name>, Ref> & Picked<Ref, Name>>;
  groupBy(key: unknown, parameters?: unknown): unknown {
    return this.step({ kind: 'groupBy' }, [projectionClause(key, parameters)]);
  }

  /**
   * Joins a table by SQL. A query of entities still gives each entity once.
   *
   * @example
   * users.innerJoin('posts', 'posts.author_id = users.id').where('posts.views > @n', { n: 100 });
   */
  innerJoin(table: string, condition: string | SqlTemplate, parameters?: SqlParameters): this {
    return this.#joinTable('INNER', table, condition, parameters);
  }

  /** As `innerJoin`, and keeps the table's rows that match nothing. Select columns to see them. */
  rightJoin(table: string, condition: string | SqlTemplate, parameters?: SqlParameters): this {
    return this.#joinTable('RIGHT', table, condition, parameters);
  }

  /**
   * Pairs each row with the rows of another query that have an equal key. A null key joins nothing.
   *
   * @example
   * users.join(posts, u => u.id, p => p.authorId, (u, p) => ({ name: u.name, title: p.title }));
   */
  join<Inner, Key, T, A extends string = never, B extends string = never, P = undefined>(
    inner: QueryOf<Inner>,
    outerKey: Selector<Ref, A, Key, P>,
    innerKey: Selector<Inner, B, NoInfer<Key> | null | undefined, P>,
    result: (row: Ref, inner: Inner, parameters: LambdaParameters<P>) => T,
    parameters?: P,
  ): Selection<T> {
    return this.#joinQuery('INNER', [inner, outerKey, innerKey, result, parameters]);
  }

  /** As `join` or `innerJoin`, and keeps the rows that match nothing. */
  leftJoin<Inner, Key, T, A extends string = never, B extends string = never, P = undefined>(
    inner: QueryOf<Inner>,
    outerKey: Selector<Ref, A, Key, P>,
    innerKey: Selector<Inner, B, NoInfer<Key> | null | undefined, P>,
    result: (row: Ref, inner: Inner | null, parameters: LambdaParameters<P>) => T,
    parameters?: P,
  ): Selection<T>;
  leftJoin(table: string, condition: string | SqlTemplate, parameters?: SqlParameters): this;
  leftJoin(...args: unknown[]): unknown {
    return typeof args[0] === 'string'
      ? this.#joinTable('LEFT', args[0], args[1], args[2])
      : this.#joinQuery('LEFT', args);
  }

  /** The rows of both queries, each once. Order the result, not its parts. */
  union(other: QueryOf<Ref>): this {
    return this.#combine('union', other);
  }

  /** The rows of this query and then those of the other, with any repeats. */
  concat(other: QueryOf<Ref>): this {
    return this.#combine('concat', other);
  }

  /** The rows that both queries have, each once. */
  intersect(other: QueryOf<Ref>): this {
    return this.#combine('intersect', other);
  }

  /** The rows that the other query does not have, each once. */
  except(other: QueryOf<Ref>): this {
    return this.#combine('except', other);
  }

  /**
   * Loads a relation with one more statement, however many rows there are. `refine` applies to each parent's rows.
   *
   * @example
   * users.include('posts.tags');
   * users.include(u => u.posts, posts => posts.orderByDescending(p => p.views).take(3));
   */
  include<Name extends string, Below extends string = never>(
    relation: RelationLambda<Ref, Name>,
    refine?: Refinement<RefAt<Ref, Name>, Below>,
  ): Included<Row, Ref, Paths, Name, Below>;
  include<Path extends string, Below extends string = never>(
    path: IncludePath<TypesOf<Ref>, Path>,
    refine?: Refinement<RefAt<Ref, Path>, Below>,
  ): Included<Row, Ref, Paths, LiteralPath<Path>, Below>;
  include(path: unknown, refine?: unknown): unknown {
    return this.step({ kind: 'include', path: includePath(path) }, this.#refinement(refine));
  }

  /** Goes on from the last include: `include(u => u.posts).thenInclude(p => p.tags)`. */
  thenInclude<Name extends string, Below extends string = never>(
    relation: RelationLambda<RefAt<Ref, Last>, Name>,
    refine?: Refinement<RefAt<Ref, `${Last}.${Name}`>, Below>,
  ): Included<Row, Ref, Paths, `${Last}.${Name}`, Below>;
  thenInclude<Path extends string, Below extends string = never>(
    path: IncludePath<TargetAt<TypesOf<Ref>, Last>, Path>,
    refine?: Refinement<RefAt<Ref, `${Last}.${Path}`>, Below>,
  ): Included<Row, Ref, Paths, `${Last}.${LiteralPath<Path>}`, Below>;
  thenInclude(path: unknown, refine?: unknown): unknown {
    return this.step({ kind: 'thenInclude', path: includePath(path) }, this.#refinement(refine));
  }

  /** Adds `postsCount` for `withCount('posts')`, in the same statement. Later steps can use it. */
  withCount<Name extends RelationName<TypesOf<Ref>>>(
    relation: RelationOf<Ref, Name>,
  ): With<Row, Ref, Paths, Record<`${Name}Count`, number>> {
    return this.step({ kind: 'summary', of: 'Count', relation: propertyName(relation) });
  }

  /** Adds `postsViewsSum` for `withSum('posts', 'views')`. It is null where there are no rows. */
  withSum<Name extends RelationName<TypesOf<Ref>>, Field extends keyof TargetAt<TypesOf<Ref>, Name>['fields'] & string>(
    relation: RelationOf<Ref, Name>,
    field: Field,
  ): With<Row, Ref, Paths, SumOf<TypesOf<Ref>, Name, Field>> {
    return this.step({ kind: 'summary', of: 'Sum', relation: propertyName(relation), field: propertyName(field) });
  }

  /** Adds `postsExists` for `withExists('posts')`. */
  withExists<Name extends RelationName<TypesOf<Ref>>>(
    relation: RelationOf<Ref, Name>,
  ): With<Row, Ref, Paths, Record<`${Name}Exists`, boolean>> {
    return this.step({ kind: 'summary', of: 'Exists', relation: propertyName(relation) });
  }

  #joinTable(type: 'INNER' | 'LEFT' | 'RIGHT', table: unknown, condition: unknown, parameters: unknown): this {
    if (typeof table !== 'string')
      throw new QueryError(`A table is given by name, not as ${describeKind(table)}. To join a query, use join.`);
    return this.step({ kind: 'joinTable', type, table }, [sqlClause(condition, parameters)]);
  }

  #joinQuery<Next>(type: 'INNER' | 'LEFT', [inner, outerKey, innerKey, result, parameters]: unknown[]): Next {
    const keys = [outerKey, innerKey].map(key => selectorClause(key, parameters));
    return this.step({ kind: 'join', type }, [
      queryClause(inner, 'join'),
      ...keys,
      lambdaClause(result, parameters, 2),
    ]);
  }

  #combine(operator: SetOperator, other: unknown): this {
    return this.step({ kind: 'combine', operator }, [queryClause(other, operator)]);
  }

  /** Unlike a query lambda, this callback is called, so it may use any variable. */
  #refinement(refine: unknown): Clause[] {
    if (refine === undefined) return [];
    const clause = refinementClause(refine, this.derive({ entity: undefined, last: undefined }));
    const { state, limits, context } = clause.values[0] as this;
    // If the callback gives back a separate query, only its steps are used, so its other settings do not matter.
    if (state.lock || (!state.entity && (limits !== this.limits || context !== this.context))) {
      throw new QueryError(
        'An include cannot take forUpdate, timeout, withSignal, remember, usePrimary or asNoTracking. ' +
          'Call it on the outer query.',
      );
    }
    return [clause];
  }
}

/** `Extra` is what `withCount` and its kin have added. */
type Viewed<Shape, Extra> = [keyof Extra] extends [never] ? Query<Shape, Shape> : Query<Shape & Extra, Shape & Extra>;

type With<Row, Ref, Paths extends string, Extra> = Query<Row & Extra, Ref & Extra, Paths>;

type Included<Row, Ref, Paths extends string, Path extends string, Below extends string> = Query<
  Row,
  Ref,
  Paths | Path | `${Path}.${Below}`,
  Path
>;
