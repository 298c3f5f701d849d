// What decorators note is kept by owner: a class's metadata object under standard decorators, and its prototype under
// legacy ones.
import type { EntityClass } from '../metadata/definition.js';

// Standard field decorators never see their class, only its metadata object, and compilers
// make that object only where this symbol exists. Node does not define it yet.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** The owners of a class and of its bases, each kind from the nearest on. */
export function ownersOf(type: EntityClass): object[] {
  return [...lineOf(type[Symbol.metadata]), ...lineOf(type.prototype)];
}

function lineOf(owner: object | null | undefined): object[] {
  return owner ? [owner, ...lineOf(Object.getPrototypeOf(owner) as object | null)] : [];
}
