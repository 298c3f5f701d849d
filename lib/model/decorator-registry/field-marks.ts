// Property paths, such as `address.city`.
import type { EntityClass } from '../metadata/definition.js';
import { ownersOf } from './decorator-owners.js';

export type FieldMark = 'Hidden' | 'Guarded';

const marksByOwner = new WeakMap<object, [mark: FieldMark, field: string][]>();

export function registerMark(owner: object, mark: FieldMark, field: string): void {
  marksByOwner.set(owner, [...(marksByOwner.get(owner) ?? []), [mark, field]]);
}

/** The fields that the class or any of its bases marked. */
export function markedFields(type: EntityClass, mark: FieldMark): string[] {
  const marks = ownersOf(type).flatMap(owner => marksByOwner.get(owner) ?? []);
  return marks.filter(([kind]) => kind === mark).map(([, field]) => field);
}

/** Whether the dotted path is one of these, or lies inside one. */
export function isWithin(path: string, paths: readonly string[]): boolean {
  return paths.some(other => path === other || path.startsWith(`${other}.`));
}

/** The rest of each dotted path that leads through `name`. */
export function pathsBelow(paths: readonly string[], name: string): string[] {
  return paths.filter(path => path.startsWith(`${name}.`)).map(path => path.slice(name.length + 1));
}
