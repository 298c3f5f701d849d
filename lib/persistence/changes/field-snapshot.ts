// A snapshot is a private copy of an entity's field values, in the order of its columns.
import type { CopyValue, Row, SameValue } from '../../model/metadata/entity-definition.js';
import { lacksHidden } from '../../model/metadata/instances.js';
import { type Column, type EntityModel, perEntity } from '../../model/metadata/model.js';
import { type Fields, propertyTreeOf } from '../../model/metadata/property-tree.js';
import { copyValue, isSameField } from '../../model/values/compare.js';
import type { Origin } from '../../query/origin.js';
import { type Draft, emptyDraft, refuseMissingInChanged } from '../input/draft.js';

export type Snapshot = unknown[];

interface Comparer {
  readonly copy: CopyValue;
  readonly same: SameValue;
  /** The columns that have no field, so that only the snapshot holds their values. */
  readonly fieldless: readonly Column[];
}

const NONE: readonly Column[] = [];

const comparerOf = perEntity(({ columns }): Comparer => ({
  copy: (index, value) => copyValue(columns[index]!, value),
  same: (index, value, was) => isSameField(columns[index]!, value, was),
  fieldless: columns.filter(column => column.field === undefined),
}));

/** `row` supplies the keys that have no field. */
export function takeSnapshot(entity: EntityModel, object: object, row?: Row): Snapshot {
  const { copy, fieldless } = comparerOf(entity);
  const snapshot = entity.definition.snapshot?.(object as never, copy) ?? entity.values(object);
  if (row) for (const { index, decode } of fieldless) snapshot[index] = decode(row[index]);
  return snapshot;
}

/** An origin's row as field values. `undefined` stands for a value that is not known. */
export function snapshotOf({ columns }: EntityModel, origin: Origin): Snapshot | undefined {
  const { row } = origin;
  return (
    row &&
    (origin.snapshot ??= columns.map(({ index, decode }) =>
      row[index] === undefined ? undefined : decode(row[index]),
    ))
  );
}

/** A fast test: true means that no field has changed. After false, the fields must still be compared one by one. */
export function isUnchanged(entity: EntityModel, object: object, snapshot: Snapshot): boolean {
  return entity.definition.matches?.(object as never, snapshot, comparerOf(entity).same) ?? false;
}

/** The fields that would be stored differently from the snapshot's. */
export function changedColumns(entity: EntityModel, object: object, snapshot: Snapshot): readonly Column[] {
  return isUnchanged(entity, object, snapshot) ? NONE : differences(entity, object, snapshot);
}

function differences(entity: EntityModel, object: object, snapshot: Snapshot): Column[] {
  const values = entity.values(object);
  return entity.columns.filter(column => differs(entity, object, column, values, snapshot));
}

function differs(
  entity: EntityModel,
  object: object,
  column: Column,
  values: readonly unknown[],
  snapshot: Snapshot,
): boolean {
  const { index } = column;
  return (
    values[index] !== snapshot[index] &&
    column.field !== undefined &&
    // A required field that was taken off the object, as for a response, is not known, and so has not changed.
    (values[index] !== undefined || column.optional === true || column.field.includes('.')) &&
    !isSameField(column, values[index], snapshot[index]) &&
    !(column.hidden && lacksHidden(entity, object, column.field))
  );
}

/** Puts what has changed since `before` into the draft, and gives the fields' values. */
export function draftEdits(entity: EntityModel, object: Fields, before: Snapshot, draft: Draft): Snapshot {
  const after = entity.values(object);
  for (let index = 0; index < after.length; index++) {
    if (after[index] === before[index]) continue;
    const column = entity.columns[index]!;
    if (!differs(entity, object, column, after, before)) continue;
    draft.given[index] = after[index];
    draft.values[index] = column.encode(after[index] ?? null);
  }
  refuseMissingInChanged(propertyTreeOf(entity), object, draft);
  return after;
}

/** A soft-deleted row stays, so the entity's edits, such as who deleted it and why, are written with the delete. */
export function draftLastEdits(entity: EntityModel, object: Fields, before: Snapshot, deletion: Draft): Draft {
  const draft = emptyDraft(entity, deletion.version);
  draftEdits(entity, object, before, draft);
  const keys = propertyTreeOf(entity).references.flatMap(relation => relation.localColumns);
  for (const column of entity.columns) {
    const { index, role, nullable } = column;
    // An orphan is deleted because it has given up a required key, which its row must keep.
    const isGivenUp = !nullable && draft.values[index] === null && keys.includes(column);
    if (role !== 'deletedAt' && role !== 'version' && !isGivenUp) continue;
    draft.given[index] = undefined;
    draft.values[index] = deletion.values[index];
  }
  return draft;
}
