// Updates stored rows: with the changed fields of an entity that was read, or with all fields of a patch.
import { andThen } from '../../connection/maybe-promise.js';
import { afterWrite } from '../../connection/statements/unknown-outcome.js';
import type { MaybePromise } from '../../dialect/driver.js';
import { ValidationError } from '../../errors/index.js';
import { isWithin, valueAt } from '../../model/helpers/property-paths.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { isInstance, lacksHidden } from '../../model/metadata/instances.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { describeKey } from '../../model/metadata/unique-keys.js';
import { unwrapTrusted } from '../../model/protected-fields/guarded.js';
import { isSameStored } from '../../model/values/compare.js';
import { compareKeys, distinctKeys, type Key } from '../../model/values/key.js';
import { originOf, readEntity, sourceOf } from '../../query/origin.js';
import { findKeyInObject, keyFromRow, keyInRow } from '../../query/row-keys.js';
import { dirtyFields, storedOrigin } from '../changes/entry.js';
import { changedColumns, snapshotOf } from '../changes/field-snapshot.js';
import { columnsToClear, type Draft, emptyDraft, readDraft, refuseOverruled } from '../input/draft.js';
import { holdsRowKey } from '../input/nested.js';
import { refuseUntrustedMembers } from '../input/plain-references.js';
import { targetKeys } from '../junctions/links.js';
import { dropUpdatedAt, planUpdate, type RowMatch, type RowUpdate } from '../plan/row-plan.js';
import { findRow, findRows, needsLockToSee, refuseStale, rowNotFound, staleRow } from '../statements/find-rows.js';
import { mayRewrite } from '../statements/read-back.js';
import { rowInput } from '../statements/row-match.js';
import { updateWrite } from '../statements/row-statements.js';
import { send } from '../statements/send.js';
import { updateRows } from '../statements/write-rows.js';
import { keepParents } from '../write-back/write-back.js';
import { isSimple } from './insert.js';
import type { Operation } from './operation.js';
import { refuseUnintended, RepositoryFlush } from './repository-flush.js';

export interface Patch {
  readonly key: Key;
  readonly input: Fields;
}

interface PatchOptions {
  /** Changes what each input would write. */
  readonly adjust?: (draft: Draft, input: Fields) => void;
  /** The caller has named the columns to write, so an entity counts as a patch too, and other relations are left out. */
  readonly isExplicit?: boolean;
  /** Soft-deleted rows are written too, and come back. */
  readonly restores?: boolean;
  /** The caller has just seen that the rows exist. */
  readonly wasLookedUp?: boolean;
}

/** The patch of an object that holds its own primary key. */
export function patchOf(entity: EntityModel, input: Fields): Patch {
  const key = findKeyInObject(entity, input, entity.primaryKey);
  if (key) return { key, input };
  throw new ValidationError(`Each ${entity.name} to update needs its ${describeKey(entity.primaryKey)}.`);
}

export function refuseRepeatedKeys(entity: EntityModel, keys: readonly Key[], by: readonly Column[]): void {
  if (keys.length < 2 || distinctKeys(keys).size === keys.length) return;
  throw new ValidationError(`The list holds the same ${describeKey(by)} of ${entity.name} twice. Merge the two.`);
}

/** The values that an input gives. A parent that has no key yet is left to the flush. */
export function draftPatch(entity: EntityModel, input: Fields): Draft {
  const isPlain = !isInstance(entity, input);
  const fields = isPlain ? unwrapTrusted(entity, input, entity.primaryKey) : input;
  const draft = readDraft(entity, fields, 'patch', holdsRowKey);
  if (!isPlain) return dropUpdatedAt(entity, draft);
  refuseOverruled(draft);
  // An embedded value replaces the stored one, but for the guarded and the hidden fields that it leaves out.
  for (const { field = '', index, hidden } of entity.embedded.length > 0 ? entity.columns : []) {
    const path = field.split('.');
    const isLeftOut = path.length > 1 && valueAt(fields, path) === undefined && valueAt(fields, path.slice(0, -1));
    const isKept = isWithin(field, entity.guarded) || (hidden && lacksHidden(entity, fields, field));
    if (isLeftOut && isKept) draft.values[index] = undefined;
  }
  return draft;
}

export function isPlainPatch(entity: EntityModel, input: Fields): boolean {
  return !isInstance(entity, input) && isSimple(entity, input);
}

export function updateEntity(operation: Operation, entity: EntityModel, key: Key, input: Fields): MaybePromise<Fields> {
  if (!isPlainPatch(entity, input))
    return updateEntities(operation, entity, [{ key, input }]).then(([object]) => object!);
  return andThen(
    tryUpdate(operation, entity, key, input, draftPatch(entity, input)),
    object => object ?? rowNotFound(entity),
  );
}

/** For a plain patch. Gives the entity as it now stands, or null if no row has the key. */
export function tryUpdate(
  operation: Operation,
  entity: EntityModel,
  key: Key,
  input: Fields,
  draft: Draft,
): MaybePromise<Fields | null> {
  const update = planUpdate(entity, draft, key, Date.now());
  const finish = (row: Row | undefined): MaybePromise<Fields | null> =>
    row
      ? resultOf(operation, entity, input, row)
      : andThen(refuseStale(operation.executor, entity, update), () => null);
  const read = (match: RowMatch): MaybePromise<Row | undefined> =>
    findRow(operation.executor, entity, match, { lock: needsLockToSee(operation.executor) });
  const { executor } = operation;
  if (update.columns.length === 0) {
    operation.written?.push([entity, [update]]);
    return andThen(read(update), finish);
  }
  // RETURNING misses what a trigger does afterwards.
  const isRewritten = mayRewrite(executor, entity, 'update', update.values);
  if (executor.dialect.capabilities.updateReturning && !isRewritten) {
    operation.written?.push([entity, [update]]);
    const result = send(executor, updateWrite(entity, update, entity.columns), rowInput(update));
    return andThen(result, ({ rows: [row] }) => (row ? afterWrite(executor, () => finish(row)) : finish(row)));
  }
  const write = (): MaybePromise<Fields | null> =>
    andThen(updateRow(operation, entity, update), found =>
      found
        ? afterWrite(operation.executor, () =>
            andThen(read({ key, trashed: 'with' }), row => finish(row ?? rowNotFound(entity))),
          )
        : finish(undefined),
    );
  return isRewritten ? operation.atomic(write) : write();
}

function resultOf({ context }: Operation, entity: EntityModel, input: Fields, row: Row): Fields {
  const object = readEntity(sourceOf(entity, context.executor), row) as Fields;
  keepParents(entity, object, input);
  return object;
}

/** Gives the entities as they now stand, in the order of the patches. */
export async function updateEntities(
  operation: Operation,
  entity: EntityModel,
  patches: readonly Patch[],
  { adjust, isExplicit, restores, wasLookedUp }: PatchOptions = {},
): Promise<Fields[]> {
  if (patches.length === 0) return [];
  const keysOf = (some: readonly Patch[]): Key[] => some.map(({ key }) => key);
  refuseRepeatedKeys(entity, keysOf(patches), entity.primaryKey);
  const trashed = restores ? 'with' : undefined;
  const wasRead = ({ key, input }: Patch): boolean => {
    const row = storedOrigin(entity, input, operation.executor)?.row;
    return !!row && compareKeys(keyInRow(entity.primaryKey, row), keyFromRow(entity.primaryKey, key)) === 0;
  };
  const unread = new Map(
    patches
      .filter(patch => isExplicit || restores || !wasRead(patch))
      .map(patch => [patch, draftPatch(entity, patch.input)]),
  );
  for (const [{ input }, draft] of unread) adjust?.(draft, input);

  if (patches.every(({ input }) => isPlainPatch(entity, input))) {
    return operation.atomic(async () => {
      const [{ executor }, keys, now] = [operation, keysOf(patches), Date.now()];
      const updates = [...unread].map(([{ key }, draft]) => planUpdate(entity, draft, key, now, trashed));
      operation.written?.push([entity, updates]);
      if ((await updateRows(executor, entity, updates)) < updates.length) {
        const found = await findRows(executor, entity, keys, { columns: [], trashed });
        return found.includes(undefined) ? rowNotFound(entity) : staleRow(entity);
      }
      const rows = await findRows(executor, entity, keys, { trashed: 'with', lock: needsLockToSee(executor) });
      return patches.map(({ input }, position) =>
        resultOf(operation, entity, input, rows[position] ?? rowNotFound(entity)),
      );
    });
  }

  const write = async (): Promise<Fields[]> => {
    const graph = new RepositoryFlush(operation, entity);
    const rows = await findRows(operation.executor, entity, keysOf([...unread.keys()]), { trashed, lock: true });
    const [objects, unchanged, found] = [[] as Fields[], [] as Key[], rows.values()];
    for (const patch of patches) {
      const [{ key, input }, draft] = [patch, unread.get(patch)];
      if (!draft) {
        if (dirtyFields(graph.save(input)).length === 0) unchanged.push(key);
        objects.push(input);
        continue;
      }
      const row = found.next().value ?? rowNotFound(entity);
      // Called only for its checks of the key and the required columns.
      planUpdate(entity, { ...draft, given: [], values: [...draft.values] }, key, 0);
      if (wasRead(patch)) checkEdits(entity, input, draft, row, !isExplicit);
      else if (isInstance(entity, input) && !isExplicit) refuseUnintended(entity, input, draft, row);
      else if (!isExplicit) await refuseUntrustedMembers(operation.executor, entity, input, row);
      objects.push(graph.patch(input, draft, row, !isExplicit).object);
    }
    // An unchanged entity sends no UPDATE, so only a lookup notices that its row is gone.
    const left = await findRows(operation.executor, entity, wasLookedUp ? [] : unchanged, { trashed: 'with' });
    if (left.includes(undefined)) rowNotFound(entity);
    await graph.flush();
    return objects;
  };
  return unread.size > 0 ? operation.atomic(write) : write();
}

/** The conflict check of a read entity that is written as a patch. `onlyEdits` drops its unchanged fields. */
function checkEdits(entity: EntityModel, object: Fields, { values }: Draft, row: Row, onlyEdits: boolean): void {
  const origin = originOf(object)!;
  const edited = changedColumns(entity, object, snapshotOf(entity, origin)!);
  for (const column of entity.columns) {
    const { index, role } = column;
    if (values[index] === undefined || role) continue;
    const isChecked = !entity.definition.concurrency && (!origin.source.isFromCaller || edited.includes(column));
    if (onlyEdits && !edited.includes(column) && column.field !== undefined) values[index] = undefined;
    else if (isChecked && !isSameStored(column, origin.row![index], row[index])) staleRow(entity);
  }
}

/** Whether there was a row. */
export function updateRow(
  { executor, written }: Operation,
  entity: EntityModel,
  update: RowUpdate,
): MaybePromise<boolean> {
  return andThen(send(executor, updateWrite(entity, update), rowInput(update)), ({ affectedRows }) => {
    if (affectedRows > 0) written?.push([entity, [update]]);
    return affectedRows > 0;
  });
}

/** Points a row's foreign key at the target with this primary key, or at nothing. It makes one write. */
export async function setRelated(
  operation: Operation,
  relation: Relation,
  key: Key,
  target: Key | null,
): Promise<void> {
  const { source, localColumns } = relation;
  const draft = emptyDraft(source);
  const foreignKey = target && (await targetKeys(operation.executor, relation, [target]))[0]!;
  if (foreignKey) localColumns.forEach(({ index }, position) => (draft.values[index] = foreignKey[position]));
  else for (const { index } of columnsToClear(localColumns)) draft.values[index] = null;
  const update = planUpdate(source, draft, key, Date.now());
  const found =
    update.columns.length > 0 ? updateRow(operation, source, update) : findRow(operation.executor, source, update);
  if (!(await found)) rowNotFound(source);
}
