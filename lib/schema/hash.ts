import type { ColumnSnapshot, TableSnapshot } from './snapshot.js';
import { tableKey } from './table-snapshots.js';

const HASH_FORMAT = 'v1';

export function sha256(text: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(text).digest('hex');
}

/** `v1:` and a SHA-256 of the schema alone. The order of tables, columns, constraints and enum values plays no part. */
export function hashSchema(tables: readonly TableSnapshot[]): string {
  return `${HASH_FORMAT}:${sha256(canonicalJson(canonicalTables(tables)))}`;
}

/** Whether two hashes prove a difference. Those of different formats prove nothing. */
export function hashesDiffer(a: string, b: string): boolean {
  return a !== b && a.split(':')[0] === b.split(':')[0];
}

/** JSON with sorted keys and no undefined members, so that equal values give equal text. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value ?? null);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  const texts = sortBy(members, ([key]) => key).map(([key, item]) => `${JSON.stringify(key)}:${canonicalJson(item)}`);
  return `{${texts.join(',')}}`;
}

/** Sorts by code unit, which unlike `localeCompare` is the same on every machine. */
function sortBy<T>(items: readonly T[], key: (item: T) => string): T[] {
  return items.toSorted((a, b) => (key(a) < key(b) ? -1 : Number(key(a) > key(b))));
}

function byName<T extends { readonly name: string }>(items: readonly T[]): T[] {
  return sortBy(items, item => item.name);
}

// Each member is named, so that one added to the snapshot format later cannot change the hashes already stored.
export function canonicalColumn(column: ColumnSnapshot): ColumnSnapshot {
  const { name, type, length, precision, scale, nullable, nativeType, nativeEnum, storedAs, values } = column;
  return {
    ...{ name, type, length, precision, scale, nullable, nativeType, nativeEnum, storedAs },
    array: column.array || undefined,
    unsigned: column.unsigned || undefined,
    values: values && sortBy(values, String),
    autoIncrement: column.autoIncrement || undefined,
    default: column.default?.kind === 'value' ? { kind: 'value', value: column.default.value } : column.default,
  };
}

/** The tables with all that does not matter to a database taken out: order, and flags spelled as `false`. */
export function canonicalTables(tables: readonly TableSnapshot[]): TableSnapshot[] {
  return sortBy(tables, tableKey).map(table => ({
    name: table.name,
    schema: table.schema,
    unmanaged: table.unmanaged || undefined,
    view: table.view,
    dbType: table.dbType,
    columns: byName(table.columns).map(canonicalColumn),
    primaryKey: table.primaryKey,
    foreignKeys: byName(table.foreignKeys).map(key => ({
      name: key.name,
      columns: key.columns,
      referencedTable: { name: key.referencedTable.name, schema: key.referencedTable.schema },
      referencedColumns: key.referencedColumns,
      onDelete: key.onDelete,
      onUpdate: key.onUpdate,
    })),
    uniques: byName(table.uniques).map(({ name, columns }) => ({ name, columns })),
    indexes: byName(table.indexes).map(({ name, columns, unique, where }) => ({
      name,
      columns,
      unique: unique || undefined,
      where,
    })),
    checks: byName(table.checks).map(({ name, expression }) => ({ name, expression })),
  }));
}
