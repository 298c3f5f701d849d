// Instances of the classes that entities and embedded values have.
import { describeKind, ValidationError } from '../../errors/index.js';
import { isWithin, valueAt } from '../helpers/property-paths.js';
import type { EntityClass } from './entity-definition.js';
import { type Column, type EntityModel, refuseOtherEntity } from './model.js';
import type { EmbeddedTree, Fields, PropertyTree } from './property-tree.js';

export function isInstance(entity: EntityModel, value: unknown): boolean {
  return value instanceof entity.type;
}

export function isOfClass({ definition }: EmbeddedTree, value: unknown): boolean {
  return definition.type !== undefined && value instanceof definition.type();
}

function blank(type: EntityClass, canConstruct: boolean): Fields {
  return (canConstruct ? new type() : Object.create(type.prototype)) as Fields;
}

export function blankEntity(entity: EntityModel): Fields {
  return blank(entity.type, !entity.definition.needsArguments);
}

export function blankEmbedded({ definition }: EmbeddedTree): Fields {
  const type = definition.type?.();
  return type ? blank(type, type.length === 0) : {};
}

/** Whether a generated key has no real value yet: it is null, or its initializer's zero, as in `@Id() id = 0`. */
export function isPlaceholder(entity: EntityModel, column: Column, value: unknown): boolean {
  if (column.generated === undefined || value) return false;
  return value === null || value === undefined || entity.values(blankEntity(entity))[column.index] === value;
}

export function asFields(value: unknown, label: string): Fields {
  if (describeKind(value) === 'an object' && !(value instanceof Promise)) return value as Fields;
  const kind = value instanceof Promise ? 'a promise. Await it first' : describeKind(value);
  throw new ValidationError(`${label} must be an object, but got ${kind}.`);
}

/** `asFields` for an object that stands for a row of this entity. */
export function asFieldsOf(entity: EntityModel, value: unknown, label: string): Fields {
  const fields = asFields(value, label);
  refuseOtherEntity(entity, fields, label);
  return fields;
}

/** Copies the input with its inherited properties, since an object such as a form may give fields by getters. */
export function withInherited({ properties }: PropertyTree, input: Fields): Fields {
  const copy = { ...input };
  for (const name of properties) if (!(name in copy) && name in input) copy[name] = input[name];
  return copy;
}

/** Whether the embedded value around this hidden field is a copy, such as a spread, which could not see the field. */
export function lacksHidden({ hidden }: EntityModel, object: object, field: string): boolean {
  const path = hidden.find(marked => isWithin(field, [marked]))?.split('.') ?? [];
  const holder = valueAt(object, path.slice(0, -1));
  return path.length > 1 && typeof holder === 'object' && holder !== null && !(path.at(-1)! in holder);
}
