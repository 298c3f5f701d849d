// What has to happen to one table that both schemas have, beyond its renames.
import { lazyPattern } from '../../model/helpers/lazy-pattern.js';
import { differ } from '../../schema/diff.js';
import { canonicalColumn } from '../../schema/hash.js';
import { columnsOf, keysOf, type ListedKey, nameOnly } from '../../schema/schema-edits.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { isKeyColumn } from '../../schema/table-snapshots.js';
import { classifyTypeChange, lengthOf } from '../../schema/type-change.js';
import type { KeptTable } from './match-tables.js';

const BETWEEN_WORDS = lazyPattern(String.raw`[^\p{L}\p{N}_]+`, 'gu');

/** Past this, some engine indexes only the start of a text. */
const MAX_INDEXED_WHOLE_LENGTH = 768;

export interface TableChanges extends KeptTable {
  readonly addedColumns: readonly ColumnSnapshot[];
  readonly alteredColumns: readonly { readonly before: ColumnSnapshot; readonly after: ColumnSnapshot }[];
  readonly changesPrimaryKey: boolean;
  /** Positions in `keysOf(old)`. */
  readonly droppedKeys: Set<number>;
  /** `isRestored` marks a key that was dropped only to allow another step, so the rows satisfy it already. */
  readonly addedKeys: (ListedKey & { readonly isRestored?: boolean })[];
}

export function findChanges(table: KeptTable): TableChanges {
  const { renamed, wanted } = table;
  const actual = (name: string): ColumnSnapshot | undefined => renamed.columns.find(column => column.name === name);
  const alteredColumns = wanted.columns.flatMap(after => {
    const before = actual(after.name);
    // Some engines bound the text in a key, so it is restated when it joins or leaves one.
    const isRebound =
      ((after.type === 'text' && after.nativeEnum === undefined) ||
        (after.type === 'binary' && after.length === undefined)) &&
      isKeyColumn(renamed, after.name) !== isKeyColumn(wanted, after.name);
    return before && (isRebound || differ(canonicalColumn(before), canonicalColumn(after))) ? [{ before, after }] : [];
  });
  const [oldKeys, newKeys] = [keysOf(renamed), keysOf(wanted)];
  const changes: TableChanges = {
    ...table,
    addedColumns: wanted.columns.filter(column => !actual(column.name)),
    alteredColumns,
    changesPrimaryKey: differ(renamed.primaryKey, wanted.primaryKey),
    droppedKeys: new Set(oldKeys.flatMap((key, at) => (newKeys.some(other => isSameKey(key, other)) ? [] : [at]))),
    addedKeys: newKeys.filter(key => !oldKeys.some(other => isSameKey(key, other))),
  };
  const reindexed = alteredColumns
    .filter(({ before, after }) => differ(indexedForm(before, renamed), indexedForm(after, wanted)))
    .map(({ after }) => after.name);
  // A condition is SQL text, so it is recreated if one of its columns is renamed, dropped or retyped.
  const unsettled = [
    ...table.columnRenames.map(({ from }) => from),
    ...table.droppedColumns,
    ...alteredColumns
      .filter(({ before, after }) => before.type !== after.type || before.nativeEnum !== after.nativeEnum)
      .map(({ after }) => after.name),
  ];
  recreateKeys(changes, ({ list, key }) => {
    if (list === 'checks') return mentions(key.expression, unsettled);
    if (list !== 'indexes') return false;
    return mentions(key.where, unsettled) || (!key.unique && key.columns.some(name => reindexed.includes(name)));
  });
  return changes;
}

/** Drops the surviving keys that are in the way, and adds them again. */
export function recreateKeys(changes: TableChanges, isInTheWay: (key: ListedKey) => boolean): void {
  for (const [position, key] of keysOf(changes.renamed).entries()) {
    if (changes.droppedKeys.has(position) || !isInTheWay(key)) continue;
    changes.droppedKeys.add(position);
    changes.addedKeys.push({ ...key, isRestored: true });
  }
}

/** Whether one end of a foreign key changes its type or loses an index, which not every engine allows under it. */
export function disruptsKey(changes: TableChanges, columns: readonly string[]): boolean {
  const { renamed, alteredColumns, changesPrimaryKey, droppedKeys } = changes;
  const isRetyped = alteredColumns.some(
    ({ before, after }) =>
      columns.includes(after.name) &&
      (classifyTypeChange(before, after) !== 'same' ||
        !before.autoIncrement !== !after.autoIncrement ||
        (after.nativeEnum !== undefined && differ(before.values, after.values))),
  );
  const lost = keysOf(renamed)
    .filter(({ list }, position) => list !== 'foreignKeys' && droppedKeys.has(position))
    .map(({ key }) => columnsOf(key));
  if (changesPrimaryKey) lost.push(renamed.primaryKey);
  return isRetyped || lost.some(index => columns.every(name => index.slice(0, columns.length).includes(name)));
}

function isSameKey(a: ListedKey, b: ListedKey): boolean {
  const plain = ({ list, key }: ListedKey): unknown => {
    if (list === 'foreignKeys') return [list, { ...key, referencedTable: nameOnly(key.referencedTable) }];
    return [list, list === 'indexes' ? { ...key, unique: key.unique || undefined } : key];
  };
  return !differ(plain(a), plain(b));
}

/** All that decides, on some engine, how an index holds the column. */
function indexedForm(column: ColumnSnapshot, table: TableSnapshot): unknown {
  const { type, nullable, name } = column;
  const isLong =
    ['text', 'varchar', 'binary'].includes(type) &&
    column.nativeEnum === undefined &&
    lengthOf(column) > MAX_INDEXED_WHOLE_LENGTH;
  return [nullable, isLong, isLong && isKeyColumn(table, name), (type === 'timestamp' || type === 'date') && type];
}

function mentions(sql: string | undefined, columns: readonly string[]): boolean {
  const spaced = (text: string): string => ` ${text.toLowerCase().replace(BETWEEN_WORDS(), ' ').trim()} `;
  return sql !== undefined && columns.some(name => spaced(sql).includes(spaced(name)));
}
