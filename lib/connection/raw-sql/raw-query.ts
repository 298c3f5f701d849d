import type { DriverResult } from '../../dialect/driver.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import { bindRawSql, runRawSql, toObjects } from './raw-sql.js';
import type { SqlRunner } from './sql-runner.js';

/** The ways to read the result of SQL that is kept as an object. Each call runs it again. */
export abstract class SqlCommand<Row> {
  /** @internal */
  protected abstract run(): Promise<DriverResult>;

  /** All rows, as objects. */
  async execute<Result = Row>(): Promise<Result[]> {
    return toObjects(await this.run()) as Result[];
  }

  /** The first row, or null when there is none. */
  async executeFirstOrDefault<Result = Row>(): Promise<Result | null> {
    const result = await this.run();
    return (toObjects({ ...result, rows: result.rows.slice(0, 1) })[0] as Result | undefined) ?? null;
  }

  /** The first column of the first row, or null when there is none. */
  async executeScalar<Value = unknown>(): Promise<Value | null> {
    return ((await this.run()).rows[0]?.[0] as Value | undefined) ?? null;
  }

  /** The number of rows that were inserted, updated or deleted, where the engine reports it. */
  async executeNonQuery(): Promise<number> {
    return (await this.run()).affectedRows;
  }
}

/**
 * SQL and its values, to run later or more than once.
 *
 * @example
 * const adults = new RawQuery(db.connection, 'SELECT COUNT(*) FROM users WHERE age >= @min', { min: 18 });
 * await adults.executeScalar<number>();
 */
export class RawQuery<Row = Record<string, unknown>> extends SqlCommand<Row> {
  readonly #connection: SqlRunner;
  readonly #sql: string | SqlTemplate;
  readonly #parameters: SqlParameters | undefined;

  constructor(connection: SqlRunner, sql: string | SqlTemplate, parameters?: SqlParameters) {
    super();
    this.#connection = connection;
    this.#sql = sql;
    this.#parameters = parameters;
  }

  /** The SQL as the engine gets it, with placeholders where the values go. */
  toSql(): string {
    return bindRawSql(this.#connection.executor.dialect, this.#sql, this.#parameters).sql;
  }

  /** @internal */
  protected async run(): Promise<DriverResult> {
    return runRawSql(this.#connection.executor, this.#sql, this.#parameters);
  }
}
