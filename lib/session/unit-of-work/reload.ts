// Refreshes the entities of a Unit of Work after their rows were written directly, by a repository or a cascade.
import type { Executor } from '../../connection/executor.js';
import type { Journal } from '../../connection/transactions/journal.js';
import { groupBy, innerMap } from '../../model/helpers/lists-and-maps.js';
import type { Column, Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { isSameStored } from '../../model/values/compare.js';
import type { Key } from '../../model/values/key.js';
import { isTrashed } from '../../persistence/changes/detect.js';
import { type Entry, storedKey } from '../../persistence/changes/entry.js';
import { ParentIndex } from '../../persistence/changes/graph.js';
import type { Tracker } from '../../persistence/changes/tracker.js';
import { findRows, needsLockToSee } from '../../persistence/statements/find-rows.js';
import { fixUp, type Moves, shownKeysOf } from '../../persistence/write-back/fix-up.js';
import type { QueryContext } from '../../query/context.js';
import { readRelated } from '../../query/load.js';
import { sourceOf } from '../../query/origin.js';
import { spelledKey } from '../../query/row-keys.js';
import { overwrite } from './overwrite.js';

/**
 * Reads the rows again, and gives the entries whose row is gone. Those are tracked no longer. `ownColumns` gives what
 * the caller has just written to an entry's row, or nothing if its unsaved changes are to be dropped.
 */
export async function reload(
  executor: Executor,
  tracker: Tracker,
  all: readonly Entry[],
  ownColumns: (entry: Entry) => readonly Column[] | undefined,
  journal: Journal,
): Promise<Entry[]> {
  const [gone, moved] = [[] as Entry[], new Map<Entry, readonly Column[]>()];
  for (const [entity, entries] of groupBy(all, entry => entry.entity)) {
    const keys = entries.map(({ origin }) => spelledKey(entity.primaryKey, origin.row!));
    const rows = await findRows(executor, entity, keys, { trashed: 'with', lock: needsLockToSee(executor) });
    const source = sourceOf(entity, executor);
    entries.forEach((entry, position) => {
      const [row, before, own] = [rows[position], entry.origin.row!, ownColumns(entry)];
      if (row) overwrite(entry, row, source, own, journal);
      const after = entry.origin.row!;
      const isNewlyTrashed = isTrashed(entity, after) && (!isTrashed(entity, before) || own?.some(isDeletedAt));
      if (!row || isNewlyTrashed) return void gone.push(entry);
      const differs = (column: Column): boolean => !isSameStored(column, before[column.index], after[column.index]);
      moved.set(entry, [...(own ?? []), ...entity.columns.filter(column => column.isKey && differs(column))]);
    });
  }
  fixUp(tracker, { gone, moves: movesBy(tracker, moved) }, journal);
  return gone;
}

function isDeletedAt({ role }: Column): boolean {
  return role === 'deletedAt';
}

/** The parent that each entry now has. `changed` gives the columns that may have changed in it. */
export function movesBy(tracker: Tracker, changed: ReadonlyMap<Entry, readonly Column[]>): Moves {
  const moves: Moves = new Map();
  const parents = new ParentIndex(tracker);
  for (const [entry, columns] of changed) {
    for (const foreignKey of shownKeysOf(entry.entity)) {
      if (!foreignKey.columns.some(column => columns.includes(column))) continue;
      const key = storedKey(entry, foreignKey.columns);
      innerMap(moves, foreignKey).set(entry, key ? parents.find(foreignKey, key, false) : null);
    }
  }
  return moves;
}

/** After a junction helper has changed an owner's links, shows them in the loaded collections of both sides. */
export async function reloadLinks(
  context: QueryContext,
  tracker: Tracker,
  relation: Relation,
  key: Key,
  journal: Journal,
): Promise<void> {
  const { source, target, inverse } = relation;
  const { executor } = context;
  // The rows that `pretend` invents must not enter the tracker.
  if (executor.isPretending) return;
  const others = [...tracker.entries.values()].filter(
    entry => inverse && entry.entity === target && entry.related(inverse),
  );
  if (others.length === 0 && !tracker.find(source, key)?.related(relation)) return;
  const [row] = tracker.find(source, key) ? [] : await findRows(executor, source, [key]);
  const owner = row ? tracker.entries.get(tracker.entity(sourceOf(source, executor), row)) : tracker.find(source, key);
  if (!owner) return;
  const id = source.primaryKey.map(({ index }) => owner.snapshot![index]);
  const linked = new Set((await readRelated(context, relation, id)) as Fields[]);
  const affected = [...linked, ...(owner.related(relation) ?? []), ...others.map(entry => entry.object)];
  const links = affected.flatMap(object => {
    const member = tracker.entries.get(object);
    return member ? [{ relation, owner, member, isLinked: linked.has(object) }] : [];
  });
  fixUp(tracker, { links }, journal);
}
