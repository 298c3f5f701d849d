import type { Executor } from '../connection/executor.js';
import type { EntityModel } from '../model/model.js';
import { isSoftDelete } from './delete.js';
import { findRows } from './statements/find-rows.js';
import { hasDeleteHooks } from './hooks.js';
import { distinctKeys, type Key } from './input/keys.js';
import { draftTrash, planUpdate } from './plan/row-plan.js';
import { flush } from './flush.js';
import { foreignKeysOf } from './changes/foreign-keys.js';
import { Tracker } from './changes/tracker.js';
import { deleteRows, updateRows } from './statements/write-rows.js';

/** Gives how many rows there were. */
export async function deleteMany(executor: Executor, entity: EntityModel, given: readonly Key[]): Promise<number> {
  const keys = [...distinctKeys(given).values()];
  if (keys.length === 0) return 0;
  const pointsAtItself = foreignKeysOf(entity.model)
    .byChild.get(entity)!
    .some(({ parent }) => parent === entity);
  return executor.atomic(inner => {
    if (hasDeleteHooks(entity) || (pointsAtItself && !isSoftDelete(entity))) return readAndRemove(inner, entity, keys);
    if (!isSoftDelete(entity))
      return deleteRows(
        inner,
        entity,
        keys.map(key => ({ key })),
      );
    const now = Date.now();
    return updateRows(
      inner,
      entity,
      keys.map(key => planUpdate(entity, draftTrash(entity, now), key, now)),
    );
  });
}

/** Hooks need entities, and rows that point at each other need an order. A flush has both. */
async function readAndRemove(executor: Executor, entity: EntityModel, keys: readonly Key[]): Promise<number> {
  const tracker = new Tracker();
  for (const row of await findRows(executor, entity, keys, { lock: true })) {
    if (row) tracker.entries.get(tracker.entity(entity, row))!.removal = 'delete';
  }
  return (await flush(executor, tracker, work => work(executor))).deleted;
}
