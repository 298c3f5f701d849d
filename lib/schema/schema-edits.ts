// Changes to a schema as plain data: what a plan lists, the fluent builder collects and each engine carries out.
import type { ColumnType, PerEngineSql, StorageType } from '../model/column-types/column-type.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { ColumnSnapshot, JsonValue, TableSnapshot } from './snapshot.js';

const KEY_LISTS = ['uniques', 'indexes', 'checks', 'foreignKeys'] as const;
export type KeyList = (typeof KEY_LISTS)[number];
export type Key<List extends KeyList = KeyList> = TableSnapshot[List][number];

/** A key, index or check, with the list of a table that it belongs in. */
export type ListedKey = { [List in KeyList]: { readonly list: List; readonly key: Key<List> } }[KeyList];

/** The types of an index's columns, for an engine whose catalog cannot tell a date from text. */
export type IndexedTypes = Readonly<Record<string, ColumnType>>;

export type TableEdit =
  /** `backfill` is what the rows that exist get. */
  | { readonly kind: 'addColumn'; readonly column: ColumnSnapshot; readonly backfill?: JsonValue | undefined }
  /** `from` is the type that the column has had, where that changes. */
  | { readonly kind: 'alterColumn'; readonly column: ColumnSnapshot; readonly from?: StorageType | undefined }
  | { readonly kind: 'renameColumn'; readonly from: string; readonly to: string }
  | { readonly kind: 'dropColumn'; readonly name: string }
  | { readonly kind: 'addPrimaryKey'; readonly columns: readonly string[] }
  | { readonly kind: 'dropPrimaryKey' }
  | ({ readonly kind: 'addKey'; readonly types?: IndexedTypes | undefined } & ListedKey)
  /** With `columns`, a key on just those is dropped if none has the name. */
  | {
      readonly kind: 'dropKey';
      readonly list: KeyList;
      readonly name: string;
      readonly columns?: readonly string[] | undefined;
    };

export type SchemaEdit =
  | { readonly kind: 'createTable'; readonly table: TableSnapshot }
  | { readonly kind: 'dropTable'; readonly table: TableName }
  | { readonly kind: 'createView'; readonly table: TableName; readonly sql: PerEngineSql }
  | { readonly kind: 'dropView'; readonly table: TableName }
  | { readonly kind: 'renameTable'; readonly table: TableName; readonly to: TableName }
  | { readonly kind: 'alterTable'; readonly table: TableName; readonly edit: TableEdit };

export function keysOf(table: TableSnapshot): ListedKey[] {
  return KEY_LISTS.flatMap(list => table[list].map(key => ({ list, key }) as ListedKey));
}

/** Not every engine tells a unique index from a unique constraint. */
export function isUnique({ list, key }: ListedKey): boolean {
  return list === 'uniques' || (list === 'indexes' && !!key.unique);
}

/** The table with these keys, indexes and checks in place of its own. */
export function withKeys(table: TableSnapshot, keys: readonly ListedKey[]): TableSnapshot {
  const lists = KEY_LISTS.map(list => [list, keys.filter(listed => listed.list === list).map(({ key }) => key)]);
  return { ...table, ...(Object.fromEntries(lists) as Pick<TableSnapshot, KeyList>) };
}

export function columnsOf(key: Key): readonly string[] {
  return 'columns' in key ? key.columns : [];
}

/** The SQL of a check, or the condition of a partial index. */
export function conditionOf({ list, key }: ListedKey): string | undefined {
  return list === 'checks' ? key.expression : list === 'indexes' ? key.where : undefined;
}

export function nameOnly({ name, schema }: TableName): TableName {
  return schema === undefined ? { name } : { name, schema };
}

export function storageOnly(storage: StorageType): StorageType {
  const { type, length, precision, scale, array, nativeType, unsigned, nativeEnum } = storage;
  const flags = { array: array || undefined, unsigned: unsigned || undefined };
  return { type, length, precision, scale, nativeType, nativeEnum, ...flags };
}
