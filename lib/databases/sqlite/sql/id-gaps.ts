import type { TableName } from '../../../model/metadata/definition.js';
import type { Statement } from '../../../sql/statement.js';
import { SqliteRenderer } from './renderer.js';

// Once the largest row id is taken, SQLite draws them at random.
const FAR_FROM_THE_END = 2n ** 62n;

/** A trigger may add rows in between, and a virtual table numbers its own. Neither has a root page. */
export function findIdGaps(table: TableName): Statement {
  const renderer = new SqliteRenderer();
  const objectsIn = (catalog: string): string =>
    `SELECT 1 FROM ${catalog} WHERE rootpage = 0 AND tbl_name = ? COLLATE NOCASE`;
  const sql = [
    objectsIn(renderer.table({ ...table, name: 'sqlite_master' })),
    objectsIn('sqlite_temp_master'),
    `SELECT 1 FROM ${renderer.table(table)} WHERE _rowid_ > ${FAR_FROM_THE_END}`,
  ].join(' UNION ALL ');
  return { sql: `${sql} LIMIT 1`, parameters: [table.name, table.name] };
}
