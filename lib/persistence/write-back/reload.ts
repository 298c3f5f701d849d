// Keeps tracked entities true after their rows were written past the tracker.
import type { EntityModel, Relation } from '../../model/model.js';
import type { QueryContext } from '../../query/context.js';
import { readRelated } from '../../query/load.js';
import { findRows, needsLockToSee } from '../statements/find-rows.js';
import { groupBy, innerMap } from '../grouping.js';
import { Journal } from '../journal.js';
import { distinctKeys, findKeyInObject, type Key, keyText } from '../input/keys.js';
import type { Fields } from '../input/shape.js';
import { isUntouched } from '../untouched.js';
import { trackStored } from '../changes/attach.js';
import { isTrashed } from '../changes/detect.js';
import { dirtyFields, type Entry, storedKey } from '../changes/entry.js';
import { fixUp, type Moves } from './fix-up.js';
import { foreignKeysOf } from '../changes/foreign-keys.js';
import { overwrite, type Pending } from '../changes/overwrite.js';
import { ParentIndex } from '../changes/parent-index.js';
import type { Tracker } from '../changes/tracker.js';

/** Reads the rows again, and gives the entries whose row is gone. Those are tracked no longer. */
export async function reload(
  { executor }: QueryContext,
  tracker: Tracker,
  entries: readonly Entry[],
  pending: Pending,
): Promise<Entry[]> {
  if (entries.length === 0) return [];
  const { entity } = entries[0]!;
  const keys = entries.map(entry => storedKey(entry, entity.primaryKey)!);
  const rows = await findRows(executor, entity, keys, { trashed: 'with', lock: needsLockToSee(executor) });
  const journal = Journal.until(executor);
  const snapshots = new Map(entries.map(entry => [entry, entry.snapshot!]));
  const gone = entries.filter((entry, position) => {
    const row = rows[position];
    if (row) overwrite(entry, row, pending, journal);
    return !row || (isTrashed(entity, entry.snapshot!) && !isTrashed(entity, snapshots.get(entry)!));
  });
  fixUp(tracker, { gone, moves: movesOf(tracker, entries, snapshots) }, journal);
  return gone;
}

/** After rows were deleted for good, shows what the actions of foreign keys did to the tracked rows that pointed at them. */
export async function reloadChildren(
  context: QueryContext,
  tracker: Tracker,
  entity: EntityModel,
  keys: readonly Key[],
  gone: readonly Entry[],
): Promise<void> {
  for (const { child, columns, referenced, onDelete } of foreignKeysOf(entity.model).byParent.get(entity)!) {
    if (onDelete !== 'cascade' && onDelete !== 'setNull' && onDelete !== 'setDefault') continue;
    // A row that was not tracked is known by its primary key alone.
    const untracked = keys.map(key => referenced.map(column => key[entity.primaryKey.indexOf(column)] ?? null));
    const deleted = distinctKeys([...untracked, ...gone.map(parent => storedKey(parent, referenced) ?? [])]);
    const children = [...tracker.entries.values()].filter(entry => {
      const key = entry.entity === child && storedKey(entry, columns);
      // One that is gone with unsaved changes stays tracked, so that the save reports their loss.
      return key && deleted.has(keyText(key)) && (onDelete !== 'cascade' || dirtyFields(entry).length === 0);
    });
    const goneToo = await reload(context, tracker, children, 'keep');
    if (goneToo.length > 0) await reloadChildren(context, tracker, child, [], goneToo);
  }
}

/** Gives the tracked object for each entity that a repository has just written. */
export async function trackWritten(
  context: QueryContext,
  tracker: Tracker,
  entity: EntityModel,
  written: readonly Fields[],
): Promise<Fields[]> {
  const journal = Journal.until(context.executor);
  const [updated, untouched, fresh] = [[] as Entry[], [] as Entry[], [] as Entry[]];
  const moved = new Set<Entry>();
  const objects = written.map(object => {
    const tracked = tracker.find(entity, findKeyInObject(entity, object, entity.primaryKey)!);
    const graph = tracked ? [] : trackStored(tracker, entity, object, journal);
    const isNew = new Set(graph);
    for (const parent of graph) for (const child of movedTo(tracker, parent)) if (!isNew.has(child)) moved.add(child);
    const entry = tracked ?? graph[0]!;
    (!tracked ? fresh : isUntouched(object) ? untouched : updated).push(entry);
    return entry.object;
  });
  fixUp(tracker, { moves: movesOf(tracker, fresh, new Map()) }, journal);
  await reload(context, tracker, updated, 'keepAfterWrite');
  await reload(context, tracker, untouched, 'keep');
  for (const children of groupBy([...moved], child => child.entity).values()) {
    await reload(context, tracker, children, 'keepAfterWrite');
  }
  return objects;
}

/** The tracked children that a nested insert has taken from another parent, or from none. */
function movedTo(tracker: Tracker, parent: Entry): Entry[] {
  return foreignKeysOf(parent.entity.model)
    .byParent.get(parent.entity)!
    .flatMap(({ toChildren, columns, referenced }) => {
      const members = (toChildren && parent.related?.get(toChildren)) ?? [];
      return members
        .flatMap(member => tracker.entries.get(member) ?? [])
        .filter(child => !isSameKey(storedKey(child, columns), storedKey(parent, referenced)));
    });
}

function isSameKey(left: Key | undefined, right: Key | undefined): boolean {
  return (left && keyText(left)) === (right && keyText(right));
}

function movesOf(tracker: Tracker, entries: readonly Entry[], before: ReadonlyMap<Entry, Entry['snapshot']>): Moves {
  const moves: Moves = new Map();
  const parents = new ParentIndex(tracker);
  for (const entry of entries) {
    for (const foreignKey of foreignKeysOf(entry.entity.model).byChild.get(entry.entity)!) {
      const key = storedKey(entry, foreignKey.columns);
      const was = storedKey({ ...entry, snapshot: before.get(entry) }, foreignKey.columns);
      if (isSameKey(key, was)) continue;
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
): Promise<void> {
  const { source, target, inverse } = relation;
  const { executor } = context;
  // Made-up rows would stay in the tracker.
  if (executor.isPretending) return;
  const others = [...tracker.entries.values()].filter(
    entry => inverse && entry.entity === target && entry.related?.has(inverse),
  );
  if (others.length === 0 && !tracker.find(source, key)?.related?.has(relation)) return;
  const [row] = tracker.find(source, key) ? [] : await findRows(executor, source, [key]);
  const owner = row ? tracker.entries.get(tracker.entity(source, row)) : tracker.find(source, key);
  if (!owner) return;
  const id = source.primaryKey.map(({ index }) => owner.snapshot![index]);
  const linked = new Set((await readRelated(context, relation, id)) as Fields[]);
  const affected = [...linked, ...(owner.related?.get(relation) ?? []), ...others.map(entry => entry.object)];
  const links = affected.flatMap(object => {
    const member = tracker.entries.get(object);
    return member ? [{ relation, owner, member, isLinked: linked.has(object) }] : [];
  });
  fixUp(tracker, { links }, Journal.until(executor));
}
