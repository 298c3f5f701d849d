// Sets an entity's fields from a request's data. Nothing is guessed: "1" is no number, and 1 no boolean.
import { ValidationError } from '../errors/index.js';
import { isPlainObject } from '../linq/filter.js';
import { jsTypeOf } from '../model/column-types/column-type.js';
import { refuse } from '../model/column-types/encode.js';
import { isWithin } from '../model/helpers/property-paths.js';
import { asFields, blankEmbedded } from '../model/metadata/instances.js';
import type { Column, EntityModel } from '../model/metadata/model.js';
import { type EmbeddedTree, type Fields, type PropertyTree, propertyTreeOf } from '../model/metadata/property-tree.js';
import { runCodec } from '../model/values/field-type.js';
import { isCalendarDay, parseInstant } from '../model/values/temporal.js';
import { findKeyInObject } from '../query/row-keys.js';

type Assignment = (target: Fields) => void;
type IsOpen = (column: Column) => boolean;

/** Checks all values before it sets the first. With `force` it also sets the fields that a request must not. */
export function fillEntity(entity: EntityModel, target: unknown, data: unknown, force: boolean): void {
  const fields = asFields(target, `The ${entity.name} to fill`);
  // A stored entity takes the version that its form was opened at, which the save then checks.
  const isStored = findKeyInObject(entity, fields, entity.primaryKey) !== undefined;
  const isOpen: IsOpen = column => force || isFillable(entity, column, isStored);
  for (const assign of assignments(propertyTreeOf(entity), data, isOpen)) assign(fields);
}

function isFillable(entity: EntityModel, column: Column, isStored: boolean): boolean {
  const { fillable } = entity.definition;
  if (column.generated || isWithin(column.field!, entity.guarded)) return false;
  if (column.role) return column.role === 'version' && isStored;
  return fillable ? isWithin(column.field!, fillable) : !entity.primaryKey.includes(column);
}

function assignments(tree: PropertyTree, data: unknown, isOpen: IsOpen): Assignment[] {
  return Object.entries(asFields(data, `The data for ${tree.label}`)).flatMap(([name, given]): Assignment[] => {
    if (given === undefined || PROTOTYPE_KEYS.has(name)) return [];
    const inner = tree.embedded.get(name);
    if (inner) return embeddedAssignments(name, inner, given, isOpen);
    const column = tree.fields.get(name);
    if (!column || !isOpen(column)) return [];
    const value = fieldValue(column, given);
    return [target => (target[name] = value)];
  });
}

function embeddedAssignments(name: string, tree: EmbeddedTree, given: unknown, isOpen: IsOpen): Assignment[] {
  if (!tree.columns.some(isOpen)) return [];
  if (given === null) {
    const { absent } = tree.definition;
    const closed = tree.columns.find(column => !isOpen(column));
    if (!absent) throw new ValidationError(`${tree.label} cannot be null.`);
    if (closed) throw new ValidationError(`${tree.label} cannot be cleared, since fill may not set ${closed.label}.`);
    return [target => (target[name] = absent === 'null' ? null : undefined)];
  }
  return assignments(tree, given, isOpen).map(
    assign => target => assign((target[name] ??= blankEmbedded(tree)) as Fields),
  );
}

/** Code that merges objects can be led to a prototype by these. */
const PROTOTYPE_KEYS: ReadonlySet<string> = new Set(['__proto__', 'constructor', 'prototype']);

const ZONED_INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/;
const DIGITS = /^-?\d{1,65}$/;
const MAX_VALUE_DEPTH = 200;

/** The checked value, which shares no plain object or array with the data. */
function fieldValue(column: Column, given: unknown): unknown {
  const isJson = column.type === 'json' && !column.array && !column.codec;
  if (given === null && !isJson) {
    if (!column.nullable || column.requiredInValue) refuse(column, 'cannot be null');
    return column.optional ? undefined : null;
  }
  const copy = withoutPrototypeKeys(column, given, 0);
  if (column.codec) {
    const stored = column.encode(copy) === null ? null : runCodec(column, 'encode', copy);
    // Only the codec knows the field's type, so the field gets what a read would give.
    return stored === null ? fieldValue(column, null) : runCodec(column, 'decode', stored);
  }
  const value = column.array && Array.isArray(copy) ? copy.map(item => listItem(column, item)) : revive(column, copy);
  column.encode(value);
  return value === null && column.optional ? undefined : value;
}

function listItem(column: Column, item: unknown): unknown {
  return item === null ? refuse(column, 'cannot hold null in its list') : revive(column, item);
}

/** Converts what JSON cannot carry, and leaves all else to the column's own check. */
function revive(column: Column, value: unknown): unknown {
  switch (jsTypeOf(column)) {
    case 'Date':
      return typeof value === 'string' ? reviveDate(column, value) : value;
    case 'bigint':
      if (typeof value !== 'string') return Number.isSafeInteger(value) ? BigInt(value as number) : value;
      return DIGITS.test(value) ? BigInt(value) : refuse(column, 'must be a whole number, or its digits as text');
    case 'bytes':
      return typeof value === 'string' ? reviveBytes(column, value) : value;
    default:
      return value;
  }
}

function reviveDate(column: Column, text: string): Date {
  const isDay = column.type === 'date';
  const instant = ZONED_INSTANT.test(text) || (isDay && isCalendarDay(text)) ? parseInstant(text) : undefined;
  const expected = isDay ? 'a day such as 2024-02-29' : 'an instant with its zone, such as 2024-02-29T13:45:00Z';
  return instant ?? refuse(column, `must be ${expected}`);
}

function reviveBytes(column: Column, text: string): Uint8Array {
  const bytes = Buffer.from(text, 'base64');
  // Node passes over what is not base64, so the bytes must give the text back.
  return bytes.toString('base64') === text ? bytes : refuse(column, 'must be bytes, or their padded base64');
}

function withoutPrototypeKeys(column: Column, value: unknown, depth: number): unknown {
  if (depth > MAX_VALUE_DEPTH) refuse(column, `is circular, or nested more than ${MAX_VALUE_DEPTH} deep`);
  if (Array.isArray(value)) return Array.from(value, item => withoutPrototypeKeys(column, item, depth + 1));
  if (!isPlainObject(value)) return value;
  const entries = Object.entries(value).filter(([key]) => !PROTOTYPE_KEYS.has(key));
  return Object.fromEntries(entries.map(([key, item]) => [key, withoutPrototypeKeys(column, item, depth + 1)]));
}
