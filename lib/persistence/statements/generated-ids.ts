// Tells which of the ids that a bulk insert drew belongs to which of its rows.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
import { UnsupportedError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/grouping.js';
import type { Row } from '../../model/metadata/definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { type Key, keyText } from '../../model/values/key.js';
import { keyFromRow } from '../../query/row-keys.js';
import type { Draft } from '../input/draft.js';
import type { InsertPlan } from '../plan/row-plan.js';
import { findRows } from './find-rows.js';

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
  entity: EntityModel,
  drafts: readonly Draft[],
  { columns, generated }: InsertPlan,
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
