// Keeps `@Hidden` fields from being enumerable, so that no spread, clone or log shows them.
import { pathsBelow } from '../helpers/property-paths.js';
import type { EntityClass } from '../metadata/entity-definition.js';

/** Makes some fields of an object non-enumerable, and gives the object back. */
export type Concealer = <T extends object>(target: T) => T;

const NOT_ENUMERABLE = { enumerable: false };

/**
 * Makes the first assignment of each field, on any object with this prototype, define a non-enumerable property.
 * A class field is defined and not assigned, so that needs a `Concealer` as well.
 */
export function concealOnAssignment(prototype: object, paths: readonly string[]): void {
  for (const name of paths) {
    if (name.includes('.') || name in prototype) continue;
    Object.defineProperty(prototype, name, {
      get: () => undefined,
      set(this: object, value: unknown) {
        Object.defineProperty(this, name, { value, writable: true, configurable: true });
      },
      configurable: true,
    });
  }
}

/** The paths are dotted inside an embedded value. */
export function concealer(paths: readonly string[]): Concealer {
  const holders = new Set(paths.filter(path => path.includes('.')).map(path => path.split('.', 1)[0]!));
  const inner = [...holders].map(name => ({ name, conceal: concealer(pathsBelow(paths, name)) }));
  return target => {
    // A selected object may have the dotted path itself as a name. A frozen one stays as it is.
    for (const path of paths) {
      if (Object.prototype.propertyIsEnumerable.call(target, path))
        Reflect.defineProperty(target, path, NOT_ENUMERABLE);
    }
    for (const { name, conceal } of inner) {
      const value = (target as Record<string, unknown>)[name];
      if (typeof value === 'object' && value !== null) conceal(value);
    }
    return target;
  };
}

/** The same class, but `new` conceals these fields once the constructor has defined them. */
export function concealingClass(type: EntityClass, paths: readonly string[]): EntityClass {
  const conceal = concealer(paths);
  const proxy: EntityClass = new Proxy(type, {
    construct: (_, args, actual) => conceal(Reflect.construct(type, args, actual === proxy ? type : actual) as object),
  });
  return proxy;
}
