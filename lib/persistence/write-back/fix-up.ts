// After a write, makes the relations of tracked entities show what is stored. Unsaved changes to them stay.
import { type Journal, mergeItems } from '../../connection/transactions/journal.js';
import { hasSameItems, innerMap } from '../../model/helpers/lists-and-maps.js';
import { type ForeignKey, foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import { perEntity, type Relation } from '../../model/metadata/model.js';
import { type Fields, propertyTreeOf } from '../../model/metadata/property-tree.js';
import type { Change } from '../changes/detect.js';
import { type Entry, relationDifference } from '../changes/entry.js';
import type { GraphChanges, LinkChange } from '../changes/graph.js';
import type { Tracker } from '../changes/tracker.js';
import { membersOf } from '../input/nested.js';
import { setsAny } from '../plan/dependencies.js';

/** Children by their new parent: null for none, and undefined for one that is not tracked. */
export type Moves = Map<ForeignKey, Map<Entry, Entry | null | undefined>>;

interface Written {
  readonly moves?: Moves;
  readonly links?: readonly LinkChange[];
  /** The deleted entries, which are no longer to be tracked. */
  readonly gone?: readonly Entry[];
}

/** An entity's foreign keys that a relation shows, on either side. */
export const shownKeysOf = perEntity(entity =>
  foreignKeysOf(entity.model)
    .byChild.get(entity)!
    .filter(({ toParent, toChildren }) => toParent || toChildren),
);

/** The children whose parent has changed. Call it before `acceptRows`, which replaces their origins. */
export function movesOf(changes: readonly Change[], graph: GraphChanges): Moves {
  const moves: Moves = new Map();
  for (const change of changes) {
    const { entry, entity, isRemoval } = change;
    for (const foreignKey of isRemoval ? [] : shownKeysOf(entity)) {
      const hasMoved = graph.parents.get(entry)?.has(foreignKey) || setsAny(change, foreignKey.columns);
      if (hasMoved) innerMap(moves, foreignKey).set(entry, graph.parentOf(entry, foreignKey));
    }
  }
  return moves;
}

export function fixUp(tracker: Tracker, { moves, links = [], gone = [] }: Written, journal: Journal): void {
  /** For each relation of each owner, the members that come (true) and go (false). */
  const edits = new Map<Entry, Map<Relation, Map<Fields, boolean>>>();
  const edit = (owner: Entry, relation: Relation | undefined, member: Fields, isIn: boolean): void => {
    if (relation && !owner.isPassive && owner.object[relation.name] !== undefined)
      innerMap(innerMap(edits, owner), relation).set(member, isIn);
  };
  for (const [{ toParent, toChildren }, children] of moves ?? []) {
    for (const [child, parent] of children) {
      for (const owner of toChildren ? tracker.ownersOf(child.object) : []) {
        if (owner.entity === toChildren!.source && owner !== parent) edit(owner, toChildren, child.object, false);
      }
      if (parent) edit(parent, toChildren, child.object, true);
      if (toParent) showParent(tracker, child, toParent, parent, journal);
    }
  }
  for (const { relation, owner, member, isLinked } of links) {
    edit(owner, relation, member.object, isLinked);
    edit(member, relation.inverse, owner.object, isLinked);
  }
  const goneEntries = new Set(gone);
  for (const { entity, object } of gone) {
    for (const owner of tracker.ownersOf(object)) {
      for (const relation of goneEntries.has(owner) ? [] : propertyTreeOf(owner.entity).relations)
        if (relation.target === entity) edit(owner, relation, object, false);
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
  // A repository sets no unloaded parent, since its results often go to JSON, which cannot hold the cycle.
  if (!isLoaded && !(parent && tracker.isUnitOfWork)) return;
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
  const [loaded, list] = [owner.related(relation), object[relation.name]];
  // One call after another may each change one member of a long list, which is then not copied.
  if (edits.size === 1 && loaded && Array.isArray(list)) {
    const [member, isIn] = [...edits][0]!;
    if (loaded.includes(member) === isIn) return;
    for (const items of [loaded, list]) journal.setItem(items, member, isIn);
    return tracker.noteMembers(owner, [member]);
  }
  const was = loaded ?? [];
  const coming = [...edits].flatMap(([member, isIn]) => (isIn ? [member] : []));
  const staying = relation.many || coming.length === 0 ? was.filter(member => edits.get(member) !== false) : [];
  const stored = [...new Set([...staying, ...coming])];
  if (hasSameItems(stored, was)) return;
  // The caller's order is kept, and newcomers go last.
  if (Array.isArray(list)) journal.setItems(list, mergeItems(was, stored, membersOf(relation, object)));
  else if (!relation.many && !relationDifference(owner, relation))
    journal.set(object, relation.name, stored[0] ?? null);
  tracker.setRelated(owner, relation, stored, journal);
}
