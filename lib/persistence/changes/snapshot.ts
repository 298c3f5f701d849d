// A snapshot is a private copy of an entity's field values, in the order of its columns.
import { isDeepStrictEqual } from 'node:util';
import { ValidationError } from '../../errors/index.js';
import { isMutableType } from '../../model/column-type.js';
import type { CopyValue, Row, SameValue } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { copyInstant } from '../../model/values/fine-instant.js';
import type { Origin } from '../../query/origin.js';
import { type Draft, emptyDraft, refuseChangedGaps } from '../input/draft.js';
import { isSameValue } from '../input/keys.js';
import { perEntity } from '../per-entity.js';
import { type Fields, shapeOf } from '../input/shape.js';

export type Snapshot = unknown[];

interface Comparer {
  readonly copy: CopyValue;
  readonly same: SameValue;
  /** The columns with no field, whose values only the snapshot has. */
  readonly hidden: readonly Column[];
}

const NONE: readonly Column[] = [];

const comparerOf = perEntity(({ columns }): Comparer => ({
  copy: (index, value) => copyValue(columns[index]!, value),
  same: (index, value, was) => isSameField(columns[index]!, value, was),
  hidden: columns.filter(column => column.field === undefined),
}));

/** `row` supplies the keys that have no field. */
export function takeSnapshot(entity: EntityModel, object: object, row?: Row): Snapshot {
  const { copy, hidden } = comparerOf(entity);
  const snapshot = entity.definition.snapshot?.(object as never, copy) ?? entity.values(object);
  if (row) for (const { index, decode } of hidden) snapshot[index] = decode(row[index]);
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

/** A quick proof that no field has changed. Without it one may still have been given an equal value. */
export function isUnchanged(entity: EntityModel, object: object, snapshot: Snapshot): boolean {
  return entity.definition.matches?.(object as never, snapshot, comparerOf(entity).same) ?? false;
}

/** The fields that would be stored differently from the snapshot's. */
export function changedColumns(entity: EntityModel, object: object, snapshot: Snapshot): readonly Column[] {
  return isUnchanged(entity, object, snapshot) ? NONE : differences(entity, entity.values(object), snapshot);
}

function differences(entity: EntityModel, values: readonly unknown[], snapshot: Snapshot): Column[] {
  return entity.columns.filter(column => differs(column, values, snapshot));
}

function differs(column: Column, values: readonly unknown[], snapshot: Snapshot): boolean {
  const { index } = column;
  return (
    values[index] !== snapshot[index] &&
    column.field !== undefined &&
    // A required field that was taken off the object, as for a response, is not known, and so has not changed.
    (values[index] !== undefined || column.optional === true || column.field.includes('.')) &&
    !isSameField(column, values[index], snapshot[index])
  );
}

/** Puts what has changed since `before` into the draft, and gives the fields' values. */
export function draftEdits(entity: EntityModel, object: Fields, before: Snapshot, draft: Draft): Snapshot {
  const after = entity.values(object);
  for (let index = 0; index < after.length; index++) {
    if (after[index] === before[index]) continue;
    const column = entity.columns[index]!;
    if (!differs(column, after, before)) continue;
    draft.given[index] = after[index];
    draft.values[index] = column.encode(after[index] ?? null);
  }
  refuseChangedGaps(shapeOf(entity), object, draft);
  return after;
}

/** The row of a soft delete stays, so it takes the edits that came with it, such as who deleted it and why. */
export function draftLastEdits(entity: EntityModel, object: Fields, before: Snapshot, stamp: Draft): Draft {
  const draft = emptyDraft(entity, stamp.version);
  draftEdits(entity, object, before, draft);
  const keys = shapeOf(entity).references.flatMap(relation => relation.localColumns);
  for (const column of entity.columns) {
    const { index, role, nullable } = column;
    // An orphan is deleted because it has given up a required key, which its row must keep.
    const isGivenUp = !nullable && draft.values[index] === null && keys.includes(column);
    if (role !== 'deletedAt' && role !== 'version' && !isGivenUp) continue;
    draft.given[index] = undefined;
    draft.values[index] = stamp.values[index];
  }
  return draft;
}

export function copyValue(column: Column, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!column.codec && value instanceof Date) return copyInstant(value);
  return column.codec || isMutableType(column) ? column.decode(column.encodeOperand(value)) : value;
}

/** `'1.5'` and `'1.50'` are the same decimal, and JSON is the same in any order of its keys. */
export function isSameField(column: Column, value: unknown, was: unknown): boolean {
  if (value === was) return true;
  if (value === undefined || value === null || was === undefined || was === null) {
    // In any other field of an attached entity, undefined means that the stored value is not known.
    const wasNull = was === null || (was === undefined && (column.optional || column.field?.includes('.')));
    return (value === undefined || value === null) && Boolean(wasNull);
  }
  if (!column.codec) {
    if (value instanceof Date && was instanceof Date) return value.getTime() === was.getTime();
    if (typeof value !== 'object' && typeof was !== 'object' && !column.mayRespell) return false;
  }
  return isSameEncoded(column, column.encodeOperand, value, was);
}

/** The same for what a driver gave or was given. Two values that read alike are the same. */
export function isSameStored(column: Column, left: unknown, right: unknown): boolean {
  return (
    left === right || (left !== undefined && right !== undefined && isSameEncoded(column, column.rebind, left, right))
  );
}

function isSameEncoded(column: Column, encode: (value: unknown) => BoundValue, value: unknown, was: unknown): boolean {
  try {
    const [left, right] = [encode(value), encode(was)];
    if (isSameValue(left, right)) return true;
    const isJson = column.type === 'json' && typeof left === 'string' && typeof right === 'string';
    return isJson && isDeepStrictEqual(JSON.parse(left), JSON.parse(right));
  } catch (error) {
    // The write will report it.
    if (error instanceof ValidationError) return false;
    throw error;
  }
}
