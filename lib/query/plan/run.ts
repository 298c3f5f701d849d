// The only place where a query's plan meets the database.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult, MaybePromise, RunOptions } from '../../dialect/driver.js';
import type { Row } from '../../model/definition.js';
import type { BoundValue } from '../../model/values/field-type.js';
import type { Input } from '../../sql/tree.js';
import { mapKey } from '../keys.js';
import type { Tracking } from '../tracking.js';
import type { Plan, RelatedPlan } from './plan.js';

export type Limits = Pick<RunOptions, 'timeout' | 'signal' | 'remember'>;

/** One run of a plan and its children. */
export interface Run {
  readonly executor: Executor;
  readonly input: Input;
  readonly limits?: Limits | undefined;
  readonly tracking?: Tracking | undefined;
}

// A sort key that travels through a subquery beside all columns of a table.
const ADDED_COLUMN = /^tenon_t?\d+$/;
const NOTHING_RELATED: readonly ReadonlyMap<unknown, unknown[]>[] = [];

export function optionsFor(plan: Pick<Plan, 'options'>, { limits }: Run): RunOptions {
  return limits ? { ...plan.options, ...limits } : plan.options;
}

export function runPlan(plan: Plan, run: Run): MaybePromise<unknown[]> {
  const result = run.executor.run(plan.statement(run.input), optionsFor(plan, run));
  return result instanceof Promise ? result.then(done => readResult(plan, done, run)) : readResult(plan, result, run);
}

function readResult(plan: Plan, { rows, columns = [] }: DriverResult, run: Run): MaybePromise<unknown[]> {
  if (!plan.isRaw) return readRows(plan, rows, run);
  const shown = [...columns.entries()].filter(([, name]) => !ADDED_COLUMN.test(name));
  return rows.map(row => Object.fromEntries(shown.map(([index, name]) => [name, row[index]])));
}

/** Fetches what the rows' includes need, then builds the results. */
export function readRows(plan: Plan, rows: readonly Row[], run: Run): MaybePromise<unknown[]> {
  if (plan.children.length === 0) return build(plan, rows, run, NOTHING_RELATED);
  return loadChildren(plan, rows, run).then(related => build(plan, rows, run, related));
}

function build(
  { read }: Plan,
  rows: readonly Row[],
  { input, tracking, executor }: Run,
  related: typeof NOTHING_RELATED,
): unknown[] {
  const reading = { input, related, tracking, executor };
  const results = new Array<unknown>(rows.length);
  for (let index = 0; index < rows.length; index++) results[index] = read(rows[index]!, reading);
  return results;
}

async function loadChildren(plan: Plan, rows: readonly Row[], run: Run): Promise<Map<unknown, unknown[]>[]> {
  const related: Map<unknown, unknown[]>[] = [];
  for (const child of plan.children) related.push(await loadRelated(child.plan, rows.map(child.parentKey), run));
  return related;
}

/** The related results of all these parents, by the `mapKey` of the parent's key. */
export async function loadRelated(
  plan: RelatedPlan,
  parentKeys: readonly BoundValue[],
  run: Run,
): Promise<Map<unknown, unknown[]>> {
  const keys = new Map<unknown, BoundValue>();
  for (const key of parentKeys) if (key !== null) keys.set(mapKey(key), key);
  if (keys.size === 0) return new Map();
  const { rows } = await run.executor.run(plan.statement([...run.input, [...keys.values()]]), optionsFor(plan, run));
  const results = await readRows(plan, rows, run);
  const byParent: Map<unknown, unknown[]> = positionsByParent(plan, rows);
  for (const siblings of byParent.values()) {
    for (let index = 0; index < siblings.length; index++) siblings[index] = results[siblings[index] as number];
  }
  return byParent;
}

function positionsByParent({ ownerKey, siblingKey }: RelatedPlan, rows: readonly Row[]): Map<unknown, number[]> {
  const byParent = new Map<unknown, number[]>();
  const numbers = siblingKey && (rows.map(siblingKey) as (number | bigint)[]);
  const unsorted = new Set<number[]>();
  for (let position = 0; position < rows.length; position++) {
    const key = mapKey(ownerKey(rows[position]!));
    const siblings = byParent.get(key);
    if (!siblings) {
      byParent.set(key, [position]);
      continue;
    }
    if (numbers && numbers[position]! < numbers[siblings.at(-1)!]!) unsorted.add(siblings);
    siblings.push(position);
  }
  for (const siblings of unsorted) siblings.sort((left, right) => (numbers![left]! < numbers![right]! ? -1 : 1));
  return byParent;
}
