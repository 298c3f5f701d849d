// What decorators record about fields at run time: codecs, `@Hidden` and `@Guarded`. Records are kept by owner, which
// is the class's metadata object under standard decorators and its prototype under legacy ones.
import type { EntityClass } from '../metadata/entity-definition.js';
import type { Codec } from '../types/field-aliases.js';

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

export type UnknownCodec = Codec<unknown, unknown>;

const codecsByOwner = new WeakMap<object, Map<string, UnknownCodec>>();

export function registerCodec(owner: object, field: string, codec: UnknownCodec): void {
  codecsByOwner.set(owner, (codecsByOwner.get(owner) ?? new Map<string, UnknownCodec>()).set(field, codec));
}

/** The codec that the class, or the nearest of its bases, gave the field. */
export function findCodec(type: EntityClass, field: string): UnknownCodec | undefined {
  return ownersOf(type)
    .map(owner => codecsByOwner.get(owner)?.get(field))
    .find(Boolean);
}
