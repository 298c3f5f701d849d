// Deletes rows or, where the entity has `@DeletedAt`, stamps and restores them.
import type { Executor } from '../connection/executor.js';
import type { MaybePromise } from '../dialect/driver.js';
import { QueryError } from '../errors/index.js';
import type { EntityModel } from '../model/model.js';
import { andThen } from './and-then.js';
import { draftAssignedParents } from './assigned-parents.js';
import type { Draft } from './input/draft.js';
import { findRows } from './statements/find-rows.js';
import { hasDeleteHooks, runHooks } from './hooks.js';
import { Journal } from './journal.js';
import { findKeyInObject, type Key } from './input/keys.js';
import { rowInput, type RowMatch } from './statements/row-match.js';
import { draftTrash, planUpdate } from './plan/row-plan.js';
import { deleteWrite } from './statements/row-statements.js';
import { send } from './statements/send.js';
import type { Fields } from './input/shape.js';
import { draftLastEdits, takeSnapshot } from './changes/snapshot.js';
import { refuseStale, updateRow } from './update.js';
import { journalFor, writeBack } from './write-back/write-back.js';

export interface DeleteOptions {
  /** Remove the row even if the entity has soft delete. */
  readonly force?: boolean;
  /** The caller's entity for the row, whose version must be current. */
  readonly object?: Fields;
}

export function isSoftDelete(entity: EntityModel, force = false): boolean {
  return !force && entity.columnWithRole('deletedAt') !== undefined;
}

/** Whether there was a row. */
export function deleteRow(
  executor: Executor,
  entity: EntityModel,
  key: Key,
  options: DeleteOptions = {},
): MaybePromise<boolean> {
  return (hasDeleteHooks(entity, options.object) ? deleteWithHooks : deleteOne)(executor, entity, key, options);
}

/** Whether there was a soft-deleted row. `object` is the caller's entity for it, as in a delete. */
export function restoreRow(executor: Executor, entity: EntityModel, key: Key, object?: Fields): MaybePromise<boolean> {
  if (!isSoftDelete(entity)) {
    throw new QueryError(`${entity.name} has no @DeletedAt field, so its deleted rows cannot be restored.`);
  }
  const draft = draftTrash(entity, null, versionOf(entity, object));
  const update = planUpdate(entity, draft, key, Date.now(), 'only');
  return andThen(updateRow(executor, entity, update), found => {
    if (found && object && !Object.isFrozen(object)) writeBack(entity, object, draft, journalFor(executor));
    return found || andThen(refuseStale(executor, entity, update), () => false);
  });
}

function versionOf(entity: EntityModel, object: Fields | undefined): Key[number] | undefined {
  const column = object && entity.columnWithRole('version');
  return column && findKeyInObject(entity, object, [column])?.[0];
}

function deleteOne(
  executor: Executor,
  entity: EntityModel,
  key: Key,
  { force, object }: DeleteOptions,
  withEdits?: (stamp: Draft) => Draft,
): MaybePromise<boolean> {
  const version = versionOf(entity, object);
  const missed = (match: RowMatch): MaybePromise<boolean> => andThen(refuseStale(executor, entity, match), () => false);
  if (!isSoftDelete(entity, force)) {
    const match: RowMatch = { key, version, trashed: 'with' };
    const result = send(executor, deleteWrite(entity, match), rowInput(match));
    return andThen(result, ({ affectedRows }) => affectedRows > 0 || missed(match));
  }
  const now = Date.now();
  const stamp = draftTrash(entity, now, version);
  const draft = withEdits?.(stamp) ?? stamp;
  const update = planUpdate(entity, draft, key, now);
  return andThen(updateRow(executor, entity, update), found => {
    if (found && object && !Object.isFrozen(object)) writeBack(entity, object, draft, journalFor(executor));
    return found || missed(update);
  });
}

/** Hooks run only for a row that exists, on the caller's entity or else on one that is read for them. */
function deleteWithHooks(executor: Executor, entity: EntityModel, key: Key, options: DeleteOptions): Promise<boolean> {
  return executor.atomic(async inner => {
    const journal = Journal.until(inner);
    const [row] = await findRows(inner, entity, [key], { trashed: options.force ? 'with' : undefined, lock: true });
    if (!row) return false;
    const object = options.object ?? (entity.read(row) as Fields);
    const withEdits = isSoftDelete(entity, options.force) ? watchEdits(entity, object) : undefined;
    await runHooks(entity, [object], 'beforeDelete', journal);
    const existed = await deleteOne(inner, entity, key, { ...options, object }, withEdits);
    await runHooks(entity, [object], 'afterDelete', journal);
    return existed;
  });
}

/** Gives a function that adds to a soft delete's draft what has been assigned since this call. */
function watchEdits(entity: EntityModel, object: Fields): (stamp: Draft) => Draft {
  const [before, copy] = [takeSnapshot(entity, object), { ...object }];
  return stamp => {
    const draft = draftLastEdits(entity, object, before, stamp);
    draftAssignedParents(entity, object, copy, draft, { clears: false });
    return draft;
  };
}
