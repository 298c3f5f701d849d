// Resolves the foreign keys between mapped tables, and finds the junction tables among those.
import { isIntegerType, isTextType } from '../../lib/model/column-types/column-type.js';
import { foreignKeyName } from '../../lib/schema/drift/ignored.js';
import { type LiveForeignKey, TableList } from '../../lib/schema/drift/live-schema.js';
import type { DriftRules } from '../../lib/schema/drift/rules.js';
import { isSameSet } from '../check/model/checked-model.js';
import {
  columnNames,
  type Findings,
  isUniqueKey,
  type Junction,
  type PulledForeignKey,
  type PulledColumn,
  type PulledTable,
  type PulledType,
} from './pulled-model.js';

/** Fills in each table's `foreignKeys`. */
export function resolveForeignKeys(tables: readonly PulledTable[], rules: DriftRules, findings: Findings): void {
  const list = new TableList(tables.map(table => ({ ...table.live, table })));
  const skip = (from: PulledTable, key: LiveForeignKey, reason: string): undefined =>
    findings.skipPart('Foreign key', from.live, foreignKeyName(from.live, key), reason);
  const foreignKeys = tables.flatMap(from =>
    from.live.foreignKeys.flatMap(key => {
      const foreignKey = resolve(from, key, list.find(key.referencedTable)?.table, rules);
      return typeof foreignKey === 'string' ? (skip(from, key, foreignKey) ?? []) : foreignKey;
    }),
  );
  settleTypes(foreignKeys, rules);
  for (const foreignKey of foreignKeys) {
    const problem = problemOf(foreignKey);
    if (problem) skip(foreignKey.from, foreignKey.live, problem);
    else foreignKey.from.foreignKeys.push(foreignKey);
  }
  for (const { foreignKeys, columns } of tables) {
    foreignKeys.sort((a, b) => columns.indexOf(a.columns.at(-1)!) - columns.indexOf(b.columns.at(-1)!));
  }
}

function resolve(
  from: PulledTable,
  key: LiveForeignKey,
  to: PulledTable | undefined,
  rules: DriftRules,
): PulledForeignKey | string {
  if (!to) return `it points at ${JSON.stringify(key.referencedTable.name)}, which is not mapped`;
  if (key.isTemporal) return 'a relation cannot describe a key over a PERIOD';
  const find = ({ columns }: PulledTable, names: readonly string[]): PulledColumn[] =>
    names.flatMap(name => columns.find(column => rules.foldName(column.live.name) === rules.foldName(name)) ?? []);
  const columns = find(from, key.columns);
  const referenced = find(to, key.referencedColumns.length > 0 ? key.referencedColumns : to.live.primaryKey);
  if (columns.length !== key.columns.length || referenced.length !== columns.length)
    return 'a column of it is not mapped';
  return isUniqueKey(to, referenced) ? { live: key, from, columns, to, referenced } : 'it points at no unique key';
}

/** Both ends of a foreign key must read as one type, so a column takes the referenced type if it can hold that. */
function settleTypes(foreignKeys: readonly PulledForeignKey[], rules: DriftRules): void {
  const targets = new Map<PulledColumn, PulledColumn>();
  for (const { columns, referenced } of foreignKeys)
    columns.forEach((column, index) => targets.set(column, referenced[index]!));
  function settle(column: PulledColumn): void {
    const target = targets.get(column);
    if (!target) return;
    targets.delete(column);
    settle(target);
    const [own, wanted] = [column.type, { ...target.type, values: undefined, nativeEnum: undefined }];
    if (agree(own, wanted)) return;
    if (!rules.judgeType(wanted, column.live)) column.type = wanted;
    else if (isIntegerType(own) && isIntegerType(wanted)) column.type = { ...own, js: wanted.js };
  }
  [...targets.keys()].forEach(settle);
}

function agree(a: PulledType, b: PulledType): boolean {
  const isAlike = a.type === b.type || [a, b].every(isTextType) || [a, b].every(isIntegerType);
  return isAlike && a.js === b.js && a.nativeType === b.nativeType && a.storedAs === b.storedAs && !a.array && !b.array;
}

function problemOf({ live, from, columns, to, referenced }: PulledForeignKey): string | undefined {
  if (!columns.every((column, index) => agree(column.type, referenced[index]!.type))) {
    return 'its type is not that of the column it points at';
  }
  const isRepeat = from.foreignKeys.some(
    other => other.to === to && isSameSet(other.columns, columns) && isSameSet(other.referenced, referenced),
  );
  if (isRepeat) return 'it repeats another';
  const actions = [live.onDelete, live.onUpdate];
  const required = columns.filter(column => !column.live.nullable);
  const cannotAct =
    (actions.includes('setNull') && required.length > 0) ||
    (actions.includes('setDefault') && required.some(column => column.live.defaultSql === undefined));
  return cannotAct ? 'its action would set a required column to NULL' : undefined;
}

export function findJunctions(tables: readonly PulledTable[]): Junction[] {
  const targets = new Set(tables.flatMap(table => table.foreignKeys.map(foreignKey => foreignKey.to)));
  return tables.flatMap(table => {
    const pair = junctionKeys(table);
    if (!pair) return [];
    const [near, far] = pair[1].columns.includes(table.key[0]!) ? [pair[1], pair[0]] : pair;
    return { table, near, far, isPure: !targets.has(table) && isPure(table, near, far) };
  });
}

/** Two keys that together identify a row, or that are all there is beside the row's own id. */
function junctionKeys({
  foreignKeys,
  columns,
  key,
}: PulledTable): readonly [PulledForeignKey, PulledForeignKey] | undefined {
  const usable = foreignKeys.filter(foreignKey => foreignKey.columns.every(column => !column.live.nullable));
  const pairs = usable.flatMap((first, index) => usable.slice(index + 1).map(second => [first, second] as const));
  return pairs.find(([first, second]) => {
    const both = [...first.columns, ...second.columns];
    const isToOne = [first, second].some(foreignKey => isUniqueKey(foreignKey.from, foreignKey.columns));
    if (new Set(both).size < both.length || isToOne) return false;
    return isUniqueKey(first.from, both) || (key.length === 1 && isSameSet(columns, [...key, ...both]));
  });
}

/** Whether `@ManyToMany` can say all that there is to say about the table. */
function isPure(
  { live, key, foreignKeys, managed }: PulledTable,
  near: PulledForeignKey,
  far: PulledForeignKey,
): boolean {
  const names = columnNames([...near.columns, ...far.columns]);
  const followsTarget = ({ columns, referenced }: PulledForeignKey): boolean =>
    columns.every(({ type, live }, index) => {
      const isPlain = !type.nativeType && !live.values && live.defaultSql === undefined && !live.autoIncrement;
      return isPlain && isSameStorage(type, referenced[index]!.type);
    });
  const uniques = [...live.uniques, ...live.indexes.filter(index => index.unique)];
  return (
    managed &&
    near.to.managed &&
    (live.isDefault ? near.to.live.isDefault : live.schema === near.to.live.schema) &&
    live.foreignKeys.length === 2 &&
    live.columns.length === names.length &&
    isSameSet(columnNames(key), names) &&
    foreignKeys.every(followsTarget) &&
    near.live.onDelete === far.live.onDelete &&
    near.live.onUpdate === far.live.onUpdate &&
    !live.checks?.length &&
    uniques.every(unique => isSameSet(unique.columns, names))
  );
}

export function isSameStorage(a: PulledType, b: PulledType): boolean {
  return (
    a.type === b.type &&
    a.length === b.length &&
    a.precision === b.precision &&
    a.scale === b.scale &&
    a.unsigned === b.unsigned &&
    !a.storedAs
  );
}
