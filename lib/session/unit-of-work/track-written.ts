import type { Journal } from '../../connection/transactions/journal.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import { storedEntry, trackGraph } from '../../persistence/changes/attach.js';
import { dirtyFields, type Entry, storedKey } from '../../persistence/changes/entry.js';
import type { Tracker } from '../../persistence/changes/tracker.js';
import { fixUp } from '../../persistence/write-back/fix-up.js';
import { findKeyInObject } from '../../query/row-keys.js';
import { movesBy } from './reload.js';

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
      // A write makes new objects for the rows that it connects. A tracked entity of such a row replaces the copy.
      const existing = entry !== graph[0] && tracker.find(entry.entity, storedKey(entry, entry.entity.primaryKey)!);
      if (existing && existing !== entry && dirtyFields(entry).length === 0) replace(tracker, entry, existing, journal);
      else if (entry === graph[0] || !existing) fresh.set(entry, entry.entity.columns);
    }
    return tracked;
  });
  fixUp(tracker, { moves: movesBy(tracker, fresh) }, journal);
  return objects;
}

function replace(tracker: Tracker, entry: Entry, existing: Entry, journal: Journal): void {
  const swap = (members: readonly Fields[]): Fields[] =>
    members.map(one => (one === entry.object ? existing.object : one));
  for (const owner of tracker.ownersOf(entry.object)) {
    for (const relation of owner.entity.relations.values()) {
      const [was, held] = [owner.related(relation), owner.object[relation.name]];
      if (!was?.includes(entry.object)) continue;
      if (Array.isArray(held)) journal.setItems(held, swap(held as Fields[]));
      else if (held === entry.object) journal.set(owner.object, relation.name, existing.object);
      tracker.setRelated(owner, relation, swap(was), journal);
    }
  }
  tracker.forget(entry);
}
