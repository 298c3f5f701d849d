// Works out what changed relations mean: new parents, links to add and remove, and rows to delete.
import { ValidationError } from '../../errors/index.js';
import { groupBy, hasSameItems, innerMap } from '../../model/helpers/lists-and-maps.js';
import { type ForeignKey, foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import type { Column, Relation } from '../../model/metadata/model.js';
import { type Fields, holdsKey, relationLabel } from '../../model/metadata/property-tree.js';
import { isSameField } from '../../model/values/compare.js';
import { compareKeys, type Key, keyText } from '../../model/values/key.js';
import { isSoftDelete } from '../input/draft.js';
import { currentKey, type Entry, type RelationDifference, type Removal, storedKey } from './entry.js';
import type { Tracker } from './tracker.js';

export interface LinkChange {
  /** The owning side. */
  readonly relation: Relation;
  readonly owner: Entry;
  readonly member: Entry;
  readonly isLinked: boolean;
}

/** Finds the tracked parent that a foreign key's values point at. It is good until the tracker changes. */
export class ParentIndex {
  readonly #stored = new Map<ForeignKey, Map<string, Entry>>();
  readonly #added = new Map<ForeignKey, Map<string, Entry>>();

  constructor(private readonly tracker: Tracker) {}

  /** Where a new row replaces a removed one with the same key, a key that was just set means the new one. */
  find(foreignKey: ForeignKey, key: Key, isNewKey: boolean): Entry | undefined {
    const { parent, referenced } = foreignKey;
    const added = isNewKey ? this.#among(foreignKey, false).get(keyText(key)) : undefined;
    const isByKey = hasSameItems(referenced, parent.primaryKey);
    return added ?? (isByKey ? this.tracker.find(parent, key) : this.#among(foreignKey, true).get(keyText(key)));
  }

  #among(foreignKey: ForeignKey, isStored: boolean): Map<string, Entry> {
    const built = isStored ? this.#stored : this.#added;
    if (built.has(foreignKey)) return built.get(foreignKey)!;
    const index = innerMap(built, foreignKey);
    for (const entry of this.tracker.entries.values()) {
      if (entry.entity !== foreignKey.parent || entry.isStored !== isStored || (entry.removal && !isStored)) continue;
      const key = (isStored ? storedKey : currentKey)(entry, foreignKey.referenced);
      if (key) index.set(keyText(key), entry);
    }
    return index;
  }
}

/** The effects of changed relations, whose members must all have entries. It changes no tracker and no object. */
export class GraphChanges {
  /** The parents that relations ask for; null for none. A key field that was set by hand is not here. */
  readonly parents = new Map<Entry, Map<ForeignKey, Entry | null>>();
  /** What was removed, with the orphans and the cascades. */
  readonly removals = new Map<Entry, Removal>();
  /** The children that were taken from a parent. Their key is written even if their snapshot has the new one. */
  readonly taken = new Set<Entry>();
  /** The children that are written because of their stored parent, with the key that must still point at it. */
  readonly followers = new Map<Entry, readonly Column[]>();
  /** The links to add and remove. Those of a deleted row are left to the junction's own foreign keys. */
  readonly links: LinkChange[] = [];
  readonly #links = new Map<Relation, Map<Entry, Map<Entry, boolean>>>();
  readonly #leavers: { child: Entry; foreignKey: ForeignKey; from?: Entry }[] = [];
  readonly #tracker: Tracker;
  readonly #index: ParentIndex;

  constructor(tracker: Tracker, differences: readonly RelationDifference[]) {
    this.#tracker = tracker;
    this.#index = new ParentIndex(tracker);
    tracker.entries.forEach(entry => entry.removal && this.removals.set(entry, entry.removal));
    for (const difference of differences) this.#read(difference);
    // A child that left its parent is an orphan only if no other relation took it, which is known only now.
    const orphans = this.#leavers.filter(({ child, foreignKey, from }) => this.#isOrphan(child, foreignKey, from));
    for (const { child, foreignKey, from } of orphans) if (from) this.#follow(child, foreignKey);
    const stranded = orphans.filter(({ child, foreignKey }) => !this.#release(child, foreignKey));
    this.#cascade();
    const unresolved = stranded.find(({ child }) => !this.removals.has(child));
    if (unresolved) throw strandedError(unresolved.foreignKey);
    this.#listLinks();
  }

  #listLinks(): void {
    for (const [relation, owners] of this.#links) {
      for (const [owner, members] of owners) {
        for (const [member, isLinked] of members) {
          const isPossible = (entry: Entry): boolean => (isLinked ? !this.removals.has(entry) : entry.isStored);
          if (isPossible(owner) && isPossible(member)) this.links.push({ relation, owner, member, isLinked });
        }
      }
    }
  }

  /** The parent after the save: null for none, and undefined for one that is not tracked. */
  parentOf(child: Entry, foreignKey: ForeignKey): Entry | null | undefined {
    const chosen = this.parents.get(child)?.get(foreignKey);
    if (chosen !== undefined) return chosen;
    const key = currentKey(child, foreignKey.columns);
    return key ? this.#index.find(foreignKey, key, !child.isStored || hasOwnChange(child, foreignKey)) : null;
  }

  #read({ entry, relation, added, removed: takenOut }: RelationDifference): void {
    // Only a Unit of Work removes the members that are missing from a collection.
    const removed = this.#tracker.isUnitOfWork || holdsKey(relation) ? takenOut : [];
    const entriesOf = (objects: readonly Fields[]): Entry[] =>
      objects.flatMap(object => this.#tracker.entries.get(object) ?? []);
    if (relation.junction) {
      for (const member of entriesOf(removed)) this.#link(relation, entry, member, false);
      for (const member of entriesOf(added)) this.#link(relation, entry, member, true);
      return;
    }
    const foreignKey = foreignKeysOf(entry.entity.model).byRelation.get(relation)!;
    if (relation === foreignKey.toParent) {
      const [parent] = entriesOf(added);
      if (removed.length > 0) this.taken.add(entry);
      if (parent) this.#setParent(entry, foreignKey, parent);
      else this.#leavers.push({ child: entry, foreignKey });
      return;
    }
    for (const child of entriesOf(added)) this.#setParent(child, foreignKey, entry);
    for (const child of entriesOf(removed)) {
      this.taken.add(child);
      this.#leavers.push({ child, foreignKey, from: entry });
    }
  }

  #link(relation: Relation, entry: Entry, other: Entry, isLinked: boolean): void {
    if (!relation.owning && relation.inverse) return this.#link(relation.inverse, other, entry, isLinked);
    const members = innerMap(innerMap(this.#links, relation), entry);
    members.set(other, isLinked || (members.get(other) ?? false));
  }

  #setParent(child: Entry, foreignKey: ForeignKey, parent: Entry): void {
    const parents = innerMap(this.parents, child);
    const other = parents.get(foreignKey);
    if (other && other !== parent && !this.#leavesNoRow(child)) {
      throw new ValidationError(
        `One ${child.entity.name} was given to two rows of ${parent.entity.name}, and ${foreignKey.label} holds one. Take it out of the other.`,
      );
    }
    parents.set(foreignKey, parent);
  }

  #isOrphan(child: Entry, foreignKey: ForeignKey, from: Entry | undefined): boolean {
    if (!child.isStored || child.removal || this.parents.get(child)?.has(foreignKey)) return false;
    const key = currentKey(child, foreignKey.columns);
    if (!key) return true;
    if (hasOwnChange(child, foreignKey)) return false;
    const parentKey = from && storedKey(from, foreignKey.referenced);
    return !parentKey || compareKeys(key, parentKey) === 0;
  }

  /** Clears an orphan's key, or else deletes it by cascade. Gives false if the foreign key allows neither. */
  #release(child: Entry, foreignKey: ForeignKey): boolean {
    if (!this.#tracker.isUnitOfWork || foreignKey.columns.some(column => column.nullable))
      innerMap(this.parents, child).set(foreignKey, null);
    else if (foreignKey.onDelete === 'cascade') this.removals.set(child, 'delete');
    else return false;
    return true;
  }

  #follow(child: Entry, foreignKey: ForeignKey): void {
    if (!child.isStored || this.#leavesNoRow(child)) return;
    if (this.parents.get(child)?.has(foreignKey) || hasOwnChange(child, foreignKey)) return;
    const others = this.followers.get(child);
    this.followers.set(child, others ? [...new Set([...others, ...foreignKey.columns])] : foreignKey.columns);
  }

  #leavesNoRow(entry: Entry): boolean {
    const removal = this.removals.get(entry);
    return removal !== undefined && (!entry.isStored || !isSoftDelete(entry.entity, removal === 'force'));
  }

  /** Applies ON DELETE actions to tracked children, so that their hooks run and their objects match their rows. */
  #cascade(): void {
    const children = new Map<ForeignKey, Map<Entry | null | undefined, Entry[]>>();
    const childrenOf = (parent: Entry, foreignKey: ForeignKey): Entry[] => {
      if (!children.has(foreignKey)) {
        const entries = [...this.#tracker.entries.values()].filter(entry => entry.entity === foreignKey.child);
        children.set(
          foreignKey,
          groupBy(entries, child => this.parentOf(child, foreignKey)),
        );
      }
      return children.get(foreignKey)!.get(parent) ?? [];
    };
    const gone = new Set([...this.removals.keys()].filter(entry => this.#leavesNoRow(entry)));
    const blocked: [Entry, ForeignKey][] = [];
    for (const parent of gone) {
      for (const foreignKey of foreignKeysOf(parent.entity.model).byParent.get(parent.entity)!) {
        for (const child of childrenOf(parent, foreignKey)) {
          if (foreignKey.onDelete === 'cascade' || foreignKey.onDelete === 'setNull') this.#follow(child, foreignKey);
          if (foreignKey.onDelete === 'cascade') {
            this.removals.set(child, 'force');
            gone.add(child);
          } else if (foreignKey.onDelete === 'setNull') innerMap(this.parents, child).set(foreignKey, null);
          else if (!parent.isStored) blocked.push([child, foreignKey]);
        }
      }
    }
    const [, foreignKey] = blocked.find(([child]) => !this.removals.has(child)) ?? [];
    if (foreignKey) {
      throw new ValidationError(
        `${foreignKey.label} leads to a new ${foreignKey.parent.name} that was removed. Give it another, or remove the ${foreignKey.child.name} too.`,
      );
    }
  }
}

/** Whether a field of the key was assigned. */
function hasOwnChange({ entity, object, snapshot }: Entry, { columns }: ForeignKey): boolean {
  const values = entity.values(object);
  return columns.some(
    column => column.field !== undefined && !isSameField(column, values[column.index], snapshot![column.index]),
  );
}

function strandedError({ child, parent, label, toChildren }: ForeignKey): ValidationError {
  const from = toChildren ? relationLabel(toChildren) : `its ${parent.name}`;
  return new ValidationError(
    `A ${child.name} was taken out of ${from}, but the key of ${label} is required. ` +
      `Give it another ${parent.name}, remove() it, or set cascadeDelete on the relation.`,
  );
}
