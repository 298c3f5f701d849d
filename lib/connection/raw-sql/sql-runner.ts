import type { DatabaseType } from '../../config/database-type.js';
import type { DriverResult } from '../../dialect/driver.js';
import { describeKind, knownOptions, QueryError } from '../../errors/index.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import type { Executor } from '../executor.js';
import { type Page, pageOf, rowsBefore } from './page.js';
import { bindRawSql, NATURAL, runPagedSql, runRawSql, toObjects } from './raw-sql.js';

/**
 * Makes a result from a row whose properties are the columns.
 *
 * @example
 * const toName: RowMapper<string> = row => String(row.name);
 * await db.query('SELECT name FROM users', {}, toName);
 */
export type RowMapper<Row> = (row: Record<string, unknown>) => Row;

/**
 * The options of `queryPaged`.
 *
 * @example
 * await db.queryPaged('SELECT * FROM users WHERE age >= @min ORDER BY id', { params: { min }, page: 1, pageSize: 20 });
 */
export interface PagedSqlOptions<Row> {
  /** The values of the SQL's `@name` parameters. */
  readonly params?: SqlParameters | undefined;
  /** Counted from 1. */
  readonly page: number;
  /** The most rows on a page. */
  readonly pageSize: number;
  /** Makes each row into what the page holds. */
  readonly map?: RowMapper<Row> | undefined;
}

/**
 * What runs raw SQL: a root's `connection`, a transaction or a Unit of Work.
 *
 * @example
 * const countUsers = (on: SqlRunner) => on.scalar<number>('SELECT COUNT(*) FROM users');
 * await countUsers(db.connection);
 * await db.transaction(tx => countUsers(tx));
 */
export abstract class SqlRunner {
  readonly #executor: Executor;

  /** @internal */
  constructor(executor: Executor) {
    this.#executor = executor;
  }

  /** @internal */
  get executor(): Executor {
    return this.#executor;
  }

  /** The engine. */
  get databaseType(): DatabaseType {
    return this.#executor.dialect.type;
  }

  /**
   * Gives the rows as objects, or what `map` makes of each.
   *
   * @example
   * await db.connection.query<{ name: string }>('SELECT name FROM users WHERE id IN (@ids)', { ids: [1, 2] });
   */
  async query<Row = Record<string, unknown>>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
    map?: RowMapper<Row>,
  ): Promise<Row[]> {
    const read = rowReader(map);
    return read(await runRawSql(this.#executor, sql, parameters));
  }

  /** The first row, or null. The SQL runs as it is, so give a large result a LIMIT. */
  async queryFirst<Row = Record<string, unknown>>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
    map?: RowMapper<Row>,
  ): Promise<Row | null> {
    const read = rowReader(map);
    const result = await runRawSql(this.#executor, sql, parameters);
    return read({ ...result, rows: result.rows.slice(0, 1) })[0] ?? null;
  }

  /** The first column of the first row, or null. */
  async scalar<Value = unknown>(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<Value | null> {
    return ((await runRawSql(this.#executor, sql, parameters)).rows[0]?.[0] as Value | undefined) ?? null;
  }

  /** One page of a SELECT, with the total. Its ORDER BY should leave no ties, or pages may overlap. */
  async queryPaged<Row = Record<string, unknown>>(
    sql: string | SqlTemplate,
    options: PagedSqlOptions<Row>,
  ): Promise<Page<Row>> {
    const { params, page, pageSize, map } = knownOptions(
      options,
      ['params', 'page', 'pageSize', 'map'],
      'queryPaged()',
      QueryError,
    );
    const [offset, read] = [rowsBefore(page, pageSize), rowReader(map)];
    const { result, total } = await runPagedSql(this.#executor, sql, params, { limit: pageSize, offset });
    return pageOf(read(result), page, pageSize, total);
  }

  /** Gives the rows as arrays, in the order of the columns. */
  async rawQuery<Row extends readonly unknown[] = unknown[]>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
  ): Promise<Row[]> {
    return (await runRawSql(this.#executor, sql, parameters)).rows as Row[];
  }

  /** Gives the number of rows that an insert, update or delete matched. */
  async execute(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<number> {
    return (await runRawSql(this.#executor, sql, parameters)).affectedRows;
  }

  /** Runs one statement for each set of parameters, all or nothing, and gives the sum of their counts. */
  async executeBatch(sql: string, parametersList: readonly SqlParameters[]): Promise<number> {
    if (describeKind(parametersList) !== 'an array')
      throw new QueryError(`executeBatch() takes a list of parameter objects, not ${describeKind(parametersList)}.`);
    // All are checked before any is sent.
    const statements = Array.from(parametersList, parameters => bindRawSql(this.#executor.dialect, sql, parameters));
    if (statements.length === 0) return 0;
    return this.#executor.atomic(async executor => {
      let count = 0;
      for (const statement of statements) count += (await executor.run(statement, NATURAL)).affectedRows;
      return count;
    });
  }
}

/** Refuses a wrong `map` before the statement runs, since that may write. */
function rowReader<Row>(map: RowMapper<Row> | undefined): (result: DriverResult) => Row[] {
  if (map === undefined) return result => toObjects(result) as Row[];
  if (typeof map !== 'function') throw new QueryError(`"map" is a function of one row, not ${describeKind(map)}.`);
  return result => toObjects(result).map(row => map(row));
}
