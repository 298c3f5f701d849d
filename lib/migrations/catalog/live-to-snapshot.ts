import { isIntegerType } from '../../model/column-types/column-type.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { foreignKeyName } from '../../schema/drift/ignored.js';
import type { LiveColumn, LiveTable, LiveTableName } from '../../schema/drift/live-schema.js';
import type { ColumnDefault, ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';

/** A table of the database in the model's terms. A type with no portable form is `text` with its `nativeType`. */
export function liveToSnapshot(live: LiveTable): TableSnapshot {
  const nameOf = ({ name, schema }: LiveTableName): TableName =>
    live.isDefault && schema === live.schema ? { name } : { name, schema };
  return {
    ...nameOf(live),
    columns: live.columns.map(columnOf),
    primaryKey: live.primaryKey,
    foreignKeys: live.foreignKeys.map(key => ({
      name: foreignKeyName(live, key),
      columns: key.columns,
      referencedTable: nameOf(key.referencedTable),
      referencedColumns: key.referencedColumns,
      onDelete: key.onDelete ?? 'noAction',
      onUpdate: key.onUpdate ?? 'noAction',
    })),
    uniques: live.uniques,
    indexes: live.indexes,
    checks: live.checks ?? [],
  };
}

function columnOf(column: LiveColumn): ColumnSnapshot {
  const { name, nullable, autoIncrement, values, storage = { type: 'text', nativeType: column.nativeType } } = column;
  const allowed = isIntegerType(storage) ? values?.map(Number) : values;
  const named = column.enumName !== undefined && { nativeEnum: column.enumName };
  return { name, ...storage, ...named, values: allowed, nullable, autoIncrement, default: defaultOf(column) };
}

function defaultOf({ storage, defaultSql, defaultText }: LiveColumn): ColumnDefault | undefined {
  if (defaultSql === undefined) return undefined;
  const type = defaultText === undefined || storage?.array ? undefined : storage?.type;
  if (type === 'text' || type === 'varchar' || type === 'decimal' || type === 'bigint')
    return { kind: 'value', value: defaultText! };
  if (type === 'boolean') return { kind: 'value', value: /^(1|t|true)$/i.test(defaultText!) };
  const isNumber = type === 'smallint' || type === 'integer' || type === 'float' || type === 'double';
  const value = Number(defaultText);
  return isNumber && Number.isFinite(value) ? { kind: 'value', value } : { kind: 'sql', sql: defaultSql };
}
