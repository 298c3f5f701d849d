// Turns the tracker's entries into changes of rows. There is no I/O here, and nothing is changed.
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { ForeignKey } from '../../model/metadata/foreign-keys.js';
import type { Column, EntityModel } from '../../model/metadata/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { isSameValue } from '../../model/values/key.js';
import { spelled } from '../../query/row-keys.js';
import {
  columnsToClear,
  type Draft,
  draftTrash,
  emptyDraft,
  isSoftDelete,
  readFields,
  writtenValue,
} from '../input/draft.js';
import { checkProperties } from '../input/instantiate.js';
import type { Entry } from './entry.js';
import { draftEdits, draftLastEdits, isUnchanged } from './field-snapshot.js';
import type { GraphChanges } from './graph.js';
import type { Tracker } from './tracker.js';

/** What a flush plan orders. */
export interface RowChange {
  /** A soft delete is an update. */
  readonly kind: 'insert' | 'update' | 'delete';
  readonly entity: EntityModel;
  /** The stored row, unless it is new. */
  readonly before: Row | undefined;
  /** Whether `before` was read, and the change made from it. */
  readonly wasRead?: boolean;
  /** For an update, only what changes. */
  readonly draft: Draft;
  /** The new rows that it points at, whose keys may not be known before they are written. */
  newParents: ReadonlyMap<ForeignKey, RowChange>;
  /** The foreign key of a parent that caused this write, as in a cascade. The row must still point at that parent. */
  readonly follows?: readonly Column[] | undefined;
}

const NO_PARENTS: RowChange['newParents'] = new Map();

export class Change implements RowChange {
  readonly entity: EntityModel;
  readonly before: Row | undefined;
  readonly wasRead: boolean;
  newParents = NO_PARENTS;
  readonly follows: readonly Column[] | undefined;
  readonly isRemoval: boolean;
  /** The foreign keys in `before` may be out of date, so a key is written even if it seems unchanged. */
  readonly hasStaleKeys: boolean;

  /** `captured` are the field values from which the draft was made. */
  constructor(
    readonly entry: Entry,
    { followers, removals, taken }: GraphChanges,
    readonly kind: RowChange['kind'],
    readonly draft: Draft,
    readonly captured: readonly unknown[] = entry.entity.values(entry.object),
  ) {
    const { entity, isAssumed, patch } = entry;
    const version = entity.columnWithRole('version');
    this.entity = entity;
    this.before = entry.origin.row;
    // A version that the caller assigned is checked instead of the values that were read.
    this.wasRead = !isAssumed && !patch && !(version && draft.values[version.index] !== undefined);
    this.follows = followers.size > 0 ? followers.get(entry) : undefined;
    this.isRemoval = removals.size > 0 && removals.has(entry);
    this.hasStaleKeys = isAssumed || entry.hasStaleKeys || (taken.size > 0 && taken.has(entry));
  }
}

export class Changes {
  readonly all: Change[] = [];
  #byObject: Map<object, Change> | undefined;

  constructor(tracker: Tracker, graph: GraphChanges, now: number) {
    for (const entry of tracker.entries.values()) {
      const change = changeOf(entry, graph, now);
      if (change) this.all.push(change);
    }
    for (const [child, parents] of graph.parents) {
      const change = this.of(child.object);
      if (!change || change.kind === 'delete' || (change.isRemoval && !writesRow(change))) continue;
      // Nulls go first, so that a column which two keys share keeps its value. A soft delete never nulls its keys.
      for (const [foreignKey, parent] of parents) if (!parent && !change.isRemoval) pointAtNothing(change, foreignKey);
      for (const [foreignKey, parent] of parents)
        if (parent) pointAt(change, foreignKey, parent, this.of(parent.object));
    }
  }

  /** The object's change. The index is built on first use, since only changes to relations need it. */
  of(object: object): Change | undefined {
    return (this.#byObject ??= new Map(this.all.map(change => [change.entry.object, change]))).get(object);
  }
}

function changeOf(entry: Entry, graph: GraphChanges, now: number): Change | undefined {
  const { entity, object, snapshot, patch, origin } = entry;
  const removal = graph.removals.size > 0 ? graph.removals.get(entry) : undefined;
  if (!snapshot) return removal ? undefined : new Change(entry, graph, 'insert', readFields(entity, object, 'new'));
  if (removal) {
    const version = expectedVersion(entry);
    const isSoft = isSoftDelete(entity, removal === 'force');
    const draft =
      isSoft && !isTrashed(entity, origin.row!)
        ? draftLastEdits(entity, object, snapshot, draftTrash(entity, now, version))
        : emptyDraft(entity, isSoft ? undefined : version);
    return new Change(entry, graph, isSoft ? 'update' : 'delete', draft);
  }
  const hasNewParent = graph.parents.size > 0 && graph.parents.has(entry);
  if (entry.isPassive && !hasNewParent) return undefined;
  // A field that the generated code lacks would not show as a change, so it is refused here.
  checkProperties(entity, object);
  if (!patch && !hasNewParent && isUnchanged(entity, object, snapshot)) return undefined;
  const draft = emptyDraft(entity, expectedVersion(entry));
  const captured = draftEdits(entity, object, snapshot, draft);
  for (const { index, field, encode } of patch ? entity.columns : []) {
    if (patch![index] === undefined || draft.values[index] !== undefined) continue;
    draft.values[index] = field === undefined ? patch![index] : encode(captured[index] ?? null);
  }
  return hasNewParent || draft.values.some(isGiven) ? new Change(entry, graph, 'update', draft, captured) : undefined;
}

/** The version to check. The field wins over the snapshot, since it may hold a version that came from a form. */
function expectedVersion({ entity, object, snapshot }: Entry): BoundValue | undefined {
  const column = entity.columnWithRole('version');
  const given = column && (entity.values(object)[column.index] ?? snapshot![column.index]);
  return given === undefined ? undefined : column!.encode(given);
}

function isGiven(value: unknown): boolean {
  return value !== undefined;
}

export function isTrashed(entity: EntityModel, row: Row): boolean {
  const deletedAt = entity.columnWithRole('deletedAt');
  return deletedAt !== undefined && (row[deletedAt.index] ?? null) !== null;
}

/** An update may turn out to set nothing, as when a child is put into the collection that it belongs to. */
export function writesRow({ kind, draft, newParents }: RowChange): boolean {
  return kind !== 'update' || newParents.size > 0 || draft.values.some(isGiven);
}

/** The column's value before the change, or undefined if that is not known. */
export function valueBefore({ before }: Pick<RowChange, 'before'>, column: Column): BoundValue | undefined {
  const value = before?.[column.index];
  return value === undefined ? (before && column.optional ? null : undefined) : column.rebind(value);
}

/** What the row holds once the change is written, as it is spelled there. */
export function valueAfter({ draft, before }: RowChange, column: Column): BoundValue | undefined {
  const written = writtenValue(draft, column);
  return written === undefined && before ? spelled(column, before[column.index]) : written;
}

function pointAtNothing(change: Change, { columns }: ForeignKey): void {
  for (const column of columnsToClear(columns)) setKey(change, column, null);
}

function pointAt(change: Change, foreignKey: ForeignKey, parent: Entry, ofParent: Change | undefined): void {
  const { draft } = change;
  if (ofParent?.kind === 'insert') change.newParents = new Map(change.newParents).set(foreignKey, ofParent);
  foreignKey.columns.forEach((column, position) => {
    const referenced = foreignKey.referenced[position]!;
    const drafted = ofParent?.draft.values[referenced.index];
    const value = drafted === undefined ? valueBefore({ before: parent.origin.row }, referenced) : drafted;
    if (value === null || (value === undefined && parent.isStored)) throw noKeyError(foreignKey, referenced);
    const own = draft.given[column.index] === undefined ? null : (draft.values[column.index] ?? null);
    if (own !== null && (value === undefined ? referenced.generated : !isSameValue(own, value))) {
      throw new ValidationError(
        `${foreignKey.label} contradicts ${column.label}. Change only one of them, or make them agree.`,
      );
    }
    const isAsStored = drafted === undefined && parent.isStored;
    setKey(change, column, value, isAsStored ? spelled(referenced, parent.origin.row![referenced.index]) : value);
  });
}

function setKey(change: Change, column: Column, value: BoundValue | undefined, spelling = value): void {
  const { draft, hasStaleKeys } = change;
  const stored = valueBefore(change, column);
  const isStored = value !== undefined && stored !== undefined && isSameValue(value, stored);
  const isAssigned = draft.values[column.index] !== undefined;
  draft.given[column.index] = undefined;
  draft.values[column.index] = isStored && !isAssigned && !hasStaleKeys ? undefined : spelling;
}

export function noKeyError({ label }: Pick<ForeignKey, 'label'>, referenced: Column): ValidationError {
  return new ValidationError(`${label} refers to ${referenced.label}, which has no value here. Set it first.`);
}
