// A plain object may come from a request, so it sets a `@Guarded` field only through `trusted`.
import { ValidationError } from '../../errors/index.js';
import { isWithin } from '../helpers/property-paths.js';
import { isInstruction, markInstruction } from '../instructions/instructions.js';
import { isInstance, withInherited } from '../metadata/instances.js';
import type { Column, EntityModel } from '../metadata/model.js';
import { type Fields, type PropertyTree, propertyTreeOf } from '../metadata/property-tree.js';

/**
 * A value that a plain object may write to a `@Guarded` field. `trusted` makes it, so data from a request is never one.
 *
 * @example
 * const isAdmin: Trusted<boolean> = trusted(true);
 */
export class Trusted<T = unknown> {
  readonly #value: T;

  /** @internal */
  constructor(value: T) {
    this.#value = value;
  }

  /** What is to be written. */
  get value(): T {
    return this.#value;
  }
}

markInstruction(Trusted, 'trusted(…)');

/**
 * Lets a plain object set a `@Guarded` field. Assigning to an entity needs none.
 *
 * @example
 * const row = { name, email, passwordHash: trusted('…') };
 */
export function trusted<const T>(value: T): Trusted<T> {
  return new Trusted(value);
}

/** Refuses untrusted values for guarded fields, and unwraps `trusted(…)`. `exempt` columns only identify the row. */
export function unwrapTrusted(entity: EntityModel, input: Fields, exempt: readonly Column[] = []): Fields {
  if (entity.guarded.length > 0) refuseUntrusted(entity, input, exempt);
  return unwrapped(propertyTreeOf(entity), input);
}

function refuseUntrusted(entity: EntityModel, input: Fields, exempt: readonly Column[]): void {
  const paths = entity.guarded.filter(path => !exempt.some(({ field }) => field === path));
  // A guarded foreign key can also be set through its relation, so there only an entity or connect() is trusted.
  for (const { name, target, localColumns } of propertyTreeOf(entity).references) {
    const isKeyGuarded = localColumns.some(({ field = '' }) => isWithin(field, paths));
    if (isKeyGuarded && isData(target, input[name])) paths.push(name);
  }
  // `executeUpdate` also takes dotted names, and those of columns.
  const isAlias = (name: string): boolean =>
    isWithin(entity.findColumn(name)?.field ?? '', paths) && input[name] !== undefined && !isInstruction(input[name]);
  const path = paths.find(guarded => isSetBy(entity, input, guarded)) ?? Object.keys(input).find(isAlias);
  if (path === undefined) return;
  throw new ValidationError(
    `${entity.name}.${path} is @Guarded, so a plain object cannot set it. Leave it out or, if the value does not ` +
      'come from a request, wrap it in trusted(…) or assign it to the entity and save that.',
  );
}

/** Whether a request may have supplied this value of a relation, also as an object of a form's class. */
export function isData(target: EntityModel, value: unknown): boolean {
  return typeof value === 'object' && !isInstance(target, value) && !isInstruction(value);
}

/** Whether the input sets the field at this path. Null for an embedded value sets all the fields inside it. */
function isSetBy(entity: EntityModel, input: Fields, path: string): boolean {
  let [value, reached]: [unknown, string] = [input, ''];
  for (const name of path.split('.')) {
    if (typeof value !== 'object' || value === null) break;
    [value, reached] = [(value as Fields)[name], reached ? `${reached}.${name}` : name];
    if (isInstruction(value) || (reached !== path && isEmbeddedInstance(entity, reached, value))) return false;
  }
  return value !== undefined;
}

function isEmbeddedInstance({ embedded }: EntityModel, path: string, value: unknown): boolean {
  const type = embedded.find(({ field }) => field === path)?.type?.();
  return type !== undefined && value instanceof type;
}

function unwrapped(tree: PropertyTree, input: Fields): Fields {
  let copy: Fields | undefined;
  for (const name in input) {
    const given = input[name];
    if (typeof given !== 'object' || given === null) continue;
    let value: unknown = given instanceof Trusted ? given.value : given;
    const inner = tree.embedded.size > 0 && tree.embedded.get(name);
    if (value && inner) value = unwrapped(inner, value as Fields);
    if (value !== given) (copy ??= withInherited(tree, input))[name] = value;
  }
  return copy ?? input;
}
