import type { Row } from '../model/metadata/definition.js';
import type { Relation } from '../model/metadata/model.js';
import { originOf, type Source } from './origin.js';

/** The identity map of a Unit of Work, as far as a query needs it. */
export interface Tracking {
  /** The one object for this row, which starts with the entity's `columns`. */
  entity(source: Source, row: Row): object;
  /** Puts what was loaded on its owner, and keeps the changes to that relation that are not saved yet. */
  relation(owner: object, relation: Relation, loaded: unknown): void;
  tracks(object: object): boolean;
  /** The same map for a locking read, whose values replace those that have no unsaved change. */
  readonly locking: Tracking;
}

/** Leads from an entity to its Unit of Work. It is emptied when that ends, so that the entity keeps no others alive. */
export interface TrackingHandle {
  tracking: Tracking | undefined;
}

/** The identity map that tracks the object. It must learn of every load onto it, or that would look like an edit. */
export function trackingOf(object: object, own?: Tracking): Tracking | undefined {
  if (own?.tracks(object)) return own;
  const tracking = (originOf(object)?.handle as TrackingHandle | undefined)?.tracking;
  return tracking?.tracks(object) ? tracking : own;
}

/** Puts what was loaded on its owner, through the identity map if there is one. */
export function setLoaded(owner: object, relation: Relation, loaded: unknown, tracking?: Tracking): void {
  if (tracking) return tracking.relation(owner, relation, loaded);
  (owner as Record<string, unknown>)[relation.name] = loaded;
  // A save compares the relation with these members, to tell what was put in or taken out.
  const origin = originOf(owner);
  if (origin)
    (origin.related ??= {})[relation.name] = relation.many ? (loaded as object[]).slice() : loaded ? [loaded] : [];
}
