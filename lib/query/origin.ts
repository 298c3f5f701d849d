// Every entity that was read or written keeps its origin: its row as the driver gave it, and the view that read it.
import type { Executor } from '../connection/executor.js';
import type { Row } from '../model/definition.js';
import type { EntityModel, Relation } from '../model/model.js';

/** Where rows came from. The entities of one read share it. */
export interface Source {
  readonly entity: EntityModel;
  /** Its root, transaction and filters are the view. */
  readonly executor: Executor;
}

export class Origin {
  /** The members that each relation had when it was loaded or saved, by its name. */
  related: Record<string, object[] | undefined> | undefined;

  constructor(
    public source: Source,
    /** It starts with the entity's `columns`. The cache may share it, so it is replaced and never changed. */
    public row: Row | undefined,
  ) {}
}

/** A constructor that returns its argument lets a subclass put private fields on any object. */
class Given {
  constructor(object: object) {
    return object;
  }
}

/** No equality, spread or log sees private fields, and they cost a read far less than an entry in a WeakMap. */
class Stamp extends Given {
  /** Most entities are only read, so the `Origin` is made when it is first asked for. */
  #from: Source | Origin;
  #row: Row | undefined;

  /** For frozen and sealed entities, which later engines may not let take a private field. */
  static readonly #ofSealed = new WeakMap<object, Origin>();

  constructor(object: object, from: Source | Origin, row: Row | undefined) {
    super(object);
    this.#from = from;
    this.#row = row;
  }

  static put(object: object, source: Source, row: Row | undefined): void {
    if (Object.isExtensible(object)) new Stamp(object, source, row);
    else Stamp.#ofSealed.set(object, new Origin(source, row));
  }

  static get(object: object): Origin | undefined {
    if (!(#from in object)) return Stamp.#ofSealed.get(object);
    if (!(object.#from instanceof Origin)) object.#from = new Origin(object.#from, object.#row);
    return object.#from as Origin;
  }
}

// Only the class that declared a private field can read it, so all copies of the package in a process use the first.
const SHARED = Symbol.for('tenon.origins.v1');
const stamps = ((globalThis as { [SHARED]?: typeof Stamp })[SHARED] ??= Stamp);

let lastSource: Source | undefined;

function sourceOf(entity: EntityModel, executor: Executor): Source {
  if (lastSource?.entity !== entity || lastSource.executor !== executor) lastSource = { entity, executor };
  return lastSource;
}

/** Builds the entity for a row that starts with its `columns`. */
export function readEntity(entity: EntityModel, row: Row, executor: Executor): object {
  const object = entity.read(row);
  stamps.put(object, sourceOf(entity, executor), row);
  return object;
}

export function originOf(object: object): Origin | undefined {
  return stamps.get(object);
}

/** The executor of the root, view or transaction that last read or wrote the entity. */
export function viewOf(object: object): Executor | undefined {
  return originOf(object)?.source.executor;
}

/** Remembers what a relation was loaded with, so that a save can tell what was put in or taken out since. */
export function noteLoaded(owner: object, { name, many }: Relation, loaded: unknown): void {
  const origin = originOf(owner);
  if (origin) (origin.related ??= {})[name] = many ? [...(loaded as object[])] : loaded ? [loaded] : [];
}

/** On the prototype of the classes whose instances save themselves. */
export const KEEPS_ORIGIN = Symbol('tenon.keepsOrigin');

export function keepsOrigin({ type }: EntityModel): boolean {
  return KEEPS_ORIGIN in type.prototype;
}

export function withOrigin(entity: EntityModel, record: object, executor: Executor): object {
  const origin = originOf(record);
  if (origin) origin.source = sourceOf(entity, executor);
  else stamps.put(record, sourceOf(entity, executor), undefined);
  return record;
}

const reachesByEntity = new WeakMap<EntityModel, boolean>();

/** Whether a write of this entity can store an active record: itself, or one that its relations lead to. */
export function reachesRecords(entity: EntityModel): boolean {
  let reaches = reachesByEntity.get(entity);
  if (reaches === undefined) {
    const reached = new Set([entity]);
    for (const { relations } of reached) for (const { target } of relations.values()) reached.add(target);
    reachesByEntity.set(entity, (reaches = [...reached].some(keepsOrigin)));
  }
  return reaches;
}

/** For a record that was written, and for the new ones that were written with it. */
export function noteWritten(entity: EntityModel, record: object, executor: Executor): void {
  withOrigin(entity, record, executor);
  for (const { name, target } of entity.relations.values()) {
    for (const related of [(record as Record<string, unknown>)[name]].flat())
      if (related instanceof target.type && !originOf(related)) noteWritten(target, related, executor);
  }
}
