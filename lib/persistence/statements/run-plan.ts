// Sends a flush plan. What the database generates is left on the drafts.
import type { Executor } from '../../connection/executor.js';
import { ConcurrencyError } from '../../errors/index.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { groupBy } from '../grouping.js';
import { relationLabel, type Values, writtenValue } from '../input/draft.js';
import { hiddenEndOf } from './filter-guards.js';
import { findRows, needsLockToSee } from './find-rows.js';
import { insertRows } from './insert-rows.js';
import { compareKeys, type Key, type Link } from '../input/keys.js';
import { linkInserts } from '../junctions/link-inserts.js';
import { deleteLinks, missingLinks } from '../junctions/link-table.js';
import { missingRow } from '../junctions/referenced-keys.js';
import type { RowMatch } from './row-match.js';
import { planUpdate, type RowUpdate } from '../plan/row-plan.js';
import { staleRow } from '../update.js';
import { deleteRows, updateRows } from './write-rows.js';
import { type Changes, isTrashed, noKeyError, type RowChange, valueBefore } from '../changes/detect.js';
import type { Entry } from '../changes/entry.js';
import type { FlushPlan, Step } from '../plan/flush-plan.js';
import type { ForeignKey } from '../changes/foreign-keys.js';
import type { LinkChange } from '../changes/graph.js';

export async function runPlan(executor: Executor, { cleared, steps, postponed }: FlushPlan): Promise<void> {
  await updateAgain(
    executor,
    cleared.map(({ change, columns }) => {
      const values: Values = [];
      for (const { index } of columns) values[index] = null;
      return { change, columns, values };
    }),
  );
  const clearedChanges = new Set(cleared.map(({ change }) => change));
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
    await runStep(executor, step, clearedChanges);
  }
  for (const { change, foreignKey, parent } of postponed) fillKey(change, foreignKey, parent);
  await updateAgain(
    executor,
    [...postponedOf].map(([change, own]) => {
      const columns = change.entity.columns.filter(
        column => column.nullable && own.some(({ foreignKey }) => foreignKey.columns.includes(column)),
      );
      return { change, columns, values: change.draft.values };
    }),
  );
}

async function runStep(
  executor: Executor,
  { kind, entity, changes }: Step,
  cleared: ReadonlySet<RowChange>,
): Promise<void> {
  if (kind === 'insert')
    return insertRows(
      executor,
      entity,
      changes.map(change => change.draft),
    );
  if (kind === 'update') {
    const now = Date.now();
    const updates = changes.map(change => {
      // Only a row that was read as soft-deleted may be changed as such.
      const trashed = isTrashed(entity, change.before!) ? 'with' : undefined;
      const update = planUpdate(entity, change.draft, keyBefore(change), now, trashed);
      return change.follows ? { ...update, parent: parentBefore(change, cleared) } : update;
    });
    if ((await updateRows(executor, entity, updates)) >= updates.length) return;
    return updates.some(({ parent }) => parent) ? movedRow(entity) : staleRow(entity);
  }
  const matches = changes.map(change => ({
    key: keyBefore(change),
    version: change.draft.version,
    trashed: 'with' as const,
    parent: parentBefore(change, cleared),
  }));
  if ((await deleteRows(executor, entity, matches)) >= matches.length) return;
  const followers = matches.filter(({ parent }) => parent).map(({ key }) => key);
  const left = await findRows(executor, entity, followers, {
    columns: [],
    trashed: 'with',
    lock: needsLockToSee(executor),
  });
  if (left.some(Boolean)) movedRow(entity);
  // Without a version, a row that is gone already is all that was asked for.
  if (matches.some(({ version }) => version !== undefined)) staleRow(entity);
}

/** Undefined if the key is not known, or may have been cleared to break a cycle. */
function parentBefore(change: RowChange, cleared: ReadonlySet<RowChange>): RowMatch['parent'] {
  const { follows: columns } = change;
  if (!columns || cleared.has(change)) return undefined;
  const key = columns.map(column => valueBefore(change, column) ?? null);
  return key.includes(null) ? undefined : { columns, key };
}

function movedRow({ name }: EntityModel): never {
  throw new ConcurrencyError(
    `A row of ${name} was moved to another parent, changed or deleted after it was read, so nothing was written. Read it again with refresh(), and retry.`,
  );
}

/** The extra write that breaks a cycle. The change's own step checks and counts its version. */
async function updateAgain(
  executor: Executor,
  writes: readonly { change: RowChange; columns: readonly Column[]; values: Values }[],
): Promise<void> {
  for (const [entity, own] of groupBy(writes, ({ change }) => change.entity)) {
    const updates = own.map(({ change, columns, values }): RowUpdate => {
      const key = entity.primaryKey.map(column => valueAfter(change, column) ?? null);
      return { key, columns, values, trashed: 'with', keepsVersion: true };
    });
    await updateRows(executor, entity, updates);
  }
}

function keyBefore(change: RowChange): Key {
  return change.entity.primaryKey.map(column => valueBefore(change, column) ?? null);
}

function valueAfter(change: RowChange, column: Column): BoundValue | undefined {
  const written = writtenValue(change.draft, column);
  return written === undefined ? valueBefore(change, column) : written;
}

function fillKey({ draft }: RowChange, foreignKey: ForeignKey, parent: RowChange): void {
  foreignKey.referenced.forEach((referenced, position) => {
    const value = valueAfter(parent, referenced);
    if (value === undefined || value === null) throw noKeyError(foreignKey, referenced);
    draft.values[foreignKey.columns[position]!.index] = value;
  });
}

/** Writes those of the links that come, or those that go. */
export async function runLinks(
  executor: Executor,
  links: readonly LinkChange[],
  changes: Changes,
  isLinked: boolean,
): Promise<void> {
  for (const [relation, own] of groupBy(
    links.filter(link => link.isLinked === isLinked),
    link => link.relation,
  )) {
    const keyOf = (entry: Entry, columns: readonly Column[]): Key =>
      columns.map(column => {
        const change = isLinked ? changes.of(entry) : undefined;
        const value = change ? valueAfter(change, column) : valueBefore({ before: entry.snapshot }, column);
        if (value === undefined || value === null) throw noKeyError({ label: relationLabel(relation) }, column);
        return value;
      });
    const pairsOf = (some: readonly LinkChange[] = []): Link[] =>
      some
        .map(({ owner, member }): Link => [keyOf(owner, relation.localColumns), keyOf(member, relation.targetColumns)])
        .sort((left, right) => compareKeys(left[0], right[0]) || compareKeys(left[1], right[1]));
    // An entity that was attached has not come through the filters.
    const hiddenEnd = executor.filters && (await hiddenEndOf(executor, relation, pairsOf(own)));
    if (!isLinked) {
      await deleteLinks(
        executor,
        relation,
        pairsOf(own).filter(link => !hiddenEnd?.(link)),
      );
      continue;
    }
    const hidden = hiddenEnd && pairsOf(own).map(hiddenEnd).find(Boolean);
    if (hidden) throw missingRow(relation, hidden);
    // Two stored rows may be linked already, where the collection was loaded in part or not at all.
    // So may any two by a `through` entity, which the plan has just inserted.
    const byAge = groupBy(own, ({ owner, member }) => !relation.through && (!owner.snapshot || !member.snapshot));
    const missing = await missingLinks(executor, relation, pairsOf(byAge.get(false)));
    await linkInserts(relation, [...pairsOf(byAge.get(true)), ...missing], executor.filters)(executor);
  }
}
