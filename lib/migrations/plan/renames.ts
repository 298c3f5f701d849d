import { MigrationError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import type { Renaming } from '../../schema/renaming.js';
import { nameOnly } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { findTable, tableKey } from '../../schema/table-snapshots.js';
import { withoutViews } from '../../schema/view-snapshots.js';

/**
 * A table, or with `column` one of its columns, that used to be called `from`. All other names are the new ones.
 *
 * @example
 * const renames: Rename[] = [
 *   { table: 'people', from: 'users' },
 *   { table: 'people', column: 'full_name', from: 'name' },
 * ];
 */
export interface Rename {
  /** The table's new name. */
  readonly table: string;
  /** The schema that holds the table now, unless that is the default one. */
  readonly schema?: string | undefined;
  /** The column's new name. Leave it out to rename the table. */
  readonly column?: string | undefined;
  /** The old name. */
  readonly from: string;
  /** The schema that a table moves out of. Null is the default schema. */
  readonly fromSchema?: string | null | undefined;
}

interface Marked {
  readonly name: string;
  readonly renamedFrom?: readonly string[];
}

type Tables = readonly TableSnapshot[];

export function newTableOf({ table, schema }: Rename): TableName {
  return nameOnly({ name: table, schema });
}

export function oldTableOf({ from, schema, fromSchema = schema }: Rename): TableName {
  return nameOnly({ name: from, schema: fromSchema ?? undefined });
}

/** What `table` was called before the renames. */
function formerName(table: TableName, renames: readonly Rename[]): TableName {
  const rename = renames.find(each => each.column === undefined && tableKey(newTableOf(each)) === tableKey(table));
  return rename ? oldTableOf(rename) : nameOnly(table);
}

/** Whether the old schema has what one of the renames starts from. */
export function isHeld(rename: Rename, renames: readonly Rename[], before: Tables): boolean {
  if (rename.column === undefined) return findTable(before, oldTableOf(rename)) !== undefined;
  const old = findTable(before, formerName(newTableOf(rename), renames));
  return old?.columns.some(column => column.name === rename.from) ?? false;
}

/** The renames that `@RenamedFrom` asks for since a snapshot. A mark that the snapshot has too was applied already. */
export function pendingRenames(before: Tables, after: Tables): Rename[] {
  const hasMark = (old: Marked, name: string): boolean => old.renamedFrom?.includes(name) ?? false;
  return markedRenames(withoutViews(before), withoutViews(after), hasMark);
}

/** The renames that a live schema needs. It keeps no marks, so a rename whose new name exists counts as applied. */
export function renamesSinceLive(live: Tables, after: Tables): Rename[] {
  return markedRenames(withoutViews(live), withoutViews(after), () => true);
}

function markedRenames(before: Tables, after: Tables, isDone: (namesake: Marked, name: string) => boolean): Rename[] {
  const open = (item: Marked, namesake: Marked | undefined): string[] =>
    (item.renamedFrom ?? []).filter(name => !namesake || !isDone(namesake, name));
  const marked = after.flatMap(table => {
    const [old] = open(table, findTable(before, table)).flatMap(
      name =>
        findTable(before, { name, schema: table.schema }) ??
        before.filter(other => other.name === name && !findTable(after, other)),
    );
    if (!old || tableKey(old) === tableKey(table)) return [];
    const moved = old.schema !== table.schema && { fromSchema: old.schema ?? null };
    return [{ old, table, rename: { table: table.name, schema: table.schema, from: old.name, ...moved } }];
  });
  const all = marked.map(({ rename }) => rename);
  // A junction's marks derive from its two tables' marks, which may be applied already, with the old name in use again.
  const joinsSameTables = (old: TableSnapshot, table: TableSnapshot): boolean =>
    table.foreignKeys.every(key =>
      old.foreignKeys.some(
        actual => tableKey(actual.referencedTable) === tableKey(formerName(key.referencedTable, all)),
      ),
    );
  const tables = marked
    .filter(({ old, table }) => table.primaryKey.length < 2 || !findTable(after, old) || joinsSameTables(old, table))
    .map(({ rename }) => rename);
  const columns = after.flatMap(table => {
    const old = findTable(before, formerName(table, tables));
    const actual = (name: string): Marked | undefined => old?.columns.find(column => column.name === name);
    return table.columns.flatMap(column => {
      const from = open(column, actual(column.name)).find(actual);
      return from === undefined ? [] : [{ table: table.name, schema: table.schema, column: column.name, from }];
    });
  });
  return [...tables, ...columns];
}

/** The renames that undo these. */
export function reverseRenames(renames: readonly Rename[], before: Tables): Rename[] {
  const moves = renames.filter(rename => rename.column === undefined && findTable(before, oldTableOf(rename)));
  return renames.flatMap((rename): Rename | [] => {
    const old = findTable(before, formerName(newTableOf(rename), moves));
    if (!old) return [];
    const { name: table, schema } = old;
    if (rename.column === undefined)
      return moves.includes(rename) ? { table, schema, from: rename.table, fromSchema: rename.schema ?? null } : [];
    return isHeld(rename, moves, before) ? { table, schema, column: rename.from, from: rename.column } : [];
  });
}

/** Orders renames so that each new name is free by its turn. A cycle goes through a temporary name. */
export function orderRenames(moves: readonly Pick<Renaming, 'table' | 'to'>[]): Pick<Renaming, 'table' | 'to'>[] {
  const waiting = [...moves];
  const twice = waiting.find((move, index) =>
    waiting.slice(0, index).some(({ table, to }) => namesClash(table, move.table) || namesClash(to, move.to)),
  );
  if (twice) {
    throw new MigrationError(
      `${quoteName(twice.table.name)} to ${quoteName(twice.to.name)} clashes with another rename. ` +
        'Each old name can go to one new name: keep one @RenamedFrom.',
    );
  }
  const ordered = [];
  while (waiting.length > 0) {
    const ready = waiting.findIndex(({ to }) => !waiting.some(({ table }) => namesClash(table, to)));
    if (ready >= 0) {
      ordered.push(...waiting.splice(ready, 1));
      continue;
    }
    const { table, to } = waiting[0]!;
    const temporary = { ...table, name: 'tenon_swap' };
    ordered.push({ table, to: temporary });
    waiting[0] = { table: temporary, to };
  }
  return ordered;
}

/** Some engines ignore case, so a name is not free while another spelling of it is in use. */
export function namesClash(a: TableName, b: TableName): boolean {
  return tableKey(a).toLowerCase() === tableKey(b).toLowerCase();
}
