// Puts the changes in an order that every engine takes. Drops come last, so that a data step can still read them.
import type { TableName } from '../../model/metadata/entity-definition.js';
import { defaultKeyName } from '../../schema/key-names.js';
import { columnsOf, type IndexedTypes, keysOf, type ListedKey, nameOnly } from '../../schema/schema-edits.js';
import type { ForeignKeySnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { creationOrder, findTable, needsDistinctValues, tableKey } from '../../schema/table-snapshots.js';
import * as step from './describe-edits.js';
import type { Match } from './match-tables.js';
import type { PlanStep } from './plan-step.js';
import { namesClash } from './renames.js';
import { disruptsKey, findChanges, recreateKeys, type TableChanges } from './table-diff.js';

export interface PlanOptions {
  /** The plan undoes another. The values of a dropped column are gone, so a required one comes back blank. */
  readonly isRollback?: boolean;
}

export function orderSteps(match: Match, options: PlanOptions): PlanStep[] {
  const tables = match.kept.map(findChanges);
  const byName = new Map(tables.map(table => [tableKey(table.wanted), table]));
  for (const table of tables) {
    recreateKeys(table, ({ list, key }) => {
      if (list !== 'foreignKeys') return false;
      const target = byName.get(tableKey(key.referencedTable));
      return disruptsKey(table, key.columns) || (target !== undefined && disruptsKey(target, key.referencedColumns));
    });
  }
  const drops = dropSteps(match, tables);
  const creation = createSteps(match.created);
  return [
    ...tables.flatMap(table => dropKeys(table, table.old, key => goesFirst(key, table, match))),
    ...drops.first,
    ...match.tableRenames.map(step.renameTable),
    ...tables.flatMap(table => alterSteps(table, match, options)),
    ...creation,
    ...tables.flatMap(table => addKeys(table, ({ list }) => list === 'foreignKeys')),
    ...tables.flatMap(table => dropColumns(table, false)),
    ...drops.last,
  ];
}

/** Whether a key is dropped first: a foreign key blocks changes to other tables, as does a name that one needs. */
function goesFirst({ list, key }: ListedKey, table: TableChanges, { kept }: Match): boolean {
  const others = kept.filter(({ old }) => old !== table.old);
  return list === 'foreignKeys' || others.some(({ wanted }) => keysOf(wanted).some(it => it.key.name === key.name));
}

function dropKey(table: TableSnapshot, { list, key }: ListedKey): step.PlainEdit {
  const columns = columnsOf(key);
  const isDefault = list !== 'checks' && key.name === defaultKeyName(list, table.name, { columns });
  return { kind: 'dropKey', list, name: key.name, columns: isDefault ? columns : undefined };
}

/** `form` is the table as it is called at that point. */
function dropKeys(table: TableChanges, form: TableSnapshot, isDue: (old: ListedKey) => boolean): PlanStep[] {
  const old = keysOf(table.old);
  return keysOf(form)
    .filter((_, position) => table.droppedKeys.has(position) && isDue(old[position]!))
    .map(key => step.alter(form, dropKey(form, key), table.dbType));
}

function addKeys(table: TableChanges, isDue: (key: ListedKey) => boolean): PlanStep[] {
  const { wanted, dbType } = table;
  const isEmpty = (name: string): boolean =>
    table.addedColumns.some(column => column.name === name && column.nullable && !column.default);
  return table.addedKeys.filter(isDue).map(({ isRestored, ...listed }) => {
    const edit: step.PlainEdit = { kind: 'addKey', ...listed, types: datesIn(listed, wanted) };
    return step.alter(wanted, edit, dbType, { holds: isRestored || columnsOf(listed.key).some(isEmpty) });
  });
}

function datesIn({ list, key }: ListedKey, table: TableSnapshot): IndexedTypes | undefined {
  if (list !== 'indexes' || key.unique) return undefined;
  const dates = table.columns.filter(
    ({ name, type, array }) => key.columns.includes(name) && !array && (type === 'timestamp' || type === 'date'),
  );
  return dates.length > 0 ? Object.fromEntries(dates.map(({ name, type }) => [name, type])) : undefined;
}

/** The drops of columns. A column is dropped `early` if another is to get its name. */
function dropColumns(table: TableChanges, early: boolean): PlanStep[] {
  const added = table.addedColumns.map(column => column.name);
  return table.droppedColumns
    .filter(name => table.wanted.columns.some(column => namesClash(column, { name })) === early)
    .map(name => step.alter(table.wanted, { kind: 'dropColumn', name }, table.dbType, { added }));
}

function alterSteps(table: TableChanges, match: Match, { isRollback }: PlanOptions): PlanStep[] {
  const { wanted, dbType, changesPrimaryKey } = table;
  const alter = (edit: step.PlainEdit): PlanStep => step.alter(wanted, edit, dbType);
  return [
    ...dropKeys(table, table.moved, key => !goesFirst(key, table, match)),
    ...(changesPrimaryKey && table.old.primaryKey.length > 0 ? [alter({ kind: 'dropPrimaryKey' })] : []),
    ...dropColumns(table, true),
    ...table.columnRenames.map(names => alter({ kind: 'renameColumn', ...names })),
    ...table.alteredColumns.map(({ before, after }) => step.alterColumn(wanted, before, after, dbType)),
    ...table.addedColumns.map(column => {
      const added = alter({ kind: 'addColumn', column, backfill: isRollback ? step.blankFor(column) : undefined });
      return needsDistinctValues(wanted, column.name, table.addedColumns) ? step.ofDistinctValues(added) : added;
    }),
    ...(changesPrimaryKey && wanted.primaryKey.length > 0
      ? [alter({ kind: 'addPrimaryKey', columns: wanted.primaryKey })]
      : []),
    ...addKeys(table, ({ list }) => list !== 'foreignKeys'),
  ];
}

/** The foreign keys that close a cycle: those to a table later in the order. */
function closingKeys(table: TableSnapshot, ordered: readonly TableSnapshot[]): ForeignKeySnapshot[] {
  const later = ordered.slice(ordered.indexOf(table) + 1);
  return table.foreignKeys.filter(key => findTable(later, key.referencedTable));
}

function createSteps(created: readonly TableSnapshot[]): PlanStep[] {
  const ordered = creationOrder(created);
  const closing: PlanStep[] = [];
  const steps = ordered.map(table => {
    const late = closingKeys(table, ordered);
    for (const key of late)
      closing.push(step.alter(table, { kind: 'addKey', list: 'foreignKeys', key }, table.dbType, { holds: true }));
    return step.createTable({ ...table, foreignKeys: table.foreignKeys.filter(key => !late.includes(key)) });
  });
  return [...steps, ...closing];
}

function dropSteps(match: Match, tables: readonly TableChanges[]): { first: PlanStep[]; last: PlanStep[] } {
  const ordered = creationOrder(match.dropped);
  const namesIn = (table: TableSnapshot): TableName[] => [
    nameOnly(table),
    ...keysOf(table).map(({ key }) => ({ name: key.name, schema: table.schema })),
  ];
  const wanted = [...match.created, ...tables.map(table => table.wanted)].flatMap(namesIn);
  const isInTheWay = ordered.flatMap(namesIn).some(name => wanted.some(other => namesClash(name, other)));
  const holdsUp = (key: ForeignKeySnapshot): boolean =>
    tables.some(table => {
      if (tableKey(table.old) !== tableKey(key.referencedTable)) return false;
      const positions = key.referencedColumns.map(name => table.old.columns.findIndex(column => column.name === name));
      const renamed = positions.map(position => table.renamed.columns[position]?.name ?? '');
      return disruptsKey(table, renamed);
    });
  const keyDrops = ordered.flatMap(table =>
    table.foreignKeys
      .filter(key => closingKeys(table, ordered).includes(key) || (!isInTheWay && holdsUp(key)))
      .map(key => step.alter(table, dropKey(table, { list: 'foreignKeys', key }), table.dbType)),
  );
  const drops = ordered.toReversed().map(table => step.dropTable(table, match.created));
  return isInTheWay ? { first: [...keyDrops, ...drops], last: [] } : { first: keyDrops, last: drops };
}
