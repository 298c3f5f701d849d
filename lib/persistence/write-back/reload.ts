// Keeps the entities of a Unit of Work true after their rows were written past it.
import type { Executor } from '../../connection/executor.js';
import type { Column, EntityModel, Relation } from '../../model/model.js';
import type { QueryContext } from '../../query/context.js';
import { readRelated } from '../../query/load.js';
import { sourceOf } from '../../query/origin.js';
import { storedEntry, trackGraph } from '../changes/attach.js';
import { type Change, isTrashed } from '../changes/detect.js';
import { dirtyFields, type Entry, storedKey } from '../changes/entry.js';
import { foreignKeysOf } from '../changes/foreign-keys.js';
import { ParentIndex } from '../changes/graph.js';
import { overwrite } from '../changes/overwrite.js';
import { isSameStored } from '../changes/snapshot.js';
import type { Tracker } from '../changes/tracker.js';
import { groupBy, innerMap } from '../../model/grouping.js';
import { findKeyInObject, type Key, keyFromRow, keyText, spelledKey } from '../input/keys.js';
import type { Fields } from '../input/shape.js';
import type { Journal } from '../journal.js';
import { findRows, needsLockToSee, selectRows } from '../statements/find-rows.js';
import { fixUp, type Moves, shownKeysOf } from './fix-up.js';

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
    entries.forEach((entry, position) => {
      const [row, before, own] = [rows[position], entry.origin.row!, ownColumns(entry)];
      if (row) overwrite(entry, row, sourceOf(entity, executor), own, journal);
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

/** Given for each entry the columns that may have changed. */
function movesBy(tracker: Tracker, changed: ReadonlyMap<Entry, readonly Column[]>): Moves {
  const [moves, parents]: [Moves, ParentIndex] = [new Map(), new ParentIndex(tracker)];
  for (const [entry, columns] of changed) {
    for (const foreignKey of shownKeysOf(entry.entity)) {
      if (!foreignKey.columns.some(column => columns.includes(column))) continue;
      const key = storedKey(entry, foreignKey.columns);
      innerMap(moves, foreignKey).set(entry, key ? parents.find(foreignKey, key, false) : null);
    }
  }
  return moves;
}

/** Tracks the entities that a repository gave, and gives the tracked object for each. */
export function trackWritten(
  tracker: Tracker,
  entity: EntityModel,
  written: readonly Fields[],
  journal: Journal,
): Fields[] {
  const trackedFor = (type: EntityModel, object: Fields): Fields | undefined =>
    tracker.tracks(object) ? object : tracker.find(type, findKeyInObject(type, object, type.primaryKey) ?? [])?.object;
  const fresh = new Map<Entry, readonly Column[]>();
  const objects = written.map(object => {
    const tracked = trackedFor(entity, object) ?? object;
    const known = tracker.entries.get(tracked);
    const graph = trackGraph(
      tracker,
      known ?? storedEntry(tracker.executor, entity, object),
      known ? undefined : journal,
    );
    for (const entry of graph) {
      // A write reads the rows that it connects into objects of its own, in whose place the tracked ones belong.
      const twin = entry !== graph[0] && tracker.find(entry.entity, storedKey(entry, entry.entity.primaryKey)!);
      if (twin && twin !== entry && dirtyFields(entry).length === 0) replace(tracker, entry, twin, journal);
      else if (entry === graph[0] || !twin) fresh.set(entry, entry.entity.columns);
    }
    return tracked;
  });
  fixUp(tracker, { moves: movesBy(tracker, fresh) }, journal);
  return objects;
}

function replace(tracker: Tracker, entry: Entry, twin: Entry, journal: Journal): void {
  const swap = (members: readonly Fields[]): Fields[] => members.map(one => (one === entry.object ? twin.object : one));
  for (const owner of tracker.ownersOf(entry.object)) {
    for (const relation of owner.entity.relations.values()) {
      const [was, held] = [owner.related(relation), owner.object[relation.name]];
      if (!was?.includes(entry.object)) continue;
      if (Array.isArray(held)) journal.setItems(held, swap(held as Fields[]));
      else if (held === entry.object) journal.set(owner.object, relation.name, twin.object);
      tracker.setRelated(owner, relation, swap(was), journal);
    }
  }
  tracker.forget(entry);
}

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
        // One that is gone with unsaved changes stays tracked, so that the save reports their loss.
        if (entry && (onDelete !== 'cascade' || dirtyFields(entry).length === 0)) reached.add(entry);
      }
      const next = goesOn ? found.filter(key => seen.size < seen.add(child.name + keyText(key)).size) : [];
      if (next.length > 0) levels.push([child, next]);
    }
  }
  return [...reached];
}

/** A flush sees to the tracked children of what it deletes. This gives the entries that lie behind untracked rows. */
export async function beyondCascades(
  executor: Executor,
  tracker: Tracker,
  writes: readonly Change[],
): Promise<Entry[]> {
  const deletes = writes.filter(({ kind }) => kind === 'delete');
  const deleted = new Set(deletes.map(({ entry }) => entry));
  const left = new Set([...tracker.entries.values()].filter(entry => !deleted.has(entry)).map(entry => entry.entity));
  const reached: Entry[][] = [];
  for (const [entity, own] of tracker.isUnitOfWork ? groupBy(deletes, change => change.entity) : []) {
    const children = foreignKeysOf(entity.model).byParent.get(entity)!;
    const behind = new Set(
      children.flatMap(({ child, onDelete }) => (onDelete === 'cascade' ? [...reachOf(child)] : [])),
    );
    const keys = own.map(({ before }) => spelledKey(entity.primaryKey, before!));
    reached.push(await reachedByDelete(executor, tracker, entity, keys, type => behind.has(type) && left.has(type)));
  }
  return [...new Set(reached.flat())].filter(entry => !deleted.has(entry));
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
  // Made-up rows would stay in the tracker.
  if (executor.isPretending) return;
  const others = [...tracker.entries.values()].filter(
    entry => inverse && entry.entity === target && entry.related(inverse),
  );
  if (others.length === 0 && !tracker.find(source, key)?.related(relation)) return;
  const [row] = tracker.find(source, key) ? [] : await findRows(executor, source, [key]);
  const owner = row ? tracker.entries.get(tracker.entity(source, row, executor)) : tracker.find(source, key);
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
