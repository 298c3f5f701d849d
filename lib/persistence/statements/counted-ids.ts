// Reads new rows' ids from what the driver reports. RETURNING is right for any key, but takes SQLite as long as the insert.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
import { ConnectionError } from '../../errors/index.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import { WIRE } from '../../query/statement-cache.js';

/** Whether a one-row insert's `insertId` is all that the database fills in. */
export function reportsId(
  { dialect, tables }: Executor,
  { table }: EntityModel,
  generated: readonly Column[],
): boolean {
  if (generated.length !== 1 || generated[0]!.generated !== 'increment') return false;
  return dialect.capabilities.insertId && tables.of(table).counters.includes(generated[0]!.name);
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
      rows.push([typeof insertId === 'bigint' ? insertId - BigInt(back) : insertId - back]);
    }
  }
  return rows.length === count ? rows : [];
}
