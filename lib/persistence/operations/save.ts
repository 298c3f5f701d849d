// `save` and `upsert` look for their row, and then update or insert it as any other write does. The engines' own upserts
// would skip hooks and versions, use up ids, and on MySQL change a row that matches on some other unique key.
import { andThen } from '../../connection/maybe-promise.js';
import { backOff } from '../../connection/transactions/transactions.js';
import type { MaybePromise } from '../../dialect/driver.js';
import {
  describeKind,
  knownOptions,
  NotFoundError,
  SerializationError,
  UniqueViolationError,
  ValidationError,
} from '../../errors/index.js';
import { blankEntity, isInstance, isPlaceholder } from '../../model/metadata/instances.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { columnsOfField, conflictKey, describeKey } from '../../model/metadata/unique-keys.js';
import type { Key } from '../../model/values/key.js';
import { originOf } from '../../query/origin.js';
import { findKeyInObject, spelledKey } from '../../query/row-keys.js';
import { storedOrigin } from '../changes/entry.js';
import { type Draft, keyOfDraft, readDraft } from '../input/draft.js';
import { newInstance } from '../input/instantiate.js';
import { holdsRowKey } from '../input/nested.js';
import { dropUpdatedAt } from '../plan/row-plan.js';
import { fillFromFilters } from '../statements/filter-guards.js';
import { findRow, findRows, needsLockToSee, staleRow } from '../statements/find-rows.js';
import { insertEntities, insertEntity } from './insert.js';
import type { Operation } from './operation.js';
import { RepositoryFlush } from './repository-flush.js';
import { draftPatch, isPlainPatch, type Patch, refuseRepeatedKeys, tryUpdate, updateEntities } from './update.js';

const MAX_TRIES = 10;

export function saveEntity(operation: Operation, entity: EntityModel, input: Fields): MaybePromise<Fields> {
  const { executor } = operation;
  const { primaryKey } = entity;
  // The common case of a new row, told without reading the whole object.
  const awaitsKey = primaryKey.some(column => column.field && isPlaceholder(entity, column, input[column.field]));
  const origin = awaitsKey ? undefined : storedOrigin(entity, input, executor);
  if (origin && !origin.source.isFromCaller) {
    const graph = new RepositoryFlush(operation, entity);
    graph.save(input);
    return graph.flush().then(() => input);
  }
  const key = awaitsKey ? undefined : findKeyInObject(entity, input, primaryKey);
  if (!key) return insertEntity(operation, entity, input);

  const isPlain = isPlainPatch(entity, input);
  const exists = (trashed?: 'only'): MaybePromise<unknown> =>
    findRow(executor, entity, { key, trashed }, { columns: primaryKey });
  const update = (): MaybePromise<Fields | null> =>
    isPlain
      ? tryUpdate(operation, entity, key, input, dropUpdatedAt(entity, draftPatch(entity, input)))
      : updateEntities(operation, entity, [{ key, input }], {
          adjust: draft => dropUpdatedAt(entity, draft),
          wasLookedUp: true,
        }).then(([object]) => object!);
  const updateIfThere = (): MaybePromise<Fields | null> => andThen(exists(), row => (row ? update() : null));
  const insert = async (): Promise<Fields> => {
    // A row that was deleted must not come back by a write that did not know of that.
    if (carriesVersion(entity, input)) staleRow(entity);
    if (entity.columnWithRole('deletedAt') && (await exists('only'))) {
      throw new NotFoundError(
        `The ${entity.name} with this key is soft-deleted, so nothing was changed. Restore it first.`,
      );
    }
    const write = (): MaybePromise<Fields> => insertEntity(operation, entity, input);
    try {
      // Inside a transaction the insert gets a savepoint, so that a failure can be caught without ending it.
      return await (executor.inTransaction ? operation.atomic(write) : write());
    } catch (error) {
      // Another writer may have inserted this key meanwhile. If not, the clash is on some other unique value.
      const look = isPlain
        ? update
        : () =>
            andThen(findRow(executor, entity, { key }, { lock: needsLockToSee(executor) }), row =>
              row ? update() : null,
            );
      const updated = error instanceof UniqueViolationError ? await look() : null;
      if (!updated) throw error;
      return updated;
    }
  };
  // Two transactions that each updated a missing row would deadlock on their inserts, even of different keys.
  return andThen(isPlain && !needsLockToSee(executor) ? update() : updateIfThere(), result => result ?? insert());
}

/** Whether it has a version that came from this database, and not from the field's initializer. */
function carriesVersion(entity: EntityModel, input: Fields): boolean {
  const column = entity.columnWithRole('version');
  const version = column && entity.values(input)[column.index];
  if (version === undefined || version === null) return false;
  if (!column!.hasInitializer || !isInstance(entity, input) || originOf(input)?.row) return true;
  return version !== entity.values(blankEntity(entity))[column!.index];
}

interface UpsertRules {
  readonly by: readonly Column[];
  /** The condition of the key's index, if that is partial. */
  readonly among?: string;
  readonly updated: Set<Column> | undefined;
  readonly restores: boolean;
}

export async function upsertEntities(
  operation: Operation,
  entity: EntityModel,
  inputs: readonly Fields[],
  options: unknown = {},
): Promise<Fields[]> {
  const rules = readOptions(entity, options);
  const { by, among } = rules;
  const { filters, inTransaction } = operation.executor;
  const keyed = inputs.flatMap(input => {
    const draft = readDraft(entity, newInstance(entity, input, filters), 'new', holdsRowKey);
    const key = keyOfDraft(fillFromFilters(filters, entity, draft), by);
    // A row with no value for a generated key is new.
    if (key || by.some(column => column.generated)) return key ? [{ key, input }] : [];
    throw new ValidationError(`Each ${entity.name} to upsert needs a value for ${describeKey(by)}, to be matched by.`);
  });
  const keys = keyed.map(({ key }) => key);
  refuseRepeatedKeys(entity, keys, by);
  if (inputs.length === 0) return [];

  const deletedAt = entity.columnWithRole('deletedAt');
  const columns = deletedAt ? [deletedAt, ...entity.primaryKey] : entity.primaryKey;
  let foundBefore: number | undefined;
  for (let attempt = 1; ; attempt++) {
    const [live, trashed] = [[] as Patch[], [] as Patch[]];
    try {
      return await operation.atomic(async () => {
        const { executor } = operation;
        // The first lookup takes no lock, since the gap lock for a missing row invites deadlocks.
        const lock = foundBefore !== undefined && inTransaction && needsLockToSee(executor);
        const rows = await findRows(executor, entity, keys, { columns, by, among, lock, trashed: 'with' });
        rows.forEach((row, position) => {
          const key: Key | undefined = row && spelledKey(entity.primaryKey, row, deletedAt ? 1 : 0);
          if (key) (deletedAt && row![0] !== null ? trashed : live).push({ key, input: keyed[position]!.input });
        });
        if (trashed.length > 0 && !rules.restores) throw softDeleted(entity, by);
        const results = new Map<Fields, Fields>();
        for (const patches of [live, trashed]) {
          const restores = patches === trashed;
          const adjust = (draft: Draft, input: Fields): void => keepUpdated(entity, input, draft, rules, restores);
          const updated = await updateEntities(operation, entity, patches, {
            adjust,
            restores,
            wasLookedUp: true,
            isExplicit: !!rules.updated,
          });
          patches.forEach(({ input }, position) => results.set(input, updated[position]!));
        }
        const missing = inputs.filter(input => !results.has(input));
        const inserted = (await insertEntities(operation, entity, missing)).values();
        return inputs.map(input => results.get(input) ?? inserted.next().value!);
      });
    } catch (error) {
      // Another writer may have inserted or deleted a row since the lookup. The next lookup then differs.
      const mayBeRace = error instanceof UniqueViolationError || error instanceof NotFoundError;
      const isDeadlock = error instanceof SerializationError && !inTransaction;
      const isRefused = trashed.length > 0 && !rules.restores;
      if (attempt === MAX_TRIES || isRefused || !(isDeadlock || (mayBeRace && live.length !== foundBefore)))
        throw error;
      if (isDeadlock) await backOff(attempt);
      else foundBefore = live.length;
    }
  }
}

function softDeleted({ name, table }: EntityModel, by: readonly Column[]): UniqueViolationError {
  return new UniqueViolationError(
    `A soft-deleted ${name} has this ${describeKey(by)}, so nothing was written. To bring it back, pass ` +
      '{ restore: true }; to make room for a new one, forceDelete it.',
    { table: table.name, columns: by.map(column => column.name) },
  );
}

function keepUpdated(
  entity: EntityModel,
  input: Fields,
  { values }: Draft,
  rules: UpsertRules,
  restores: boolean,
): void {
  const { by, updated } = rules;
  for (const column of entity.columns) {
    const { index, role } = column;
    const identifies = by.includes(column) || entity.primaryKey.includes(column);
    const isUpdated = updated ? updated.has(column) : role !== 'createdAt' && role !== 'updatedAt';
    if (role === 'deletedAt' && restores) values[index] = null;
    else if (role === 'deletedAt' && values[index] === null) values[index] = undefined;
    else if (role === 'version' ? !carriesVersion(entity, input) : identifies || !isUpdated) values[index] = undefined;
  }
}

function readOptions(entity: EntityModel, given: unknown): UpsertRules {
  const options = knownOptions(given as Fields, ['conflict', 'update', 'restore'], 'An upsert', ValidationError);
  const [conflict, update] = ['conflict', 'update'].map(name => fieldNames(options[name], name));
  const { restore = false } = options;
  if (typeof restore !== 'boolean') throw new ValidationError('"restore" of an upsert must be true or false.');
  return {
    ...(conflict ? conflictKey(entity, conflict) : { by: entity.primaryKey }),
    updated: update && new Set(update.flatMap(name => columnsOfField(entity, name))),
    restores: restore,
  };
}

function fieldNames(value: unknown, option: string): readonly string[] | undefined {
  if (value === undefined) return undefined;
  const names: unknown[] = Array.isArray(value) ? value : [value];
  if (names.every(name => typeof name === 'string')) return names;
  throw new ValidationError(`"${option}" takes a field's name or a list of them, not ${describeKind(value)}.`);
}
