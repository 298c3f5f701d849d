// Tells the new entities in an input's relations from the stored ones.
import { describeKind, ValidationError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import { Connect } from '../../model/instructions/connect.js';
import { asFieldsOf, isInstance } from '../../model/metadata/instances.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, holdsKey, propertyTreeOf, relationLabel } from '../../model/metadata/property-tree.js';
import { describeKey, uniqueKeyNamed } from '../../model/metadata/unique-keys.js';
import { Trusted } from '../../model/protected-fields/guarded.js';
import type { Key } from '../../model/values/key.js';
import { findKeyInObject } from '../../query/row-keys.js';
import { checkProperties, instantiate } from './instantiate.js';

/** A plain object that names a stored row by its key. Unlike `connect()`, it may have come from a request. */
export class PlainReference extends Connect {
  constructor(
    key: Fields,
    readonly given: Fields,
  ) {
    super(key);
  }
}

const NONE: readonly Fields[] = [];

/** What a relation's field holds, as a list. */
export function membersOf(relation: Relation, input: Fields): readonly Fields[] {
  const given = input[relation.name];
  const value: unknown = given instanceof Trusted ? given.value : given;
  if (value === undefined || value === null) return NONE;
  const label = relationLabel(relation);
  if (!relation.many) return [asFieldsOf(relation.target, value, label)];
  if (!Array.isArray(value)) throw new ValidationError(`${label} must be an array, but got ${describeKind(value)}.`);
  return Array.from(value, member => asFieldsOf(relation.target, member, `Each item of ${label}`));
}

function hasGeneratedKey({ primaryKey }: EntityModel): boolean {
  return primaryKey.some(column => column.generated !== undefined);
}

/** The columns by which a plain object refers to a stored row, as `{ id: 7 }` does. Undefined for a new row. */
export function referenceColumns(relation: Relation, value: Fields): readonly Column[] | undefined {
  const { target, targetColumns } = relation;
  if (hasGeneratedKey(target) && findKeyInObject(target, value, target.primaryKey)) return target.primaryKey;
  if (!holdsKey(relation) || !findKeyInObject(target, value, targetColumns)) return undefined;
  const isOnlyKey = Object.keys(value).every(name => targetColumns.some(({ field }) => field?.split('.')[0] === name));
  return isOnlyKey ? targetColumns : undefined;
}

/** Whether a related object holds the key of its row, so that no lookup or insert is needed. */
export function holdsRowKey(relation: Relation, member: Fields): boolean {
  const { target, targetColumns } = relation;
  if (member instanceof Connect) return false;
  if (!isInstance(target, member)) return referenceColumns(relation, member) !== undefined;
  if (findKeyInObject(target, member, target.primaryKey)) return true;
  return holdsKey(relation) && !hasGeneratedKey(target) && findKeyInObject(target, member, targetColumns) !== undefined;
}

/** Whether writing the input also writes or looks up related rows. */
export function isNested(entity: EntityModel, input: Fields): boolean {
  for (const relation of propertyTreeOf(entity).relations) {
    if (input[relation.name] === undefined) continue;
    if (needsMoreRows(relation, membersOf(relation, input))) return true;
  }
  return false;
}

// A separate function, since in `isNested` the closure would cost an allocation for each relation of each row.
function needsMoreRows(relation: Relation, members: readonly Fields[]): boolean {
  return holdsKey(relation) ? members.some(member => !holdsRowKey(relation, member)) : members.length > 0;
}

/**
 * Makes entities of a plain object and of the plain objects in its relations. `made` has each by its input.
 * With `stored`, the object is a patch of that entity, which takes only its relations.
 */
export function instantiateGraph(
  entity: EntityModel,
  input: Fields,
  made: Map<Fields, Fields>,
  filters: Filters | undefined,
  stored?: Fields,
): Fields {
  // A list rather than recursion, so that no depth of input overflows the stack.
  const pending: { entity: EntityModel; input: Fields; instance: Fields }[] = [];
  const make: Make = (entity, input) => {
    const existing = isInstance(entity, input) ? input : made.get(input);
    if (existing) return existing;
    const instance = instantiate(entity, input, filters);
    made.set(input, instance);
    pending.push({ entity, instance, input: instance });
    return instance;
  };
  if (stored) pending.push({ entity, input, instance: stored });
  const root = stored ?? make(entity, input);
  for (const { entity, input, instance } of pending) {
    for (const relation of entity.relations.values()) {
      if (input[relation.name] === undefined || input[relation.name] === null) continue;
      if (instance === stored && holdsKey(relation) && holdsRowKey(relation, input[relation.name] as Fields)) continue;
      const members = membersOf(relation, input).map(member => instantiateMember(relation, member, made, make));
      instance[relation.name] = relation.many ? members : members[0];
    }
  }
  return root;
}

type Make = (entity: EntityModel, input: Fields) => Fields;

function instantiateMember(relation: Relation, member: Fields, made: Map<Fields, Fields>, make: Make): object {
  const { target } = relation;
  if (member instanceof Connect || isInstance(target, member)) return member;
  const columns = made.has(member) ? undefined : referenceColumns(relation, member);
  if (!columns) return make(target, member);
  const names = columns.map(column => (column.field ?? column.name).split('.')[0]!);
  return new PlainReference(Object.fromEntries(names.map(name => [name, member[name]])), member);
}

export interface UniqueKey {
  readonly by: readonly Column[];
  readonly key: Key;
}

export function connectedKey({ source, name, target }: Relation, { uniqueFields }: Connect): UniqueKey {
  const fields = uniqueFields as Fields;
  checkProperties(target, fields);
  // A field beside the key would look like a condition, and be none.
  const by = uniqueKeyNamed(target, Object.keys(fields), `connect() in ${source.name}.${name}`);
  const key = findKeyInObject(target, fields, by);
  if (key) return { by, key };
  throw new ValidationError(`connect() in ${source.name}.${name} needs a value for ${describeKey(by)}.`);
}
