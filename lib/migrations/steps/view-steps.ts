import { MigrationError } from '../../errors/index.js';
import type { PerEngineSql } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { tableKey, tableLabel } from '../../schema/table-snapshots.js';
import { bareView, isView } from '../../schema/view-snapshots.js';
import { createViewSql, dropViewSql } from '../scripts/view-sql.js';
import type { TableLookup } from './table-lookup.js';

/** Replaces a view of that name, since no engine gives back its SQL in a form that could be compared. */
export async function createView(tables: TableLookup, name: TableName, sql: PerEngineSql): Promise<boolean> {
  const { catalog, connection, dialect, simulated } = tables;
  const create = createViewSql(name, sql, connection.databaseType);
  await dropView(tables, name);
  await catalog.change([...(await catalog.namespaceStatements([name])), create]);
  // SQLite takes a view of what does not exist, and would fail only at the first read.
  if (!simulated) await connection.query(`SELECT 1 FROM ${dialect.ddl.table(name)} WHERE 1 = 0`);
  tables.simulate(name, bareView(name, sql));
  return true;
}

export async function dropView(tables: TableLookup, name: TableName): Promise<boolean> {
  if (!(await findView(tables, name))) return false;
  await tables.connection.executeScript(dropViewSql(name, tables.connection.databaseType));
  tables.simulate(name, null);
  return true;
}

/** Whether the view exists. A table of its name is an error. */
export async function findView({ catalog, simulated }: TableLookup, name: TableName): Promise<boolean> {
  const pretended = simulated?.get(tableKey(name));
  const found =
    pretended === undefined ? (await catalog.list([name])).find(name) : pretended && { isView: isView(pretended) };
  if (found && !found.isView)
    throw new MigrationError(`${tableLabel(name)} is a table, not a view. Drop or rename it first.`);
  return Boolean(found);
}
