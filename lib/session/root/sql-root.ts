import type { Page } from '../../connection/raw-sql/page.js';
import type { PagedSqlOptions, RowMapper } from '../../connection/raw-sql/sql-runner.js';
import type { SqlParameters } from '../../sql/raw.js';
import type { SqlTemplate } from '../../sql/template.js';
import { SchemaRoot } from './schema-root.js';

type AnyRow = Record<string, unknown>;

/** The part of a root that runs SQL with no entity. A transaction has the same methods. */
export abstract class SqlRoot extends SchemaRoot {
  /**
   * Gives the rows as objects, or what `map` makes of each.
   *
   * @example
   * await db.query('SELECT name FROM users WHERE age >= @min', { min: 18 }, row => String(row.name));
   */
  query<Row = AnyRow>(sql: string | SqlTemplate, parameters?: SqlParameters, map?: RowMapper<Row>): Promise<Row[]> {
    return this.connection.query(sql, parameters, map);
  }

  /** The first row, or null: `db.queryFirst('SELECT * FROM users WHERE email = @email', { email })`. */
  queryFirst<Row = AnyRow>(
    sql: string | SqlTemplate,
    parameters?: SqlParameters,
    map?: RowMapper<Row>,
  ): Promise<Row | null> {
    return this.connection.queryFirst(sql, parameters, map);
  }

  /** The first column of the first row, or null: `db.scalar<number>('SELECT COUNT(*) FROM users')`. */
  scalar<Value = unknown>(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<Value | null> {
    return this.connection.scalar(sql, parameters);
  }

  /** Gives the number of rows that an insert, update or delete matched. */
  execute(sql: string | SqlTemplate, parameters?: SqlParameters): Promise<number> {
    return this.connection.execute(sql, parameters);
  }

  /**
   * Runs one statement for each set of parameters, all or nothing, and gives the sum of their counts.
   *
   * @example
   * await db.executeBatch('UPDATE users SET age = @age WHERE id = @id', [{ id: 1, age: 36 }, { id: 2, age: 41 }]);
   */
  executeBatch(sql: string, parametersList: readonly SqlParameters[]): Promise<number> {
    return this.connection.executeBatch(sql, parametersList);
  }

  /**
   * One page of a SELECT, counted from 1, with the total. It runs two statements.
   *
   * @example
   * await db.queryPaged('SELECT * FROM users WHERE age >= @min ORDER BY id', { params: { min: 18 }, page: 2, pageSize: 20 });
   */
  queryPaged<Row = AnyRow>(sql: string | SqlTemplate, options: PagedSqlOptions<Row>): Promise<Page<Row>> {
    return this.connection.queryPaged(sql, options);
  }
}
