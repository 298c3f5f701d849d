// An upsert looks its rows up, and then updates or inserts them as any other write does. The engines' own forms would
// skip hooks and versions, use up ids, and on MySQL change a row that matches on some other unique key.
import type { Executor } from '../connection/executor.js';
import { backOff } from '../connection/transactions.js';
import {
  describeKind,
  knownOptions,
  NotFoundError,
  SerializationError,
  UniqueViolationError,
  ValidationError,
} from '../errors/index.js';
import type { Filters } from '../model/filters.js';
import type { Column, EntityModel } from '../model/model.js';
import { columnsOfField, describeKey, uniqueKeyNamed } from './input/connect.js';
import { type Draft, keyOfDraft, readDraft } from './input/draft.js';
import { fillFromFilters } from './statements/filter-guards.js';
import { findRows, needsLockToSee } from './statements/find-rows.js';
import { newInstance } from './input/objects.js';
import { insertEntities } from './insert.js';
import { type Key, keyFromRow } from './input/keys.js';
import { readVersionOf } from './plan/row-plan.js';
import type { Fields } from './input/shape.js';
import { type Patch, refuseRepeatedKeys, updateEntities } from './update-many.js';

const OPTION_NAMES = ['conflict', 'update'];
const MOST_TRIES = 10;

export async function upsertEntities(
  executor: Executor,
  entity: EntityModel,
  inputs: readonly Fields[],
  options: unknown = {},
): Promise<object[]> {
  const { by, updated } = readOptions(entity, options);
  const keyed = inputs.flatMap(input => {
    const key = conflictKey(entity, input, by, executor.filters);
    return key ? [{ key, input }] : [];
  });
  const keys = keyed.map(({ key }) => key);
  refuseRepeatedKeys(entity, keys, by);
  if (inputs.length === 0) return [];

  const { inTransaction } = executor;
  let foundBefore: number | undefined;
  for (let attempt = 1; ; attempt++) {
    let patches: Patch[] = [];
    try {
      return await executor.atomic(async inner => {
        // The first look takes no lock, since locking the place of a missing row invites deadlocks.
        const lock = foundBefore !== undefined && inTransaction && needsLockToSee(inner);
        const rows = await findRows(inner, entity, keys, { columns: entity.primaryKey, by, lock, trashed: 'with' });
        patches = keyed.flatMap(({ input }, position) => {
          const row = rows[position];
          return row ? [{ key: keyFromRow(entity.primaryKey, row), input }] : [];
        });
        return write(inner, entity, inputs, patches, (draft, input) => keepUpdated(entity, input, draft, by, updated));
      });
    } catch (error) {
      // Another writer may have inserted or deleted one of the rows since the look. Then the next look differs.
      const mayBeRace = error instanceof UniqueViolationError || error instanceof NotFoundError;
      const isDeadlock = error instanceof SerializationError && !inTransaction;
      if (attempt === MOST_TRIES || !(isDeadlock || (mayBeRace && patches.length !== foundBefore))) throw error;
      if (isDeadlock) await backOff(attempt);
      else foundBefore = patches.length;
    }
  }
}

async function write(
  executor: Executor,
  entity: EntityModel,
  inputs: readonly Fields[],
  patches: readonly Patch[],
  adjust: (draft: Draft, input: Fields) => void,
): Promise<object[]> {
  const updated = await updateEntities(executor, entity, patches, { adjust, trashed: 'with' });
  const byInput = new Map(patches.map(({ input }, position) => [input, updated[position]!]));
  const missing = inputs.filter(input => !byInput.has(input));
  const inserted = await insertEntities(executor, entity, missing);
  let next = 0;
  return inputs.map(input => byInput.get(input) ?? inserted[next++]!);
}

function keepUpdated(
  entity: EntityModel,
  input: Fields,
  draft: Draft,
  by: readonly Column[],
  updated: Set<Column> | undefined,
): void {
  const { values } = draft;
  const version = readVersionOf(entity, input, draft);
  for (const column of entity.columns) {
    const { index, role } = column;
    const identifies = by.includes(column) || entity.primaryKey.includes(column);
    const isUpdated = updated ? updated.has(column) : role !== 'createdAt' && role !== 'updatedAt';
    if (role === 'version') values[index] = version;
    // A row that is given as live is to exist afterwards, so a soft-deleted one is restored.
    else if (role === 'deletedAt' && (values[index] ?? null) === null)
      values[index] = updated?.size === 0 ? undefined : null;
    else if (identifies || !isUpdated) values[index] = undefined;
  }
}

/** A row with no value for a generated key is new. */
function conflictKey(
  entity: EntityModel,
  input: Fields,
  by: readonly Column[],
  filters: Filters | undefined,
): Key | undefined {
  const draft = readDraft(entity, newInstance(entity, input, filters), 'new');
  const key = keyOfDraft(fillFromFilters(filters, entity, draft), by);
  if (key || by.some(column => column.generated)) return key;
  throw new ValidationError(`Each ${entity.name} to upsert needs a value for ${describeKey(by)}, to be matched by.`);
}

function readOptions(entity: EntityModel, given: unknown): { by: readonly Column[]; updated: Set<Column> | undefined } {
  const options = knownOptions(given as Fields, OPTION_NAMES, 'An upsert', ValidationError);
  const [conflict, update] = OPTION_NAMES.map(name => fieldNames(options[name], name));
  return {
    by: conflict ? uniqueKeyNamed(entity, conflict, '"conflict"') : entity.primaryKey,
    updated: update && new Set(update.flatMap(name => columnsOfField(entity, name))),
  };
}

function fieldNames(value: unknown, option: string): readonly string[] | undefined {
  if (value === undefined) return undefined;
  const names: unknown[] = Array.isArray(value) ? value : [value];
  if (names.every(name => typeof name === 'string')) return names;
  throw new ValidationError(`"${option}" takes a field's name or a list of them, not ${describeKind(value)}.`);
}
