// Finds rows by key for a write, and reports those that are missing or have changed.
import type { Executor } from '../../connection/executor.js';
import { andThen } from '../../connection/maybe-promise.js';
import { foundByKey } from '../../connection/statements/pretended-rows.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { ConcurrencyError, NotFoundError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { describeKey } from '../../model/metadata/unique-keys.js';
import { type Key, keyText } from '../../model/values/key.js';
import type { Trashed } from '../../query/query-steps.js';
import { keyFromRow } from '../../query/row-keys.js';
import { and, TRUE } from '../../sql/build.js';
import { chunks } from '../../sql/chunks.js';
import type { SqlExpression } from '../../sql/tree.js';
import type { RowMatch } from '../plan/row-plan.js';
import { columnsKey, filteredStatement, matchesAnyKey, optionsToRead, selectFrom } from './key-statements.js';
import { isVisible, matchesRow, matchKey, rowInput } from './row-match.js';

interface RowLookup {
  /** All of the entity's by default. */
  readonly columns?: readonly Column[];
  /** The columns that the keys are values of; the primary key by default. */
  readonly by?: readonly Column[];
  readonly lock?: boolean;
  /** The condition of a partial index, among whose rows alone `by` is unique. */
  readonly among?: string | undefined;
}

interface RowsLookup extends RowLookup {
  readonly trashed?: Trashed | undefined;
}

/** The row of one match, which by default has all columns. */
export function findRow(
  executor: Executor,
  entity: EntityModel,
  match: RowMatch,
  { columns = entity.columns, by = entity.primaryKey, lock = false, among }: RowLookup = {},
): MaybePromise<Row | undefined> {
  const cacheKey = `select ${columnsKey(columns)} ${columnsKey(by)} ${matchKey(match)} ${lock} ${among}`;
  const compiled = filteredStatement(executor, entity, cacheKey, filters =>
    selectFrom(entity.table, columns, and(matchesRow(entity, filters, match, by), isAmong(among)), lock),
  );
  const result = executor.run(compiled(rowInput(match)), optionsToRead(columns));
  return andThen(foundByKey(executor, result, columns, by, [match.key]), ({ rows }) => rows[0]);
}

/** All rows that have one of the keys in the columns `by`, which need not be unique. */
export async function selectRows(
  executor: Executor,
  entity: EntityModel,
  keys: readonly Key[],
  { columns = entity.columns, by = entity.primaryKey, lock = false, trashed, among }: RowsLookup,
): Promise<Row[]> {
  const cacheKey = `selectMany ${columnsKey(columns)} ${columnsKey(by)} ${trashed} ${lock} ${among}`;
  const results = [];
  for (const part of chunks(keys)) {
    const compiled = filteredStatement(executor, entity, cacheKey, filters =>
      selectFrom(
        entity.table,
        columns,
        and(matchesAnyKey(by, 0), isVisible(entity, filters, trashed), isAmong(among)),
        lock,
      ),
    );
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

export function rowNotFound(entity: EntityModel): never {
  const wayOut = entity.columnWithRole('deletedAt') ? 'restore or insert' : 'insert';
  throw new NotFoundError(
    `No ${entity.name} has this ${describeKey(entity.primaryKey)}, so nothing was changed. Check the key, or ${wayOut} the row.`,
  );
}

export function staleRow(entity: EntityModel, happened = 'changed or deleted'): never {
  const advice = entity.columnWithRole('version')
    ? ' A version that came with a form may be out of date too.'
    : entity.definition.concurrency
      ? ' To bring a deleted row back, insert it.'
      : " To let the last write win, set concurrency: 'lastWriteWins' in @Entity.";
  throw new ConcurrencyError(
    `A row of ${entity.name} was ${happened} after it was read, so nothing was written. ` +
      `Read it again and retry, as the option "retries" of a transaction does, or read a busy row with forUpdate().${advice}`,
  );
}

/** After a write that matched nothing: throws a conflict if the row exists, since then its version differed. */
export function refuseStale(
  executor: Executor,
  entity: EntityModel,
  { key, version, trashed }: RowMatch,
): MaybePromise<void> {
  if (version === undefined) return;
  return andThen(
    findRow(executor, entity, { key, trashed }, { columns: entity.primaryKey }),
    row => row && staleRow(entity),
  );
}

function isAmong(condition: string | undefined): SqlExpression {
  return condition === undefined ? TRUE : { kind: 'text', parts: [`(${condition}\n)`] };
}
