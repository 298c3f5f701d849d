import type { EngineName, PerEngineSql } from '../model/metadata/column-type.js';
import type { TableName } from '../model/metadata/definition.js';
import type { TableSnapshot } from './snapshot.js';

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
  const keys = [...table.uniques, ...table.foreignKeys, ...table.indexes.filter(index => index.unique)];
  return table.primaryKey.includes(column) || keys.some(key => key.columns.includes(column));
}

/** Whether one value for all rows would break a key: the column is in a unique one that has only `added` columns. */
export function needsDistinctValues(
  table: TableSnapshot,
  column: string,
  added: readonly { readonly name: string }[],
): boolean {
  const keys = [...table.uniques, ...table.indexes.filter(index => index.unique)].map(key => key.columns);
  const isAdded = (name: string): boolean => added.some(other => other.name === name);
  return [table.primaryKey, ...keys].some(key => key.includes(column) && key.every(isAdded));
}

/** The length of a `varchar` that names none, and of text or bytes in a key on an engine that needs a length there. */
export const DEFAULT_LENGTH = 255;
