// Deletes rows by key or, where the entity has `@DeletedAt`, soft-deletes and restores them.
import { andThen } from '../../connection/maybe-promise.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { QueryError } from '../../errors/index.js';
import { foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import { isInstance } from '../../model/metadata/instances.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { distinctKeys, type Key } from '../../model/values/key.js';
import { findKeyInObject } from '../../query/row-keys.js';
import { storedEntry } from '../changes/attach.js';
import { dirtyFields, type Entry, storedOrigin } from '../changes/entry.js';
import { draftTrash, emptyDraft, isSoftDelete } from '../input/draft.js';
import { expecting, instantKeysOf, planUpdate, type RowMatch } from '../plan/row-plan.js';
import { findRows, refuseStale } from '../statements/find-rows.js';
import { mayRewrite, readBack } from '../statements/read-back.js';
import { rowInput } from '../statements/row-match.js';
import { deleteWrite } from '../statements/row-statements.js';
import { send } from '../statements/send.js';
import { deleteRows, updateRows } from '../statements/write-rows.js';
import { acceptRows } from '../write-back/write-back.js';
import { hasHooks } from './hooks.js';
import type { Operation } from './operation.js';
import { RepositoryFlush } from './repository-flush.js';
import { updateRow } from './update.js';

export interface DeleteOptions {
  /** Remove the row even if the entity has soft delete. */
  readonly force?: boolean;
  /** The caller's entity for the row, whose version must be current. */
  readonly object?: Fields;
}

/** Whether there was a row. */
export function deleteRow(
  operation: Operation,
  entity: EntityModel,
  key: Key,
  options: DeleteOptions = {},
): MaybePromise<boolean> {
  const { force, object } = options;
  const isSoft = isSoftDelete(entity, force);
  const entry = entryOf(operation, entity, object, isSoft);
  // A soft-deleted row stays, so the entity's edits, such as who deleted it and why, are written with the delete.
  if (hasHooks(entity, 'Delete', object) || (isSoft && entry && dirtyFields(entry).length > 0))
    return readAndRemove(operation, entity, [key], options).then(Boolean);
  if (isSoft) return setDeletedAt(operation, entity, key, Date.now(), object, entry);
  const { executor } = operation;
  const match = matchOf(entity, { key, version: versionOf(entity, object), trashed: 'with' }, entry);
  return andThen(send(executor, deleteWrite(entity, match), rowInput(match)), ({ affectedRows }) => {
    if (affectedRows === 0) return andThen(refuseStale(executor, entity, match), () => false);
    if (entry) acceptRows(executor, [{ kind: 'delete', entry, draft: emptyDraft(entity) }], operation.undoable);
    return true;
  });
}

/** Whether there was a soft-deleted row. `object` is the caller's entity for it, as in a delete. */
export function restoreRow(
  operation: Operation,
  entity: EntityModel,
  key: Key,
  object?: Fields,
): MaybePromise<boolean> {
  if (isSoftDelete(entity))
    return setDeletedAt(operation, entity, key, null, object, entryOf(operation, entity, object, true));
  throw new QueryError(`${entity.name} has no @DeletedAt field, so its deleted rows cannot be restored.`);
}

/** Gives how many rows there were. */
export async function deleteMany(operation: Operation, entity: EntityModel, given: readonly Key[]): Promise<number> {
  const keys = [...distinctKeys(given).values()];
  if (keys.length === 0) return 0;
  const isSoft = isSoftDelete(entity);
  // Hooks need entities, and rows that point at each other need an order. A flush has both.
  const foreignKeys = foreignKeysOf(entity.model).byChild.get(entity)!;
  if (hasHooks(entity, 'Delete') || (!isSoft && foreignKeys.some(({ parent }) => parent === entity)))
    return readAndRemove(operation, entity, keys, {});
  return operation.atomic(() => {
    const matches = keys.map(key => ({ key }));
    if (!isSoft) return deleteRows(operation.executor, entity, matches);
    const now = Date.now();
    const updates = keys.map(key => planUpdate(entity, draftTrash(entity, now), key, now));
    operation.written?.push([entity, updates]);
    return updateRows(operation.executor, entity, updates);
  });
}

/** Hooks run only for a row that exists, on the caller's entity or else on one that is read for them. */
function readAndRemove(
  operation: Operation,
  entity: EntityModel,
  keys: readonly Key[],
  { force, object }: DeleteOptions,
): Promise<number> {
  return operation.atomic(async () => {
    const graph = new RepositoryFlush(operation, entity);
    const found = await findRows(operation.executor, entity, keys, { trashed: force ? 'with' : undefined, lock: true });
    const rows = found.filter(row => row !== undefined);
    for (const row of rows) graph.remove(object, row, force ? 'force' : 'delete');
    await graph.flush();
    return rows.length;
  });
}

/** Sets or clears `@DeletedAt` by key. Unlike a flush it reads no row first, and gives false for a missing one. */
function setDeletedAt(
  operation: Operation,
  entity: EntityModel,
  key: Key,
  time: number | null,
  object: Fields | undefined,
  entry: Entry | undefined,
): MaybePromise<boolean> {
  const draft = draftTrash(entity, time, versionOf(entity, object));
  const planned = planUpdate(entity, draft, key, time ?? Date.now(), time === null ? 'only' : undefined);
  const update = matchOf(entity, planned, entry);
  const captured = entry && entity.values(entry.object);
  const write = (): MaybePromise<boolean> =>
    andThen(updateRow(operation, entity, update), async found => {
      if (!found) await refuseStale(operation.executor, entity, update);
      if (!found || !entry) return found;
      await readBack(operation.executor, entity, 'update', [{ draft }], () => key);
      acceptRows(operation.context.executor, [{ kind: 'update', entry, draft, captured }], operation.undoable);
      return true;
    });
  return entry && mayRewrite(operation.executor, entity, 'update', draft.values) ? operation.atomic(write) : write();
}

/** The entry to write back to. An entity that was never read needs one only for a change of its `@DeletedAt`. */
function entryOf(
  { executor }: Operation,
  entity: EntityModel,
  object: Fields | undefined,
  setsDeletedAt: boolean,
): Entry | undefined {
  if (!object || !isInstance(entity, object) || !(setsDeletedAt || storedOrigin(entity, object, executor)))
    return undefined;
  return storedEntry(executor, entity, object);
}

function matchOf<T extends RowMatch>(entity: EntityModel, match: T, entry: Entry | undefined): T {
  return entry && !entry.isAssumed ? expecting(match, entry.origin.row!, instantKeysOf(entity)) : match;
}

function versionOf(entity: EntityModel, object: Fields | undefined): Key[number] | undefined {
  const column = object && entity.columnWithRole('version');
  return column && findKeyInObject(entity, object, [column])?.[0];
}
