// What a rename does to a table. A plan and a running migration both use it, so they agree on every name.
import type { TableName } from '../model/metadata/entity-definition.js';
import { followName } from './key-names.js';
import { columnsOf, keysOf, type ListedKey, withKeys } from './schema-edits.js';
import type { TableSnapshot } from './snapshot.js';
import { tableKey } from './table-snapshots.js';

/** A table's new name, and perhaps that of one of its columns. */
export interface Renaming {
  readonly table: TableName;
  readonly to: TableName;
  readonly column?: { readonly from: string; readonly to: string };
}

/** Any table after the rename: the renamed one, or one that points at it. Columns and keys keep their positions. */
export function afterRenaming(table: TableSnapshot, { table: renamed, to, column }: Renaming): TableSnapshot {
  const rename = (name: string): string => (name === column?.from ? column.to : name);
  const foreignKeys = table.foreignKeys.map(key =>
    tableKey(key.referencedTable) === tableKey(renamed)
      ? { ...key, referencedTable: to, referencedColumns: key.referencedColumns.map(rename) }
      : key,
  );
  if (tableKey(table) !== tableKey(renamed)) return { ...table, foreignKeys };
  const keys = keysOf({ ...table, foreignKeys }).map(({ list, key }) => {
    const columns = columnsOf(key).map(rename);
    const name = followName(list, key.name, [table.name, ...columnsOf(key)], [to.name, ...columns]);
    return { list, key: { ...key, name, ...(list !== 'checks' && { columns }) } } as ListedKey;
  });
  return {
    ...withKeys(table, keys),
    name: to.name,
    schema: to.schema,
    columns: table.columns.map(each => ({ ...each, name: rename(each.name) })),
    primaryKey: table.primaryKey.map(rename),
  };
}
