// Sends a flush plan. What the database generates is left on the drafts.
import { groupBy, RepeatedList } from '../../model/helpers/lists-and-maps.js';
import type { ForeignKey } from '../../model/metadata/foreign-keys.js';
import { type Column, perEntity } from '../../model/metadata/model.js';
import { isSameStored } from '../../model/values/compare.js';
import type { Key } from '../../model/values/key.js';
import { spelledKey } from '../../query/row-keys.js';
import { isTrashed, noKeyError, type RowChange, valueAfter } from '../changes/detect.js';
import type { Draft, Values } from '../input/draft.js';
import type { FlushPlan, Step } from '../plan/flush-plan.js';
import { expecting, instantKeysOf, planUpdate, type RowMatch, type RowUpdate } from '../plan/row-plan.js';
import { findRows, needsLockToSee, staleRow } from '../statements/find-rows.js';
import { insertRows } from '../statements/insert-rows.js';
import { readBack } from '../statements/read-back.js';
import { deleteRows, updateRows } from '../statements/write-rows.js';
import type { Operation } from './operation.js';

const NONE: readonly Column[] = [];
const checkedListOf = perEntity(() => new RepeatedList<Column>());
const MOVED = 'moved to another parent, changed or deleted';

export async function runPlan(operation: Operation, { cleared, steps, postponed }: FlushPlan): Promise<void> {
  // The extra writes that break a cycle. The change's own step checks and counts its version.
  const updateAgain = async (writes: readonly (readonly [RowChange, readonly Column[], Values])[]): Promise<void> => {
    for (const [entity, own] of groupBy(writes, ([change]) => change.entity)) {
      const updates = own.map(([change, columns, values]): RowUpdate => {
        const update = { key: keyAfter(change), columns, values, trashed: 'with', keepsVersion: true } as const;
        return values === change.draft.values ? update : checked(change, update, columns);
      });
      const matched = await updateRows(operation.executor, entity, updates);
      if (matched < updates.length && own.some(([{ kind }]) => kind === 'update')) staleRow(entity);
    }
  };
  const clearedOf = new Map<RowChange, readonly Column[]>();
  for (const { change, columns } of cleared)
    clearedOf.set(change, [...new Set([...(clearedOf.get(change) ?? []), ...columns])]);
  const nulls = ({ entity }: RowChange, columns: readonly Column[]): Values =>
    entity.columns.map(column => (columns.includes(column) ? null : undefined));
  if (cleared.length > 0) await updateAgain([...clearedOf].map(([change, own]) => [change, own, nulls(change, own)]));
  const postponedOf = groupBy(postponed, ({ change }) => change);
  for (const step of steps) {
    for (const change of step.changes) {
      if (change.newParents.size === 0 && postponed.length === 0) continue;
      const later = postponedOf.get(change)?.map(({ foreignKey }) => foreignKey) ?? [];
      for (const [foreignKey, parent] of change.newParents)
        if (!later.includes(foreignKey)) fillKey(change, foreignKey, parent);
      for (const { index, nullable } of later.flatMap(({ columns }) => columns))
        if (nullable) change.draft.values[index] = null;
    }
    await runStep(operation, step, clearedOf);
  }
  for (const { change, foreignKey, parent } of postponed) fillKey(change, foreignKey, parent);
  if (postponed.length > 0) {
    await updateAgain(
      [...postponedOf].map(([change, own]) => {
        const isLate = (column: Column): boolean => own.some(({ foreignKey }) => foreignKey.columns.includes(column));
        return [change, change.entity.columns.filter(column => column.nullable && isLate(column)), change.draft.values];
      }),
    );
  }
  // Last, since a trigger on one table may write to another.
  for (const { kind, entity, changes } of steps) {
    if (kind !== 'delete') await readBack(operation.executor, entity, kind, changes, keyAfter);
  }
}

async function runStep(
  { executor, written }: Operation,
  { kind, entity, changes }: Step,
  cleared: ReadonlyMap<RowChange, readonly Column[]>,
): Promise<void> {
  if (kind === 'insert') return insertRows(executor, entity, changes.map(draftOf));
  if (kind === 'update') {
    const now = Date.now();
    const updates = changes.map(change => {
      // A soft-deleted row is updated only if it was already soft-deleted when it was read.
      const trashed = isTrashed(entity, change.before!) ? 'with' : undefined;
      const update = planUpdate(entity, change.draft, spelledKey(entity.primaryKey, change.before!), now, trashed);
      return checked(change, update, update.columns, cleared.size > 0 ? cleared.get(change) : undefined);
    });
    written?.push([entity, updates]);
    if ((await updateRows(executor, entity, updates)) < updates.length)
      staleRow(entity, changes.some(({ follows }) => follows) ? MOVED : undefined);
    return;
  }
  const matches = changes.map(change => {
    const key = spelledKey(entity.primaryKey, change.before!);
    return checked<RowMatch>(
      change,
      { key, version: change.draft.version, trashed: 'with' },
      NONE,
      cleared.get(change),
    );
  });
  written?.push([entity, matches]);
  if ((await deleteRows(executor, entity, matches)) >= matches.length) return;
  const followers = matches.filter((_, position) => changes[position]!.follows).map(({ key }) => key);
  const lock = needsLockToSee(executor);
  const left = await findRows(executor, entity, followers, { columns: [], trashed: 'with', lock });
  if (left.some(Boolean)) staleRow(entity, MOVED);
  // Deleting a row that is already gone is a conflict only if a version was expected.
  if (matches.some(({ version }) => version !== undefined)) staleRow(entity);
}

/**
 * Adds the conflict check to a match: the columns that are `set`, and the key that the change `follows`, must still
 * hold the values that were read. Columns that were `cleared` have been checked by that earlier write.
 */
function checked<T extends RowMatch>(
  change: RowChange,
  match: T,
  set: readonly Column[],
  cleared?: readonly Column[],
): T {
  const { entity, before, draft, follows, wasRead, kind } = change;
  const isGuarding = wasRead && kind === 'update' && !entity.definition.concurrency;
  const columns = checkedListOf(entity).restart();
  if (wasRead) for (const column of instantKeysOf(entity)) columns.add(column);
  for (const column of isGuarding ? set : NONE) {
    // Every update sets `@UpdatedAt`, and a key that is written as it was read is no change.
    const isKept = column.isKey && !cleared && isSameStored(column, draft.values[column.index], before![column.index]);
    if (column.role !== 'updatedAt' && !isKept && !cleared?.includes(column)) columns.add(column);
  }
  for (const column of follows ?? NONE)
    if ((before![column.index] ?? null) !== null && !cleared?.includes(column)) columns.addOnce(column);
  return expecting(match, before!, columns.finish());
}

const draftOf = ({ draft }: RowChange): Draft => draft;

function keyAfter(change: RowChange): Key {
  return change.entity.primaryKey.map(column => valueAfter(change, column) ?? null);
}

function fillKey({ draft }: RowChange, foreignKey: ForeignKey, parent: RowChange): void {
  foreignKey.referenced.forEach((referenced, position) => {
    const value = valueAfter(parent, referenced);
    if (value === undefined || value === null) throw noKeyError(foreignKey, referenced);
    draft.values[foreignKey.columns[position]!.index] = value;
  });
}
