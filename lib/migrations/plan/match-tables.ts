// Pairs the tables of two schemas, and works out what the renames alone make of the old ones.
import { didYouMean, MigrationError, quoteName } from '../../errors/index.js';
import type { EngineName } from '../../model/column-types/column-type.js';
import { afterRenaming, type Renaming } from '../../schema/renaming.js';
import { nameOnly } from '../../schema/schema-edits.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { findTable, tableKey, tableLabel } from '../../schema/table-snapshots.js';
import { orderRenames, newTableOf, oldTableOf, type Rename } from './renames.js';

/** A table in both schemas. Its first three forms have their columns and keys in the same positions. */
export interface KeptTable {
  readonly old: TableSnapshot;
  /** The old table after the renames of tables. */
  readonly moved: TableSnapshot;
  /** The old table after the renames of tables and columns. */
  readonly renamed: TableSnapshot;
  readonly wanted: TableSnapshot;
  readonly columnRenames: readonly { readonly from: string; readonly to: string }[];
  /** The columns that go, by their old names. */
  readonly droppedColumns: readonly string[];
  readonly dbType: EngineName | undefined;
}

export interface Match {
  readonly kept: readonly KeptTable[];
  readonly created: readonly TableSnapshot[];
  readonly dropped: readonly TableSnapshot[];
  readonly tableRenames: readonly (Renaming & { readonly dbType: EngineName | undefined })[];
}

type Tables = readonly TableSnapshot[];

// Marks a name that is to be dropped, to tell it from whatever takes over the name. No real name holds NUL.
const GONE = '\0';

export function matchTables(before: Tables, after: Tables, renames: readonly Rename[]): Match {
  renames.forEach(rename => checkTarget(rename, after));
  const moves = renames
    .filter(rename => rename.column === undefined && findTable(before, oldTableOf(rename)))
    .map(rename => ({ table: oldTableOf(rename), to: newTableOf(rename) }));
  const successor = (old: TableSnapshot): TableSnapshot | undefined => {
    const move = moves.find(({ table }) => tableKey(table) === tableKey(old));
    if (move) return findTable(after, move.to);
    return moves.some(({ to }) => tableKey(to) === tableKey(old)) ? undefined : findTable(after, old);
  };
  const successors = before.map(successor);
  const isKept = (index: number): boolean => {
    const [old, wanted] = [before[index]!, successors[index]];
    const sharesEngine = !old.dbType || !wanted?.dbType || old.dbType === wanted.dbType;
    return wanted !== undefined && !old.unmanaged && !wanted.unmanaged && sharesEngine;
  };
  const engineOf = (index: number): EngineName | undefined => before[index]!.dbType ?? successors[index]?.dbType;
  const dropped = before.filter((old, index) => !successors[index] && !old.unmanaged);

  let tables = before;
  const apply = (renaming: Renaming): void => void (tables = tables.map(table => afterRenaming(table, renaming)));
  for (const table of dropped) apply({ table, to: { ...nameOnly(table), name: GONE + table.name } });
  const tableRenames = orderRenames(moves).flatMap(move => {
    const index = tables.findIndex(table => tableKey(table) === tableKey(move.table));
    if (!isKept(index)) return [];
    apply(move);
    return [{ ...move, dbType: engineOf(index) }];
  });

  const moved = tables;
  const kept = before.flatMap((old, index) => {
    if (!isKept(index)) return [];
    const wanted = successors[index]!;
    const table = nameOnly(wanted);
    const columns = matchColumns(old, wanted, renames);
    const gone = columns.droppedColumns.map(from => ({ from, to: GONE + from }));
    for (const column of [...gone, ...columns.columnRenames]) apply({ table, to: table, column });
    return [{ index, old, wanted, moved: moved[index]!, dbType: engineOf(index), ...columns }];
  });
  // A table that Tenon takes over, or that reaches more engines, is created where it is missing.
  const isCovered = (table: TableSnapshot): boolean =>
    kept.some(({ old, wanted }) => wanted === table && (!old.dbType || old.dbType === table.dbType));
  return {
    kept: kept.map(({ index, ...table }) => ({ ...table, renamed: tables[index]! })),
    created: after.filter(table => !table.unmanaged && !isCovered(table)),
    dropped,
    tableRenames,
  };
}

function matchColumns(
  old: TableSnapshot,
  wanted: TableSnapshot,
  renames: readonly Rename[],
): Pick<KeptTable, 'columnRenames' | 'droppedColumns'> {
  const names = old.columns.map(column => column.name);
  const own = renames.flatMap(({ column: to, from, ...rename }) =>
    to !== undefined &&
    to !== from &&
    names.includes(from) &&
    tableKey(newTableOf({ ...rename, from })) === tableKey(wanted)
      ? [{ from, to }]
      : [],
  );
  const stays = (name: string): boolean =>
    own.some(({ from }) => from === name) ||
    (wanted.columns.some(column => column.name === name) && !own.some(({ to }) => to === name));
  const ordered = orderRenames(own.map(({ from, to }) => ({ table: { name: from }, to: { name: to } })));
  return {
    columnRenames: ordered.map(({ table, to }) => ({ from: table.name, to: to.name })),
    droppedColumns: names.filter(name => !stays(name)),
  };
}

function checkTarget(rename: Rename, after: Tables): void {
  const table = findTable(after, newTableOf(rename));
  const names = (table?.columns ?? after).map(({ name }) => name);
  if (table && (rename.column === undefined || names.includes(rename.column))) return;
  const missing = table ? rename.column! : rename.table;
  throw new MigrationError(
    `${quoteName(rename.from)} cannot be renamed: the new schema has no ` +
      `${table ? `column ${quoteName(missing)} in ${tableLabel(table)}` : `table ${quoteName(missing)}`}.` +
      didYouMean(missing, names),
  );
}
