import type { Executor } from '../connection/executor.js';
import { ValidationError } from '../errors/index.js';
import type { Column, EntityModel } from '../model/model.js';
import type { Trashed } from '../query/steps.js';
import { draftAssignedParents } from './assigned-parents.js';
import { describeKey } from './input/connect.js';
import { checkDependents } from './dependents.js';
import { type Draft, keyOfDraft, refuseOverruled } from './input/draft.js';
import { findRows, needsLockToSee } from './statements/find-rows.js';
import { hasHook, runHooks } from './hooks.js';
import { checkProperties, isInstance } from './input/objects.js';
import { Journal } from './journal.js';
import { distinctKeys, type Key } from './input/keys.js';
import { planUpdate } from './plan/row-plan.js';
import type { Fields } from './input/shape.js';
import { draftEdits, takeSnapshot } from './changes/snapshot.js';
import { noteUpdate } from './untouched.js';
import { draftChanges, rowNotFound, staleRow } from './update.js';
import { updatedEntity } from './write-back/write-back.js';
import { updateRows } from './statements/write-rows.js';

export interface Patch {
  readonly key: Key;
  readonly input: Fields;
}

export interface PatchOptions {
  readonly trashed?: Trashed;
  /** Changes what each input would write. */
  readonly adjust?: (draft: Draft, input: Fields) => void;
}

/** For an object that holds its own primary key. */
export function patchOf(entity: EntityModel, input: Fields): Patch {
  const key = keyOfDraft(draftChanges(entity, input), entity.primaryKey);
  if (key) return { key, input };
  throw new ValidationError(`Each ${entity.name} to update needs its ${describeKey(entity.primaryKey)}.`);
}

export function refuseRepeatedKeys(entity: EntityModel, keys: readonly Key[], by: readonly Column[]): void {
  if (distinctKeys(keys).size === keys.length) return;
  throw new ValidationError(`The list holds the same ${describeKey(by)} of ${entity.name} twice. Merge the two.`);
}

/** Gives the entities as they now stand, in the order of the patches. */
export async function updateEntities(
  executor: Executor,
  entity: EntityModel,
  patches: readonly Patch[],
  options: PatchOptions = {},
): Promise<object[]> {
  if (patches.length === 0) return [];
  const keys = patches.map(patch => patch.key);
  const { trashed } = options;
  refuseRepeatedKeys(entity, keys, entity.primaryKey);
  return executor.atomic(async inner => {
    const journal = Journal.until(inner);
    const drafts = await draftPatches(inner, entity, patches, options, journal);
    for (const [position, { key, input }] of patches.entries()) {
      const checking = checkDependents(inner, entity, key, input, drafts[position]!);
      if (checking) await checking;
    }
    const now = Date.now();
    const updates = drafts.map((draft, position) => planUpdate(entity, draft, keys[position]!, now, trashed));
    if ((await updateRows(inner, entity, updates)) < updates.length) {
      const found = await findRows(inner, entity, keys, { columns: [], trashed });
      return found.includes(undefined) ? rowNotFound(entity) : staleRow(entity);
    }
    const rows = await findRows(inner, entity, keys, { trashed: 'with', lock: needsLockToSee(inner) });
    const updated = patches.map(({ input }, position) => {
      const row = rows[position] ?? rowNotFound(entity);
      return noteUpdate(updatedEntity(entity, input, row, journal), updates[position]!);
    });
    await runHooks(entity, updated, 'afterSave', journal);
    return updated;
  });
}

/** A plain patch has no hook, so `beforeSave` runs on the stored entity with the patch applied. */
async function draftPatches(
  executor: Executor,
  entity: EntityModel,
  patches: readonly Patch[],
  { adjust, trashed }: PatchOptions,
  journal: Journal,
): Promise<Draft[]> {
  const instances = patches.map(patch => patch.input).filter(input => isInstance(entity, input));
  await runHooks(entity, instances, 'beforeSave', journal);
  const drafts = patches.map(({ input }) => {
    const draft = draftChanges(entity, input);
    refuseOverruled(draft);
    adjust?.(draft, input);
    return draft;
  });
  if (instances.length === patches.length || !hasHook(entity.type.prototype as Fields, 'beforeSave')) return drafts;
  const keys = patches.map(patch => patch.key);
  const rows = await findRows(executor, entity, keys, { trashed, lock: true });
  for (const [position, { input }] of patches.entries()) {
    if (isInstance(entity, input)) continue;
    const draft = drafts[position]!;
    const row = rows[position] ?? rowNotFound(entity);
    const patched = entity.read(
      row.map((wire, index) => (draft.values[index] === undefined ? wire : draft.values[index])),
    ) as Fields;
    const [before, copy] = [takeSnapshot(entity, patched), { ...patched }];
    await runHooks(entity, [patched], 'beforeSave', journal);
    checkProperties(entity, patched);
    draftEdits(entity, patched, before, draft);
    draftAssignedParents(entity, patched, copy, draft, { clears: true });
  }
  return drafts;
}
