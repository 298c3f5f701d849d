import type { StorageType } from '../model/metadata/column-type.js';
import { canonicalColumn, canonicalJson, canonicalTables } from './canonical.js';
import type { ColumnSnapshot, TableSnapshot } from './snapshot.js';
import { columnsLabel, tableKey, tableLabel } from './tables.js';

export const CONSTRAINT_LABELS = {
  foreignKeys: 'Foreign key',
  uniques: 'Unique constraint',
  indexes: 'Index',
  checks: 'Check',
};
type ConstraintList = keyof typeof CONSTRAINT_LABELS;

/** With no `before` the thing is new; with no `after` it is gone; with both it has changed. */
interface Change<Kind, Thing> {
  readonly kind: Kind;
  /** The table as it is afterwards, or as it was if it is gone. */
  readonly table: TableSnapshot;
  readonly before: Thing | undefined;
  readonly after: Thing | undefined;
}

/** One difference between two schemas. A table that is new or gone is one change, with none for its parts. */
type SchemaChange =
  | Change<'table', TableSnapshot>
  | Change<'column', ColumnSnapshot>
  | Change<'primaryKey', readonly string[]>
  | { [List in ConstraintList]: Change<List, TableSnapshot[List][number]> }[ConstraintList];

/** Empty exactly when the two schemas have the same hash. Things are matched by name. */
function diffSchemas(before: readonly TableSnapshot[], after: readonly TableSnapshot[]): SchemaChange[] {
  return pairs(before, after, tableKey).flatMap(([old, table]): SchemaChange[] =>
    old && table ? diffTable(old, table) : [{ kind: 'table', table: (table ?? old)!, before: old, after: table }],
  );
}

/** One sentence for each change, such as `Column "bio" added to table "users"`. */
export function describeChanges(before: readonly TableSnapshot[], after: readonly TableSnapshot[]): string[] {
  return diffSchemas(before, after).map(describeChange);
}

function pairs<T>(before: readonly T[], after: readonly T[], key: (item: T) => string): [T?, T?][] {
  const [old, current] = [before, after].map(items => new Map(items.map(item => [key(item), item])));
  return [...new Set([...current!.keys(), ...old!.keys()])].map(name => [old!.get(name), current!.get(name)]);
}

export function differ(a: unknown, b: unknown): boolean {
  return canonicalJson(a) !== canonicalJson(b);
}

function diffTable(old: TableSnapshot, table: TableSnapshot): SchemaChange[] {
  const changes: SchemaChange[] = [];
  if (ownership(old) !== ownership(table) || differ(old.view, table.view))
    changes.push({ kind: 'table', table, before: old, after: table });
  for (const [before, after] of pairs(old.columns, table.columns, column => column.name)) {
    if (differ(before && canonicalColumn(before), after && canonicalColumn(after))) {
      changes.push({ kind: 'column', table, before, after });
    }
  }
  if (differ(old.primaryKey, table.primaryKey)) {
    changes.push({ kind: 'primaryKey', table, before: old.primaryKey, after: table.primaryKey });
  }
  const [from, to] = [old, table].flatMap(version => canonicalTables([version]));
  for (const kind of Object.keys(CONSTRAINT_LABELS) as ConstraintList[]) {
    for (const [before, after] of pairs<{ name: string }>(from![kind], to![kind], item => item.name)) {
      if (differ(before, after)) changes.push({ kind, table, before, after } as SchemaChange);
    }
  }
  return changes;
}

function ownership({ unmanaged, dbType, view }: TableSnapshot): string {
  return `${view ? 'a view' : unmanaged ? 'unmanaged' : 'managed'}${dbType ? ` on ${dbType} only` : ''}`;
}

function describeChange(change: SchemaChange): string {
  const table = tableLabel(change.table);
  if (change.kind === 'table') {
    const { before, after } = change;
    if (before?.view && after?.view && differ(before.view, after.view)) return `The SQL of view ${table} changed`;
    if (before && after) return `Table ${table} changed from ${ownership(before)} to ${ownership(after)}`;
    return `${change.table.view ? 'View' : 'Table'} ${table} ${after ? 'added' : 'removed'}`;
  }
  if (change.kind === 'primaryKey') {
    const [before, after] = [change.before, change.after].map(columns => columnsLabel(columns ?? []));
    return `Primary key of table ${table} changed from ${before} to ${after}`;
  }
  const label = change.kind === 'column' ? 'Column' : CONSTRAINT_LABELS[change.kind];
  const subject = `${label} ${JSON.stringify((change.after ?? change.before)!.name)}`;
  if (!change.before) return `${subject} added to table ${table}`;
  if (!change.after) return `${subject} removed from table ${table}`;
  const detail = change.kind === 'column' ? ` from ${columnLabel(change.before)} to ${columnLabel(change.after)}` : '';
  return `${subject} of table ${table} changed${detail}`;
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
