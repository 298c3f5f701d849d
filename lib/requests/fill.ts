// Sets an entity's fields from data that nobody has checked.
import { ValidationError } from '../errors/index.js';
import { isWithin } from '../model/decorator-registry/field-marks.js';
import { asFields, blankEmbedded } from '../model/metadata/instances.js';
import type { Column, EntityModel } from '../model/metadata/model.js';
import { type EmbeddedTree, type Fields, type PropertyTree, propertyTreeOf } from '../model/metadata/shape.js';
import { findKeyInObject } from '../query/row-keys.js';
import { fieldValue, PROTOTYPE_KEYS } from './json-value.js';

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
