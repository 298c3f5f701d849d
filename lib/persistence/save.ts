// `save` matches by primary key alone. It is never an upsert, which on MySQL would also fire on other unique keys.
import type { Executor } from '../connection/executor.js';
import type { MaybePromise } from '../dialect/driver.js';
import { NotFoundError, UniqueViolationError } from '../errors/index.js';
import type { EntityModel } from '../model/model.js';
import { andThen } from './and-then.js';
import { type Draft, keyOfDraft, readFields, refuseOverruled } from './input/draft.js';
import { needsLockToSee } from './statements/find-rows.js';
import { hasSaveHooks } from './hooks.js';
import { isInstance, isPlaceholder } from './input/objects.js';
import { insertEntity } from './insert.js';
import type { Key } from './input/keys.js';
import { holdsNew } from './input/nested.js';
import { recoverable } from './recoverable.js';
import { dropUpdatedAt, readVersionOf } from './plan/row-plan.js';
import type { Fields } from './input/shape.js';
import { updateEntities } from './update-many.js';
import { draftChanges, rowExists, staleRow, tryUpdate } from './update.js';

export function saveEntity(executor: Executor, entity: EntityModel, input: Fields): MaybePromise<object> {
  if (awaitsGeneratedKey(entity, input)) return insertEntity(executor, entity, input);
  const isNested = holdsNew(entity, input);
  const draft = isNested ? readFields(entity, input, 'patch') : draftChanges(entity, input);
  if (!isInstance(entity, input)) refuseOverruled(draft);
  const key = keyOfDraft(draft, entity.primaryKey);
  if (!key) return insertEntity(executor, entity, input);

  const wasRead = readVersionOf(entity, input, draft) !== undefined;
  const isPlainWrite = !isNested && !hasSaveHooks(entity, input);
  const update = (): MaybePromise<object | null> => {
    if (!isPlainWrite) {
      const adjust = (own: Draft): void => dropUpdatedAt(entity, own);
      return updateEntities(executor, entity, [{ key, input }], { adjust }).then(([updated]) => updated!);
    }
    refuseOverruled(draft);
    dropUpdatedAt(entity, draft);
    return tryUpdate(executor, entity, key, input, draft);
  };
  const updateIfThere = (): MaybePromise<object | null> =>
    andThen(rowExists(executor, entity, { key }), found => (found ? update() : null));
  const insert = async (): Promise<object> => {
    await refuseDeleted(executor, entity, key, wasRead);
    try {
      return await recoverable(executor, inner => insertEntity(inner, entity, input));
    } catch (error) {
      // Another writer may have inserted this key meanwhile. If not, the clash is on some other unique value.
      const mayUpdate = error instanceof UniqueViolationError && !draft.overruled;
      const updated = mayUpdate ? await (isPlainWrite ? update() : updateIfThere()) : null;
      if (!updated) throw error;
      return updated;
    }
  };
  // Two transactions that each updated a missing row would deadlock on their inserts, even of different keys.
  const looksFirst = !isPlainWrite || draft.overruled || needsLockToSee(executor);
  return andThen(looksFirst ? updateIfThere() : update(), result => result ?? insert());
}

/** A row that was deleted must not come back by a write that did not know of that. */
async function refuseDeleted(executor: Executor, entity: EntityModel, key: Key, wasRead: boolean): Promise<void> {
  if (wasRead) staleRow(entity);
  if (entity.columnWithRole('deletedAt') && (await rowExists(executor, entity, { key, trashed: 'only' }))) {
    throw new NotFoundError(
      `The ${entity.name} with this key is soft-deleted, so nothing was changed. Restore it first.`,
    );
  }
}

/** The common case of a new row, told without reading the whole object. */
function awaitsGeneratedKey(entity: EntityModel, input: Fields): boolean {
  return entity.primaryKey.some(
    column => column.field !== undefined && isPlaceholder(entity, column, input[column.field]),
  );
}
