// Checks that a rename took its data along. An empty table or column under the new name would pass validation.
import { MigrationError, quoteName } from '../../errors/index.js';
import type { TableName } from '../../model/metadata/entity-definition.js';
import { findColumn } from '../../schema/drift/rules.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { findTable, tableLabel } from '../../schema/table-snapshots.js';
import { newTableOf, oldTableOf, pendingRenames, type Rename } from '../plan/renames.js';
import type { TableLookup } from '../steps/table-lookup.js';

/** A table, or one of its columns. */
interface Place {
  readonly table: TableName;
  readonly column?: string | undefined;
}

type Content = 'missing' | 'empty' | 'data';

/** The tables that `@RenamedFrom` renames between two snapshots, and that still have their old names only. */
export async function unrenamedTables(
  tables: TableLookup,
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
): Promise<string[]> {
  const differences: string[] = [];
  for (const rename of pendingRenames(before, after)) {
    const [from, to] = [oldTableOf(rename), newTableOf(rename)];
    if (rename.column === undefined && (await tables.find(from)) && !(await tables.find(to)))
      differences.push(`Table ${tableLabel(to)} is still called ${tableLabel(from)}`);
  }
  return differences;
}

/** Looks at what is to be renamed, and gives a check that a migration has taken its data to the new name. */
export async function watchRenames(
  tables: TableLookup,
  before: readonly TableSnapshot[],
  after: readonly TableSnapshot[],
  label: string,
): Promise<() => Promise<void>> {
  const renames = pendingRenames(before, after);
  const watched: { from: Place; to: Place; blank: string | undefined; held: Content }[] = [];
  for (const rename of renames) {
    const [from, to] = [sourceOf(rename, renames), { table: newTableOf(rename), column: rename.column }];
    const blank = blankOf(tables, columnIn(before, from), columnIn(after, to));
    // A run that resumes may have renamed the column's table already.
    const isMoved = from.column !== undefined && !(await tables.find(from.table));
    const held = await contentOf(tables, isMoved ? { ...from, table: to.table } : from, blank);
    if (held !== 'missing') watched.push({ from, to, blank, held });
  }
  return async () => {
    const lines: string[] = [];
    for (const { from, to, blank, held } of watched) {
      const found = await contentOf(tables, to, blank);
      if (found === 'data' || found === held) continue;
      const problem = found === 'empty' ? 'has none of its data' : 'does not exist';
      lines.push(`\n  - ${labelOf(to)} is renamed from ${labelOf(from)}, but ${problem}`);
    }
    if (lines.length === 0) return;
    throw new MigrationError(
      `${label} does not count as applied, since it would leave data behind:${lines.join('')}\n` +
        'Make it rename that, with renameTable() or renameColumn(), or copy the data. Then run it again.',
    );
  };
}

function sourceOf(rename: Rename, all: readonly Rename[]): Place {
  if (rename.column === undefined) return { table: oldTableOf(rename) };
  const move = all.find(it => it.column === undefined && it.table === rename.table && it.schema === rename.schema);
  return { table: move ? oldTableOf(move) : newTableOf(rename), column: rename.from };
}

function labelOf({ table, column }: Place): string {
  return column === undefined ? tableLabel(table) : `${quoteName(column)} of ${tableLabel(table)}`;
}

function columnIn(model: readonly TableSnapshot[], { table, column }: Place): ColumnSnapshot | undefined {
  return findTable(model, table)?.columns.find(({ name }) => name === column);
}

/** The default that a new column would be filled with, as SQL, if both columns can be compared with it. */
function blankOf(
  tables: TableLookup,
  from: ColumnSnapshot | undefined,
  to: ColumnSnapshot | undefined,
): string | undefined {
  if (!from || to?.default?.kind !== 'value' || from.type !== to.type || to.type === 'json') return undefined;
  const isPlain = [from, to].every(({ array, nativeType, nativeEnum }) => !array && !nativeType && !nativeEnum);
  return isPlain ? tables.dialect.ddl.defaultOf(to) : undefined;
}

async function contentOf(tables: TableLookup, { table, column }: Place, blank: string | undefined): Promise<Content> {
  const { ddl, drift } = tables.dialect;
  const found = await tables.find(table);
  if (!found) return 'missing';
  let condition = '';
  if (column !== undefined) {
    if (!findColumn(drift, found.live, column)) return 'missing';
    condition = `WHERE ${ddl.name(column)} ${blank === undefined ? 'IS NOT NULL' : `<> ${blank}`}`;
  }
  const rows = await tables.connection.rawQuery(ddl.firstRows(`SELECT 1 FROM ${ddl.table(table)} ${condition}`, 1));
  return rows.length > 0 ? 'data' : 'empty';
}
