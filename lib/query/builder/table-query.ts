import type { Executor } from '../../connection/executor.js';
import { describeKind, knownOptions, QueryError, ValidationError } from '../../errors/index.js';
import type { SqlType } from '../../model/column-types/declared-type.js';
import { refuseInstruction } from '../../model/instructions/instructions.js';
import type { Placement } from '../../schema/placement.js';
import type { Statement } from '../../sql/statement.js';
import type { QueryContext } from '../context.js';
import { refuseFilteredTable } from '../filtered-tables.js';
import { PlainTable } from '../plain-table.js';
import { Query } from './query.js';

/**
 * The options of `db.table()`.
 *
 * @example
 * db.table<{ id: number; at: Date }>('audit_logs', { columns: { id: 'integer', at: 'timestamp' }, primaryKey: 'id' });
 */
export interface TableOptions<Row> {
  /** The PostgreSQL schema or MySQL database that holds the table. */
  readonly schema?: string | undefined;
  /** The columns to read and write, with their types. Values are then checked and read as an entity's are. */
  readonly columns?: { readonly [Name in keyof Row]-?: SqlType<Row[Name]> } | undefined;
  /** The column or columns that tell rows apart. It breaks the ties of an order, which pages and cursors need. */
  readonly primaryKey?: (keyof Row & string) | readonly (keyof Row & string)[] | undefined;
}

const MAX_ROWS_IN_A_STATEMENT = 500;

/**
 * What `db.table(name)` gives: a query of plain rows, which can also insert them.
 *
 * @example
 * const logs: TableQuery<{ action: string }> = db.table('audit_logs');
 * await logs.where({ action: 'login' }).count();
 */
export class TableQuery<Row extends object> extends Query<Row, Row> {
  /**
   * Inserts one row or several, all or nothing, and gives how many. A column that is left out gets its default.
   *
   * @example
   * await db.table('audit_logs').insert([{ action: 'login' }, { action: 'logout' }]);
   */
  async insert(rows: Partial<Row> | readonly Partial<Row>[]): Promise<number> {
    const { table, last } = this.state;
    if (last) throw new QueryError('insert() takes no conditions or other steps. Call it on table(…) itself.');
    const { executor } = this.context;
    const statements = insertStatements(executor, table!, Array.isArray(rows) ? rows : [rows]);
    const run = async (on: Executor): Promise<number> => {
      let count = 0;
      for (const statement of statements)
        count += (await on.run(statement, { values: 'wire', ...this.limits })).affectedRows;
      return count;
    };
    return statements.length > 1 ? executor.atomic(run) : run(executor);
  }
}

export function openTable<Row extends object>(
  context: QueryContext,
  placement: Placement,
  name: string,
  options: TableOptions<Row> = {},
): TableQuery<Row> {
  knownOptions(options, ['schema', 'columns', 'primaryKey'], 'table()', QueryError);
  const table = new PlainTable(placement, name, options);
  refuseFilteredTable(context.model, context.executor.filters?.conditions ?? [], table.name);
  return new TableQuery(context, { entity: undefined, table, last: undefined });
}

/** Rows that follow each other and set the same columns share a statement, so they keep their order. */
function insertStatements({ dialect }: Executor, table: PlainTable, rows: readonly unknown[]): Statement[] {
  const runs: { key: string; columns: string[]; rows: Record<string, unknown>[] }[] = [];
  for (const given of rows) {
    if (describeKind(given) !== 'an object')
      throw new ValidationError(`A row of ${table.name} is an object, not ${describeKind(given)}.`);
    refuseInstruction(given, `A row of ${table.name}`);
    const row = given as Record<string, unknown>;
    const columns = Object.keys(row)
      .filter(column => row[column] !== undefined)
      .sort();
    const [key, open] = [JSON.stringify(columns), runs.at(-1)];
    // Engines have no common way to insert several rows of nothing but defaults.
    const room =
      columns.length === 0 ? 1 : Math.min(MAX_ROWS_IN_A_STATEMENT, dialect.capabilities.maxParameters / columns.length);
    if (open?.key === key && open.rows.length + 1 <= room) open.rows.push(row);
    else runs.push({ key, columns, rows: [row] });
  }
  return runs.map(({ columns, rows: own }) => {
    const values = own.map(row => columns.map(column => table.parameter(column, () => row[column])));
    return dialect.renderer().compile({ kind: 'insert', table: table.table, columns, rows: values })([]);
  });
}
