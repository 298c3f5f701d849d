// Reads new rows' ids from what the driver reports. RETURNING is right for any key, but takes SQLite as long as the insert.
import type { Executor } from '../connection/executor.js';
import type { DriverResult } from '../dialect/driver.js';
import type { Row } from '../model/definition.js';
import type { Column, EntityModel } from '../model/model.js';
import { WIRE } from './statement-cache.js';

/** Whether a one-row insert's `insertId` is all that the database fills in. */
export function reportsId(
  { dialect, counters }: Executor,
  { table }: EntityModel,
  generated: readonly Column[],
): boolean {
  if (generated.length !== 1 || generated[0]!.generated !== 'increment') return false;
  return dialect.capabilities.insertId && counters.has(table, generated[0]!.name);
}

/** The same for the statements that insert `count` rows. The answer holds until the transaction ends. */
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

/** Each statement's ids, counted back from its last. One that a trigger or a conflict clause left with no row has none. */
export function countedRows(results: readonly DriverResult[]): Row[] {
  const rows: Row[] = [];
  for (const { affectedRows, insertId } of results) {
    for (let back = affectedRows - 1; back >= 0; back--) {
      rows.push([typeof insertId === 'bigint' ? insertId - BigInt(back) : insertId! - back]);
    }
  }
  return rows;
}
