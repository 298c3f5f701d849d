import type { Executor } from '../../connection/executor.js';
import type { Row } from '../../model/definition.js';
import type { EntityModel, Relation } from '../../model/model.js';
import { mapKey } from '../../query/keys.js';
import { ensureOrigin, originOf, readEntity, sourceOf } from '../../query/origin.js';
import { type Tracking, type TrackingHandle, trackingOf } from '../../query/tracking.js';
import { innerMap } from '../../model/grouping.js';
import { type Key, keyFromRow } from '../input/keys.js';
import { membersOf } from '../input/nested.js';
import type { Fields } from '../input/shape.js';
import { type Journal, mergeItems, replaceItems } from '../journal.js';
import { dirtyFields, Entry, relationDifference, resetOrigin } from './entry.js';
import { overwrite } from './overwrite.js';
import { takeSnapshot } from './snapshot.js';

/**
 * The entries of a Unit of Work with its identity map, or those of one repository write. A journal makes a change to it
 * undoable.
 */
export class Tracker implements Tracking {
  /** In the order in which they were met, which is the order of inserts. */
  entries = new Map<object, Entry>();
  /** Entities that Tenon made from plain objects. They are new even if they have a key. */
  readonly knownAsNew = new WeakSet<object>();
  /** Hears of each row that is read into an entity, or matched with one. */
  onRead: (() => void) | undefined;
  readonly #stored = new Map<EntityModel, Map<unknown, Entry>>();
  readonly #handle: TrackingHandle = { tracking: this };
  /** For each object, those in whose loaded relations it has been. It is built when first asked for. */
  #owners: WeakMap<object, Set<object>> | undefined;

  /** Whatever is loaded onto the entities of a Unit of Work goes through its tracker, until `release`. */
  constructor(
    readonly executor: Executor,
    readonly isUnitOfWork: boolean,
  ) {}

  /** That of the Unit of Work which tracks the object. */
  static of(object: object): Tracker | undefined {
    return trackingOf(object) as Tracker | undefined;
  }

  get locking(): Tracking {
    const entity = (model: EntityModel, row: Row, executor: Executor): object => {
      this.onRead?.();
      const known = this.#known(model, identityOfRow(model, row));
      // With a version, edits that were made before the lock must still meet their conflict.
      const isHeldBack = known && model.columnWithRole('version') && (known.removal || dirtyFields(known).length > 0);
      if (known && !isHeldBack) overwrite(known, row, sourceOf(model, executor), []);
      return known?.object ?? this.entity(model, row, executor);
    };
    return { entity, relation: this.relation.bind(this), tracks: this.tracks.bind(this), locking: this };
  }

  tracks(object: object): boolean {
    return this.entries.has(object);
  }

  /** Whether any stored row of the entity may be tracked. */
  tracksAny(entity: EntityModel): boolean {
    return Boolean(this.#stored.get(entity)?.size);
  }

  release(): void {
    this.#handle.tracking = undefined;
  }

  entity(entity: EntityModel, row: Row, executor: Executor): object {
    this.onRead?.();
    const id = identityOfRow(entity, row);
    const known = this.#known(entity, id);
    if (known) return known.object;
    const object = readEntity(entity, row, executor) as Fields;
    const entry = new Entry(entity, object, originOf(object)!);
    // Copying the fields now is quicker than decoding the row again at the save.
    entry.origin.snapshot = takeSnapshot(entity, object, row);
    entry.identity = id;
    this.add(entry);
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
      const members = pending ? mergeItems(entry.related(relation) ?? [], pending.members, stored) : stored;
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
    const canonical = keyFromRow(entity.primaryKey, key);
    return this.#known(entity, mapKey(key.length === 1 ? canonical[0]! : canonical));
  }

  add(entry: Entry, journal?: Journal, isFirst = false): Entry {
    const { entity, object, origin } = entry;
    this.entries.set(object, entry);
    if (this.isUnitOfWork)
      (entry.isAssumed ? ensureOrigin(entity, object, this.executor) : origin).handle = this.#handle;
    if (isFirst) this.#stored.get(entity)?.delete(entry.identity);
    this.index(entry, entry.identity);
    if (this.#owners) this.#noteOwner(entry);
    // A removal that was asked for meanwhile must outlive the undo.
    journal?.record(this.entries, () => entry.removal || this.forget(entry));
    return entry;
  }

  /** Tracks an entity that is to be inserted, whatever row it may have come from. */
  addNew(entity: EntityModel, object: Fields, journal?: Journal): Entry {
    const origin = ensureOrigin(entity, object, this.executor);
    if (origin.row) resetOrigin(origin, sourceOf(entity, this.executor), undefined, journal);
    return this.add(new Entry(entity, object, origin), journal);
  }

  /** Makes an entry found by the key that its row has now. Of two objects for one row, the first is. */
  index(entry: Entry, id: unknown = entry.origin.row && identityOfRow(entry.entity, entry.origin.row)): void {
    entry.identity = id;
    const known = this.#known(entry.entity, id);
    if (id !== undefined && (!known || known.origin.isDeleted)) innerMap(this.#stored, entry.entity).set(id, entry);
  }

  forget(entry: Entry, journal?: Journal): void {
    if (this.entries.get(entry.object) !== entry) return;
    const stored = this.#stored.get(entry.entity);
    if (stored?.get(entry.identity) === entry) stored.delete(entry.identity);
    this.entries.delete(entry.object);
    journal?.record(this.entries, () => this.add(entry, undefined, true));
  }

  clear(): void {
    // A new map, since journals last as long as the old one.
    this.entries = new Map();
    this.#stored.clear();
    this.#owners = undefined;
  }

  /** Remembers the relation's stored members, or with `undefined` that they are not known. */
  setRelated(entry: Entry, relation: Relation, members: readonly Fields[] | undefined, journal?: Journal): void {
    const before = entry.related(relation);
    (entry.origin.related ??= {})[relation.name] = members && [...members];
    journal?.record(entry.origin, () => ((entry.origin.related ??= {})[relation.name] = before));
    this.noteMembers(entry, members ?? []);
  }

  noteMembers({ object }: Entry, members: readonly object[]): void {
    const owners = (this.isUnitOfWork ? this : (Tracker.of(object) ?? this)).#owners;
    for (const member of owners ? members : []) owners!.set(member, (owners!.get(member) ?? new Set()).add(object));
  }

  /** The entries whose loaded relations hold the member, and maybe some that did. */
  ownersOf(member: object): Entry[] {
    if (!this.#owners) {
      this.#owners = new WeakMap();
      for (const entry of this.entries.values()) this.#noteOwner(entry);
    }
    return [...(this.#owners.get(member) ?? [])].flatMap(owner => this.entries.get(owner) ?? []);
  }

  #noteOwner(entry: Entry): void {
    for (const members of Object.values(entry.origin.related ?? {})) this.noteMembers(entry, members ?? []);
  }

  /** A rollback makes an inserted entity new again, and leaves its place in the map. */
  #known(entity: EntityModel, id: unknown): Entry | undefined {
    const entry = this.#stored.get(entity)?.get(id);
    return entry?.isStored && entry.identity === id ? entry : undefined;
  }
}

/** Undefined if a part of the key is NULL, as it may be in a view. */
function identityOfRow({ primaryKey }: EntityModel, row: Row): unknown {
  if (primaryKey.length === 1) return mapKey(primaryKey[0]!.rebind(row[primaryKey[0]!.index])) ?? undefined;
  const key = primaryKey.map(({ index, rebind }) => rebind(row[index]));
  return key.includes(null) ? undefined : mapKey(key);
}
