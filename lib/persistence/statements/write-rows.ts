// Updates and deletes many rows by key. Each gives how many it matched, and the caller makes it atomic.
import type { Executor } from '../../connection/executor.js';
import type { EntityModel } from '../../model/model.js';
import { groupAlike } from '../grouping.js';
import { findRows } from './find-rows.js';
import { compareKeys, isSameValue, keyFromRow } from '../input/keys.js';
import { isAlikeMatch, matchKey, rowInput, type RowMatch } from './row-match.js';
import type { RowUpdate } from '../plan/row-plan.js';
import { deleteWrite, isAlikeUpdate, updateKey, updateWrite } from './row-statements.js';
import { rowsMatched, sendAll } from './send.js';

// In one statement, PostgreSQL locks rows in whatever order its plan meets them. Writers that contend tend to
// have few rows, and these go one by one, so that all lock in the order of the key.
const MOST_SINGLE_ROWS = 3;

/** Rows in the order of their key, which keeps deadlocks rare, and in lists that can share a statement. */
function inStatements<T extends RowMatch>(
  rows: readonly T[],
  isAlike: (left: T, right: T) => boolean,
  formOf: (row: T) => string,
): (readonly T[])[] {
  const isSorted = rows.every((row, position) => position === 0 || compareKeys(rows[position - 1]!.key, row.key) <= 0);
  const sorted = isSorted ? rows : rows.toSorted((left, right) => compareKeys(left.key, right.key));
  return sorted.length <= MOST_SINGLE_ROWS ? sorted.map(row => [row]) : groupAlike(sorted, isAlike, formOf);
}

export async function updateRows(
  executor: Executor,
  entity: EntityModel,
  updates: readonly RowUpdate[],
): Promise<number> {
  let matched = 0;
  for (const alike of inStatements(updates, isAlikeUpdate, updateKey)) {
    const inputs = alike.map(update => rowInput(update, update.values));
    matched +=
      alike[0]!.columns.length === 0
        ? await countRows(executor, entity, alike)
        : rowsMatched(await sendAll(executor, updateWrite(entity, alike[0]!), inputs));
  }
  return matched;
}

export async function deleteRows(
  executor: Executor,
  entity: EntityModel,
  matches: readonly RowMatch[],
): Promise<number> {
  let matched = 0;
  for (const alike of inStatements(matches, isAlikeMatch, matchKey)) {
    const inputs = alike.map(match => rowInput(match));
    matched += rowsMatched(await sendAll(executor, deleteWrite(entity, alike[0]!), inputs));
  }
  return matched;
}

/** An update that sets nothing must still find its row. */
async function countRows(executor: Executor, entity: EntityModel, matches: readonly RowMatch[]): Promise<number> {
  const columns = entity.columns.filter(column => column.role === 'version');
  const keys = matches.map(match => match.key);
  const rows = await findRows(executor, entity, keys, { columns, trashed: matches[0]!.trashed });
  return matches.filter(({ version }, position) => {
    const row = rows[position];
    return row && (version === undefined || isSameValue(version, keyFromRow(columns, row)[0]!));
  }).length;
}
