// Every entity that was read or written keeps its origin: its row as the driver gave it, and the executor that read it.
import type { Executor, TransactionContext } from '../connection/executor.js';
import type { Filters } from '../model/filters/filters.js';
import type { Row } from '../model/metadata/entity-definition.js';
import type { EntityModel, Relation } from '../model/metadata/model.js';

/** Where rows came from. The entities of one read share it. */
export interface Source {
  readonly entity: EntityModel;
  /** The executor that read the rows, with its data source and filters. */
  readonly executor: Executor;
  readonly transaction: TransactionContext | undefined;
  /** The row came from the caller, through `fromRow`, and so may never have been stored. */
  readonly isFromCaller: boolean;
}

export class Origin {
  /** `row` as field values, once a comparison has needed them. */
  snapshot: unknown[] | undefined = undefined;
  /** The members that each relation had when it was loaded or saved, by its name. */
  related: Record<string, object[] | undefined> | undefined = undefined;
  /** The row was deleted through this entity. */
  isDeleted = false;
  /** Leads to the Unit of Work that tracks the entity. */
  handle: object | undefined = undefined;
  /** The write of this entity that is running. */
  runningWrite: object | undefined = undefined;

  constructor(
    public source: Source,
    /**
     * It starts with the entity's `columns`, and a new entity has none. A value that Tenon wrote is as it was bound.
     * The cache may share the row, so it is replaced and never changed.
     */
    public row: Row | undefined,
  ) {}
}

/** A constructor that returns its argument lets a subclass put private fields on any object. */
class Passthrough {
  constructor(object: object) {
    return object;
  }
}

/** For frozen and sealed entities, which later engines may not let take a private field. */
const ofSealed = new WeakMap<object, Origin>();

/** No equality, spread or log sees private fields, and they cost a read far less than an entry in a WeakMap. */
class OriginField extends Passthrough {
  /** Most entities are only read, so the `Origin` is made when it is first asked for. */
  #from: Source | Origin;
  #row: Row | undefined;

  constructor(object: object, from: Source | Origin, row: Row | undefined) {
    super(object);
    this.#from = from;
    this.#row = row;
  }

  /** For an object that has no origin yet. */
  static put(object: object, source: Source, row: Row | undefined): void {
    try {
      new OriginField(object, source, row);
    } catch (error) {
      // Testing `isExtensible` first would double the cost for each row.
      if (Object.isExtensible(object)) throw error;
      ofSealed.set(object, new Origin(source, row));
    }
  }

  static get(object: object): Origin | undefined {
    if (!(#from in object)) return ofSealed.get(object);
    if (!(object.#from instanceof Origin)) {
      object.#from = new Origin(object.#from, object.#row);
      object.#row = undefined;
    }
    return object.#from;
  }
}

// Only the class that declared a private field can read it, so all copies of the package in a process use the first.
const SHARED = Symbol.for('tenon.origins.v1');
const originField = ((globalThis as { [SHARED]?: typeof OriginField })[SHARED] ??= OriginField);

export function sourceOf(entity: EntityModel, executor: Executor, isFromCaller = false): Source {
  return { entity, executor, transaction: executor.transactionState, isFromCaller };
}

/** The source after another read or write. An entity that a filtered root has read keeps that root's filters. */
export function sourceAfter({ executor: { filters, dataSource } }: Source, next: Source): Source {
  const { executor } = next;
  if (!filters || filters === executor.filters || dataSource !== executor.dataSource) return next;
  return { ...next, executor: addFilters(executor, filters) };
}

/** The executor with these filters too, unless it has its own of the same name and entity. */
export function addFilters(executor: Executor, filters: Filters): Executor {
  return executor.withFilters(executor.filters?.over(filters) ?? filters);
}

/** Whether the rows from this source may never have been committed. */
export function needsVerifying({ transaction, isFromCaller }: Source): boolean {
  return isFromCaller || (transaction?.undoLog.isRolledBack ?? false);
}

/** Builds the entity for a row that starts with its `columns`. */
export function readEntity(source: Source, row: Row): object {
  const object = source.entity.read(row);
  originField.put(object, source, row);
  return object;
}

/** Gives its origin to an entity that Tenon has just made. */
export function setOrigin(object: object, source: Source, row: Row | undefined): void {
  originField.put(object, source, row);
}

export function originOf(object: object): Origin | undefined {
  return originField.get(object);
}

/** An entity that has no origin gets one with no row. */
export function ensureOrigin(entity: EntityModel, object: object, executor: Executor): Origin {
  const existing = originField.get(object);
  if (!existing) originField.put(object, sourceOf(entity, executor), undefined);
  return existing ?? originField.get(object)!;
}

/** The executor that last read or wrote the entity. */
export function lastExecutorOf(object: object): Executor | undefined {
  return originOf(object)?.source.executor;
}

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
