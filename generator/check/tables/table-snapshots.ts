// Turns checked tables into snapshots, and checks every name in them.
import { quoteName } from '../../../lib/errors/index.js';
import { conditionDigest, constraintName } from '../../../lib/schema/key-names.js';
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from '../../../lib/schema/snapshot.js';
import type { Diagnostics, Location } from '../../diagnostic.js';
import {
  type CheckedColumn,
  type CheckedForeignKey,
  type CheckedIndex,
  type CheckedTable,
  isSameSet,
  namesOf,
} from '../model/checked-model.js';
import { nameProblem } from '../model/option-rules.js';

/** The names that must differ from each other, whatever their case, since some engines ignore it. */
class Namespace {
  readonly #owners = new Map<string, string>();

  constructor(private readonly diagnostics: Diagnostics) {}

  claim(kind: string, name: string, owner: string, at: Location, fix: string): string {
    const earlier = this.#owners.get(name.toLowerCase());
    const subject = `The ${kind} name ${quoteName(name)} of ${owner}`;
    const problem = nameProblem(name);
    if (earlier !== undefined) this.diagnostics.error(at, `${subject} is already used by ${earlier}. ${fix}`);
    else if (problem) this.diagnostics.error(at, `${subject} ${problem}. ${fix}`);
    this.#owners.set(name.toLowerCase(), earlier ?? owner);
    return name;
  }
}

export function snapshotTables(tables: readonly CheckedTable[], diagnostics: Diagnostics): TableSnapshot[] {
  // Tables, indexes and constraints share their names within a schema.
  const schemas = new Map<string | undefined, Namespace>();
  for (const { table, name, at } of tables) {
    if (!schemas.has(table.schema)) schemas.set(table.schema, new Namespace(diagnostics));
    const option = name.includes('.') ? 'joinTable.name' : 'tableName';
    schemas.get(table.schema)?.claim('table', table.name, name, at, `Choose another with "${option}".`);
  }
  checkEnumTypes(tables, schemas, diagnostics);
  return tables.map(table => snapshotTable(table, schemas.get(table.table.schema)!, diagnostics));
}

/** An enum type lives in its table's schema, where all its columns share it. */
function checkEnumTypes(
  tables: readonly CheckedTable[],
  schemas: ReadonlyMap<string | undefined, Namespace>,
  diagnostics: Diagnostics,
): void {
  const firstUsers = new Map<string, CheckedColumn>();
  for (const { table, columns } of tables) {
    for (const column of columns.filter(({ storage }) => storage.nativeEnum !== undefined)) {
      const { storage, label, at } = column;
      const key = JSON.stringify([table.schema, storage.nativeEnum]);
      const first = firstUsers.get(key);
      if (!first) {
        firstUsers.set(key, column);
        schemas.get(table.schema)!.claim('enum type', storage.nativeEnum!, label, at, 'Choose another "nativeEnum".');
      } else if (!isSameSet(first.storage.values!, storage.values!)) {
        diagnostics.error(
          at,
          `${label} and ${first.label} have one "nativeEnum", but other values. Give both one type.`,
        );
      }
    }
  }
}

function snapshotTable(checked: CheckedTable, schema: Namespace, diagnostics: Diagnostics): TableSnapshot {
  const { table, dbType, managed, view, columns, primaryKey } = checked;
  const columnNames = new Namespace(diagnostics);
  for (const { name, label, at, path } of columns) {
    columnNames.claim('column', name, label, at, `Choose another${path.length > 0 ? ' with @Column({ name })' : ''}.`);
  }
  const defaults = new Set<string>();
  const nameOf = (
    kind: 'fk' | 'uq' | 'ix' | 'ck',
    given: { name?: string | undefined; at: Location },
    parts: string[],
  ): string => {
    if (given.name !== undefined) {
      return schema.claim('constraint', given.name, checked.name, given.at, 'Choose another with "name".');
    }
    const name = constraintName(kind, table.name, parts);
    if (defaults.has(name))
      diagnostics.error(given.at, `${checked.name} has this constraint twice. Remove one, or give it a "name".`);
    defaults.add(name);
    return name;
  };

  const all = withKeyIndexes(checked);
  const isAlone = (key: CheckedForeignKey): boolean =>
    checked.foreignKeys.every(other => other === key || !isSameSet(other.columns, key.columns));
  return {
    ...table,
    ...((!managed || view !== undefined) && { unmanaged: true }),
    ...(managed && view !== undefined && view !== true && { view }),
    ...(dbType && { dbType }),
    columns: columns.map(snapshotColumn),
    primaryKey: namesOf(primaryKey),
    foreignKeys: checked.foreignKeys.map(key => {
      const parts = snapshotForeignKey(key);
      return {
        name: nameOf('fk', key, [...parts.columns, ...(isAlone(key) ? [] : [parts.referencedTable.name])]),
        ...parts,
      };
    }),
    uniques: all
      .filter(({ kind }) => kind === 'unique')
      .map(key => ({ name: nameOf('uq', key, namesOf(key.columns)), columns: namesOf(key.columns) })),
    indexes: all
      .filter(({ kind }) => kind === 'index')
      .map(({ columns: indexed, unique, where, ...given }) => ({
        name: nameOf('ix', given, [...namesOf(indexed), ...(where === undefined ? [] : [conditionDigest(where)])]),
        columns: namesOf(indexed),
        ...(unique && { unique }),
        ...(where !== undefined && { where }),
      })),
    checks: checked.checks.map(check => ({
      name: nameOf('ck', check, [conditionDigest(check.expression)]),
      expression: check.expression,
    })),
  };
}

/** The declared indexes, and an index for each foreign key whose columns no other index starts with. */
function withKeyIndexes({ indexes, foreignKeys, primaryKey, managed }: CheckedTable): CheckedIndex[] {
  // A one-to-one key and a `@Unique` or a unique index on its field ask for the same constraint.
  const isRepeat = (index: CheckedIndex, position: number): boolean =>
    index.kind === 'unique' &&
    index.name === undefined &&
    indexes.some(
      (other, at) =>
        other.unique &&
        other.where === undefined &&
        (other.kind === 'index' || other.name !== undefined || at < position) &&
        isSameSet(other.columns, index.columns),
    );
  const all = indexes.filter((index, position) => !isRepeat(index, position));
  const widestFirst = managed ? foreignKeys.toSorted((a, b) => b.columns.length - a.columns.length) : [];
  for (const { at, columns } of widestFirst.filter(key => !key.isUnindexed)) {
    const keys = [primaryKey, ...all.filter(({ where }) => where === undefined).map(index => index.columns)];
    if (!keys.some(key => isSameSet(key.slice(0, columns.length), columns)))
      all.push({ kind: 'index', at, columns, unique: false });
  }
  return all;
}

function snapshotColumn({ name, storage, nullable, generated, default: fallback }: CheckedColumn): ColumnSnapshot {
  // For an instant that is stored as text, the precision is not a size of the column.
  const { precision, ...unsized } = storage;
  return {
    name,
    ...(storage.storedAs && precision !== undefined ? unsized : storage),
    nullable,
    ...(generated === 'increment' && { autoIncrement: true }),
    ...(fallback && { default: fallback }),
  };
}

function snapshotForeignKey({
  columns,
  target,
  onDelete,
  onUpdate,
}: CheckedForeignKey): Omit<ForeignKeySnapshot, 'name'> {
  return {
    columns: namesOf(columns),
    referencedTable: 'table' in target ? target.table.table : target.external,
    referencedColumns: 'table' in target ? namesOf(target.columns) : target.columns,
    onDelete: onDelete ?? 'noAction',
    onUpdate: onUpdate ?? 'noAction',
  };
}

/** Reports the keys, indexes and checks that a database view cannot have. */
export function checkViews(tables: readonly CheckedTable[], diagnostics: Diagnostics): void {
  for (const table of tables) {
    for (const { at, target } of table.managed ? table.foreignKeys : []) {
      if (table.view !== undefined || !('table' in target) || target.table.view === undefined) continue;
      diagnostics.error(
        at,
        `${table.name} would have a foreign key to ${target.table.name}, which is a view. Declare the key on the view's side, or join the two in a query.`,
      );
    }
    if (table.view === undefined) continue;
    for (const { at } of [...table.checks, ...table.indexes.filter(index => !index.unique)])
      diagnostics.error(at, `${table.name} is a view, which has no indexes or checks. Declare this on its table.`);
  }
}
