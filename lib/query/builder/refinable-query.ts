import { wholeNumber } from '../../connection/raw-sql/page.js';
import { knownOptions, QueryError } from '../../errors/index.js';
import { selectorClause, valuesClause } from '../../linq/clause.js';
import { operatorClause } from '../../linq/filter.js';
import { between, eq, FilterOperator, ilike, like, ne, noneOf, oneOf, type ValueList } from '../../linq/operators.js';
import { Filters } from '../../model/filters/filters.js';
import { onPrimary } from '../context.js';
import { conditionClauses, lockRequest } from './arguments.js';
import { ChangingQuery } from './changing-query.js';
import type { Condition, Selected, Selector, Spelled } from './query-types.js';

const SIMPLE_OPERATORS = { '=': 'eq', '!=': 'ne', '<>': 'ne', '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' } as const;

type Operand<Ref, Name extends string, V> = NoInfer<
  Spelled<Exclude<Selected<Ref, Name, V, unknown>, undefined> | null>
>;

/** An entity's class, or the name or alias of a table. */
type LockTarget = string | (abstract new (...args: never[]) => object);

/** The calls that choose, order and page rows without changing their type. */
export abstract class RefinableQuery<Result, Ref> extends ChangingQuery<Result, Ref> {
  /**
   * Keeps the rows that match a lambda, a filter or SQL.
   *
   * @example
   * users.where((u, { min }) => u.age >= min, { min }); // WHERE "users"."age" >= $1
   * users.where({ email, age: gte(18) });
   * users.where('email LIKE @pattern', { pattern });
   */
  where<P = undefined>(condition: Condition<Ref, P>, parameters?: P): this {
    return this.step({ kind: 'where' }, conditionClauses(condition, parameters));
  }

  /** Also keeps these rows: `where(a).where(b).orWhere(c)` is `(a AND b) OR c`. */
  orWhere<P = undefined>(condition: Condition<Ref, P>, parameters?: P): this {
    return this.step({ kind: 'orWhere' }, conditionClauses(condition, parameters));
  }

  /** Keeps the groups that match, after `groupBy`: `having(g => g.count() > 1)`. */
  having<P = undefined>(condition: Condition<Ref, P>, parameters?: P): this {
    return this.step({ kind: 'having' }, conditionClauses(condition, parameters));
  }

  /** Compares a column with a value: `whereSimple('email', email)` or `whereSimple('age', '>=', 18)`. */
  whereSimple<Name extends string = never, V = unknown>(
    column: Selector<Ref, Name, V>,
    value: Operand<Ref, Name, V>,
  ): this;
  whereSimple<Name extends string = never, V = unknown>(
    column: Selector<Ref, Name, V>,
    operator: keyof typeof SIMPLE_OPERATORS,
    value: Operand<Ref, Name, V>,
  ): this;
  whereSimple(column: unknown, ...rest: unknown[]): this {
    const [operator, value] = rest.length > 1 ? rest : ['=', rest[0]];
    if (typeof operator !== 'string' || !Object.hasOwn(SIMPLE_OPERATORS, operator)) {
      throw new QueryError(`whereSimple takes one of the operators ${Object.keys(SIMPLE_OPERATORS).join(' ')}.`);
    }
    return this.#test(column, new FilterOperator(SIMPLE_OPERATORS[operator as keyof typeof SIMPLE_OPERATORS], [value]));
  }

  /**
   * As `Array.includes`, for a list of any length or a query of one column.
   *
   * @example
   * users.whereIn('id', ids);
   * users.whereIn(u => u.id, posts.select(p => p.authorId)); // a subquery
   */
  whereIn<Name extends string = never, V = unknown>(
    column: Selector<Ref, Name, V>,
    values: ValueList<Operand<Ref, Name, V>>,
  ): this {
    return this.#test(column, oneOf(values));
  }

  /** The rows that `whereIn` leaves out, those with null included. */
  whereNotIn<Name extends string = never, V = unknown>(
    column: Selector<Ref, Name, V>,
    values: ValueList<Operand<Ref, Name, V>>,
  ): this {
    return this.#test(column, noneOf(values));
  }

  /** From `low` to `high`, both included. */
  whereBetween<Name extends string = never, V = unknown>(
    column: Selector<Ref, Name, V>,
    low: Operand<Ref, Name, V>,
    high: Operand<Ref, Name, V>,
  ): this {
    return this.#test(column, between(low, high));
  }

  /** A case-sensitive pattern with `%` and `_`, escaped by `\`. */
  whereLike<Name extends string = never>(
    column: Selector<Ref, Name, string | null | undefined>,
    pattern: string,
  ): this {
    return this.#test(column, like(pattern));
  }

  /** `whereLike`, ignoring case. */
  whereILike<Name extends string = never>(
    column: Selector<Ref, Name, string | null | undefined>,
    pattern: string,
  ): this {
    return this.#test(column, ilike(pattern));
  }

  /** Keeps the rows in which the column is null. */
  whereNull<Name extends string = never>(column: Selector<Ref, Name, unknown>): this {
    return this.#test(column, eq(null));
  }

  /** Keeps the rows in which the column is not null. */
  whereNotNull<Name extends string = never>(column: Selector<Ref, Name, unknown>): this {
    return this.#test(column, ne(null));
  }

  /** Sorts upwards, with null first. A second `orderBy` breaks the ties of the first, and the primary key the rest. */
  orderBy<Name extends string = never, P = undefined>(key: Selector<Ref, Name, unknown, P>, parameters?: P): this {
    return this.step({ kind: 'orderBy', descending: false }, [selectorClause(key, parameters)]);
  }

  /** Sorts downwards, with null last. */
  orderByDescending<Name extends string = never, P = undefined>(
    key: Selector<Ref, Name, unknown, P>,
    parameters?: P,
  ): this {
    return this.step({ kind: 'orderBy', descending: true }, [selectorClause(key, parameters)]);
  }

  /** Breaks the ties of the order so far. */
  thenBy<Name extends string = never, P = undefined>(key: Selector<Ref, Name, unknown, P>, parameters?: P): this {
    return this.step({ kind: 'thenBy', descending: false }, [selectorClause(key, parameters)]);
  }

  /** Breaks the ties of the order so far, downwards. */
  thenByDescending<Name extends string = never, P = undefined>(
    key: Selector<Ref, Name, unknown, P>,
    parameters?: P,
  ): this {
    return this.step({ kind: 'thenBy', descending: true }, [selectorClause(key, parameters)]);
  }

  /** Newest first: by the given column, else by `@CreatedAt`, else by the primary key. */
  latest<Name extends string = never>(key?: Selector<Ref, Name, unknown>): this {
    return key === undefined ? this.step({ kind: 'latest' }) : this.orderByDescending(key);
  }

  /** Passes over this many rows. */
  skip(count: number): this {
    return this.step({ kind: 'skip' }, [valuesClause([wholeNumber(count, 'The count in skip', 0)])]);
  }

  /** Keeps at most this many rows. */
  take(count: number): this {
    return this.step({ kind: 'take', count: wholeNumber(count, 'The count in take', 0) });
  }

  /** Keeps the first of each set of equal rows. */
  distinct(): this {
    return this.step({ kind: 'distinct' });
  }

  /** Also sees the soft-deleted rows of this query's entity. Those of its relations stay hidden, unless an include asks too. */
  withTrashed(): this {
    return this.derive({ ...this.state, trashed: 'with' });
  }

  /** Sees only the soft-deleted rows of this query's entity. */
  onlyTrashed(): this {
    return this.derive({ ...this.state, trashed: 'only' });
  }

  /**
   * Lifts these named filters, or with no names all, from this query, its paths and its includes.
   *
   * @example
   * await view.postRepository.query().ignoreFilters('tenant').count();
   */
  ignoreFilters(...names: string[]): this {
    const filters = this.context.executor.filters ?? Filters.NONE;
    return this.step({ kind: 'ignoreFilters', names: names.map(name => filters.checkName(name)) });
  }

  /**
   * Locks the rows until the transaction ends: those of every joined entity, or only those that `of` names by class,
   * table or alias. With `skipLocked` or `noWait` it does not wait for other locks.
   *
   * @example
   * await db.transaction(tx => tx.orderRepository.query().forUpdate({ skipLocked: true }).firstOrDefault());
   */
  forUpdate(options: { skipLocked?: boolean; noWait?: boolean; of?: LockTarget | readonly LockTarget[] } = {}): this {
    const { skipLocked, noWait, of } = knownOptions(options, ['skipLocked', 'noWait', 'of'], 'forUpdate()', QueryError);
    if (skipLocked && noWait) throw new QueryError('forUpdate takes skipLocked or noWait, not both.');
    const wait = skipLocked ? 'SKIP LOCKED' : noWait ? 'NOWAIT' : undefined;
    return this.derive({ ...this.state, lock: lockRequest(this.context.model, wait, of) });
  }

  /** Stops any statement of the query that runs for longer than this, with `TimeoutError`. */
  timeout(milliseconds: number): this {
    return this.derive(this.state, { ...this.limits, timeout: wholeNumber(milliseconds, 'A timeout', 1) });
  }

  /**
   * Serves the query, includes and all, from the root's cache for up to this long, unless a write changes its tables.
   * In a transaction and for `stream()` it does nothing.
   *
   * @example
   * await posts.include('tags').remember(60_000).toList();
   */
  remember(milliseconds: number): this {
    return this.derive(this.state, { ...this.limits, remember: wholeNumber(milliseconds, 'The time to remember', 1) });
  }

  /** `remember`, until a write changes the query's tables or the cache needs the room. */
  rememberForever(): this {
    return this.derive(this.state, { ...this.limits, remember: Infinity });
  }

  /** Takes back an earlier `remember`, so that the query runs. */
  dontRemember(): this {
    return this.derive(this.state, { ...this.limits, remember: undefined });
  }

  /**
   * Reads from the primary, includes and all, where the root has replicas.
   *
   * @example
   * await posts.where({ authorId }).usePrimary().toList(); // has the post that was saved a moment ago
   */
  usePrimary(): this {
    return this.derive(this.state, this.limits, onPrimary(this.context));
  }

  /** In a Unit of Work, gives new objects that it does not track, as the root's queries always do. */
  asNoTracking(): this {
    return this.derive(this.state, this.limits, { ...this.context, tracking: undefined });
  }

  /** Stops the query, on the server too, when the signal aborts. */
  withSignal(signal: AbortSignal): this {
    if (!(signal instanceof AbortSignal)) throw new QueryError('withSignal needs an AbortSignal.');
    return this.derive(this.state, { ...this.limits, signal });
  }

  #test(column: unknown, operator: FilterOperator): this {
    return this.step({ kind: 'where' }, [operatorClause(selectorClause(column), operator)]);
  }
}
