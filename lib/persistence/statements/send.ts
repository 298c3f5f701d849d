// Sends every statement of a write, after the checks that filters need, and batches those of many rows.
import type { Executor } from '../../connection/executor.js';
import { simulateWrite } from '../../connection/statements/pretended-rows.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { DriverResult, MaybePromise } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import { isSameValue, type Key } from '../../model/values/key.js';
import {
  eventOf,
  guardCascades,
  type GuardedRun,
  holdingLocks,
  mayReachHidden,
  type RowEvent,
  runGuarded,
} from '../../query/bulk-changes/cascade-guard.js';
import { chunks } from '../../sql/chunks.js';
import type { Statement } from '../../sql/statement.js';
import type { DeleteNode, Input } from '../../sql/tree.js';
import type { Values } from '../input/draft.js';
import { guardWrite } from './filter-guards.js';
import { findRows, withKey } from './find-rows.js';
import { filteredStatement, WIRE } from './key-statements.js';
import { filtersInInput } from './row-match.js';
import type { Write } from './row-statements.js';

// A server takes longer for each row of a longer VALUES list, and each size of one stays prepared there.
const MAX_VALUES_ROWS = 1000;

export function send(executor: Executor, write: Write, input: Input): MaybePromise<DriverResult> {
  write.entity.checkWritable();
  if (riskyEvent(executor, write)) return sendAll(executor, write, [input]).then(([result]) => result!);
  if (!executor.filters || !write.assigns) return run(executor, write, input);
  return guardWrite(executor, write.entity, write.assigns, [input]).then(() => run(executor, write, input));
}

function run(executor: Executor, write: Write, input: Input): MaybePromise<DriverResult> {
  const compiled = filteredStatement(executor, write.entity, write.key, write.tree);
  const result = executor.run(compiled(input), write.options ?? WIRE);
  return executor.isPretending ? simulateWrite(result, write, [input]) : result;
}

/** Gives the result of each statement that it took. The caller makes them atomic. */
export async function sendAll(executor: Executor, write: Write, inputs: readonly Input[]): Promise<DriverResult[]> {
  const { entity, assigns } = write;
  entity.checkWritable();
  if (inputs.length === 0) return [];
  if (executor.filters && assigns) await guardWrite(executor, entity, assigns, inputs);
  const event = riskyEvent(executor, write);
  if (!event) return runAll(executor, write, inputs);
  return sendGuarded(executor, write, event, inputs);
}

async function runAll(executor: Executor, write: Write, inputs: readonly Input[]): Promise<DriverResult[]> {
  const { options = WIRE } = write;
  const results: DriverResult[] = [];
  let running: MaybePromise<DriverResult> | undefined;
  // The next statement is bound while the server works on this one.
  for (const statement of statementsFor(executor, write, inputs)) {
    if (running) results.push(running instanceof Promise ? await running : running);
    running = executor.run(statement, options);
  }
  results.push(await running!);
  return executor.isPretending ? [await simulateWrite(results[0]!, write, inputs)] : results;
}

/** The statements for these inputs. Each is bound on demand, so that a long list is never in memory twice. */
function* statementsFor(executor: Executor, write: Write, inputs: readonly Input[]): Generator<Statement> {
  const { entity, key, tree } = write;
  const { batchRenderer, fixedBatchRows } = executor.dialect;
  const bindOne = filteredStatement(executor, entity, key, tree);
  const mayBatch = batchRenderer && inputs.length >= (fixedBatchRows ?? 2);
  const mostRows = mayBatch ? batchRows(executor.dialect, tree().kind, bindOne(inputs[0]!).parameters.length) : 1;
  if (mostRows <= 1) {
    for (const input of inputs) yield bindOne(input);
    return;
  }
  const bindMany = filteredStatement(executor, entity, `batch ${key}`, tree, batchRenderer);
  for (const part of chunks(inputs, mostRows)) {
    if (!fixedBatchRows || part.length === mostRows) yield bindMany(part);
    else for (const input of part) yield bindOne(input);
  }
}

/** The most rows of `width` values that should share a statement. */
function batchRows({ fixedBatchRows, capabilities }: Dialect, kind: string, width: number): number {
  // No batch can spell a row of nothing but defaults.
  if (width === 0 || (fixedBatchRows && kind === 'delete')) return 1;
  const isValuesList = kind === 'insert' && !capabilities.nativeArrays;
  const best = fixedBatchRows ?? (isValuesList ? MAX_VALUES_ROWS : Infinity);
  return Math.min(best, Math.floor(capabilities.maxParameters / width));
}

/** The rows of all results. `flatMap` would take several times as long. */
export function rowsOf(results: readonly Pick<DriverResult, 'rows'>[]): Row[] {
  const rows: Row[] = [];
  for (const result of results) for (const row of result.rows) rows.push(row);
  return rows;
}

export function rowsMatched(results: readonly DriverResult[]): number {
  return results.reduce((count, result) => count + result.affectedRows, 0);
}

/** What the write does to its rows, if the actions of foreign keys may carry that to a hidden one. */
function riskyEvent({ filters, isPretending }: Executor, write: Write): RowEvent | undefined {
  if (!filters || isPretending || write.assigns?.kind === 'insert') return undefined;
  const entity = write.assigns || write.deletesByKey ? write.entity : unlinkedEntity(write);
  const event = entity && eventOf(filters.conditions, entity, write.assigns?.columns);
  return event && mayReachHidden(filters.conditions, event) ? event : undefined;
}

/** The `through` entity whose rows a junction's write deletes. */
function unlinkedEntity({ entity, tree }: Write): EntityModel | undefined {
  const { kind, table } = tree();
  const isWritten = ({ table: own }: EntityModel): boolean => own.name === table.name && own.schema === table.schema;
  return kind === 'delete' ? entity.model.entities.find(isWritten) : undefined;
}

/** Locks the rows, checks that no action of a foreign key reaches a hidden row, and writes those that were found. */
function sendGuarded(
  outer: Executor,
  write: Write,
  event: RowEvent,
  inputs: readonly Input[],
): Promise<DriverResult[]> {
  const { entity, changed } = event;
  const filters = filtersInInput(outer.filters!);
  return holdingLocks(outer, async executor => {
    const runOf = (input: Input): GuardedRun => ({ executor, filters, input: [...input, executor.filters] });
    if (!write.assigns && !write.deletesByKey) {
      const node = write.tree(executor.filters) as DeleteNode;
      const results: DriverResult[] = [];
      for (const input of inputs) results.push(await runGuarded(runOf(input), event, node));
      return results;
    }
    const watched = (changed ?? []).filter(column => mayReachHidden(filters, { entity, changed: [column] }));
    const columns = withKey(entity.primaryKey, watched);
    const keys = inputs.map(([, key]) => key as Key);
    const rows = await findRows(executor, entity, keys, { columns, trashed: 'with', lock: true });
    // An action runs only where a value really changes.
    const affected = rows.flatMap((row, position) => {
      const values = inputs[position]![0] as Values;
      const stays = (column: Column): boolean =>
        isSameValue(column.rebind(row![columns.indexOf(column)]), values[column.index] ?? null);
      return row && !(changed && watched.every(stays)) ? [row] : [];
    });
    await guardCascades(runOf([]), event, affected);
    const found = inputs.filter((_, position) => rows[position]);
    return found.length > 0 ? runAll(executor, write, found) : [{ rows: [], affectedRows: 0 }];
  });
}
