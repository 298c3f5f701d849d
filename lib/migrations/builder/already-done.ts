// A step is done only if what has its name also has its definition.
import type { AlterTarget } from '../../dialect/schema-alter.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import { columnLabel, CONSTRAINT_LABELS, differ } from '../../schema/diff.js';
import { columnProblems, ruleProblems } from '../../schema/drift/columns.js';
import type { LiveColumn } from '../../schema/drift/live.js';
import { sameNames } from '../../schema/drift/rules.js';
import { columnsOf, conditionOf, isUnique, keysOf, type ListedKey } from '../../schema/edits.js';
import { conditionDigest } from '../../schema/names.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { columnsLabel, hasImpliedLength, tableLabel } from '../../schema/tables.js';
import type { ReshapeEdit } from './batches.js';
import { Resolver } from './resolve.js';
import { keepingSign, onEngine, sourceType } from './source-type.js';
import type { Tables } from './tables.js';

/** Throws if a column or key that is to be added exists in another form. `backfilled` columns may have either default. */
export async function checkAdditions(
  tables: Tables,
  target: AlterTarget,
  edits: readonly ReshapeEdit[],
  backfilled: readonly ColumnSnapshot[],
): Promise<void> {
  const resolver = new Resolver(tables, target);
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
    const held = resolver.namesake(edit, keysOf(target.before));
    if (!held || droppedKeys.some(({ key }) => key === held.key)) continue;
    const problem = await keyDifference(tables, target, held, edit);
    if (problem === undefined) continue;
    throw new MigrationError(
      `${subject} a ${quoteName(held.key.name)} already, which ${problem}. Drop that first, or give this one another name.`,
    );
  }
}

/** Throws unless the table has all that `wanted` describes. It may have more, which later steps have added. */
export async function checkTable(tables: Tables, target: AlterTarget, wanted: TableSnapshot): Promise<void> {
  const problem = await tableDifference(tables, target, wanted);
  if (problem === undefined) return;
  throw new MigrationError(
    `Table ${tableLabel(wanted)} exists already, and is not the one to be created: ${problem}. ` +
      'Change it with alterTable(), or drop or rename it first.',
  );
}

/** The edits that add those plain indexes of `wanted` for which the table has none of the same columns. */
export async function missingIndexes(
  tables: Tables,
  target: AlterTarget,
  wanted: TableSnapshot,
): Promise<ReshapeEdit[]> {
  const dates = wanted.columns.filter(({ type }) => type === 'timestamp' || type === 'date');
  const types = Object.fromEntries(dates.map(({ name, type }) => [name, type]));
  const edits: ReshapeEdit[] = [];
  for (const listed of keysOf(wanted).filter(isPlainIndex))
    if (!(await hasEquivalent(tables, target, listed))) edits.push({ kind: 'addKey', ...listed, types });
  return edits;
}

function isPlainIndex(listed: ListedKey): boolean {
  return listed.list === 'indexes' && !isUnique(listed);
}

async function tableDifference(
  tables: Tables,
  target: AlterTarget,
  wanted: TableSnapshot,
): Promise<string | undefined> {
  const { live, before } = target;
  if (live.isView) return 'it is a view';
  const resolver = new Resolver(tables, target);
  for (const column of wanted.columns) {
    const held = resolver.find(column.name);
    const problem = held ? columnDifference(tables, held, column, wanted, true) : 'is missing';
    if (problem !== undefined) return `its column ${quoteName(column.name)} ${problem}`;
  }
  if (!sameNames(tables.dialect.drift, wanted.primaryKey, before.primaryKey) && wanted.primaryKey.length > 0)
    return `its primary key is not ${columnsLabel(wanted.primaryKey)}`;
  for (const listed of keysOf(wanted)) {
    const label = `${CONSTRAINT_LABELS[listed.list].toLowerCase()} ${quoteName(listed.key.name)}`;
    const namesake = resolver.namesake(listed, keysOf(before));
    const problem = namesake && (await keyDifference(tables, target, namesake, listed));
    if (problem !== undefined) return `its ${label} ${problem}`;
    // A table that the model takes over names its keys in its own way.
    if (!namesake && !isPlainIndex(listed) && !(await hasEquivalent(tables, target, listed)))
      return `it lacks the ${label}`;
  }
  return undefined;
}

async function hasEquivalent(tables: Tables, target: AlterTarget, wanted: ListedKey): Promise<boolean> {
  const kin = keysOf(target.before).filter(held => held.list === wanted.list || (isUnique(held) && isUnique(wanted)));
  for (const held of kin) if ((await keyDifference(tables, target, held, wanted)) === undefined) return true;
  return false;
}

/** With `takenOver`, a type that states no size is met by whatever start-up would accept for it. */
function columnDifference(
  { dialect }: Tables,
  live: LiveColumn,
  given: ColumnSnapshot,
  table: TableSnapshot,
  takenOver = false,
): string | undefined {
  const { ddl, drift } = dialect;
  const nullable = given.nullable && !table.primaryKey.includes(live.name);
  const change = keepingSign({ live, column: { ...given, nullable }, from: undefined });
  const column = onEngine(change.column, dialect);
  const statesSize =
    /^(smallint|integer|bigint|float|varchar)$/.test(column.type) || (column.length ?? column.precision) !== undefined;
  const isServed = (): boolean =>
    takenOver &&
    (hasImpliedLength(table, column) || !statesSize) &&
    !columnProblems(column, table, live, drift).some(problem => problem.breaking);
  // An engine's own type has many spellings, and only its sizes can be compared.
  const sizes = (type: string): string | undefined => /\(([\d, ]+)\)/.exec(type)?.[1]?.replaceAll(' ', '');
  const [stated, held] = [sizes(ddl.typeOf(column, table)), sizes(live.nativeType)];
  const isSameType =
    column.nativeType === undefined
      ? !sourceType(change, table, dialect) || isServed()
      : !stated || !held || stated === held;
  if (!isSameType) return `is ${live.nativeType || 'of no type'}, not ${columnLabel(column)}`;
  if (live.nullable !== nullable) return live.nullable ? 'allows NULL' : 'is NOT NULL';
  if (column.values && !column.array && !live.values && !takenOver) return 'is not limited to those values';
  if (!takenOver && live.defaultSql !== undefined && ddl.defaultOf(column) === undefined && !column.autoIncrement)
    return `has the default ${live.defaultSql}`;
  if (!takenOver && live.values && !column.values && column.nativeType === undefined)
    return 'is limited to some values';
  return ruleProblems(column, live, drift).find(problem => problem)?.message;
}

async function keyDifference(
  tables: Tables,
  target: AlterTarget,
  held: ListedKey,
  wanted: ListedKey,
): Promise<string | undefined> {
  const { ddl, alterer, drift, introspector } = tables.dialect;
  if (isUnique(held) !== isUnique(wanted)) return isUnique(held) ? 'is unique' : 'is not unique';
  if (!sameNames(drift, columnsOf(held.key), columnsOf(wanted.key)))
    return `is on ${columnsLabel(columnsOf(held.key))}`;
  if ('method' in held.key) return 'is another kind of index';
  if (held.list === 'foreignKeys' && wanted.list === 'foreignKeys') {
    const { referencedTable, referencedColumns, onDelete, onUpdate } = held.key;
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
  const [stored, written] = [conditionOf(held), conditionOf(wanted)];
  if (stored === written) return undefined;
  if (stored === undefined) return 'has no condition';
  // A default name ends in a digest of its condition. A dry run cannot ask the engine how it would spell one.
  const isSame =
    written !== undefined &&
    (held.key.name.endsWith(conditionDigest(written)) ||
      (target.isDryRun ? !target.isSimulated : await alterer.hasCondition(target, held, written)));
  return isSame ? undefined : `has the condition ${stored}`;
}
