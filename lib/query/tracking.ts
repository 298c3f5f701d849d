import type { Executor } from '../connection/executor.js';
import type { Row } from '../model/definition.js';
import type { EntityModel, Relation } from '../model/model.js';

/** The identity map of a Unit of Work, as far as a query needs it. */
export interface Tracking {
  /** The one object for this row, which starts with the entity's `columns`. */
  entity(entity: EntityModel, row: Row, executor?: Executor): object;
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

/** A constructor that gives its argument lets a subclass put a private field on any object. */
class Given {
  constructor(object: object) {
    return object;
  }
}

/** No program can see the field, and it costs a load far less than an entry in a WeakMap. */
class Marked extends Given {
  #handle: TrackingHandle | undefined;

  static set(object: object, handle: TrackingHandle): void {
    (#handle in object ? object : new Marked(object)).#handle = handle;
  }

  static get(object: object): TrackingHandle | undefined {
    return #handle in object ? object.#handle : undefined;
  }
}

/** For frozen and sealed entities, which later engines may not let take a private field. */
const handlesOfSealed = new WeakMap<object, TrackingHandle>();

export function markTracked(object: object, handle: TrackingHandle): void {
  if (Object.isExtensible(object)) Marked.set(object, handle);
  else handlesOfSealed.set(object, handle);
}

/** The map that must hear of what is loaded onto this object, whoever loads it: else it would look like a change. */
export function trackingOf(object: object, own: Tracking | undefined): Tracking | undefined {
  if (own?.tracks(object)) return own;
  const tracking = (handlesOfSealed.get(object) ?? Marked.get(object))?.tracking;
  return tracking?.tracks(object) ? tracking : own;
}
