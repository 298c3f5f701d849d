// What a root's `ignore` option names: things in the database that the model leaves out on purpose.
import { constraintName } from '../key-names.js';
import type { TableSnapshot } from '../snapshot.js';
import { fillsItself, type LiveForeignKey, type LiveTable, type LiveTableName } from './live-schema.js';

interface Part {
  readonly name: string;
}

/** How `ignore` names a table's column, index, key or check. */
export function ignoreName(table: LiveTableName, part: string): string {
  return `${table.name}.${part}`;
}

/** On SQLite a foreign key may have no name, and then goes by the one that Tenon would give it. */
export function foreignKeyName(table: LiveTableName, key: LiveForeignKey): string {
  return key.name ?? constraintName('fk', table.name, key.columns);
}

/** A table without its ignored parts. What the model declares stays, as does a column that would fail every insert. */
export function withoutIgnored(live: LiveTable, declared: TableSnapshot, ignore: readonly string[]): LiveTable {
  const isKept = ({ name }: Part, own: readonly Part[]): boolean =>
    !ignore.includes(ignoreName(live, name)) || own.some(part => part.name === name);
  const ownKeys = [...declared.uniques, ...declared.indexes];
  return {
    ...live,
    columns: live.columns.filter(
      column => isKept(column, declared.columns) || !(fillsItself(column) || declared.unmanaged),
    ),
    uniques: live.uniques.filter(key => isKept(key, ownKeys)),
    indexes: live.indexes.filter(index => isKept(index, ownKeys)),
    foreignKeys: live.foreignKeys.filter(key => isKept({ name: foreignKeyName(live, key) }, declared.foreignKeys)),
    checks: live.checks?.filter(check => isKept(check, declared.checks)),
  };
}
