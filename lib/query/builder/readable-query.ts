import { type Page, pageOf, rowsBefore, wholeNumber } from '../../connection/raw-sql/page.js';
import { knownOptions, NotFoundError, QueryError } from '../../errors/index.js';
import { selectorClause, valuesClause } from '../../linq/clause.js';
import type { AggregateName } from '../../linq/supported-methods.js';
import { shownValues, type Statement } from '../../sql/statement.js';
import { readerOf } from '../context.js';
import { checkSortedTexts, decodeCursor, encodeCursor } from '../page-cursor.js';
import { streamPlan } from '../plan/run.js';
import { append, type QueryState, subjectOf } from '../query-steps.js';
import { conditionClauses, negated } from './arguments.js';
import { QueryBase } from './query-base.js';
import type { Condition, CursorPage, Selected, Selector } from './query-types.js';

type Total<V> = (V extends number ? number : Exclude<V, undefined>) | null;

/** The calls that run a query and read its result. */
export abstract class ReadableQuery<Result, Ref> extends QueryBase<Ref> {
  /** All rows. */
  async toList(): Promise<Result[]> {
    return this.fetch(this.state);
  }

  /** The first row, or `NotFoundError`. With no order, the first by primary key. */
  async first<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<Result>;
  async first(...condition: unknown[]): Promise<Result> {
    return this.#required(await this.#atMost(1, condition), 'firstOrDefault');
  }

  /** The first row, or null. */
  async firstOrDefault<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<Result | null>;
  async firstOrDefault(...condition: unknown[]): Promise<Result | null> {
    return (await this.#atMost(1, condition))[0] ?? null;
  }

  /** The only row. With none it throws `NotFoundError`, and with several `QueryError`. */
  async single<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<Result>;
  async single(...condition: unknown[]): Promise<Result> {
    return this.#required(await this.#atMostOne(condition), 'singleOrDefault');
  }

  /** The only row, or null. With several it throws `QueryError`. */
  async singleOrDefault<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<Result | null>;
  async singleOrDefault(...condition: unknown[]): Promise<Result | null> {
    return (await this.#atMostOne(condition))[0] ?? null;
  }

  /** How many rows `toList` would give. */
  async count<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<number>;
  async count(...condition: unknown[]): Promise<number> {
    return (await this.fetch<number>(append(this.#filtered(condition), { kind: 'aggregate', name: 'count' })))[0] ?? 0;
  }

  /** The same as `count()`. */
  countSql(): Promise<number> {
    return this.count();
  }

  /** Whether there is a row, or one that matches. */
  async any<P = undefined>(condition?: Condition<Ref, P>, parameters?: P): Promise<boolean>;
  async any(...condition: unknown[]): Promise<boolean> {
    return (await this.fetch(append(this.#filtered(condition), { kind: 'any' }))).length > 0;
  }

  /** Whether every row matches, which is true of no rows. */
  async all<P = undefined>(condition: Condition<Ref, P>, parameters?: P): Promise<boolean> {
    const clauses = conditionClauses(condition, parameters).map(negated);
    if (clauses.length === 0) return true;
    return (await this.fetch(append(append(this.state, { kind: 'where' }, clauses), { kind: 'any' }))).length === 0;
  }

  /**
   * The sum, or null over no rows. That of a `Decimal` or `bigint` is exact.
   *
   * @example
   * await orders.sum(o => o.total); // '2328.60'
   */
  sum<Name extends string = never, V = unknown, P = undefined>(
    column?: Selector<Ref, Name, V, P>,
    parameters?: P,
  ): Promise<Total<Selected<Ref, Name, V>>> {
    return this.#aggregate('sum', column, parameters);
  }

  /** The mean as a float, or null over no rows. */
  avg<Name extends string = never, P = undefined>(
    column?: Selector<Ref, Name, unknown, P>,
    parameters?: P,
  ): Promise<number | null> {
    return this.#aggregate('avg', column, parameters);
  }

  /** The least value, or null over no rows. */
  min<Name extends string = never, V = unknown, P = undefined>(
    column?: Selector<Ref, Name, V, P>,
    parameters?: P,
  ): Promise<Total<Selected<Ref, Name, V>>> {
    return this.#aggregate('min', column, parameters);
  }

  /** The greatest value, or null over no rows. */
  max<Name extends string = never, V = unknown, P = undefined>(
    column?: Selector<Ref, Name, V, P>,
    parameters?: P,
  ): Promise<Total<Selected<Ref, Name, V>>> {
    return this.#aggregate('max', column, parameters);
  }

  /** One page, counted from 1, with the total. It runs two statements. */
  async toPage(options: { page: number; pageSize: number }): Promise<Page<Result>> {
    const { page, pageSize } = knownOptions(options, ['page', 'pageSize'], 'toPage()', QueryError);
    const before = rowsBefore(page, pageSize);
    // The rows and their total come from the same replica.
    const query = this.derive(this.state, this.limits, { ...this.context, executor: readerOf(this.context) });
    const data = await query.fetch<Result>(
      append(append(this.state, { kind: 'skip' }, [valuesClause([before])]), { kind: 'take', count: pageSize }),
    );
    return pageOf(data, page, pageSize, await query.count());
  }

  /**
   * The rows after or before a cursor, in the query's order. Unlike `toPage`, a late page costs no more than the first.
   *
   * @example
   * const first = await posts.latest().toCursorPage({ take: 20 });
   * const second = await posts.latest().toCursorPage({ take: 20, after: first.nextCursor });
   */
  async toCursorPage(page: {
    take: number;
    after?: string | null | undefined;
    before?: string | null | undefined;
  }): Promise<CursorPage<Result>> {
    const { after = null, before = null } = knownOptions(
      page,
      ['take', 'after', 'before'],
      'toCursorPage()',
      QueryError,
    );
    const take = wholeNumber(page.take, 'take', 1);
    if (after !== null && before !== null) throw new QueryError('toCursorPage takes after or before, not both.');
    const backward = before !== null;
    const start = backward || after !== null ? decodeCursor(after ?? before) : undefined;
    const sought = append(
      this.state,
      { kind: 'seek', backward, order: start?.order },
      start && [valuesClause(start.values)],
    );
    // One row more than the page tells whether another page follows.
    const fetched = await this.fetch<[string, Result, ...unknown[]]>(append(sought, { kind: 'take', count: take + 1 }));
    checkSortedTexts(
      this.context.executor.dialect,
      fetched.map(row => row.slice(2)),
    );
    const rows = backward ? fetched.slice(0, take).reverse() : fetched.slice(0, take);
    const cursorAt = (index: number, exists: boolean): string | null => {
      const row = exists ? rows.at(index) : undefined;
      return row ? encodeCursor({ order: row[0], values: row.slice(2) }) : null;
    };
    const hasMore = fetched.length > take;
    return {
      data: rows.map(row => row[1]),
      nextCursor: cursorAt(-1, backward || hasMore),
      previousCursor: cursorAt(0, backward ? hasMore : start !== undefined),
    };
  }

  /**
   * The rows one by one, with their includes, in constant memory.
   *
   * @example
   * for await (const user of users.include('posts').stream()) console.log(user.name, user.posts.length);
   */
  async *stream(): AsyncGenerator<Result, void, undefined> {
    const { executor } = this.context;
    await executor.tables.learn(executor);
    const { plan, run: remembering } = this.prepare(this.state, true);
    const run = { ...remembering, limits: { ...this.limits, remember: undefined } };
    if (plan.isRaw)
      throw new QueryError(
        "stream() cannot follow selectRaw, or read a table's undeclared columns. Use select, or page the rows.",
      );
    this.checkLock();
    for await (const results of streamPlan(plan, run)) yield* results as Result[];
  }

  /** The SQL of the query's first statement, with placeholders for its values. */
  toSql(): string {
    return this.toStatement().sql;
  }

  /** The query's first statement, and its values in the form in which they are sent. */
  toStatement(): Statement {
    const { sql, parameters } = this.#firstStatement();
    return { sql, parameters: shownValues(parameters) };
  }

  /** The engine's plan for the first statement, as text. The query itself does not run. */
  async explain(): Promise<string> {
    const { executor } = this.context;
    const { sql, parameters } = this.#firstStatement();
    const { rows } = await executor.run(
      { sql: `${executor.dialect.explain} ${sql}`, parameters },
      { values: 'natural', ...this.limits },
    );
    return rows.map(row => row.map(String).join('\t')).join('\n');
  }

  #firstStatement(): Statement {
    const { plan, run } = this.prepare(this.state);
    return plan.statement(run.input);
  }

  /** Rest arguments tell `first(undefined)`, which is a mistake, from `first()`. */
  #filtered(condition: readonly unknown[]): QueryState {
    return condition.length === 0
      ? this.state
      : append(this.state, { kind: 'where' }, conditionClauses(condition[0], condition[1]));
  }

  async #atMost(count: number, condition: readonly unknown[]): Promise<Result[]> {
    return this.fetch(append(this.#filtered(condition), { kind: 'take', count }));
  }

  async #atMostOne(condition: readonly unknown[]): Promise<Result[]> {
    const rows = await this.#atMost(2, condition);
    if (rows.length > 1)
      throw new QueryError(`The query of ${subjectOf(this.state)} has several rows. To take one of them, use first().`);
    return rows;
  }

  #required(rows: Result[], alternative: string): Result {
    if (rows.length === 0)
      throw new NotFoundError(
        `The query of ${subjectOf(this.state)} has no row. To get null instead, use ${alternative}().`,
      );
    return rows[0]!;
  }

  async #aggregate<T>(name: AggregateName, column: unknown, parameters: unknown): Promise<T> {
    const clauses = column === undefined ? [] : [selectorClause(column, parameters)];
    return ((await this.fetch<T>(append(this.state, { kind: 'aggregate', name }, clauses)))[0] ?? null) as T;
  }
}
