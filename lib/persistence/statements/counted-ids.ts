// Reads new rows' ids from what the driver reports. RETURNING is right for any key, but takes SQLite as long as the insert.
// MySQL has none, but reserves the ids of a VALUES list at once, so they follow from the first.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
import { ConnectionError, UnsupportedError } from '../../errors/index.js';
import { listOf } from '../../model/helpers/grouping.js';
import type { Row } from '../../model/metadata/definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { keyFromRow } from '../../query/row-keys.js';
import { counterAmong } from '../plan/row-plan.js';
import { findRows } from './find-rows.js';
import { WIRE } from './key-statements.js';

/** Whether a one-row insert's `insertId` is all that the database fills in. */
export function reportsId(
  { dialect, tables }: Executor,
  { table }: EntityModel,
  generated: readonly Column[],
): boolean {
  if (generated.length !== 1 || generated[0]!.generated !== 'increment') return false;
  return dialect.capabilities.insertId && tables.of(table).counters.includes(generated[0]!.name);
}

/** `reportsId` for the statements that insert `count` rows. The answer holds until the transaction ends. */
export async function reportsIds(
  executor: Executor,
  entity: EntityModel,
  generated: readonly Column[],
  count: number,
): Promise<boolean> {
  const { findIdGaps, fixedBatchRows = 2 } = executor.dialect;
  if (!findIdGaps || !reportsId(executor, entity, generated)) return false;
  return count < fixedBatchRows || (await executor.run(findIdGaps(entity.table), WIRE)).rows.length === 0;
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
  entity: EntityModel,
  generated: readonly Column[],
  results: readonly DriverResult[],
  step: bigint,
): Promise<Row[]> {
  const by = [counterAmong(generated)!];
  const keys = results.flatMap(({ affectedRows, insertId = 0 }) =>
    Array.from({ length: affectedRows }, (_, row) => keyFromRow(by, [String(BigInt(insertId) + BigInt(row) * step)])),
  );
  const rows = await findRows(executor, entity, keys, { columns: generated, by, trashed: 'with' });
  if (rows.every(row => row !== undefined)) return rows;
  throw new UnsupportedError(
    executor.dialect.name,
    `a bulk insert of ${entity.name} whose ids are not all the counter's, as when a trigger sets some`,
    'Nothing was written. Give the ids, or insert the rows one by one.',
  );
}
