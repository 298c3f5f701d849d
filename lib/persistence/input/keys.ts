// Keys as lists of bound values, which compare alike whatever codec or JavaScript type their fields have.
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { keyValues } from '../../query/keys.js';
import { isPlaceholder } from './objects.js';
import { shapeOf, type Fields } from './shape.js';

export type Key = readonly BoundValue[];

/** The two rows that one row of a junction joins. */
export type Link = readonly [owner: Key, member: Key];

/** The `id` argument of a repository method, checked. */
export function keyFromId(entity: EntityModel, id: unknown): Key {
  return keyValues(entity, id).map((value, position) => entity.primaryKey[position]!.encodeOperand(value));
}

export function keyFromRow(columns: readonly Column[], row: Row): Key {
  return columns.map((column, position) => boundFromWire(column, row[position]));
}

/** What a driver gave for the column, as it would be bound. */
export function boundFromWire({ decode, encodeOperand }: Column, wire: unknown): BoundValue {
  return encodeOperand(decode(wire) ?? null);
}

/** The object's values for these columns. `label` says what the object is to the caller, such as `Post.author`. */
export function keyFromObject(entity: EntityModel, source: object, columns: readonly Column[], label: string): Key {
  return columns.map(column => {
    const value = boundValueOf(entity, source, column);
    if (value !== undefined) return value;
    throw new ValidationError(
      `${label} has no value for ${column.label}. Save that ${entity.name} first, or load it with this field.`,
    );
  });
}

export function findKeyInObject(entity: EntityModel, source: object, columns: readonly Column[]): Key | undefined {
  const key = columns.map(column => boundValueOf(entity, source, column));
  return key.includes(undefined) ? undefined : (key as Key);
}

function boundValueOf(entity: EntityModel, source: object, column: Column): BoundValue | undefined {
  const value = entity.values(source)[column.index];
  if (value !== undefined && value !== null && !isPlaceholder(entity, column, value)) {
    return column.encodeOperand(value);
  }
  // A key that is itself a foreign key may only be known through its relation.
  for (const { name, target, localColumns, targetColumns } of shapeOf(entity).references) {
    const related = (source as Fields)[name];
    const referenced = targetColumns[localColumns.indexOf(column)];
    // Objects of a self-relation may form a ring, so those are not followed.
    if (referenced && target !== entity && related) return boundValueOf(target, related, referenced);
  }
  return undefined;
}

/** Text that is equal for equal keys. */
export function keyText(key: Key): string {
  return JSON.stringify(key.map(valueText));
}

export function isSameValue(left: BoundValue, right: BoundValue): boolean {
  if (left === right) return true;
  return (typeof left !== typeof right || typeof left === 'object') && valueText(left) === valueText(right);
}

function valueText(value: BoundValue): string | null {
  if (value === null) return null;
  if (typeof value !== 'object') return String(value);
  if (value instanceof Date) return value.toISOString();
  return value instanceof Uint8Array ? Buffer.from(value).toString('hex') : keyText(value);
}

/** Each key once, by its `keyText`, in the order of first appearance. */
export function distinctKeys(keys: readonly Key[]): Map<string, Key> {
  return new Map(keys.map(key => [keyText(key), key]));
}

/** An order that every process agrees on. It need not be the database's. */
export function compareKeys(left: Key, right: Key): number {
  for (let position = 0; position < left.length; position++) {
    const order = compareValues(left[position]!, right[position]!);
    if (order !== 0) return order;
  }
  return 0;
}

function compareValues(left: BoundValue, right: BoundValue): number {
  const a = typeof left === 'object' ? (valueText(left) ?? '') : left;
  const b = typeof right === 'object' ? (valueText(right) ?? '') : right;
  return a < b ? -1 : a > b ? 1 : 0;
}
