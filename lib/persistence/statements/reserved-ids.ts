// Without RETURNING, the ids of a statement's rows follow from its first: MySQL reserves them at once for a VALUES list.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
import { UnsupportedError } from '../../errors/index.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import { findRows } from './find-rows.js';
import { keyFromRow } from '../input/keys.js';
import { counterAmong } from '../plan/row-plan.js';

const NATURAL = { values: 'natural' } as const;

/** Fewer rows take no more statements one by one. */
export const FEWEST_RESERVED = 5;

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
