// Checks the objects that callers hand to a write, and makes entities of plain ones.
import { didYouMean, quoteName, ValidationError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import { refuseInstruction } from '../../model/instructions/instructions.js';
import {
  asFields,
  blankEmbedded,
  blankEntity,
  isInstance,
  isOfClass,
  withInherited,
} from '../../model/metadata/instances.js';
import { type EntityModel, refuseOtherEntity, REGENERATE } from '../../model/metadata/model.js';
import {
  type EmbeddedTree,
  type Fields,
  type PropertyTree,
  propertyTreeOf,
} from '../../model/metadata/property-tree.js';
import { unwrapTrusted } from '../../model/protected-fields/guarded.js';

/** Refuses a property that no write would store, such as a field that was added after the last `tenon generate`. */
export function checkProperties(entity: EntityModel, input: Fields): void {
  refuseOtherEntity(entity, input);
  checkTree(entity, propertyTreeOf(entity), input);
}

function checkTree(entity: EntityModel, tree: PropertyTree | EmbeddedTree, input: Fields): void {
  refuseInstruction(input, tree.label);
  const { properties, lastNames } = tree;
  let position = 0;
  // Unlike `Object.keys`, this makes no list, and most objects have the names of the one before.
  for (const name in input) {
    if (name !== lastNames[position]) {
      if (properties.has(name)) lastNames[position] = name;
      else if (Object.hasOwn(input, name)) checkUnknown(entity, tree, input, name);
    }
    position++;
  }
  if (tree.embedded.size === 0) return;
  for (const [name, inner] of tree.embedded) {
    const value = input[name];
    if (value !== null && value !== undefined) checkTree(entity, inner, asFields(value, inner.label));
  }
}

function checkUnknown(entity: EntityModel, tree: PropertyTree | EmbeddedTree, input: Fields, name: string): void {
  const isEmbedded = 'definition' in tree;
  if (!isEmbedded && isSummary(entity, name)) return;
  const isDeclared =
    (isEmbedded ? isOfClass(tree, input) : isInstance(entity, input)) ||
    Object.hasOwn(isEmbedded ? blankEmbedded(tree) : blankEntity(entity), name);
  const missing = `${tree.label} has no field ${quoteName(name)}`;
  const nearest = didYouMean(name, tree.properties);
  if (!isDeclared) throw new ValidationError(`${missing}.${nearest}`);
  if (input[name] === undefined || typeof input[name] === 'function') return;
  throw new ValidationError(
    `${missing} that Tenon knows of, so its value would be lost.${nearest} ${REGENERATE} ` +
      'A property that is not to be stored needs a field with @Ignore().',
  );
}

/** Whether `withCount`, `loadSum` and their kin give this name. */
function isSummary({ relations }: EntityModel, name: string): boolean {
  for (const relation of relations.keys()) {
    if (name.startsWith(relation) && /^(Count|Exists|.+Sum)$/.test(name.slice(relation.length))) return true;
  }
  return false;
}

/** Refuses a frozen instance now, since it is filled in after the write, when it would be too late to fail. */
export function writable(entity: EntityModel, instance: Fields): Fields {
  if (!Object.isFrozen(instance)) return instance;
  throw new ValidationError(`This ${entity.name} is frozen, and a write fills it in. Pass a plain copy of it.`);
}

/** The entity that an insert of `input` will give. */
export function newInstance(entity: EntityModel, input: Fields, filters: Filters | undefined): Fields {
  return isInstance(entity, input) ? writable(entity, input) : instantiate(entity, input, filters);
}

/** A new entity with its initializers applied, then the values of the filters, and then the fields of a plain object. */
export function instantiate(entity: EntityModel, given: Fields, filters: Filters | undefined): Fields {
  refuseOtherEntity(entity, given);
  const input = unwrapTrusted(entity, given);
  const tree = propertyTreeOf(entity);
  checkTree(entity, tree, input);
  const instance = blankEntity(entity);
  if (filters) {
    for (const { column, value } of filters.on(entity))
      if (tree.fields.has(column.field ?? '')) instance[column.field!] = column.decode(value);
  }
  // A relation or foreign key that the caller gave overrides an initializer on the other of the two.
  for (const { name, localColumns } of tree.references) {
    for (const { field, nullable } of localColumns) {
      if (field === undefined) continue;
      if (input[field] !== undefined) {
        if (instance[name] !== undefined) instance[name] = undefined;
      } else if (input[name] === null ? nullable : input[name] !== undefined) {
        if (instance[field] !== undefined) instance[field] = undefined;
      }
    }
  }
  assign(tree, instance, input);
  return entity.conceal?.(instance) ?? instance;
}

function assign(tree: PropertyTree, target: Fields, given: Fields): Fields {
  const { embedded } = tree;
  // A selected object with hidden fields, which are not enumerable, is known by its `toJSON`.
  const isPlain = Object.getPrototypeOf(given) === Object.prototype && given.toJSON === undefined;
  const input = isPlain ? given : withInherited(tree, given);
  for (const name in input) {
    const value = Object.prototype.hasOwnProperty.call(input, name) ? input[name] : undefined;
    if (value === undefined) continue;
    const inner = embedded.size > 0 ? embedded.get(name) : undefined;
    const isPlainValue = inner && value !== null && !isOfClass(inner, value);
    target[name] = isPlainValue ? assign(inner, blankEmbedded(inner), value as Fields) : value;
  }
  return target;
}
