import type { StorageType } from '../model/column-types/column-type.js';
import { canonicalColumn, canonicalJson, canonicalTables } from './hash.js';
import type { ColumnSnapshot, TableSnapshot } from './snapshot.js';
import { columnsLabel, tableKey, tableLabel } from './table-snapshots.js';

export const CONSTRAINT_LABELS = {
  foreignKeys: 'Foreign key',
  uniques: 'Unique constraint',
  indexes: 'Index',
  checks: 'Check',
};
type ConstraintList = keyof typeof CONSTRAINT_LABELS;

/** One sentence for each change, such as `Column "bio" added to table "users"`. It is empty when the hashes are equal. */
export function describeChanges(before: readonly TableSnapshot[], after: readonly TableSnapshot[]): string[] {
  return pairs(before, after, tableKey).flatMap(([old, current]) => {
    if (old && current) return describeTableChanges(old, current);
    const table = (current ?? old)!;
    return `${table.view ? 'View' : 'Table'} ${tableLabel(table)} ${current ? 'added' : 'removed'}`;
  });
}

/** Matches the items of two lists by key. An item that only one list has is paired with undefined. */
function pairs<T>(before: readonly T[], after: readonly T[], key: (item: T) => string): [T?, T?][] {
  const [old, current] = [before, after].map(items => new Map(items.map(item => [key(item), item])));
  return [...new Set([...current!.keys(), ...old!.keys()])].map(name => [old!.get(name), current!.get(name)]);
}

export function differ(a: unknown, b: unknown): boolean {
  return canonicalJson(a) !== canonicalJson(b);
}

function describeTableChanges(old: TableSnapshot, current: TableSnapshot): string[] {
  const table = tableLabel(current);
  const changes: string[] = [];
  const note = (kind: string, before?: { name: string }, after?: { name: string }, detail = ''): void => {
    const change = !before ? `added to table ${table}` : !after ? `removed from table ${table}` : undefined;
    changes.push(
      `${kind} ${JSON.stringify((after ?? before)!.name)} ${change ?? `of table ${table} changed${detail}`}`,
    );
  };
  const hasNewSql = differ(old.view, current.view);
  if (old.view && current.view && hasNewSql) changes.push(`The SQL of view ${table} changed`);
  else if (hasNewSql || managementOf(old) !== managementOf(current))
    changes.push(`Table ${table} changed from ${managementOf(old)} to ${managementOf(current)}`);
  for (const [before, after] of pairs(old.columns, current.columns, column => column.name)) {
    if (differ(before && canonicalColumn(before), after && canonicalColumn(after)))
      note('Column', before, after, before && after && ` from ${columnLabel(before)} to ${columnLabel(after)}`);
  }
  const [oldKey, newKey] = [columnsLabel(old.primaryKey), columnsLabel(current.primaryKey)];
  if (oldKey !== newKey) changes.push(`Primary key of table ${table} changed from ${oldKey} to ${newKey}`);
  const [from, to] = [old, current].flatMap(version => canonicalTables([version]));
  for (const list of Object.keys(CONSTRAINT_LABELS) as ConstraintList[]) {
    for (const [before, after] of pairs<{ name: string }>(from![list], to![list], item => item.name))
      if (differ(before, after)) note(CONSTRAINT_LABELS[list], before, after);
  }
  return changes;
}

function managementOf({ unmanaged, dbType, view }: TableSnapshot): string {
  return `${view ? 'a view' : unmanaged ? 'unmanaged' : 'managed'}${dbType ? ` on ${dbType} only` : ''}`;
}

/** A type as messages name it: `varchar(80)`, `decimal(10, 2)`, `integer[]`, `bigint unsigned`, `enum "mood"`. */
export function typeLabel(storage: StorageType): string {
  const { type, length, precision, scale, array, nativeType, unsigned, nativeEnum } = storage;
  if (nativeType !== undefined) return canonicalJson(nativeType);
  const sizes = [length, precision, scale].filter(size => size !== undefined);
  const name = nativeEnum === undefined ? type : `enum ${JSON.stringify(nativeEnum)}`;
  return `${name}${sizes.length > 0 ? `(${sizes.join(', ')})` : ''}${unsigned ? ' unsigned' : ''}${array ? '[]' : ''}`;
}

export function columnLabel(column: ColumnSnapshot): string {
  const fallback = column.default;
  const words = [
    typeLabel(column),
    column.values && `in ${JSON.stringify(column.values)}`,
    column.nullable ? 'null' : 'not null',
    column.autoIncrement && 'auto-increment',
    fallback?.kind === 'now' && 'default now',
    fallback?.kind === 'value' && `default ${canonicalJson(fallback.value)}`,
    fallback?.kind === 'sql' && `default SQL ${canonicalJson(fallback.sql)}`,
  ];
  return words.filter(Boolean).join(' ');
}
