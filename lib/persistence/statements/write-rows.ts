// Updates and deletes rows by key. Each gives how many it matched, and for more than one the caller makes it atomic.
import type { Executor } from '../../connection/executor.js';
import { groupAlike } from '../../model/helpers/lists-and-maps.js';
import type { EntityModel } from '../../model/metadata/model.js';
import { isSameStored } from '../../model/values/compare.js';
import { compareKeys } from '../../model/values/key.js';
import { holdingLocks } from '../../query/bulk-changes/cascade-guard.js';
import type { RowMatch, RowUpdate } from '../plan/row-plan.js';
import { findRows } from './find-rows.js';
import { WIRE } from './key-statements.js';
import { rewriteTest } from './read-back.js';
import { isAlikeMatch, isTestable, matchKey, rowInput } from './row-match.js';
import { deleteWrite, isAlikeUpdate, updateKey, updateWrite, type Write } from './row-statements.js';
import { rowsMatched, sendAll } from './send.js';

// In one statement, PostgreSQL locks rows in whatever order its plan meets them. Writers that contend tend to
// have few rows, and these go one by one, so that all lock in the order of the key.
const MAX_SINGLE_ROWS = 3;

/** Rows in the order of their key, which keeps deadlocks rare, and in lists that can share a statement. */
function inStatements<T extends RowMatch>(
  rows: readonly T[],
  isAlike: (left: T, right: T) => boolean,
  formOf: (row: T) => string,
): (readonly T[])[] {
  const isSorted = rows.every((row, position) => position === 0 || compareKeys(rows[position - 1]!.key, row.key) <= 0);
  const sorted = isSorted ? rows : rows.toSorted((left, right) => compareKeys(left.key, right.key));
  return sorted.length <= MAX_SINGLE_ROWS ? sorted.map(row => [row]) : groupAlike(sorted, isAlike, formOf);
}

export async function updateRows(executor: Executor, entity: EntityModel, all: readonly RowUpdate[]): Promise<number> {
  const deferred = all.length > 1 ? keysToDefer(executor, entity, all) : '';
  const check = (isDeferred: boolean): unknown => executor.run(executor.dialect.deferKeys!(deferred, isDeferred), WIRE);
  if (deferred) await check(true);
  let matched = 0;
  for (const alike of inStatements(all, isAlikeUpdate, updateKey)) {
    matched +=
      alike[0]!.columns.length === 0
        ? (await stillMatching(executor, entity, alike, false)).length
        : await writeAlike(executor, entity, alike, update => updateWrite(entity, update));
  }
  if (deferred) await check(false);
  return matched;
}

/** The deferrable unique keys that the updates set. Rows may swap their values, so they are checked at the end. */
function keysToDefer({ tables }: Executor, { table }: EntityModel, updates: readonly RowUpdate[]): string {
  const isSet = (name: string): boolean => updates.some(({ columns }) => columns.some(column => column.name === name));
  const keys = tables.of(table).deferrable ?? [];
  return keys.flatMap(({ columns, immediateAs }) => (immediateAs && columns.some(isSet) ? immediateAs : [])).join(', ');
}

export async function deleteRows(executor: Executor, entity: EntityModel, all: readonly RowMatch[]): Promise<number> {
  let matched = 0;
  for (const alike of inStatements(all, isAlikeMatch, matchKey)) {
    matched += await writeAlike(executor, entity, alike, match => deleteWrite(entity, match));
  }
  return matched;
}

/**
 * Writes rows that share a statement. Its conflict check never passes a changed value, but may fail an equal one that
 * is spelled differently. So the rows that it missed are locked, compared here, and written if unchanged.
 */
async function writeAlike<T extends RowMatch & Partial<RowUpdate>>(
  executor: Executor,
  entity: EntityModel,
  alike: readonly T[],
  writeOf: (match: T) => Write,
): Promise<number> {
  const send = async (runner: Executor, rows: readonly T[]): Promise<number> =>
    rows[0] ? Math.min(rowsMatched(await sendAll(runner, writeOf(rows[0]), rows.map(rowInput))), rows.length) : 0;
  const { checked, values } = alike[0]!;
  if (!checked) return send(executor, alike);
  const isRewritten = rewriteTest(executor, entity, 'update');
  // If a trigger may undo the change, written rows would look like missed ones, so all are compared first.
  const isAmbiguous = alike.length > 1 && values && alike.some(row => isRewritten(row.values!));
  const matched = isAmbiguous || !alike.every(isTestable) ? 0 : await send(executor, alike);
  if (matched === alike.length) return matched;
  const ofKey = checked.filter(column => entity.primaryKey.includes(column));
  const retry = async (inner: Executor): Promise<number> => {
    const missed = await stillMatching(inner, entity, alike, true);
    return send(
      inner,
      missed.map(match => ({
        ...match,
        checked: ofKey[0] && ofKey,
        expected: ofKey.map(column => match.expected![checked.indexOf(column)]),
      })),
    );
  };
  return matched + (await holdingLocks(executor, retry));
}

/** The matches whose row exists, with the version and the values that they expect. */
async function stillMatching<T extends RowMatch>(
  executor: Executor,
  entity: EntityModel,
  alike: readonly T[],
  lock: boolean,
): Promise<T[]> {
  const { checked = [], trashed } = alike[0]!;
  const version = entity.columnWithRole('version');
  const columns = version ? [...checked, version] : checked;
  const keys = alike.map(match => match.key);
  const rows = await findRows(executor, entity, keys, { columns, trashed, lock });
  return alike.filter((match, position) => {
    const row = rows[position];
    if (!row || executor.isPretending) return row;
    if (match.version !== undefined && !isSameStored(version!, match.version, row[checked.length])) return false;
    return checked.every((column, part) => isSameStored(column, match.expected![part], row[part]));
  });
}
