// Finds the ids of inserted rows. RETURNING is right for any key, but takes SQLite as long as the insert, so ids are
// counted from what the driver reports where that is safe. MySQL has no RETURNING, but reserves the ids of a VALUES
// list at once, so they follow from the first.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
import { ConnectionError, SerializationError, UnsupportedError } from '../../errors/index.js';
import { groupBy, listOf } from '../../model/helpers/lists-and-maps.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Key, keyText } from '../../model/values/key.js';
import { keyFromRow } from '../../query/row-keys.js';
import type { Draft } from '../input/draft.js';
import { counterAmong, type InsertPlan } from '../plan/row-plan.js';
import { findRows } from './find-rows.js';
import { WIRE } from './key-statements.js';

/** Whether a one-row insert's `insertId` is all that the database fills in. */
export function reportsId({ dialect, tables }: Executor, { entity, generated }: InsertPlan): boolean {
  if (generated.length !== 1 || generated[0]!.generated !== 'increment') return false;
  return dialect.capabilities.insertId && tables.of(entity.table).counters.includes(generated[0]!.name);
}

/** `reportsId` for the statements that insert `count` rows. The answer holds until the transaction ends. */
export async function reportsIds(executor: Executor, plan: InsertPlan, count: number): Promise<boolean> {
  const { findIdGaps, fixedBatchRows = 2 } = executor.dialect;
  if (!findIdGaps || !reportsId(executor, plan)) return false;
  return count < fixedBatchRows || (await executor.run(findIdGaps(plan.entity.table), WIRE)).rows.length === 0;
}

/** The ids of `count` new rows, each statement's counted back from its last. None, if a trigger or a conflict clause dropped a row. */
export function countedRows(results: readonly DriverResult[], count: number): Row[] {
  const isOneEach = results.length === count;
  const rows: Row[] = [];
  for (const { affectedRows, insertId } of results) {
    if (insertId === undefined) {
      throw new ConnectionError(
        'The driver ran an INSERT but gave no "insertId", which its engine requires. Mend the driver.',
      );
    }
    // Some drivers count the rows of triggers too.
    for (let back = (isOneEach ? Math.min(affectedRows, 1) : affectedRows) - 1; back >= 0; back--) {
      rows.push(listOf(typeof insertId === 'bigint' ? insertId - BigInt(back) : insertId - back));
    }
  }
  return rows.length === count ? rows : [];
}

const NATURAL = { values: 'natural' } as const;

/** For fewer rows, inserting them one by one takes no more statements than reserving their ids. */
export const MIN_RESERVED_ROWS = 5;

/** The counter's step, if it gave `id` to the row that was just inserted. A trigger may have given it instead. */
export async function stepAfter(executor: Executor, id: unknown): Promise<bigint | undefined> {
  const { findIdStep } = executor.dialect;
  const [drawn, step] = (findIdStep && (await executor.run(findIdStep, NATURAL)).rows[0]) ?? [];
  return step !== undefined && String(drawn) === String(id) ? BigInt(step as number) : undefined;
}

/** Reads the rows that `results` inserted, which also proves that each id was used. */
export async function readReserved(
  executor: Executor,
  { entity, generated }: InsertPlan,
  results: readonly DriverResult[],
  step: bigint,
): Promise<Row[]> {
  const by = [counterAmong(generated)!];
  const keys = results.flatMap(({ affectedRows, insertId = 0 }) =>
    Array.from({ length: affectedRows }, (_, row) => keyFromRow(by, [String(BigInt(insertId) + BigInt(row) * step)])),
  );
  const rows = await findRows(executor, entity, keys, { columns: generated, by, trashed: 'with' });
  if (rows.every(row => row !== undefined)) return rows;
  // A cluster changes the step when a node leaves or joins, also between two statements. A retry then succeeds.
  const [, stepNow] = (await executor.run(executor.dialect.findIdStep!, NATURAL)).rows[0]!;
  if (BigInt(stepNow as number) !== step) {
    throw new SerializationError(
      `The step of the id counter changed during a bulk insert of ${entity.name}. Nothing was written. Try again.`,
    );
  }
  throw new UnsupportedError(
    executor.dialect.name,
    `a bulk insert of ${entity.name} whose ids are not all the counter's, as when a trigger sets some`,
    'Nothing was written. Give the ids, or insert the rows one by one.',
  );
}

/**
 * Whether the returned ids ascend. No engine promises the order of RETURNING, or that a counter goes up, but where the
 * two agree the rows are in the order in which they were sent.
 */
export function countsUp({ rows }: DriverResult, position: number): boolean {
  const idOf = (row: Row): number | bigint =>
    typeof row[position] === 'number' ? row[position] : BigInt(row[position] as string);
  return rows.every((row, index) => index === 0 || idOf(rows[index - 1]!) < idOf(row));
}

/** Reads the new rows, and gives each draft the generated values of a row that holds what the draft sent. */
export async function matchByValues(
  executor: Executor,
  drafts: readonly Draft[],
  { entity, columns, generated }: InsertPlan,
  returned: readonly Row[],
): Promise<Row[]> {
  const positions = entity.primaryKey.map(column => generated.indexOf(column));
  const keyIn = (row: Row): Row => positions.map(position => row[position]);
  const ids = returned.map(row => keyFromRow(entity.primaryKey, keyIn(row)));
  const found = await findRows(executor, entity, ids, { columns, trashed: 'with' });
  const stored = found.map(row => (row ? keyFromRow(columns, row) : refuse(executor, entity)));
  const sent = drafts.map(({ values }) => columns.map(({ index }) => values[index] ?? null));
  const telling = unchangedPositions(columns, sent, stored);
  const mark = (values: Key): string => keyText(telling.map(position => values[position]!));
  // Drafts that are equal in every column may swap their ids. Those that only look equal may not.
  if (new Set(sent.map(mark)).size < new Set(sent.map(keyText)).size) refuse(executor, entity);
  const candidates = groupBy([...stored.keys()], index => mark(stored[index]!));
  return sent.map(values => returned[candidates.get(mark(values))?.pop() ?? refuse(executor, entity)]!);
}

/** A column tells rows apart only if its values came back as they were sent: a trigger or the engine may respell them. */
function unchangedPositions(columns: readonly Column[], sent: readonly Key[], stored: readonly Key[]): number[] {
  const valuesAt = (rows: readonly Key[], position: number): string =>
    keyText(rows.map(values => keyText([values[position]!])).sort());
  return [...columns.keys()].filter(position => valuesAt(sent, position) === valuesAt(stored, position));
}

function refuse({ dialect }: Executor, { name }: EntityModel): never {
  throw new UnsupportedError(
    dialect.name,
    `a bulk insert of ${name} whose ids do not count upwards, and whose values do not tell the rows apart`,
    'Nothing was written. Give the ids, or insert the rows one by one.',
  );
}
