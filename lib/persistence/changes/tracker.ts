// The entries of a write, and the identity map of a Unit of Work.
import type { Executor } from '../../connection/executor.js';
import type { Journal } from '../../connection/transactions/journal.js';
import { innerMap } from '../../model/helpers/lists-and-maps.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import type { Fields } from '../../model/metadata/property-tree.js';
import type { Key } from '../../model/values/key.js';
import {
  ensureOrigin,
  Origin,
  originOf,
  readEntity,
  type Source,
  sourceOf,
  type TrackingHandle,
  trackingOf,
} from '../../query/origin.js';
import { keyFromRow, mapKey } from '../../query/row-keys.js';
import { Entry } from './entry.js';
import { takeSnapshot } from './field-snapshot.js';

/** The entries of one write. A Unit of Work keeps one for all its saves. A journal makes a change to it undoable. */
export class Tracker {
  /** In the order in which they were met, which is the order of inserts. */
  entries = new Map<object, Entry>();
  /** Entities that Tenon made from plain objects. They are new even if they have a key. */
  readonly knownAsNew = new WeakSet<object>();
  readonly #stored = new Map<EntityModel, Map<unknown, Entry>>();
  /** For each object, the owners whose loaded relations have held it. It is built on first use. */
  #owners: WeakMap<object, Set<object>> | undefined;

  /** Only the tracker of a Unit of Work has a `handle`, which it puts on its entities' origins. */
  constructor(
    readonly executor: Executor,
    protected readonly handle?: TrackingHandle,
  ) {}

  /** The tracker of the Unit of Work that tracks the object. */
  static of(object: object): Tracker | undefined {
    return trackingOf(object) as Tracker | undefined;
  }

  get isUnitOfWork(): boolean {
    return this.handle !== undefined;
  }

  /** Called before rows are deleted. Gives a function that updates the other entries afterwards. */
  beforeDeletes?(executor: Executor, deleted: readonly Entry[]): Promise<(journal: Journal) => Promise<unknown>>;

  tracks(object: object): boolean {
    return this.entries.has(object);
  }

  /** Whether any stored row of the entity may be tracked. */
  tracksAny(entity: EntityModel): boolean {
    return Boolean(this.#stored.get(entity)?.size);
  }

  /** The one object for this row. */
  entity(source: Source, row: Row): object {
    const { entity } = source;
    const id = identityOfRow(entity, row);
    const stored = innerMap(this.#stored, entity);
    const existing = stored.get(id);
    if (isFoundBy(existing, id)) return existing.object;
    const object = readEntity(source, row) as Fields;
    const entry = new Entry(entity, object, originOf(object)!);
    // Copying the fields now is quicker than decoding the row again at the save.
    entry.origin.snapshot = takeSnapshot(entity, object, row);
    entry.origin.handle = this.handle;
    entry.identity = id;
    this.entries.set(object, entry);
    if (id !== undefined) stored.set(id, entry);
    return object;
  }

  /** The stored entity with this primary key. */
  find(entity: EntityModel, key: Key): Entry | undefined {
    const canonical = keyFromRow(entity.primaryKey, key);
    return this.#lookUp(entity, mapKey(key.length === 1 ? canonical[0]! : canonical));
  }

  add(entry: Entry, journal?: Journal, isFirst = false): Entry {
    const { entity, object } = entry;
    this.entries.set(object, entry);
    if (this.handle) ensureOrigin(entity, object, this.executor).handle = this.handle;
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
    // The entity keeps its old origin until a flush adopts the new one, in case the insert never happens.
    const fresh = origin.row && new Origin(sourceOf(entity, this.executor), undefined);
    return this.add(new Entry(entity, object, fresh ?? origin), journal);
  }

  /** Puts an entry in the identity map under its row's current key. Of two objects for one row, the first stays. */
  index(entry: Entry, id: unknown = entry.origin.row && identityOfRow(entry.entity, entry.origin.row)): void {
    entry.identity = id;
    const existing = this.#lookUp(entry.entity, id);
    if (id !== undefined && (!existing || existing.origin.isDeleted))
      innerMap(this.#stored, entry.entity).set(id, entry);
  }

  forget(entry: Entry, journal?: Journal): void {
    if (this.entries.get(entry.object) !== entry) return;
    const stored = this.#stored.get(entry.entity);
    if (stored?.get(entry.identity) === entry) stored.delete(entry.identity);
    this.entries.delete(entry.object);
    journal?.record(this.entries, () => this.add(entry, undefined, true));
  }

  clear(): void {
    // The map is replaced and not emptied, since undo records are kept for as long as the old one lives.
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

  #lookUp(entity: EntityModel, id: unknown): Entry | undefined {
    const entry = this.#stored.get(entity)?.get(id);
    return isFoundBy(entry, id) ? entry : undefined;
  }
}

/**
 * Whether an entry of the identity map is still valid: a rollback makes an inserted entity new, but leaves it there.
 */
function isFoundBy(entry: Entry | undefined, id: unknown): entry is Entry {
  return entry !== undefined && entry.isStored && entry.identity === id;
}

/** The row's key in the identity map. It is undefined if a key column is NULL, as it may be in a database view. */
function identityOfRow({ primaryKey }: EntityModel, row: Row): unknown {
  if (primaryKey.length === 1) return mapKey(primaryKey[0]!.rebind(row[primaryKey[0]!.index])) ?? undefined;
  const key = primaryKey.map(({ index, rebind }) => rebind(row[index]));
  return key.includes(null) ? undefined : mapKey(key);
}
