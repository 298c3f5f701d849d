// Finds the tracked entities that the database will change or delete on behalf of a deleted row.
import type { Executor } from '../../connection/executor.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import { foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import type { EntityModel } from '../../model/metadata/model.js';
import { type Key, keyText } from '../../model/values/key.js';
import { dirtyFields, type Entry } from '../../persistence/changes/entry.js';
import type { Tracker } from '../../persistence/changes/tracker.js';
import { selectRows } from '../../persistence/statements/find-rows.js';
import { keyFromRow, spelledKey } from '../../query/row-keys.js';

const ACTS_ON_CHILDREN = ['cascade', 'setNull', 'setDefault'];

/** The entities whose rows the deletion of one of this entity's can reach. */
function reachOf(entity: EntityModel): Set<EntityModel> {
  const [deleted, reached] = [new Set([entity]), new Set<EntityModel>()];
  for (const parent of deleted) {
    for (const { child, onDelete = '' } of foreignKeysOf(entity.model).byParent.get(parent)!) {
      if (ACTS_ON_CHILDREN.includes(onDelete)) reached.add(child);
      if (onDelete === 'cascade') deleted.add(child);
    }
  }
  return reached;
}

/**
 * The tracked entries that the actions of foreign keys will reach when these rows are deleted. The way may lead through
 * rows that are not tracked, so the database is asked, but only on the way to an entity that is `wanted`.
 */
export async function reachedByDelete(
  executor: Executor,
  tracker: Tracker,
  entity: EntityModel,
  keys: readonly Key[],
  wanted = (type: EntityModel): boolean => tracker.tracksAny(type),
): Promise<Entry[]> {
  const [reached, seen] = [new Set<Entry>(), new Set<string>()];
  const levels: [EntityModel, readonly Key[]][] = executor.isPretending ? [] : [[entity, keys]];
  for (const [parent, parentKeys] of levels) {
    for (const { child, columns, referenced, onDelete = '' } of foreignKeysOf(entity.model).byParent.get(parent)!) {
      const goesOn = onDelete === 'cascade' && [...reachOf(child)].some(wanted);
      if (!goesOn && !(ACTS_ON_CHILDREN.includes(onDelete) && wanted(child))) continue;
      const isByKey = referenced.every((column, part) => column === parent.primaryKey[part]);
      const lookup = { columns: referenced, by: parent.primaryKey, trashed: 'with' } as const;
      const values = isByKey ? parentKeys : await selectRows(executor, parent, parentKeys, lookup);
      const targets = values.map(row => keyFromRow(referenced, row));
      const rows = await selectRows(executor, child, targets, {
        columns: child.primaryKey,
        by: columns,
        trashed: 'with',
      });
      const found = rows.map(row => keyFromRow(child.primaryKey, row));
      for (const entry of found.map(key => tracker.find(child, key))) {
        // A deleted entity with unsaved changes stays tracked, so that the save reports their loss.
        if (entry && (onDelete !== 'cascade' || dirtyFields(entry).length === 0)) reached.add(entry);
      }
      const next = goesOn ? found.filter(key => seen.size < seen.add(child.name + keyText(key)).size) : [];
      if (next.length > 0) levels.push([child, next]);
    }
  }
  return [...reached];
}

/** The tracked entries that a cascade reaches through untracked rows. The flush itself handles the direct children. */
export async function beyondCascades(
  executor: Executor,
  tracker: Tracker,
  deletes: readonly Entry[],
): Promise<Entry[]> {
  const deleted = new Set(deletes);
  const left = new Set([...tracker.entries.values()].filter(entry => !deleted.has(entry)).map(entry => entry.entity));
  const reached: Entry[][] = [];
  for (const [entity, own] of groupBy(deletes, entry => entry.entity)) {
    const children = foreignKeysOf(entity.model).byParent.get(entity)!;
    const behind = new Set(
      children.flatMap(({ child, onDelete }) => (onDelete === 'cascade' ? [...reachOf(child)] : [])),
    );
    const keys = own.map(({ origin }) => spelledKey(entity.primaryKey, origin.row!));
    reached.push(await reachedByDelete(executor, tracker, entity, keys, type => behind.has(type) && left.has(type)));
  }
  return [...new Set(reached.flat())].filter(entry => !deleted.has(entry));
}
