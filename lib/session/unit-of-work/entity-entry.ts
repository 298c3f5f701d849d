import { describeKind, ValidationError } from '../../errors/index.js';
import type { EntityModel, Model } from '../../model/metadata/model.js';
import { type Fields, type PropertyTree, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { copyValue } from '../../model/values/compare.js';
import { dirtyFields, Entry, storedOrigin } from '../../persistence/changes/entry.js';
import type { Snapshot } from '../../persistence/changes/field-snapshot.js';
import type { QueryContext } from '../../query/context.js';
import { Origin, sourceOf } from '../../query/origin.js';

/**
 * What the next save does with an entity: insert, nothing, update or delete. A `detached` one is not tracked.
 *
 * @example
 * const state: EntityState = uow.entry(user).state;
 */
export type EntityState = 'added' | 'unchanged' | 'modified' | 'deleted' | 'detached';

/**
 * What had changed in one entity when `entry()` was called.
 *
 * @example
 * const { isDirty, dirtyFields }: RecordEntry<User> = db.entry(user);
 */
export interface RecordEntry<E> {
  /** Whether the next save has something to write for it. */
  readonly isDirty: boolean;
  /** The changed fields and relations. A field of an embedded value is dotted: `address.city`. */
  readonly dirtyFields: readonly string[];
  /** A copy of its fields as they were read or last saved. It is empty unless the entity is stored. */
  readonly originalValues: Partial<E>;
}

/**
 * How one entity stood in a Unit of Work when `entry()` was called.
 *
 * @example
 * const { dirtyFields, originalValues }: EntityEntry<User> = uow.entry(user);
 */
export interface EntityEntry<E> extends RecordEntry<E> {
  /** What the next save does with it. */
  readonly state: EntityState;
}

/** The entry of an entity that is in no Unit of Work. One that was never read or written counts as new. */
export function entryOutside<E extends object>({ model, executor }: QueryContext, object: E): RecordEntry<E> {
  const entity = modelOf(model, object, 'entry()');
  const origin = storedOrigin(entity, object as Fields, executor) ?? new Origin(sourceOf(entity, executor), undefined);
  const { isDirty, dirtyFields, originalValues } = describeEntry<E>(new Entry(entity, object as Fields, origin));
  return { isDirty, dirtyFields, originalValues };
}

export function modelOf(model: Model, entity: unknown, taker: string): EntityModel {
  const isObject = describeKind(entity) === 'an object';
  if (isObject && Object.getPrototypeOf(entity) !== Object.prototype)
    return model.ofClass((entity as object).constructor);
  throw new ValidationError(
    `${taker} takes an entity, not ${isObject ? 'a plain object. Make one with new or create()' : describeKind(entity)}.`,
  );
}

export function describeEntry<E>(entry: Entry | undefined): EntityEntry<E> {
  if (!entry || (entry.removal && !entry.snapshot)) {
    return { state: 'detached', isDirty: false, dirtyFields: [], originalValues: {} };
  }
  const { entity, snapshot, removal } = entry;
  const fields = dirtyFields(entry);
  const state = !snapshot ? 'added' : removal ? 'deleted' : fields.length > 0 ? 'modified' : 'unchanged';
  const originalValues = (snapshot ? valuesOf(propertyTreeOf(entity), snapshot) : {}) as Partial<E>;
  entity.conceal?.(originalValues);
  return { state, isDirty: state !== 'unchanged', dirtyFields: fields, originalValues };
}

function valuesOf(shape: PropertyTree, snapshot: Snapshot): Fields {
  const values: Fields = {};
  for (const [name, column] of shape.fields) values[name] = copyValue(column, snapshot[column.index]);
  for (const [name, inner] of shape.embedded) {
    const { absent } = inner.definition;
    const isAbsent = absent && inner.columns.every(({ index }) => (snapshot[index] ?? null) === null);
    values[name] = isAbsent ? (absent === 'null' ? null : undefined) : valuesOf(inner, snapshot);
  }
  return values;
}
