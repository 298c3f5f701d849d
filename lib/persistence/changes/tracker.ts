import type { Executor } from '../../connection/executor.js';
import { readEntity } from '../../query/origin.js';
import type { Row } from '../../model/definition.js';
import type { EntityModel, Relation } from '../../model/model.js';
import { mapKey } from '../../query/keys.js';
import { markTracked, type Tracking, type TrackingHandle } from '../../query/tracking.js';
import { innerMap } from '../grouping.js';
import { type Journal, mergeItems, replaceItems } from '../journal.js';
import { boundFromWire, type Key } from '../input/keys.js';
import { membersOf } from '../input/nested.js';
import type { Fields } from '../input/shape.js';
import { dirtyFields, type Entry, relationDifference, storedKey } from './entry.js';
import { overwrite } from './overwrite.js';
import { type Snapshot, takeSnapshot } from './snapshot.js';

/** The identity map of one Unit of Work, with an entry for each object. A journal makes a change to it undoable. */
export class Tracker implements Tracking {
  /** In the order in which they were met, which is the order of inserts. */
  readonly entries = new Map<object, Entry>();
  /** Entities that Tenon made from plain objects. They are new even if they have a key. */
  readonly knownAsNew = new WeakSet<object>();
  /** Whether a save sets a child's relation to its parent even where that was not loaded. */
  readonly setsBackReferences: boolean;
  /** Hears of each row that is read into an entity, or matched with one. */
  onRead: (() => void) | undefined;
  readonly #stored = new Map<EntityModel, Map<unknown, Entry>>();
  readonly #handle: TrackingHandle = { tracking: undefined };

  /** With `takesLoads`, whatever is loaded onto its entities goes through it, until `release`. */
  constructor({ setsBackReferences = true, takesLoads = false } = {}) {
    this.setsBackReferences = setsBackReferences;
    if (takesLoads) this.#handle.tracking = this;
  }

  get locking(): Tracking {
    const entity = (model: EntityModel, row: Row, executor?: Executor): object => {
      this.onRead?.();
      const known = this.#stored.get(model)?.get(identityOfRow(model, row));
      // With a version, edits that were made before the lock must still meet their conflict.
      const isHeldBack = known && model.columnWithRole('version') && (known.removal || dirtyFields(known).length > 0);
      if (known && !isHeldBack) overwrite(known, row, 'keep');
      return known?.object ?? this.entity(model, row, executor);
    };
    return { entity, relation: this.relation.bind(this), tracks: this.tracks.bind(this), locking: this };
  }

  tracks(object: object): boolean {
    return this.entries.has(object);
  }

  release(): void {
    this.#handle.tracking = undefined;
  }

  entity(entity: EntityModel, row: Row, executor?: Executor): object {
    this.onRead?.();
    const id = identityOfRow(entity, row);
    const stored = innerMap(this.#stored, entity);
    const known = stored.get(id);
    if (known) return known.object;
    const object = (executor ? readEntity(entity, row, executor) : entity.read(row)) as Fields;
    const snapshot = takeSnapshot(entity, object, row);
    const entry: Entry = { entity, object, snapshot, related: undefined, removal: undefined, isAssumed: false };
    this.#enter(entry);
    if (id !== undefined) stored.set(id, entry);
    return object;
  }

  relation(owner: object, relation: Relation, loaded: unknown): void {
    const { name, many } = relation;
    const object = owner as Fields;
    const entry = this.entries.get(owner);
    if (!entry) return void (object[name] = loaded);
    const pending = relationDifference(entry, relation);
    const stored = membersOf(relation, { [name]: loaded });
    const current = object[name];
    if (many) {
      const members = pending ? mergeItems(entry.related?.get(relation) ?? [], pending.members, stored) : stored;
      // The caller may hold on to the list, and go on changing it.
      if (Array.isArray(current)) replaceItems(current, members);
      else object[name] = [...members];
    } else if (!pending) {
      object[name] = loaded;
    }
    // A removal stays pending even if this query's filter leaves that member out.
    const remembered = many && pending ? [...new Set([...stored, ...pending.removed])] : stored;
    if (many || !pending || stored.length > 0) this.setRelated(entry, relation, remembered);
  }

  /** The stored entity with this primary key. */
  find(entity: EntityModel, key: Key): Entry | undefined {
    return this.#stored.get(entity)?.get(identity(key));
  }

  /** Tracks a new entity or, with a snapshot, a stored one. */
  add(entity: EntityModel, object: Fields, snapshot?: Snapshot, journal?: Journal): Entry {
    const entry: Entry = { entity, object, snapshot, related: undefined, removal: undefined, isAssumed: !!snapshot };
    this.#insert(entry);
    journal?.record(() => {
      // A removal that was asked for meanwhile must outlive the undo.
      if (!entry.removal) this.forget(entry);
    });
    return entry;
  }

  forget(entry: Entry, journal?: Journal): void {
    if (this.entries.get(entry.object) !== entry) return;
    this.#unindex(entry);
    this.entries.delete(entry.object);
    journal?.record(() => this.#insert(entry));
  }

  clear(): void {
    this.entries.clear();
    this.#stored.clear();
  }

  setSnapshot(entry: Entry, snapshot: Snapshot | undefined, journal?: Journal): void {
    const before = entry.snapshot;
    // A primary key never changes, so only becoming stored or new moves an entry.
    const moves = !before !== !snapshot && this.entries.get(entry.object) === entry;
    if (moves) this.#unindex(entry);
    entry.snapshot = snapshot;
    if (moves) this.#index(entry);
    journal?.record(() => this.setSnapshot(entry, before));
  }

  /** Remembers the relation's stored members, or with `undefined` that they are not known. */
  setRelated(entry: Entry, relation: Relation, members: readonly Fields[] | undefined, journal?: Journal): void {
    const related = (entry.related ??= new Map<Relation, readonly Fields[]>());
    const before = related.get(relation);
    if (members) related.set(relation, members);
    else related.delete(relation);
    journal?.record(() => this.setRelated(entry, relation, before));
  }

  #insert(entry: Entry): void {
    this.#enter(entry);
    this.#index(entry);
  }

  #enter(entry: Entry): void {
    this.entries.set(entry.object, entry);
    if (this.#handle.tracking) markTracked(entry.object, this.#handle);
  }

  #index(entry: Entry): void {
    const key = storedKey(entry, entry.entity.primaryKey);
    if (key) innerMap(this.#stored, entry.entity).set(identity(key), entry);
  }

  #unindex(entry: Entry): void {
    const key = storedKey(entry, entry.entity.primaryKey);
    if (key && this.find(entry.entity, key) === entry) this.#stored.get(entry.entity)!.delete(identity(key));
  }
}

/** Undefined if a part of the key is NULL, as it may be in a view. */
function identityOfRow({ primaryKey }: EntityModel, row: Row): unknown {
  if (primaryKey.length === 1) return mapKey(boundFromWire(primaryKey[0]!, row[primaryKey[0]!.index])) ?? undefined;
  const key = primaryKey.map(column => boundFromWire(column, row[column.index]));
  return key.includes(null) ? undefined : mapKey(key);
}

function identity(key: Key): unknown {
  return mapKey(key.length === 1 ? key[0]! : key);
}
