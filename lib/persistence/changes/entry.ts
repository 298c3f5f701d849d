// One tracked entity: its origin, its stored key, and how its relations differ from what was loaded.
import type { Executor } from '../../connection/executor.js';
import { assign, type Journal } from '../../connection/transactions/journal.js';
import { hasSameItems } from '../../model/helpers/lists-and-maps.js';
import { isPlaceholder } from '../../model/metadata/instances.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, holdsKey } from '../../model/metadata/property-tree.js';
import { isSameField } from '../../model/values/compare.js';
import { completeKey, type Key } from '../../model/values/key.js';
import { ensureOrigin, type Origin, originOf, type Source, sourceAfter } from '../../query/origin.js';
import { keyInRow } from '../../query/row-keys.js';
import type { Values } from '../input/draft.js';
import { membersOf } from '../input/nested.js';
import { changedColumns, type Snapshot, snapshotOf } from './field-snapshot.js';

/** `force` removes the row even if the entity has soft delete. */
export type Removal = 'delete' | 'force';

/** An entity with its origin, and what a write is to do with it. */
export class Entry {
  removal: Removal | undefined = undefined;
  /** The origin was made from the object's fields and not read from a row, so it may not match what is stored. */
  isAssumed = false;
  /** A lookup found other foreign keys in the row than the origin has. */
  hasStaleKeys = false;
  /** The entity is only pointed at, so the write leaves its fields and relations alone. */
  isPassive = false;
  /** What a patch gave, which is written even where the row holds it already. */
  patch: Values | undefined = undefined;
  /** The values of its `@Ignore` fields when its `beforeSave` last ran. */
  ignoredSeen: readonly unknown[] | undefined = undefined;
  /** Its key in the tracker's identity map. */
  identity: unknown = undefined;

  constructor(
    readonly entity: EntityModel,
    readonly object: Fields,
    public origin: Origin,
  ) {}

  get isStored(): boolean {
    return this.origin.row !== undefined;
  }

  /** The stored values as fields hold them. A new entity has none. */
  get snapshot(): Snapshot | undefined {
    return snapshotOf(this.entity, this.origin);
  }

  /** What the relation held when it was loaded or saved. Only these members can be found missing. */
  related({ name }: Relation): Fields[] | undefined {
    return this.origin.related?.[name] as Fields[] | undefined;
  }
}

/** The object's origin, if that has a row in the executor's database, and the object still has that row's key. */
export function storedOrigin(entity: EntityModel, object: Fields, executor: Executor): Origin | undefined {
  const origin = originIn(entity, object, executor);
  if (!origin || origin.isDeleted) return undefined;
  const [values, snapshot] = [entity.values(object), snapshotOf(entity, origin)!];
  const keeps = (key: Column): boolean => !key.field || isSameField(key, values[key.index], snapshot[key.index]);
  return entity.primaryKey.every(keeps) ? origin : undefined;
}

export function originIn(entity: EntityModel, object: Fields, executor: Executor): Origin | undefined {
  const origin = originOf(object);
  return origin?.row && isSameTable(origin.source, entity, executor) ? origin : undefined;
}

function isSameTable(source: Source, entity: EntityModel, { dataSource, address }: Executor): boolean {
  if (source.executor.dataSource !== dataSource && source.executor.address !== address) return false;
  const layout = ({ table, columns }: EntityModel): string =>
    JSON.stringify([table.schema, table.name, columns.map(({ name }) => name)]);
  return source.entity === entity || layout(source.entity) === layout(entity);
}

/** Copies the entry's provisional origin to the entity itself. */
export function adoptOrigin(entry: Entry, journal: Journal | undefined): void {
  const { entity, object, origin } = entry;
  const own = ensureOrigin(entity, object, origin.source.executor);
  if (own === origin) return;
  resetOrigin(own, origin.source, origin.row, journal).related = origin.related;
  assign(entry, 'origin', own, journal);
  assign(entry, 'isAssumed', false, journal);
}

/** Gives an origin another row, or with none makes the entity a new one. */
export function resetOrigin(origin: Origin, source: Source, row: Origin['row'], journal?: Journal): Origin {
  const before = { ...origin };
  journal?.record(origin, () =>
    Object.assign(origin, before, { handle: origin.handle, runningWrite: origin.runningWrite }),
  );
  return Object.assign(origin, {
    source: sourceAfter(origin.source, source),
    row,
    snapshot: undefined,
    related: undefined,
    isDeleted: false,
  });
}

export interface RelationDifference {
  readonly entry: Entry;
  readonly relation: Relation;
  /** What the relation held when it was compared. */
  readonly members: Fields[];
  readonly added: readonly Fields[];
  readonly removed: readonly Fields[];
}

/** Undefined if the relation is as it was, or not loaded. */
export function relationDifference(entry: Entry, relation: Relation): RelationDifference | undefined {
  const value = entry.object[relation.name];
  if (value === undefined) return undefined;
  const was = entry.related(relation);
  const isSame = was && (relation.many ? Array.isArray(value) && hasSameItems(was, value) : (was[0] ?? null) === value);
  return isSame ? undefined : compareMembers(entry, relation, was);
}

function compareMembers(entry: Entry, relation: Relation, was: Fields[] | undefined): RelationDifference | undefined {
  const members = [...membersOf(relation, entry.object)];
  const [before, after] = [new Set(was), new Set(members)];
  const added = [...after].filter(member => !before.has(member));
  const removed = was?.filter(member => !after.has(member)) ?? [];
  // Assigning null to a relation that was never loaded still clears its foreign key.
  return added.length > 0 || removed.length > 0 || (!was && holdsKey(relation))
    ? { entry, relation, members, added, removed }
    : undefined;
}

/** The names of the fields and relations that the next save would write. */
export function dirtyFields(entry: Entry): string[] {
  const { entity, object, snapshot } = entry;
  const values = entity.values(object);
  const columns = snapshot
    ? changedColumns(entity, object, snapshot)
    : entity.columns.filter(({ index }) => values[index] !== undefined);
  const relations = [...entity.relations.values()].filter(relation => relationDifference(entry, relation));
  return [...columns.map(column => column.field!), ...relations.map(relation => relation.name)];
}

/** The row's values for these columns, if all are known and none is null. */
export function storedKey({ origin: { row } }: Entry, columns: readonly Column[]): Key | undefined {
  return row && completeKey(keyInRow(columns, row));
}

/** As `storedKey`, but from the fields as they are now. */
export function currentKey({ entity, object, snapshot }: Entry, columns: readonly Column[]): Key | undefined {
  const values = entity.values(object);
  return completeKey(
    columns.map(column => {
      const value = column.field === undefined ? snapshot?.[column.index] : values[column.index];
      return !snapshot && isPlaceholder(entity, column, value) ? null : column.encodeOperand(value ?? null);
    }),
  );
}
