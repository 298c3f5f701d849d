// A foreign key to a table that Tenon did not create may need more of its target's type than a model says.
import type { DdlRenderer } from '../../dialect/schema-ddl.js';
import type { TableName } from '../../model/metadata/definition.js';
import type { LiveColumn } from '../../schema/drift/live.js';
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { findTable } from '../../schema/tables.js';

/** The column of the database that has this name. */
export type FindColumn = (table: TableName, column: string) => LiveColumn | undefined;

/** New tables, with the type that the engine demands on each column that leads to one which exists. */
export function withReferencingTypes(
  tables: readonly TableSnapshot[],
  findColumn: FindColumn,
  ddl: DdlRenderer,
): TableSnapshot[] {
  // A key may lead there through other new tables.
  const targetOf = (
    table: TableSnapshot,
    name: string,
    seen: readonly ForeignKeySnapshot[],
  ): LiveColumn | undefined => {
    const key = table.foreignKeys.find(each => each.columns.includes(name) && !seen.includes(each));
    if (!key) return undefined;
    const [next, column] = [findTable(tables, key.referencedTable), key.referencedColumns[key.columns.indexOf(name)]!];
    return next ? targetOf(next, column, [...seen, key]) : findColumn(key.referencedTable, column);
  };
  return tables.map(table => {
    const typed = (column: ColumnSnapshot): ColumnSnapshot => {
      const target = column.nativeType === undefined ? targetOf(table, column.name, []) : undefined;
      const nativeType = target && ddl.referencingType?.(column, table, target);
      return nativeType === undefined ? column : { ...column, nativeType };
    };
    return { ...table, columns: table.columns.map(typed) };
  });
}
