// Primary keys as callers give them, and keys as they are compared in a Map.
import { describeKind, QueryError, ValidationError } from '../errors/index.js';
import { valueAt } from '../model/decorator-registry/field-marks.js';
import type { EntityModel } from '../model/metadata/model.js';
import type { BoundValue } from '../model/values/field-type.js';
import { fineDigits, formatInstant } from '../model/values/instant-text.js';
import { PackedInstant } from '../model/values/packed-instant.js';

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
