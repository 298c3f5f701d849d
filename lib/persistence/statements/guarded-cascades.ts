// Sends a filtered root's write so that ON DELETE and ON UPDATE actions cannot carry it to a hidden row.
import type { Executor } from '../../connection/executor.js';
import type { DriverResult } from '../../dialect/driver.js';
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
import type { DeleteNode, Input } from '../../sql/tree.js';
import type { Values } from '../input/draft.js';
import { findRows, withKey } from './find-rows.js';
import { filtersInInput } from './row-match.js';
import type { Write } from './row-statements.js';

type Send = (executor: Executor, inputs: readonly Input[]) => Promise<DriverResult[]>;

/** What the write does to its rows, if the actions of foreign keys may carry that to a hidden one. */
export function riskyEvent({ filters, isPretending }: Executor, write: Write): RowEvent | undefined {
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

/** Locks and checks the rows, and calls `send` with their inputs. Inputs whose rows are missing are left out. */
export function sendGuarded(
  outer: Executor,
  write: Write,
  event: RowEvent,
  inputs: readonly Input[],
  send: Send,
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
    return found.length > 0 ? send(executor, found) : [{ rows: [], affectedRows: 0 }];
  });
}
