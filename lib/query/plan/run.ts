// Runs a query's plan: binds and sends its statements, and builds the results from their rows.
import type { Executor, RunStatement } from '../../connection/executor.js';
import { andThen } from '../../connection/maybe-promise.js';
import type { DriverResult, MaybePromise, RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { BoundValue } from '../../model/values/field-type.js';
import type { Input } from '../../sql/tree.js';
import type { Tracking } from '../origin.js';
import { mapKey, wireKey } from '../row-keys.js';
import { unpack } from './parents.js';
import type {
  Fetch,
  LoadPlan,
  LockedRows,
  Plan,
  PlannedSelect,
  ReadContext,
  RelatedSelect,
  RowsBySelect,
} from './read-plan.js';

export type Limits = Pick<RunOptions, 'timeout' | 'signal' | 'remember'>;

/** One run of a plan. */
export interface Run {
  readonly executor: Executor;
  readonly input: Input;
  readonly limits?: Limits | undefined;
  readonly tracking?: Tracking | undefined;
  readonly shouldSet?: ReadContext['shouldSet'];
}

/** Results by the `mapKey` of their parent's key. */
type ByParent = Map<unknown, unknown[]>;

/** The keys of the parents that are in memory, by the index of the SELECT. */
type GivenKeys = readonly (readonly BoundValue[])[];

// A sort key that travels through a subquery beside all columns of a table.
const ADDED_COLUMN = /^tenon_t?\d+$/;
const NOTHING_RELATED: readonly ByParent[] = [];

export function runPlan(plan: Plan, run: Run): MaybePromise<unknown[]> {
  if (plan.later.length > 0 && !plan.locksFirst) return runInSnapshot(plan, run);
  const result = run.executor.run(plan.statement(run.input), optionsFor(plan, run));
  return result instanceof Promise ? result.then(done => readResult(plan, done, run)) : readResult(plan, result, run);
}

/** The results in batches. */
export async function* streamPlan(plan: Plan, run: Run): AsyncGenerator<unknown[], void, undefined> {
  const { batchOf } = plan;
  let batch: Row[] = [];
  for await (const rows of run.executor.stream(plan.statement(run.input), optionsFor(plan, run))) {
    if (!batchOf) {
      yield await readRows(plan, rows, run);
      continue;
    }
    for (const row of rows) {
      if (batch.length > 0 && batchOf(row) !== batchOf(batch[0]!)) {
        yield await readRows(plan, batch, run);
        batch = [];
      }
      batch.push(row);
    }
  }
  if (batch.length > 0) yield await readRows(plan, batch, run);
}

/** For each of the plan's SELECTs, the related results of the parents that have these keys. */
export async function runLoad({ selects, fetches }: LoadPlan, keys: GivenKeys, run: Run): Promise<ByParent[]> {
  const given: (readonly BoundValue[])[] = [];
  selects.forEach(({ index }, position) => (given[index] = keys[position]!));
  if (keys.every(list => list.every(key => key === null))) return selects.map(() => new Map());
  const rows = await fetchAll(fetches, [], run, given);
  return selects.map(select => buildRelated(select, rows, run));
}

function optionsFor({ options }: Fetch, { limits }: Run): RunOptions {
  return limits ? { ...options, ...limits } : options;
}

function runInSnapshot(plan: Plan, run: Run): MaybePromise<unknown[]> {
  return andThen(fetchAll([plan, ...plan.later], [], run), rows => build(plan.root, rows, run));
}

function readResult(plan: Plan, { rows, columns = [] }: DriverResult, run: Run): MaybePromise<unknown[]> {
  if (!plan.isRaw) return readRows(plan, rows, run);
  const shown = [...columns.entries()].filter(([, name]) => !ADDED_COLUMN.test(name));
  return rows.map(row => Object.fromEntries(shown.map(([index, name]) => [name, row[index]])));
}

/** The results for these rows of the first statement. */
function readRows(plan: Plan, first: readonly Row[], run: Run): MaybePromise<unknown[]> {
  if (plan.root.children.length === 0) return buildRows(plan.root, first, run);
  const rows: RowsBySelect = [];
  plan.split(first, rows);
  return plan.later.length === 0 || first.length === 0 ? build(plan.root, rows, run) : readAfterLock(plan, rows, run);
}

async function readAfterLock(plan: Plan, rows: RowsBySelect, run: Run): Promise<unknown[]> {
  let { later } = plan;
  // Only a locking read sees past the snapshot. Its locks could make for deadlocks, so it is the last resort.
  for (const locked of plan.ifStale?.locked ?? [])
    if (!(await isInSnapshot(locked, rows[plan.root.index]!, optionsFor(plan, run), run))) later = plan.ifStale!.later;
  return build(plan.root, await fetchAll(later, rows, run), run);
}

/** Whether a plain read gives the rows just as the locking read did. */
async function isInSnapshot(
  { statement, key, positions }: LockedRows,
  rootRows: readonly Row[],
  options: RunOptions,
  { executor }: Run,
): Promise<boolean> {
  const spell = (values: Row): string =>
    JSON.stringify(values.map(value => value === null || String(mapKey(wireKey(value)))));
  const present = rootRows.filter(row => key(row) !== null);
  if (present.length === 0) return true;
  const { rows } = await executor.run(statement(distinctKeys(present.map(key))), options);
  const seen = new Set(rows.map(spell));
  return present.every(row => seen.has(spell(positions.map(position => row[position]))));
}

/** Adds the statements' rows to those `fetched` so far. Several statements share one snapshot. */
function fetchAll(
  fetches: readonly Fetch[],
  fetched: RowsBySelect,
  run: Run,
  given: GivenKeys = [],
): MaybePromise<RowsBySelect> {
  const { executor, input } = run;
  const fetchFrom = (start: number, send: RunStatement, rows = [...fetched]): MaybePromise<RowsBySelect> => {
    for (let position = start; position < fetches.length; position++) {
      const fetch = fetches[position]!;
      const { listed, statement, split } = fetch;
      const lists: BoundValue[][] = [];
      for (const { index, parent } of listed)
        lists[index] = distinctKeys(parent ? (rows[parent.index]?.map(parent.key) ?? []) : given[index]!);
      if (listed.length > 0 && lists.every(list => list.length === 0)) continue;
      const result = send(statement(listed.length > 0 ? [...input, lists] : input), optionsFor(fetch, run));
      if (result instanceof Promise)
        return result.then(done => (split(done.rows, rows), fetchFrom(position + 1, send, rows)));
      split(result.rows, rows);
    }
    return rows;
  };
  return fetches.length > 1
    ? executor.readConsistently(send => fetchFrom(0, send), optionsFor(fetches[0]!, run))
    : fetchFrom(0, (statement, options) => executor.run(statement, options));
}

function distinctKeys(all: readonly BoundValue[]): BoundValue[] {
  const keys = new Map<unknown, BoundValue>();
  for (const key of all) if (key !== null) keys.set(mapKey(key), key);
  return [...keys.values()];
}

function build(select: PlannedSelect, rows: RowsBySelect, run: Run, own = rows[select.index]): unknown[] {
  if (!own?.length) return [];
  const related = select.children.map(child => buildRelated(child.select, rows, run));
  return buildRows(select, own, run, related);
}

export function buildRows(
  { read }: PlannedSelect,
  rows: readonly Row[],
  { input, tracking, executor, shouldSet }: Run,
  related = NOTHING_RELATED,
): unknown[] {
  const reading = { input, related, tracking, executor, sources: [], shouldSet };
  const results = new Array<unknown>(rows.length);
  for (let index = 0; index < rows.length; index++) results[index] = read(rows[index]!, reading);
  return results;
}

function buildRelated(select: RelatedSelect, all: RowsBySelect, run: Run): ByParent {
  const { ownerKey, siblingKey, packedAt } = select;
  const sent = all[select.index] ?? [];
  const rows = packedAt === undefined ? sent : unpack(sent, packedAt);
  const results = build(select, all, run, rows);
  const byParent: ByParent = new Map();
  const unsorted = new Set<number[]>();
  let key: unknown;
  let positions: number[] | undefined;
  for (let position = 0; position < rows.length; position++) {
    const row = rows[position]!;
    const next = mapKey(ownerKey(row));
    // A parent's rows mostly come together.
    if (next !== key) positions = byParent.get((key = next)) as number[] | undefined;
    if (!positions) {
      byParent.set(key, (positions = [position]));
      continue;
    }
    if (siblingKey && siblingKey(row)! < siblingKey(rows[positions[positions.length - 1]!]!)!) unsorted.add(positions);
    positions.push(position);
  }
  for (const list of unsorted)
    list.sort((left, right) => (siblingKey!(rows[left]!)! < siblingKey!(rows[right]!)! ? -1 : 1));
  for (const siblings of byParent.values()) {
    for (let index = 0; index < siblings.length; index++) siblings[index] = results[siblings[index] as number];
  }
  return byParent;
}
