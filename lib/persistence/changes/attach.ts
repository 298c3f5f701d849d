import { ValidationError } from '../../errors/index.js';
import type { EntityModel, Relation } from '../../model/model.js';
import { describeKey } from '../input/connect.js';
import { isInstance } from '../input/objects.js';
import type { Journal } from '../journal.js';
import { findKeyInObject } from '../input/keys.js';
import { membersOf } from '../input/nested.js';
import type { Fields } from '../input/shape.js';
import type { Entry } from './entry.js';
import { takeSnapshot } from './snapshot.js';
import type { Tracker } from './tracker.js';

/** Tracks an entity as stored and unchanged, with the entities in its relations that have a key. */
export function attach(tracker: Tracker, entity: EntityModel, object: Fields): Entry {
  const key = findKeyInObject(entity, object, entity.primaryKey);
  if (!key) {
    throw new ValidationError(
      `This ${entity.name} has no ${describeKey(entity.primaryKey)}, so it is not stored. To insert it, add() it.`,
    );
  }
  if (tracker.find(entity, key)) {
    throw new ValidationError(
      `Another object is tracked for this row of ${entity.name}. Use that one, or detach() it first.`,
    );
  }
  return trackStored(tracker, entity, object)[0]!;
}

/**
 * Gives the entries of the graph that were not tracked as stored, the object's first.
 * `written` is given after a repository wrote this graph: the entities in it that were waiting for a save are stored too.
 */
export function trackStored(tracker: Tracker, entity: EntityModel, object: Fields, written?: Journal): Entry[] {
  const entries = [track(tracker, entity, object, written)];
  const isStored = (target: EntityModel, member: Fields): boolean => {
    const known = tracker.entries.get(member);
    if (known && (known.snapshot || !written)) return known.snapshot !== undefined;
    const key = isInstance(target, member) && findKeyInObject(target, member, target.primaryKey);
    // A second object for a tracked row stays untracked, as reads outside a Unit of Work give many such.
    if (key && !tracker.find(target, key)) entries.push(track(tracker, target, member, written));
    return Boolean(key);
  };
  for (const entry of entries) {
    for (const relation of entry.entity.relations.values()) {
      if (entry.object[relation.name] === undefined) continue;
      const stored = membersOf(relation, entry.object).filter(member => isStored(relation.target, member));
      tracker.setRelated(entry, relation, stored, written);
      if (written) useTracked(tracker, entry, relation, written);
    }
  }
  return entries;
}

/** A write reads the rows that it connects into objects of its own, whose edits no save would see. */
function useTracked(tracker: Tracker, owner: Entry, relation: Relation, journal: Journal): void {
  const { name, target, many } = relation;
  const trackedFor = (member: Fields): Fields => {
    const key = !tracker.tracks(member) && findKeyInObject(target, member, target.primaryKey);
    return (key && tracker.find(target, key)?.object) || member;
  };
  const members = membersOf(relation, owner.object);
  const tracked = members.map(trackedFor);
  if (tracked.every((member, position) => member === members[position])) return;
  if (many) journal.setItems(owner.object[name] as Fields[], tracked);
  else journal.set(owner.object, name, tracked[0]);
  tracker.setRelated(owner, relation, owner.related!.get(relation)!.map(trackedFor), journal);
}

function track(tracker: Tracker, entity: EntityModel, object: Fields, journal: Journal | undefined): Entry {
  const snapshot = takeSnapshot(entity, object);
  // A relation may be all that tells the key.
  findKeyInObject(entity, object, entity.primaryKey)!.forEach((value, position) => {
    const column = entity.primaryKey[position]!;
    snapshot[column.index] ??= column.decode(value);
  });
  const entry = tracker.entries.get(object);
  if (entry) tracker.setSnapshot(entry, snapshot, journal);
  return entry ?? tracker.add(entity, object, snapshot, journal);
}
