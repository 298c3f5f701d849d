import { markInstruction } from '../model/instructions/instructions.js';

export type OperatorName =
  | ('eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte' | 'between' | 'oneOf' | 'noneOf')
  | ('like' | 'ilike' | 'contains' | 'startsWith' | 'endsWith')
  | ('some' | 'every' | 'none')
  | ('and' | 'or' | 'not' | 'ifDefined');

/** A condition in a filter. Only the functions below make one, so data from a request can never pass for it. */
export class FilterOperator {
  readonly #operands: readonly unknown[];

  /** @internal */
  constructor(
    /** @internal */ readonly name: OperatorName,
    operands: readonly unknown[],
  ) {
    this.#operands = operands;
  }

  /** @internal */
  get operands(): readonly unknown[] {
    return this.#operands;
  }
}
markInstruction(FilterOperator, 'a filter operator');

// Each kind of operator has a compile-time tag, so that the compiler never infers one kind's type from another's.
declare const compared: unique symbol;
declare const matched: unique symbol;
declare const contained: unique symbol;
declare const quantified: unique symbol;
declare const combined: unique symbol;

/**
 * What `eq`, `gt`, `between`, `oneOf` and their kin give.
 *
 * @example
 * const adult: Comparison<number> = gte(18);
 */
export interface Comparison<T> extends FilterOperator {
  readonly [compared]: T;
}

/**
 * What `like`, `ilike`, `startsWith` and `endsWith` give.
 *
 * @example
 * const internal: TextMatch = endsWith('@example.com');
 */
export interface TextMatch extends FilterOperator {
  readonly [matched]: string;
}

/**
 * What `contains` gives.
 *
 * @example
 * const aboutOrms: Containment<string> = contains('orm');
 */
export interface Containment<T> extends FilterOperator {
  readonly [contained]: T;
}

/**
 * What `some`, `every` and `none` give.
 *
 * @example
 * const hasPublished: Quantifier<Filter<PostRef>> = some({ published: true });
 */
export interface Quantifier<ItemFilter> extends FilterOperator {
  readonly [quantified]: ItemFilter;
}

/**
 * What `and`, `or`, `not` and `ifDefined` give.
 *
 * @example
 * const visible: Combination<Filter<PostRef>> = or({ published: true }, { authorId });
 */
export interface Combination<Part> extends FilterOperator {
  readonly [combined]: Part;
}

function operator<Kind extends FilterOperator>(name: OperatorName, operands: readonly unknown[]): Kind {
  return new FilterOperator(name, operands) as Kind;
}

/** A query that yields values of this type. */
export interface ValueSource<T> {
  toList(): Promise<T[]>;
}

/** The values that `oneOf` and `noneOf` take: a list, a set, or a query of one column. */
export type ValueList<T> = readonly T[] | ReadonlySet<T> | ValueSource<T>;

/**
 * Equal, as a plain value is. `eq(null)` matches null.
 *
 * @example
 * users.where({ email: eq(email) }); // WHERE "users"."email" = $1
 */
export function eq<T>(value: T): Comparison<T> {
  return operator('eq', [value]);
}

/**
 * Not equal. As with `!==`, it keeps the rows that have null.
 *
 * @example
 * users.where({ bio: ne('None') });
 */
export function ne<T>(value: T): Comparison<T> {
  return operator('ne', [value]);
}

/**
 * Greater than.
 *
 * @example
 * users.where({ age: gt(17) }); // WHERE "users"."age" > $1
 */
export function gt<T>(value: T): Comparison<T> {
  return operator('gt', [value]);
}

/**
 * At least.
 *
 * @example
 * users.where({ age: gte(18) }); // WHERE "users"."age" >= $1
 */
export function gte<T>(value: T): Comparison<T> {
  return operator('gte', [value]);
}

/**
 * Less than.
 *
 * @example
 * users.where({ age: lt(18) }); // WHERE "users"."age" < $1
 */
export function lt<T>(value: T): Comparison<T> {
  return operator('lt', [value]);
}

/**
 * At most.
 *
 * @example
 * users.where({ age: lte(17) }); // WHERE "users"."age" <= $1
 */
export function lte<T>(value: T): Comparison<T> {
  return operator('lte', [value]);
}

/**
 * From `low` to `high`, both included.
 *
 * @example
 * users.where({ age: between(18, 65) });
 */
export function between<T>(low: T, high: T): Comparison<T> {
  return operator('between', [low, high]);
}

/**
 * As `Array.includes`, for a list of any length.
 *
 * @example
 * users.where({ id: oneOf(ids) });
 * users.where({ id: oneOf(posts.select(p => p.authorId)) }); // a subquery
 */
export function oneOf<T>(values: ValueList<T>): Comparison<T> {
  return operator('oneOf', [values]);
}

/**
 * The opposite of `oneOf`.
 *
 * @example
 * users.where({ id: noneOf(ids) });
 */
export function noneOf<T>(values: ValueList<T>): Comparison<T> {
  return operator('noneOf', [values]);
}

/**
 * A case-sensitive pattern with `%` and `_`, escaped by `\`.
 *
 * @example
 * users.where({ email: like('%@example.com') });
 */
export function like(pattern: string): TextMatch {
  return operator('like', [pattern]);
}

/**
 * `like`, ignoring case.
 *
 * @example
 * users.where({ name: ilike('ada%') });
 */
export function ilike(pattern: string): TextMatch {
  return operator('ilike', [pattern]);
}

/**
 * Text that holds this plain text, or an array that holds this item.
 *
 * @example
 * posts.where({ title: contains('50%') });
 */
export function contains<T>(value: T): Containment<T> {
  return operator('contains', [value]);
}

/**
 * Text that starts with this plain text.
 *
 * @example
 * users.where({ name: startsWith('A') });
 */
export function startsWith(text: string): TextMatch {
  return operator('startsWith', [text]);
}

/**
 * Text that ends with this plain text.
 *
 * @example
 * users.where({ email: endsWith('.org') });
 */
export function endsWith(text: string): TextMatch {
  return operator('endsWith', [text]);
}

/**
 * At least one related row matches, or with no filter exists.
 *
 * @example
 * users.where({ posts: some({ published: true }) }); // WHERE EXISTS (SELECT …)
 */
export function some<ItemFilter>(...filter: [filter?: NoInfer<ItemFilter>]): Quantifier<ItemFilter> {
  return operator('some', filter);
}

/**
 * All related rows match, which is true of none.
 *
 * @example
 * users.where({ posts: every({ published: true }) });
 */
export function every<ItemFilter>(filter: NoInfer<ItemFilter>): Quantifier<ItemFilter> {
  return operator('every', [filter]);
}

/**
 * No related row matches, or with no filter exists.
 *
 * @example
 * users.where({ posts: none() });
 */
export function none<ItemFilter>(...filter: [filter?: NoInfer<ItemFilter>]): Quantifier<ItemFilter> {
  return operator('none', filter);
}

/**
 * All of these, for whole filters or for one field.
 *
 * @example
 * users.where({ age: and(gt(17), ne(40)) });
 */
export function and<Part>(...parts: NoInfer<Part>[]): Combination<Part> {
  return operator('and', parts);
}

/**
 * Any of these, so with none it matches nothing.
 *
 * @example
 * users.where(or({ active: true }, { age: gt(64) }));
 */
export function or<Part>(...parts: NoInfer<Part>[]): Combination<Part> {
  return operator('or', parts);
}

/**
 * The rows that this does not match, those with nulls included.
 *
 * @example
 * users.where({ bio: not(contains('spam')) });
 */
export function not<Part>(part: NoInfer<Part>): Combination<Part> {
  return operator('not', [part]);
}

/**
 * Drops a condition on purpose when its value is `undefined`, which would otherwise be an error.
 *
 * @example
 * users.where({ email: ifDefined(search.email), age: ifDefined(search.minAge, gte) });
 */
export function ifDefined<Part>(value: NoInfer<Part> | undefined): Combination<Part>;
export function ifDefined<T, Part>(value: T | undefined, condition: (value: T) => Part): Combination<Part>;
export function ifDefined(value: unknown, condition?: (value: unknown) => unknown): FilterOperator {
  return operator('ifDefined', value === undefined ? [] : [condition ? condition(value) : value]);
}
