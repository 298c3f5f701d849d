// After a write, makes the relations of tracked entities show what is stored. Unsaved changes to them stay.
import type { Relation } from '../../model/model.js';
import { innerMap } from '../grouping.js';
import { type Journal, mergeItems } from '../journal.js';
import { membersOf } from '../input/nested.js';
import type { Fields } from '../input/shape.js';
import { type Entry, relationDifference } from '../changes/entry.js';
import type { ForeignKey } from '../changes/foreign-keys.js';
import type { LinkChange } from '../changes/graph.js';
import type { Tracker } from '../changes/tracker.js';

/** Children by their new parent: null for none, and undefined for one that is not tracked. */
export type Moves = Map<ForeignKey, Map<Entry, Entry | null | undefined>>;

export interface Written {
  readonly moves?: Moves;
  readonly links?: readonly LinkChange[];
  /** They are tracked no longer. */
  readonly gone?: readonly Entry[];
}

export function fixUp(tracker: Tracker, { moves, links = [], gone = [] }: Written, journal: Journal): void {
  /** For each relation of each owner, the members that come (true) and go (false). */
  const edits = new Map<Entry, Map<Relation, Map<Fields, boolean>>>();
  const edit = (owner: Entry, relation: Relation | undefined, member: Fields, isIn: boolean): void => {
    if (relation && owner.object[relation.name] !== undefined)
      innerMap(innerMap(edits, owner), relation).set(member, isIn);
  };
  const hasLeft = new Map<Relation, (member: Entry, owner: Entry) => boolean>();
  for (const [{ toParent, toChildren }, children] of moves ?? []) {
    if (toChildren) hasLeft.set(toChildren, (member, owner) => children.has(member) && children.get(member) !== owner);
    for (const [child, parent] of children) {
      if (parent) edit(parent, toChildren, child.object, true);
      if (toParent) showParent(tracker, child, toParent, parent, journal);
    }
  }
  for (const { relation, owner, member, isLinked } of links) {
    edit(owner, relation, member.object, isLinked);
    edit(member, relation.inverse, owner.object, isLinked);
  }
  const goneEntries = new Set(gone);
  const goneEntities = new Set(gone.map(entry => entry.entity));
  for (const owner of hasLeft.size > 0 || gone.length > 0 ? tracker.entries.values() : []) {
    for (const [relation, members] of goneEntries.has(owner) ? [] : (owner.related ?? [])) {
      const test = hasLeft.get(relation);
      for (const object of test || goneEntities.has(relation.target) ? members : []) {
        const member = tracker.entries.get(object);
        if (member && (goneEntries.has(member) || test?.(member, owner))) edit(owner, relation, object, false);
      }
    }
  }
  for (const [owner, relations] of edits) {
    for (const [relation, members] of relations) applyEdits(tracker, owner, relation, members, journal);
  }
  for (const entry of gone) tracker.forget(entry, journal);
}

function showParent(
  tracker: Tracker,
  child: Entry,
  relation: Relation,
  parent: Entry | null | undefined,
  journal: Journal,
): void {
  const isLoaded = child.object[relation.name] !== undefined;
  if (!isLoaded && !(parent && tracker.setsBackReferences)) return;
  if (!relationDifference(child, relation)) journal.set(child.object, relation.name, parent && parent.object);
  tracker.setRelated(child, relation, parent === undefined ? undefined : parent ? [parent.object] : [], journal);
}

function applyEdits(
  tracker: Tracker,
  owner: Entry,
  relation: Relation,
  edits: Map<Fields, boolean>,
  journal: Journal,
): void {
  const { object } = owner;
  const was = owner.related?.get(relation) ?? [];
  const coming = [...edits].flatMap(([member, isIn]) => (isIn ? [member] : []));
  const staying = relation.many || coming.length === 0 ? was.filter(member => edits.get(member) !== false) : [];
  const stored = [...new Set([...staying, ...coming])];
  if (stored.length === was.length && stored.every((member, position) => member === was[position])) return;
  if (relation.many) {
    if (object[relation.name] !== null) {
      const current = membersOf(relation, object);
      // The caller's order is kept, and newcomers go last.
      journal.setItems(object[relation.name] as Fields[], mergeItems(was, stored, current));
    }
  } else if (!relationDifference(owner, relation)) {
    journal.set(object, relation.name, stored[0] ?? null);
  }
  tracker.setRelated(owner, relation, stored, journal);
}
