// Keeps the rows that a filtered root writes inside its filters. row-match.ts decides which rows a write may match.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import { rulesOf } from '../../model/filters/filter-rules.js';
import { Filters, leavesFilter } from '../../model/filters/filters.js';
import type { EntityKey } from '../../model/metadata/foreign-keys.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { distinctKeys, isSameValue, type Key, keyText } from '../../model/values/key.js';
import { noRowToPointAt } from '../../query/bulk-changes/change-guards.js';
import { keyFromRow, type Link } from '../../query/row-keys.js';
import type { Input } from '../../sql/tree.js';
import type { Draft, Values } from '../input/draft.js';
import { findRows, needsLockToSee } from './find-rows.js';
import type { Assigned } from './row-statements.js';

/** Gives a new row the filters' values that it lacks. */
export function fillFromFilters(filters: Filters | undefined, entity: EntityModel, draft: Draft): Draft {
  if (!filters) return draft;
  for (const { column, value } of filters.on(entity)) {
    if (draft.values[column.index] === undefined) draft.values[column.index] = value;
  }
  return draft;
}

/** Throws if a row would leave a filter, or come to point at a row that one hides. */
export async function guardWrite(
  executor: Executor,
  entity: EntityModel,
  { kind, columns }: Assigned,
  inputs: readonly Input[],
): Promise<void> {
  const filters = executor.filters!;
  const rows = inputs.map(([values, key]): Written => ({ values: values as Values, key: key as Key | undefined }));
  for (const condition of filters.on(entity)) {
    const { column, value } = condition;
    if (kind === 'update' && !columns.includes(column)) continue;
    if (rows.some(({ values }) => !isSameValue(values[column.index] ?? null, value))) throw leavesFilter(condition);
  }
  for (const key of rulesOf(filters.conditions).guardedKeys(entity)) {
    if (kind === 'insert') refuseDefault(key, columns);
    if (!key.columns.some(column => columns.includes(column))) continue;
    await (kind === 'insert' ? guardInserts(executor, key, rows) : guardUpdates(executor, key, rows, columns));
  }
}

/** Only the database knows which row a column's default points at. */
function refuseDefault(key: EntityKey, given: readonly Column[]): void {
  const left = key.columns.find(column => column.hasDefault && !given.includes(column));
  if (!left) return;
  throw new ValidationError(
    `${left.label} cannot be left to its default under a filter, since that may point at a hidden ${key.parent.name}. Give it a value.`,
  );
}

interface Written {
  readonly values: Values;
  readonly key: Key | undefined;
}

function valuesOf({ values }: Written, columns: readonly Column[]): Key {
  return columns.map(({ index }) => values[index] ?? null);
}

async function guardInserts(executor: Executor, key: EntityKey, rows: readonly Written[]): Promise<void> {
  // Rows of one statement may point at each other.
  const alongside = distinctKeys(key.parent === key.child ? rows.map(row => valuesOf(row, key.referenced)) : []);
  const targets = rows.map(row => valuesOf(row, key.columns)).filter(target => !alongside.has(keyText(target)));
  if ((await hiddenParents(executor, key, targets)).size > 0) throw noRowToPointAt(key);
}

/** Checks the foreign keys that an update changes. A row that is itself hidden is skipped: the update will miss it. */
async function guardUpdates(
  executor: Executor,
  key: EntityKey,
  rows: readonly Written[],
  assigned: readonly Column[],
): Promise<void> {
  const { child, columns } = key;
  const given = rows.map(row => valuesOf(row, columns));
  const isWhole = columns.every(column => assigned.includes(column));
  if (isWhole && (await hiddenParents(executor, key, given)).size === 0) return;
  const keys = rows.map(row => row.key!);
  const stored = await findRows(executor, child, keys, { columns, trashed: 'with', lock: needsLockToSee(executor) });
  const targets = stored.flatMap((row, position) => {
    if (!row) return [];
    const before = keyFromRow(columns, row);
    const after = columns.map((column, part) => (assigned.includes(column) ? given[position]! : before)[part]!);
    return keyText(after) === keyText(before) ? [] : [after];
  });
  if ((await hiddenParents(executor, key, targets)).size > 0) throw noRowToPointAt(key);
}

function hiddenParents(executor: Executor, key: EntityKey, targets: readonly Key[]): Promise<Map<string, Key>> {
  const whole = targets.filter(target => !target.includes(null));
  return hiddenKeys(executor, key.parent, key.referenced, whole);
}

/** Looks the links' ends up, and gives a function that tells which end of one is hidden, if any is. */
export async function hiddenEndOf(
  executor: Executor,
  { source, localColumns, target, targetColumns }: Relation,
  links: readonly Link[],
): Promise<(link: Link) => EntityModel | undefined> {
  const keysOn = (side: 0 | 1): Key[] => links.map(link => link[side]);
  const owners = await hiddenKeys(executor, source, localColumns, keysOn(0));
  const members = await hiddenKeys(executor, target, targetColumns, keysOn(1));
  return ([owner, member]) => (owners.has(keyText(owner)) ? source : members.has(keyText(member)) ? target : undefined);
}

/** Those of the values for a unique key whose rows the filters hide, by their `keyText`. Missing rows may be among them. */
async function hiddenKeys(
  executor: Executor,
  entity: EntityModel,
  by: readonly Column[],
  keys: readonly Key[],
): Promise<Map<string, Key>> {
  const rules = rulesOf((executor.filters ?? Filters.NONE).conditions);
  // A key that includes every filtered column can be tested against the filters' values, with no lookup.
  const showsItself = (key: Key): boolean =>
    rules.isSettledBy(entity, by) &&
    rules.of(entity).tests.every(({ column, condition }) => isSameValue(key[by.indexOf(column)]!, condition.value));
  let open = [...distinctKeys(keys).values()].filter(key => !showsItself(key));
  for (const lock of needsLockToSee(executor) ? [false, true] : [false]) {
    if (open.length === 0) break;
    const rows = await findRows(executor, entity, open, { columns: [], by, trashed: 'with', lock });
    open = open.filter((_, position) => !rows[position]);
  }
  return distinctKeys(open);
}
