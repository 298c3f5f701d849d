import type { Column, EntityModel, Relation } from '../../model/model.js';
import { isPlaceholder } from '../input/objects.js';
import type { Key } from '../input/keys.js';
import { membersOf } from '../input/nested.js';
import { type Fields, holdsKey } from '../input/shape.js';
import { changedColumns, type Snapshot } from './snapshot.js';

/** `force` removes the row even if the entity has soft delete. */
export type Removal = 'delete' | 'force';

/** All that a tracker knows of one object. Nothing of it is kept on the object. */
export interface Entry {
  readonly entity: EntityModel;
  readonly object: Fields;
  /** The stored values. A new entity has none. */
  snapshot: Snapshot | undefined;
  /** What each relation held when it was loaded or saved. Only these members can be found missing. */
  related: Map<Relation, readonly Fields[]> | undefined;
  removal: Removal | undefined;
  /** The snapshot came from the object, not from a row, so it is no proof of what the row holds. */
  isAssumed: boolean;
}

export interface RelationDifference {
  readonly entry: Entry;
  readonly relation: Relation;
  /** What it held at that moment. */
  readonly members: readonly Fields[];
  readonly added: readonly Fields[];
  readonly removed: readonly Fields[];
}

const NONE: readonly Fields[] = [];

/** Undefined if the relation is as it was, or not loaded. */
export function relationDifference(entry: Entry, relation: Relation): RelationDifference | undefined {
  const value = entry.object[relation.name];
  if (value === undefined) return undefined;
  const was = entry.related?.get(relation);
  return was && isSameList(was, value, relation.many) ? undefined : compareMembers(entry, relation, was);
}

function compareMembers(
  entry: Entry,
  relation: Relation,
  was: readonly Fields[] | undefined,
): RelationDifference | undefined {
  const members = membersOf(relation, entry.object);
  const [before, after] = [new Set(was), new Set(members)];
  const added = [...after].filter(member => !before.has(member));
  const removed = was?.filter(member => !after.has(member)) ?? NONE;
  // Null in a relation that was never loaded still says that there is to be no key.
  return added.length > 0 || removed.length > 0 || (!was && holdsKey(relation))
    ? { entry, relation, members, added, removed }
    : undefined;
}

function isSameList(was: readonly Fields[], value: unknown, many: boolean): boolean {
  if (!many) return (was[0] ?? null) === value;
  return (
    Array.isArray(value) && value.length === was.length && was.every((member, position) => member === value[position])
  );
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
export function storedKey({ snapshot }: Entry, columns: readonly Column[]): Key | undefined {
  return snapshot && keyOfValues(columns, column => snapshot[column.index]);
}

/** As `storedKey`, but from the fields as they are now. */
export function currentKey({ entity, object, snapshot }: Entry, columns: readonly Column[]): Key | undefined {
  const values = entity.values(object);
  return keyOfValues(columns, column => {
    const value = column.field === undefined ? snapshot?.[column.index] : values[column.index];
    return !snapshot && isPlaceholder(entity, column, value) ? undefined : value;
  });
}

function keyOfValues(columns: readonly Column[], valueOf: (column: Column) => unknown): Key | undefined {
  const key = [];
  for (const column of columns) {
    const value = valueOf(column);
    if (value === undefined || value === null) return undefined;
    key.push(column.encodeOperand(value));
  }
  return key;
}
