// How the compiler follows a query from its entity to its result.
import type { Combination, Comparison, Containment, Quantifier, TextMatch } from '../../linq/operators.js';
import type { EntityRef, EntityTypes } from '../../model/types/entity-types.js';
import type { SqlTemplate } from '../../sql/template.js';

export declare const rowTag: unique symbol;

/** Any query whose lambdas are given a `Ref`. */
export interface QueryOf<Ref> {
  readonly [rowTag]: Ref;
}

export type TypesOf<Ref> = Ref extends EntityRef<infer Types> ? Types : never;

/** The parameters object as a lambda sees it: a query in it is a list of its rows. */
export type LambdaParameters<P> =
  P extends QueryOf<infer Ref>
    ? readonly Ref[]
    : P extends Record<string, unknown>
      ? { [Name in keyof P]: P[Name] extends QueryOf<infer Ref> ? readonly Ref[] : P[Name] }
      : P;

/** A lambda that is translated to SQL and never called. Outside values come in through `parameters`. */
export type Lambda<Ref, P, Result> = (row: Ref, parameters: LambdaParameters<P>) => Result;

type Plain = string | number | bigint | boolean | Date | Uint8Array;

type ValueFilter<V> =
  | V
  | (undefined extends V ? null : never)
  | Comparison<Exclude<V, undefined> | (undefined extends V ? null : never)>
  | (V extends string ? TextMatch | Containment<string> : never)
  | (V extends readonly (infer Item)[] ? Containment<Item> : never)
  | (V extends Plain | readonly unknown[] ? never : V extends object ? Filter<V> : never);

type RelationFilter<V> = V extends readonly (infer Item)[]
  ? Quantifier<Filter<Item>>
  : V extends EntityRef<infer Types>
    ? Filter<V> | Types['entity']
    : V;

type PlainFieldFilter<V> =
  NonNullable<V> extends EntityRef<EntityTypes> | readonly EntityRef<EntityTypes>[]
    ? RelationFilter<V>
    : Exclude<ValueFilter<V>, undefined>;

/** What a filter may say of one field: a value, an operator, or for a relation or object a filter of its own. */
export type FieldFilter<V> = PlainFieldFilter<V> | Combination<FieldFilter<V>>;

/**
 * A condition that is built at run time.
 *
 * @example
 * const filter: Filter<UserRef> = { active: true, age: gte(18), posts: some({ title: contains(text) }) };
 */
export type Filter<Ref> =
  | { readonly [Name in keyof Ref as Name extends string ? Name : never]?: FieldFilter<Ref[Name]> }
  | Combination<Filter<Ref>>;

/** What `where` takes. With a lambda or SQL text, the parameters follow it. */
export type Condition<Ref, P> = Lambda<Ref, P, unknown> | Filter<Ref> | SqlTemplate | string;

type Columns<Ref> = [TypesOf<Ref>] extends [never]
  ? Ref
  : TypesOf<Ref>['columns'] & Omit<Ref, keyof TypesOf<Ref>['relations']>;

/** A property or column name, or a dotted path, which only the run time checks. */
export type ColumnName<Ref> = (keyof Columns<Ref> & string) | `${string}.${string}`;

/** A literal must be one of `Valid`. A name known only as `string`, as from a request, is checked at run time. */
export type Checked<Name extends string, Valid> = string extends Name ? Name : Name extends Valid ? Name : Valid;

/** A column, as a lambda or by name. */
export type Selector<Ref, Name extends string, V, P = undefined> = Lambda<Ref, P, V> | Checked<Name, ColumnName<Ref>>;

export type Named<Ref, Name> = Name extends keyof Columns<Ref> ? Columns<Ref>[Name] : unknown;

/** The type of what a `Selector` gave: `V` from a lambda, else that of the name. */
export type Selected<Ref, Name extends string, V, WithNeither = Ref> = unknown extends V
  ? [Name] extends [never]
    ? WithNeither
    : Named<Ref, Name>
  : V;

/** Makes an error or a user's declaration file spell a type out, where it would show the name of its alias. */
export type Spelled<T> = [T] extends [unknown] ? T : never;

export type Picked<Ref, Name extends string> = string extends Name
  ? Record<string, unknown>
  : { [Key in Name]: Named<Ref, Key> };

type IsWhole<T, Types extends EntityTypes> = [Exclude<keyof T & string, keyof Types['ref']>] extends [never]
  ? true
  : false;

/** What a selector's value is read as. A path through a missing relation gives null, where `?.` says undefined. */
export type Projected<T> = T extends undefined
  ? undefined | null
  : T extends Plain | null
    ? T
    : T extends EntityRef<infer Types>
      ? IsWhole<T, Types> extends true
        ? Types['entity']
        : ProjectedFields<Pick<T, Exclude<keyof T & string, keyof Types['relations']>>>
      : T extends readonly unknown[]
        ? number extends T['length']
          ? Projected<T[number]>[]
          : ProjectedFields<T>
        : T extends Record<string, unknown>
          ? ProjectedFields<T>
          : T;

type ProjectedFields<T> = { -readonly [Name in keyof T]: Projected<T[Name]> };

type Summable = number | bigint | string | null | undefined;

/**
 * The rows that share a key, after `groupBy`. Aggregates pass over nulls.
 *
 * @example
 * posts.groupBy(p => p.authorId).select(g => ({ authorId: g.key, n: g.count(), views: g.sum(p => p.views) }));
 */
export interface Grouping<Key, Ref> {
  /** What the rows were grouped by. */
  readonly key: Key;
  /** How many rows the group has, or how many of them match. */
  count(predicate?: (row: Ref) => unknown): number;
  /** The sum of a value over the group. */
  sum<V extends Summable>(selector: (row: Ref) => V): Aggregated<V>;
  /** The mean of a value over the group, as a float. */
  avg<V extends Summable>(selector: (row: Ref) => V): number | Extract<Aggregated<V>, null>;
  /** The least value in the group. */
  min<V extends Summable | Date>(selector: (row: Ref) => V): Aggregated<V>;
  /** The greatest value in the group. */
  max<V extends Summable | Date>(selector: (row: Ref) => V): Aggregated<V>;
}

type Aggregated<V> = V extends undefined ? null : V extends number ? number : V;

/**
 * What `toCursorPage` gives.
 *
 * @example
 * const { data, nextCursor }: CursorPage<Post> = await posts.latest().toCursorPage({ take: 20 });
 */
export interface CursorPage<T> {
  /** The page's rows, in the query's order. */
  readonly data: T[];
  /** Pass it as `after`. It is null on the last page. */
  readonly nextCursor: string | null;
  /** Pass it as `before`. It is null on the first page. */
  readonly previousCursor: string | null;
}
