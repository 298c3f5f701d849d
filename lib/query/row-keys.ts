// Reads keys from arguments, rows and objects.
import { describeKind, QueryError, ValidationError } from '../errors/index.js';
import { valueAt } from '../model/helpers/property-paths.js';
import type { Row } from '../model/metadata/entity-definition.js';
import { isPlaceholder } from '../model/metadata/instances.js';
import type { Column, EntityModel } from '../model/metadata/model.js';
import { type Fields, propertyTreeOf } from '../model/metadata/property-tree.js';
import { Trusted } from '../model/protected-fields/guarded.js';
import type { BoundValue } from '../model/values/field-type.js';
import { fineDigits, formatInstant, PackedInstant } from '../model/values/instant-text.js';
import type { Key } from '../model/values/key.js';
import { originOf } from './origin.js';

/** The two rows that one row of a junction joins. */
export type Link = readonly [owner: Key, member: Key];

/** The `id` argument of a repository method, checked. */
export function keyFromId(entity: EntityModel, id: unknown): Key {
  return keyValues(entity, id).map((value, position) => entity.primaryKey[position]!.encodeOperand(value));
}

/** The key in a row of just these columns. Equal keys come out equal, however they are stored. */
export function keyFromRow(columns: readonly Column[], row: Row): Key {
  return columns.map(({ rebind }, position) => rebind(row[position] ?? null));
}

/** `keyFromRow` for a row of all the entity's columns. */
export function keyInRow(columns: readonly Column[], row: Row): Key {
  return columns.map(({ rebind, index }) => rebind(row[index] ?? null));
}

/** The key as it is spelled in the row, for finding that again. With `start`, the columns follow from that index. */
export function spelledKey(columns: readonly Column[], row: Row, start?: number): Key {
  return columns.map((column, position) => spelled(column, row[start === undefined ? column.index : start + position]));
}

/** Text stays as it is stored, since a column may hold a UUID in capitals, or a time with more zeros. */
export function spelled({ rebind }: Column, wire: unknown): BoundValue {
  const value = rebind(wire ?? null);
  return typeof wire === 'string' && typeof value === 'string' ? wire : value;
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
  const given = entity.values(source)[column.index];
  const value: unknown = given instanceof Trusted ? given.value : given;
  if (value !== undefined && value !== null && !isPlaceholder(entity, column, value)) {
    const origin = typeof value === 'string' ? originOf(source) : undefined;
    const wire = origin?.source.entity === entity ? origin.row?.[column.index] : undefined;
    return typeof wire === 'string' && column.decode(wire) === value
      ? spelled(column, wire)
      : column.encodeOperand(value);
  }
  const row = column.field === undefined ? originOf(source)?.row : undefined;
  if (row && entity.primaryKey.includes(column)) return spelled(column, row[column.index]);
  // A key that is itself a foreign key may only be known through its relation.
  for (const { name, target, localColumns, targetColumns } of propertyTreeOf(entity).references) {
    const related = (source as Fields)[name];
    const referenced = targetColumns[localColumns.indexOf(column)];
    // Objects of a self-relation may form a ring, so those are not followed.
    if (referenced && target !== entity && related && !(related instanceof Trusted))
      return boundValueOf(target, related, referenced);
  }
  return undefined;
}

// Primary keys as callers give them, and keys as they are compared in a Map.

/** A primary key as callers give it, a value or an object of fields, in the order of the entity's `primaryKey`. */
export function keyValues(entity: EntityModel, id: unknown): unknown[] {
  const { primaryKey } = entity;
  if (id === undefined || id === null) throw new QueryError(`The key of ${entity.name} is ${id}. Pass a key.`);
  if (primaryKey.length === 1) return [id];
  const names = primaryKey.map(column => column.field ?? column.name);
  if (describeKind(id) !== 'an object') {
    throw new ValidationError(
      `${entity.name} has a compound key: pass { ${names.join(', ')} }, not ${describeKind(id)}.`,
    );
  }
  return names.map(name => {
    const value = valueAt(id, name.split('.'));
    if (value === undefined || value === null)
      throw new QueryError(`"${name}" in the key of ${entity.name} is ${value}.`);
    return value;
  });
}

/** A value of a row as part of a key, for comparing it with another that the same column gave. */
export function wireKey(wire: unknown): BoundValue {
  return wire instanceof PackedInstant ? String(wire) : (wire as BoundValue);
}

/** A value that is `===` for equal keys, so that they can meet in a Map. */
export function mapKey(key: BoundValue): unknown {
  if (typeof key === 'bigint') return Number.isSafeInteger(Number(key)) ? Number(key) : key;
  if (typeof key !== 'object' || key === null) return key;
  if (key instanceof Date) return fineDigits(key) ? formatInstant(key) : key.getTime();
  if (key instanceof Uint8Array) return Buffer.from(key).toString('hex');
  return JSON.stringify(key.map(part => String(mapKey(part))));
}
