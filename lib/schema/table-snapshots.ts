// Small questions about table snapshots, and how messages name them.
import type { EngineName, PerEngineSql } from '../model/column-types/column-type.js';
import type { RelationAction, TableName } from '../model/metadata/entity-definition.js';
import type { ColumnSnapshot, TableSnapshot } from './snapshot.js';

/** Tells tables apart in a map, whatever characters their names hold. */
export function tableKey({ name, schema }: TableName): string {
  return `${schema ?? ''}\0${name}`;
}

export function findTable<Table extends TableName>(tables: readonly Table[], name: TableName): Table | undefined {
  return tables.find(table => tableKey(table) === tableKey(name));
}

export function namespacesOf(tables: readonly { readonly schema?: string | undefined }[]): string[] {
  return [...new Set(tables.flatMap(table => table.schema ?? []))];
}

/** A table as messages name it: `"users"` or `"billing.invoices"`. */
export function tableLabel({ name, schema }: TableName): string {
  return JSON.stringify(schema === undefined ? name : `${schema}.${name}`);
}

export function columnsLabel(columns: readonly string[]): string {
  return `(${columns.map(column => JSON.stringify(column)).join(', ')})`;
}

/** The tables that exist on an engine. */
export function tablesOn(tables: readonly TableSnapshot[], engine: EngineName): TableSnapshot[] {
  return tables.filter(table => (table.dbType ?? engine) === engine);
}

/** The tables that Tenon creates on an engine. */
export function managedTablesOn(tables: readonly TableSnapshot[], engine: EngineName): TableSnapshot[] {
  return tablesOn(tables, engine).filter(table => !table.unmanaged);
}

export function sqlFor(sql: PerEngineSql | undefined, engine: EngineName): string | undefined {
  return typeof sql === 'object' ? sql[engine] : sql;
}

/** Whether the column is part of a key whose whole value an index must hold. */
export function isKeyColumn(table: TableSnapshot, column: string): boolean {
  return [...uniqueKeysOf(table), ...table.foreignKeys.map(key => key.columns)].some(key => key.includes(column));
}

/** The columns of the primary key, and of each unique constraint and unique index. */
export function uniqueKeysOf({ primaryKey, uniques, indexes }: TableSnapshot): (readonly string[])[] {
  return [primaryKey, ...[...uniques, ...indexes.filter(index => index.unique)].map(key => key.columns)];
}

/** Whether the column's length may be only the default that indexed text and bytes get, and not the user's choice. */
export function hasImpliedLength(table: TableSnapshot, { name, length = DEFAULT_LENGTH }: ColumnSnapshot): boolean {
  const isIndexed = isKeyColumn(table, name) || table.indexes.some(index => index.columns.includes(name));
  return isIndexed && length === DEFAULT_LENGTH;
}

/** Whether a foreign key with this action refuses a change of the parent row, and so never changes its own rows. */
export function restricts(action: RelationAction): boolean {
  return action === 'noAction' || action === 'restrict';
}

/** Whether one value for all rows would break a key: the column is in a unique one that has only `added` columns. */
export function needsDistinctValues(
  table: TableSnapshot,
  column: string,
  added: readonly { readonly name: string }[],
): boolean {
  const isAdded = (name: string): boolean => added.some(other => other.name === name);
  return uniqueKeysOf(table).some(key => key.includes(column) && key.every(isAdded));
}

/** The length of a `varchar` that names none, and of text or bytes in a key on an engine that needs a length there. */
export const DEFAULT_LENGTH = 255;

/** Each table after those that it points at, as far as cycles allow, and otherwise in the order given. */
export function creationOrder(tables: readonly TableSnapshot[]): TableSnapshot[] {
  const waiting = new Map(tables.map(table => [tableKey(table), table]));
  const ordered: TableSnapshot[] = [];
  const visit = (key: string): void => {
    const table = waiting.get(key);
    if (!table) return;
    waiting.delete(key);
    for (const { referencedTable } of table.foreignKeys) visit(tableKey(referencedTable));
    ordered.push(table);
  };
  for (const table of tables) visit(tableKey(table));
  return ordered;
}
