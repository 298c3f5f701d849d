import { andThen } from '../../connection/and-then.js';
import type { Executor } from '../../connection/executor.js';
import { foundByKey } from '../../connection/statements/pretended-rows.js';
import type { MaybePromise } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Key, keyText } from '../../model/values/key.js';
import { matchesAnyKey, selected } from '../../query/key-conditions.js';
import { keyFromRow } from '../../query/row-keys.js';
import { columnsKey, filteredStatement, optionsToRead } from '../../query/statement-cache.js';
import type { Trashed } from '../../query/steps.js';
import { and } from '../../sql/build.js';
import { chunks } from '../../sql/chunks.js';
import type { RowMatch } from '../plan/row-plan.js';
import { isVisible } from './row-match.js';
import { isAmong, type RowLookup, selectStatement } from './row-statements.js';

export interface RowsLookup extends Partial<RowLookup> {
  readonly trashed?: Trashed | undefined;
}

/** The row of one match, which by default has all columns. */
export function findRow(
  executor: Executor,
  entity: EntityModel,
  match: RowMatch,
  { columns = entity.columns, by = entity.primaryKey, lock = false, among }: Partial<RowLookup> = {},
): MaybePromise<Row | undefined> {
  const result = executor.run(
    selectStatement(executor, entity, match, { columns, by, lock, among }),
    optionsToRead(columns),
  );
  return andThen(foundByKey(executor, result, columns, by, [match.key]), ({ rows }) => rows[0]);
}

/** All rows that have one of the keys in the columns `by`, which need not be unique. */
export async function selectRows(
  executor: Executor,
  entity: EntityModel,
  keys: readonly Key[],
  { columns, by = entity.primaryKey, lock = false, trashed, among }: RowsLookup & RowLookup,
): Promise<Row[]> {
  const cacheKey = `selectMany ${columnsKey(columns)} ${columnsKey(by)} ${trashed} ${lock} ${among}`;
  const results = [];
  for (const part of chunks(keys)) {
    const compiled = filteredStatement(executor, entity, cacheKey, filters => ({
      kind: 'select',
      columns: selected(columns),
      from: { kind: 'table', table: entity.table },
      where: and(matchesAnyKey(by, 0), isVisible(entity, filters, trashed), isAmong(among)),
      lock: lock ? { of: entity.table.name } : undefined,
    }));
    results.push(await foundByKey(executor, executor.run(compiled([part]), optionsToRead(columns)), columns, by, part));
  }
  return results.flatMap(({ rows }) => rows);
}

/** The row for each key, in their order. A row starts with the lookup's columns, which by default are all. */
export async function findRows(
  executor: Executor,
  entity: EntityModel,
  keys: readonly Key[],
  { columns: wanted = entity.columns, by = entity.primaryKey, lock = false, trashed, among }: RowsLookup = {},
): Promise<(Row | undefined)[]> {
  const columns = withKey(wanted, by);
  const texts = keys.map(key => keyText(keyFromRow(by, key)));
  const distinct = new Map(keys.map((key, position) => [texts[position]!, key]));
  const rows = await selectRows(executor, entity, [...distinct.values()], { columns, by, lock, trashed, among });
  const found = rowsByKey(rows, columns, by);
  // A column that Tenon did not create may match 'a' with 'A', and then only the database knows whose row that is.
  for (const [text, key] of [...found.keys()].some(text => !distinct.has(text)) ? distinct : []) {
    const row = found.get(text) ?? (await findRow(executor, entity, { key, trashed }, { columns, by, lock, among }));
    if (row) found.set(text, row);
  }
  return texts.map(text => found.get(text));
}

export function withKey(columns: readonly Column[], key: readonly Column[]): Column[] {
  return [...new Set([...columns, ...key])];
}

/** Rows of `columns`, by the `keyText` of their values for `by`. */
export function rowsByKey(rows: readonly Row[], columns: readonly Column[], by: readonly Column[]): Map<string, Row> {
  const positions = by.map(column => columns.indexOf(column));
  const keyOf = (row: Row): Row => positions.map(position => row[position]);
  return new Map(rows.map(row => [keyText(keyFromRow(by, keyOf(row))), row]));
}

/** Whether a read needs a lock to see the latest rows, since plain reads show the transaction's snapshot. */
export function needsLockToSee({ dialect, inTransaction }: Executor): boolean {
  return dialect.capabilities.gapLocks && inTransaction;
}
