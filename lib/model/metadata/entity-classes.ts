import { ValidationError } from '../../errors/index.js';
import type { EntityClass } from './definition.js';

interface NamedClass {
  readonly name: string;
  readonly type: EntityClass;
}

/** The entities of every root, by their prototype. */
const entityNames = new WeakMap<object, string>();

export function registerEntityClass({ name, type }: NamedClass): void {
  entityNames.set(type.prototype, name);
}

/** Refuses an instance of another entity, even of a subclass, since its `id` means a row of another table. */
export function refuseOtherEntity(entity: NamedClass, value: object, label = entity.name): void {
  const own = entity.type.prototype;
  let prototype = Object.getPrototypeOf(value) as object | null;
  while (prototype !== own && prototype !== null && prototype !== Object.prototype) {
    const name = entityNames.get(prototype);
    if (name !== undefined) {
      throw new ValidationError(
        `${label} cannot be an instance of ${name}, which is another entity. Give one of ${entity.name}, or a plain object.`,
      );
    }
    prototype = Object.getPrototypeOf(prototype) as object | null;
  }
}
