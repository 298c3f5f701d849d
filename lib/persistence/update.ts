import type { Executor } from '../connection/executor.js';
import { readAfterWrite } from '../connection/unknown-outcome.js';
import type { DriverResult, MaybePromise } from '../dialect/driver.js';
import { ConcurrencyError, NotFoundError } from '../errors/index.js';
import type { EntityModel } from '../model/model.js';
import { andThen } from './and-then.js';
import { describeKey } from './input/connect.js';
import { checkDependents } from './dependents.js';
import { type Draft, readDraft, refuseOverruled } from './input/draft.js';
import { needsLockToSee } from './statements/find-rows.js';
import { isInstance, writable } from './input/objects.js';
import type { Key } from './input/keys.js';
import { foundByKey } from './statements/pretend.js';
import { rowInput, type RowMatch } from './statements/row-match.js';
import { dropUpdatedAt, planUpdate, type RowUpdate } from './plan/row-plan.js';
import { selectStatement, updateWrite } from './statements/row-statements.js';
import { send } from './statements/send.js';
import { type Fields, shapeOf } from './input/shape.js';
import { optionsToRead, WIRE } from './statements/statement-cache.js';
import { noteUpdate } from './untouched.js';
import { journalFor, updatedEntity, writeBack } from './write-back/write-back.js';

/** The values that `input` would write over a stored row. */
export function draftChanges(entity: EntityModel, input: Fields): Draft {
  if (!isInstance(entity, input)) return readDraft(entity, input, 'patch');
  const draft = readDraft(entity, writable(entity, input), 'whole');
  dropUpdatedAt(entity, draft);
  return draft;
}

export function updateEntity(executor: Executor, entity: EntityModel, key: Key, patch: Fields): MaybePromise<object> {
  const draft = draftChanges(entity, patch);
  refuseOverruled(draft);
  return andThen(tryUpdate(executor, entity, key, patch, draft), updated => updated ?? rowNotFound(entity));
}

export function rowNotFound(entity: EntityModel): never {
  const wayOut = entity.columnWithRole('deletedAt') ? 'restore or insert' : 'insert';
  throw new NotFoundError(
    `No ${entity.name} has this ${describeKey(entity.primaryKey)}, so nothing was changed. Check the key, or ${wayOut} the row.`,
  );
}

export function staleRow(entity: EntityModel): never {
  const happened = entity.columnWithRole('version') ? 'changed or deleted' : 'deleted';
  throw new ConcurrencyError(
    `A row of ${entity.name} was ${happened} after it was read, so nothing was written. Read it again, and retry.`,
  );
}

/** Gives the entity as it now stands, or null if no row has the key. A row with another version is an error. */
export function tryUpdate(
  executor: Executor,
  entity: EntityModel,
  key: Key,
  input: Fields,
  draft: Draft,
): MaybePromise<object | null> {
  const update = planUpdate(entity, draft, key, Date.now());
  const missed = (): MaybePromise<null> => andThen(refuseStale(executor, entity, update), () => null);
  return andThen(checkDependents(executor, entity, key, input, draft), () => {
    const inPlace = isInstance(entity, input);
    const isWhole = inPlace && shapeOf(entity).columns.every(({ index }) => draft.values[index] !== undefined);
    if (isWhole && update.columns.length > 0) {
      return andThen<boolean, object | null>(updateRow(executor, entity, update), found => {
        if (!found) return missed();
        writeBack(entity, input, draft, journalFor(executor));
        return noteUpdate(input, update);
      });
    }
    return andThen<DriverResult | undefined, object | null>(updateAndRead(executor, entity, update), result => {
      const row = result?.rows[0];
      if (!row) return missed();
      return noteUpdate(updatedEntity(entity, input, row, inPlace ? journalFor(executor) : undefined), update);
    });
  });
}

/** After a write that matched nothing: if the row is there, its version was another. */
export function refuseStale(executor: Executor, entity: EntityModel, match: RowMatch): MaybePromise<void> {
  if (match.version === undefined) return;
  const { key, trashed } = match;
  return andThen(rowExists(executor, entity, { key, trashed }), found => (found ? staleRow(entity) : undefined));
}

/** Whether there was a row. */
export function updateRow(executor: Executor, entity: EntityModel, update: RowUpdate): MaybePromise<boolean> {
  if (update.columns.length === 0) return rowExists(executor, entity, update);
  const result = send(executor, updateWrite(entity, update), rowInput(update, update.values));
  return andThen(result, ({ affectedRows }) => affectedRows > 0);
}

export function rowExists(executor: Executor, entity: EntityModel, match: RowMatch): MaybePromise<boolean> {
  const statement = selectStatement(executor, entity, match, { columns: entity.primaryKey });
  return andThen(executor.run(statement, WIRE), ({ rows }) => rows.length > 0 || executor.isPretending);
}

function updateAndRead(
  executor: Executor,
  entity: EntityModel,
  update: RowUpdate,
): MaybePromise<DriverResult | undefined> {
  const { dialect } = executor;
  const { columns } = entity;
  const read = (match: RowMatch): MaybePromise<DriverResult> => {
    const statement = selectStatement(executor, entity, match, { columns, lock: needsLockToSee(executor) });
    return foundByKey(executor, executor.run(statement, optionsToRead(columns)), columns, entity.primaryKey, [
      match.key,
    ]);
  };
  if (update.columns.length === 0) return read(update);
  if (dialect.capabilities.updateReturning) {
    return send(executor, updateWrite(entity, update, columns), rowInput(update, update.values));
  }
  return andThen(updateRow(executor, entity, update), found =>
    found ? readAfterWrite(executor, () => read({ key: update.key, trashed: 'with' })) : undefined,
  );
}
