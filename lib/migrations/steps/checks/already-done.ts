// Decides whether a step is done already. An object of the same name counts only if its definition matches too.
import { MigrationError, quoteName } from '../../../errors/index.js';
import { columnLabel, CONSTRAINT_LABELS, differ } from '../../../schema/diff.js';
import { columnProblems, ruleProblems } from '../../../schema/drift/column-drift.js';
import type { LiveColumn } from '../../../schema/drift/live-schema.js';
import { sameNames } from '../../../schema/drift/rules.js';
import { conditionDigest } from '../../../schema/key-names.js';
import { columnsOf, conditionOf, isUnique, keysOf, type ListedKey } from '../../../schema/schema-edits.js';
import type { ColumnSnapshot, TableSnapshot } from '../../../schema/snapshot.js';
import { columnsLabel, hasImpliedLength, tableLabel } from '../../../schema/table-snapshots.js';
import type { ReshapeEdit } from '../edit-batches.js';
import type { EditResolver } from '../edit-resolver.js';
import { keepingSign, onEngine, sourceType } from '../source-type.js';
import type { TableLookup } from '../table-lookup.js';

/** Throws if a column or key that is to be added exists in another form. `backfilled` columns may have either default. */
export async function checkAdditions(
  resolver: EditResolver,
  edits: readonly ReshapeEdit[],
  backfilled: readonly ColumnSnapshot[],
): Promise<void> {
  const { tables, target } = resolver;
  const { after, droppedKeys } = resolver.resolve(edits);
  const subject = `Table ${tableLabel(target.before)} has`;
  for (const edit of edits) {
    const live = edit.kind === 'addColumn' ? resolver.find(edit.column.name) : undefined;
    if (edit.kind === 'addColumn' && live) {
      const forms = [edit.column, ...backfilled.filter(({ name }) => name === edit.column.name)];
      const [problem, ...others] = forms.map(column => columnDifference(tables, live, column, after));
      if (problem === undefined || others.includes(undefined)) continue;
      throw new MigrationError(
        `${subject} a column ${quoteName(live.name)} already, which ${problem}. To change it, use alter() in alterTable().`,
      );
    }
    if (edit.kind !== 'addKey') continue;
    const actual = resolver.namesake(edit, keysOf(target.before));
    if (!actual || droppedKeys.some(({ key }) => key === actual.key)) continue;
    const problem = await keyDifference(resolver, actual, edit);
    if (problem === undefined) continue;
    throw new MigrationError(
      `${subject} a ${quoteName(actual.key.name)} already, which ${problem}. Drop that first, or give this one another name.`,
    );
  }
}

/**
 * Throws unless the existing table has all that `wanted` describes. It may have more, which later steps have added.
 * Only plain indexes may be missing, and the edits that add those are returned.
 */
export async function adoptTable(resolver: EditResolver, wanted: TableSnapshot): Promise<ReshapeEdit[]> {
  const problem = await tableDifference(resolver, wanted);
  if (problem !== undefined) {
    throw new MigrationError(
      `Table ${tableLabel(wanted)} exists already, and is not the one to be created: ${problem}. ` +
        'Change it with alterTable(), or drop or rename it first.',
    );
  }
  const dates = wanted.columns.filter(({ type }) => type === 'timestamp' || type === 'date');
  const types = Object.fromEntries(dates.map(({ name, type }) => [name, type]));
  const edits: ReshapeEdit[] = [];
  for (const listed of keysOf(wanted).filter(isPlainIndex))
    if (!(await hasEquivalent(resolver, listed))) edits.push({ kind: 'addKey', ...listed, types });
  return edits;
}

function isPlainIndex(listed: ListedKey): boolean {
  return listed.list === 'indexes' && !isUnique(listed);
}

async function tableDifference(resolver: EditResolver, wanted: TableSnapshot): Promise<string | undefined> {
  const { tables, target } = resolver;
  const { live, before } = target;
  if (live.isView) return 'it is a view';
  for (const column of wanted.columns) {
    const actual = resolver.find(column.name);
    const problem = actual ? columnDifference(tables, actual, column, wanted, true) : 'is missing';
    if (problem !== undefined) return `its column ${quoteName(column.name)} ${problem}`;
  }
  if (!sameNames(tables.dialect.drift, wanted.primaryKey, before.primaryKey) && wanted.primaryKey.length > 0)
    return `its primary key is not ${columnsLabel(wanted.primaryKey)}`;
  for (const listed of keysOf(wanted)) {
    const label = `${CONSTRAINT_LABELS[listed.list].toLowerCase()} ${quoteName(listed.key.name)}`;
    const namesake = resolver.namesake(listed, keysOf(before));
    const problem = namesake && (await keyDifference(resolver, namesake, listed));
    if (problem !== undefined) return `its ${label} ${problem}`;
    // An existing table that the model adopts may have the same key under another name.
    if (!namesake && !isPlainIndex(listed) && !(await hasEquivalent(resolver, listed))) return `it lacks the ${label}`;
  }
  return undefined;
}

async function hasEquivalent(resolver: EditResolver, wanted: ListedKey): Promise<boolean> {
  const comparable = keysOf(resolver.target.before).filter(
    actual => actual.list === wanted.list || (isUnique(actual) && isUnique(wanted)),
  );
  for (const actual of comparable) if ((await keyDifference(resolver, actual, wanted)) === undefined) return true;
  return false;
}

/** How a live column differs from a wanted one. In an adopted table, an unsized type matches what start-up accepts. */
function columnDifference(
  { dialect }: TableLookup,
  live: LiveColumn,
  given: ColumnSnapshot,
  table: TableSnapshot,
  isAdopted = false,
): string | undefined {
  const { ddl, drift } = dialect;
  const nullable = given.nullable && !table.primaryKey.includes(live.name);
  const change = keepingSign({ live, column: { ...given, nullable }, from: undefined });
  const column = onEngine(change.column, dialect);
  const statesSize =
    /^(smallint|integer|bigint|float|varchar)$/.test(column.type) || (column.length ?? column.precision) !== undefined;
  const isServed = (): boolean =>
    isAdopted &&
    (hasImpliedLength(table, column) || !statesSize) &&
    !columnProblems(column, table, live, drift).some(problem => problem.breaking);
  // An engine's own type has many spellings, and only its sizes can be compared.
  const sizes = (type: string): string | undefined => /\(([\d, ]+)\)/.exec(type)?.[1]?.replaceAll(' ', '');
  const [stated, actual] = [sizes(ddl.typeOf(column, table)), sizes(live.nativeType)];
  const isSameType =
    column.nativeType === undefined
      ? !sourceType(change, table, dialect) || isServed()
      : !stated || !actual || stated === actual;
  if (!isSameType) return `is ${live.nativeType || 'of no type'}, not ${columnLabel(column)}`;
  if (live.nullable !== nullable) return live.nullable ? 'allows NULL' : 'is NOT NULL';
  if (column.values && !column.array && !live.values && !isAdopted) return 'is not limited to those values';
  if (!isAdopted && live.defaultSql !== undefined && ddl.defaultOf(column) === undefined && !column.autoIncrement)
    return `has the default ${live.defaultSql}`;
  if (!isAdopted && live.values && !column.values && column.nativeType === undefined)
    return 'is limited to some values';
  return ruleProblems(column, live, drift).find(problem => problem)?.message;
}

async function keyDifference(
  resolver: EditResolver,
  actual: ListedKey,
  wanted: ListedKey,
): Promise<string | undefined> {
  const { tables, target } = resolver;
  const { ddl, alterer, drift, introspector } = tables.dialect;
  if (isUnique(actual) !== isUnique(wanted)) return isUnique(actual) ? 'is unique' : 'is not unique';
  if (!sameNames(drift, columnsOf(actual.key), columnsOf(wanted.key)))
    return `is on ${columnsLabel(columnsOf(actual.key))}`;
  if ('method' in actual.key) return 'is another kind of index';
  if (actual.list === 'foreignKeys' && wanted.list === 'foreignKeys') {
    const { referencedTable, referencedColumns, onDelete, onUpdate } = actual.key;
    const listed = await tables.catalog.list([referencedTable, wanted.key.referencedTable]);
    const [one, other] = [referencedTable, wanted.key.referencedTable].map(name => listed.find(name) ?? name);
    // SQLite lets a key leave out the columns that it points at.
    const hasSameColumns =
      referencedColumns.length === 0 || sameNames(drift, referencedColumns, wanted.key.referencedColumns);
    if (differ(one, other) || !hasSameColumns)
      return `points at ${tableLabel(referencedTable)} ${columnsLabel(referencedColumns)}`;
    const meaning = (action: string): string =>
      introspector.restrictsByDefault && action === 'restrict' ? 'noAction' : action;
    const isSame =
      meaning(onDelete) === meaning(wanted.key.onDelete) && meaning(onUpdate) === meaning(wanted.key.onUpdate);
    return isSame ? undefined : `has onDelete ${onDelete} and onUpdate ${onUpdate}`;
  }
  if (wanted.list === 'indexes' && !wanted.key.unique && !ddl.hasPartialIndexes) return undefined;
  const [stored, written] = [conditionOf(actual), conditionOf(wanted)];
  if (stored === written) return undefined;
  if (stored === undefined) return 'has no condition';
  // A default name ends in a digest of its condition. A dry run cannot ask the engine how it would spell one.
  const isSame =
    written !== undefined &&
    (actual.key.name.endsWith(conditionDigest(written)) ||
      (target.isDryRun ? !target.isSimulated : await alterer.hasCondition(target, actual, written)));
  return isSame ? undefined : `has the condition ${stored}`;
}
