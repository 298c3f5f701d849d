import type { EntityClass } from '../metadata/definition.js';
import type { Codec } from '../types/field-types.js';
import { ownersOf } from './decorator-owners.js';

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
