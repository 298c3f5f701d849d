// Inserts drafts, and leaves on each what the database generated for it. No object is touched here.
import type { Executor } from '../../connection/executor.js';
import { andThen } from '../../connection/maybe-promise.js';
import { afterWrite } from '../../connection/statements/unknown-outcome.js';
import type { DriverResult, MaybePromise } from '../../dialect/driver.js';
import { NotFoundError, UnsupportedError } from '../../errors/index.js';
import { groupAlike, listOf } from '../../model/helpers/lists-and-maps.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { keyText } from '../../model/values/key.js';
import { type Draft, Generated, keyOfDraft } from '../input/draft.js';
import {
  completeNewRow,
  counterAmong,
  type InsertPlan,
  isLeftToDatabase,
  type NewValues,
  planInsert,
} from '../plan/row-plan.js';
import { fillFromFilters } from './filter-guards.js';
import { findRow, findRows, rowsByKey, withKey } from './find-rows.js';
import {
  countedRows,
  countsUp,
  matchByValues,
  MIN_RESERVED_ROWS,
  readReserved,
  reportsId,
  reportsIds,
  stepAfter,
} from './generated-ids.js';
import { columnsKey } from './key-statements.js';
import { insertWrite, type Write } from './row-statements.js';
import { rowsOf, send, sendAll } from './send.js';
import { insertEvenUnreadable, mayBeUnreadable } from './unreadable-rows.js';

interface SingleInsert extends InsertPlan {
  readonly write: Write;
  /** `write` without RETURNING. */
  readonly bareWrite: Write;
}

/** A program mostly inserts an entity with the same columns as the last time. */
const lastInserts = new WeakMap<EntityModel, SingleInsert>();

export function insertRow(executor: Executor, entity: EntityModel, draft: Draft): MaybePromise<void> {
  completeNewRow(entity, fillFromFilters(executor.filters, entity, draft), Date.now());
  const plan = planSingle(entity, draft);
  const keep = (row: Row | undefined): MaybePromise<void> =>
    afterWrite(executor, () => keepGenerated(entity, draft, plan.generated, row));
  if (mayBeUnreadable(executor, entity)) {
    const insert = async (inner: Executor): Promise<Row[]> => [...(await send(inner, plan.write, [draft.values])).rows];
    return insertEvenUnreadable(executor, [draft], plan, insert).then(([row]) => keep(row));
  }
  if (reportsId(executor, plan)) {
    return andThen(send(executor, plan.bareWrite, [draft.values]), result => keep(countedRows([result], 1)[0]));
  }
  if (plan.generated.length > 0 && !executor.dialect.capabilities.insertReturning) {
    return insertThenRead(executor, draft, plan).then(keep);
  }
  return andThen(send(executor, plan.write, [draft.values]), ({ rows }) => keep(rows[0]));
}

function planSingle(entity: EntityModel, draft: Draft): SingleInsert {
  const last = lastInserts.get(entity);
  if (last && setsExactly(draft, last.columns)) return last;
  const { columns, generated } = planInsert(entity, [draft]);
  const [write, bareWrite] = [insertWrite(entity, columns, generated), insertWrite(entity, columns, [])];
  const plan = { entity, columns, generated, write, bareWrite };
  lastInserts.set(entity, plan);
  return plan;
}

/** `columns` are in the entity's order. */
function setsExactly({ values }: Draft, columns: readonly Column[]): boolean {
  let next = 0;
  const isCovered = values.every((value, index) => value === undefined || columns[next++]?.index === index);
  return isCovered && next === columns.length;
}

/** The caller makes it atomic. */
export async function insertRows(
  executor: Executor,
  entity: EntityModel,
  drafts: readonly Draft[],
  { readsBack = true } = {},
): Promise<void> {
  const now = Date.now();
  const { filters } = executor;
  for (const draft of drafts) completeNewRow(entity, fillFromFilters(filters, entity, draft), now);
  const optional = entity.columns.filter(column => isLeftToDatabase(column, []));
  const groups = groupAlike(
    drafts,
    (left, right) =>
      optional.every(column => isLeftToDatabase(column, left.values) === isLeftToDatabase(column, right.values)),
    ({ values }) => columnsKey(optional.filter(column => isLeftToDatabase(column, values))),
  );
  const planned = groups.map(alike => ({ alike, ...planInsert(entity, alike) }));
  // Rows with explicit ids go first, so that the counter has passed those before it generates any.
  const counts = ({ generated }: InsertPlan): number => Number(counterAmong(generated) !== undefined);
  for (const { alike, ...whole } of planned.sort((left, right) => counts(left) - counts(right))) {
    const plan = readsBack ? whole : { ...whole, generated: [] };
    const insert = (inner: Executor): Promise<NewValues> => insertAlike(inner, alike, plan);
    const rows = await (mayBeUnreadable(executor, entity)
      ? insertEvenUnreadable(executor, alike, plan, insert)
      : insert(executor));
    alike.forEach((draft, position) => keepGenerated(entity, draft, plan.generated, rows[position]));
  }
}

/** Gives each draft's generated values. No engine promises the order of RETURNING, or ids without gaps. */
async function insertAlike(executor: Executor, drafts: readonly Draft[], plan: InsertPlan): Promise<NewValues> {
  const { entity, columns, generated } = plan;
  const { capabilities } = executor.dialect;
  const inputs = drafts.map(({ values }) => listOf(values));
  const insert = (returning: readonly Column[]): Promise<DriverResult[]> =>
    sendAll(executor, insertWrite(entity, columns, returning), inputs);
  if (await reportsIds(executor, plan, drafts.length)) return countedRows(await insert([]), drafts.length);
  const counter = counterAmong(generated);
  if (generated.length === 0 || (capabilities.insertReturning && counter)) {
    const results = await insert(generated);
    const rows = rowsOf(results);
    if (rows.length !== drafts.length) return [];
    const isInOrder = !counter || results.every(result => countsUp(result, generated.indexOf(counter)));
    return isInOrder ? rows : matchByValues(executor, drafts, plan, rows);
  }
  const by = drafts.length > 1 ? completeUniqueKey(entity, drafts) : undefined;
  if (!by && counter && drafts.length >= MIN_RESERVED_ROWS) return insertReserved(executor, drafts, plan);
  if (!by) return insertEach(executor, drafts, plan);
  const keys = drafts.map(draft => keyOfDraft(draft, by)!);
  if (!capabilities.insertReturning) {
    await insert([]);
    return findRows(executor, entity, keys, { columns: generated, by, trashed: 'with' });
  }
  const returning = withKey(generated, by);
  const found = rowsByKey(rowsOf(await insert(returning)), returning, by);
  return keys.map(key => found.get(keyText(key)));
}

/** The first row shows whether the counter gives the ids. If so, the others can share statements. */
async function insertReserved(executor: Executor, drafts: readonly Draft[], plan: InsertPlan): Promise<NewValues> {
  const others = drafts.slice(1);
  const first = await insertThenRead(executor, drafts[0]!, plan);
  const step = await stepAfter(executor, first?.[plan.generated.indexOf(counterAmong(plan.generated)!)]);
  if (step === undefined) return [first, ...(await insertEach(executor, others, plan))];
  const inputs = others.map(({ values }) => [values]);
  const results = await sendAll(executor, insertWrite(plan.entity, plan.columns, []), inputs);
  return [first, ...(await readReserved(executor, plan, results, step))];
}

/** With nothing that tells the rows apart, each takes a statement. */
async function insertEach(executor: Executor, drafts: readonly Draft[], plan: InsertPlan): Promise<NewValues> {
  const write = executor.dialect.capabilities.insertReturning && insertWrite(plan.entity, plan.columns, plan.generated);
  const rows: NewValues = [];
  for (const draft of drafts)
    rows.push(
      write ? (await send(executor, write, [draft.values])).rows[0] : await insertThenRead(executor, draft, plan),
    );
  return rows;
}

async function insertThenRead(executor: Executor, draft: Draft, plan: InsertPlan): Promise<Row | undefined> {
  const { entity, columns, generated } = plan;
  const { dialect } = executor;
  const counter = counterAmong(generated);
  const by = counter ? [counter] : completeUniqueKey(entity, [draft]);
  if (!by) {
    const advice = "Give the key a value, or let Tenon make it with @Id({ generated: 'uuid' }).";
    throw new UnsupportedError(dialect.name, `reading back the key of ${entity.name} from a column default`, advice);
  }
  const { insertId = null } = await send(executor, insertWrite(entity, columns, []), [draft.values]);
  if (counter && insertId === 0) {
    const advice = 'Make the column AUTO_INCREMENT, or give the id.';
    throw new UnsupportedError(dialect.name, `reading back a key of ${entity.name} that no counter gave`, advice);
  }
  if (counter && generated.length === 1) return [insertId];
  const key = counter ? [insertId] : keyOfDraft(draft, by)!;
  return afterWrite(executor, () => findRow(executor, entity, { key, trashed: 'with' }, { columns: generated, by }));
}

/** A unique key for which every draft has values. */
function completeUniqueKey(entity: EntityModel, drafts: readonly Draft[]): readonly Column[] | undefined {
  return [entity.primaryKey, ...entity.uniqueKeys].find(by => drafts.every(draft => keyOfDraft(draft, by)));
}

function keepGenerated(entity: EntityModel, draft: Draft, columns: readonly Column[], row: Row | undefined): void {
  if (!row && columns.length > 0) {
    throw new NotFoundError(`The new ${entity.name} cannot be read back: a trigger or another writer removed it.`);
  }
  draft.generated = new Generated(columns, row ?? []);
}
