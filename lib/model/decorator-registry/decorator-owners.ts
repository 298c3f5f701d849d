// What decorators record about fields at run time: codecs, `@Hidden` and `@Guarded`. Records are kept by owner, which
// is the class's metadata object under standard decorators and its prototype under legacy ones.
import type { EntityClass } from '../metadata/definition.js';

// Standard field decorators never see their class, only its metadata object, and compilers
// make that object only where this symbol exists. Node does not define it yet.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** The metadata objects and then the prototypes of a class and its bases, nearest first. */
export function ownersOf(type: EntityClass): object[] {
  return [...lineOf(type[Symbol.metadata]), ...lineOf(type.prototype)];
}

function lineOf(owner: object | null | undefined): object[] {
  return owner ? [owner, ...lineOf(Object.getPrototypeOf(owner) as object | null)] : [];
}
