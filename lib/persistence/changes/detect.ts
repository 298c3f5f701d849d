// Turns the tracker's entries into changes of rows. There is no I/O here, and nothing is changed.
import { ValidationError } from '../../errors/index.js';
import type { Column, EntityModel } from '../../model/model.js';
import type { BoundValue } from '../../model/values/field-type.js';
import { isSoftDelete } from '../delete.js';
import { columnsToClear, type Draft, emptyDraft, readFields } from '../input/draft.js';
import { checkProperties } from '../input/objects.js';
import { isSameValue } from '../input/keys.js';
import { draftTrash } from '../plan/row-plan.js';
import type { Entry } from './entry.js';
import type { ForeignKey } from './foreign-keys.js';
import type { GraphChanges } from './graph.js';
import { draftEdits, draftLastEdits, isUnchanged, type Snapshot, takeSnapshot } from './snapshot.js';
import type { Tracker } from './tracker.js';

/** What a flush plan orders. */
export interface RowChange {
  /** A soft delete is an update. */
  readonly kind: 'insert' | 'update' | 'delete';
  readonly entity: EntityModel;
  /** The stored field values, unless the row is new. */
  readonly before: Snapshot | undefined;
  /** For an update, only what changes. */
  readonly draft: Draft;
  /** The new rows that it points at, whose keys may not be known before they are written. */
  newParents: ReadonlyMap<ForeignKey, RowChange>;
  /** It is written because of the parent that these columns name in `before`, so they must still name it. */
  readonly follows?: readonly Column[] | undefined;
}

export interface Change extends RowChange {
  readonly entry: Entry;
  /** The field values from which the draft was made. Unless it is a removal, they become the next snapshot. */
  readonly captured: Snapshot;
  readonly isRemoval: boolean;
  /** Whether a foreign key in `before` may not be the row's, and so cannot show a write to be needless. */
  readonly doubtsKeys: boolean;
}

const NO_PARENTS: RowChange['newParents'] = new Map();

export class Changes {
  #byEntry: Map<Entry, Change> | undefined;

  constructor(readonly all: readonly Change[]) {}

  /** Only a change to a relation asks, so most saves build no index. */
  of(entry: Entry): Change | undefined {
    return (this.#byEntry ??= new Map(this.all.map(change => [change.entry, change]))).get(entry);
  }
}

export function detectChanges(tracker: Tracker, graph: GraphChanges, now: number): Changes {
  const all: Change[] = [];
  for (const entry of tracker.entries.values()) {
    const change = changeOf(entry, graph, now);
    if (change) all.push(change);
  }
  const changes = new Changes(all);
  for (const [child, parents] of graph.parents) {
    const change = changes.of(child);
    if (!change || change.kind === 'delete' || (change.isRemoval && !writesRow(change))) continue;
    // A column that two keys share is not nulled on behalf of the absent one. A soft delete keeps its keys, or takes new ones.
    for (const [foreignKey, parent] of parents) if (!parent && !change.isRemoval) pointAtNothing(change, foreignKey);
    for (const [foreignKey, parent] of parents) if (parent) pointAt(change, foreignKey, parent, changes.of(parent));
  }
  return changes;
}

function changeOf(entry: Entry, graph: GraphChanges, now: number): Change | undefined {
  const { entity, object, snapshot: before } = entry;
  const removal = graph.removals.get(entry);
  if (!before) {
    if (removal) return undefined;
    return makeChange(entry, graph, 'insert', readFields(entity, object, 'new'), takeSnapshot(entity, object));
  }
  if (removal) {
    const version = expectedVersion(entry);
    const isSoft = isSoftDelete(entity, removal === 'force');
    const draft =
      isSoft && !isTrashed(entity, before)
        ? draftLastEdits(entity, object, before, draftTrash(entity, now, version))
        : emptyDraft(entity, isSoft ? undefined : version);
    return makeChange(entry, graph, isSoft ? 'update' : 'delete', draft, before);
  }
  // A field that the generated code lacks shows as no change at all.
  checkProperties(entity, object);
  if (isUnchanged(entity, object, before) && !graph.parents.has(entry)) return undefined;
  const draft = emptyDraft(entity, expectedVersion(entry));
  const captured = draftEdits(entity, object, before, draft);
  if (!draft.values.some(isGiven) && !graph.parents.has(entry)) return undefined;
  const versionColumn = entity.columnWithRole('version');
  if (versionColumn) draft.values[versionColumn.index] = undefined;
  return makeChange(entry, graph, 'update', draft, captured);
}

function makeChange(entry: Entry, graph: GraphChanges, kind: Change['kind'], draft: Draft, captured: Snapshot): Change {
  const { entity, snapshot: before } = entry;
  const isRemoval = graph.removals.has(entry);
  const doubtsKeys = entry.isAssumed || graph.taken.has(entry);
  const follows = graph.followers.get(entry);
  return { kind, entity, before, draft, newParents: NO_PARENTS, follows, entry, captured, isRemoval, doubtsKeys };
}

/** The field counts, not the snapshot, so that a version which came back from a form is the one that is checked. */
function expectedVersion({ entity, object, snapshot }: Entry): BoundValue | undefined {
  const column = entity.columnWithRole('version');
  const given = column && (entity.values(object)[column.index] ?? snapshot![column.index]);
  return given === undefined ? undefined : column!.encode(given);
}

function isGiven(value: unknown): boolean {
  return value !== undefined;
}

export function isTrashed(entity: EntityModel, snapshot: Snapshot): boolean {
  const deletedAt = entity.columnWithRole('deletedAt');
  return deletedAt !== undefined && (snapshot[deletedAt.index] ?? null) !== null;
}

/** An update may turn out to set nothing, as when a child is put into the collection that it belongs to. */
export function writesRow({ kind, draft, newParents }: RowChange): boolean {
  return kind !== 'update' || newParents.size > 0 || draft.values.some(isGiven);
}

/** Undefined if it is not known. */
export function valueBefore({ before }: Pick<RowChange, 'before'>, column: Column): BoundValue | undefined {
  const value = before?.[column.index];
  return value === undefined ? (before && column.optional ? null : undefined) : column.encodeOperand(value);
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
    const value = drafted === undefined ? valueBefore({ before: parent.snapshot }, referenced) : drafted;
    if (value === null || (value === undefined && parent.snapshot)) throw noKeyError(foreignKey, referenced);
    const own = draft.given[column.index] === undefined ? null : (draft.values[column.index] ?? null);
    if (own !== null && (value === undefined ? referenced.generated : !isSameValue(own, value))) {
      throw new ValidationError(
        `${foreignKey.label} contradicts ${column.label}. Change only one of them, or make them agree.`,
      );
    }
    setKey(change, column, value);
  });
}

function setKey(change: Change, column: Column, value: BoundValue | undefined): void {
  const { draft, doubtsKeys } = change;
  const stored = valueBefore(change, column);
  const isStored = value !== undefined && stored !== undefined && isSameValue(value, stored);
  const isAssigned = draft.values[column.index] !== undefined;
  draft.given[column.index] = undefined;
  draft.values[column.index] = isStored && !isAssigned && !doubtsKeys ? undefined : value;
}

export function noKeyError({ label }: Pick<ForeignKey, 'label'>, referenced: Column): ValidationError {
  return new ValidationError(`${label} refers to ${referenced.label}, which has no value here. Set it first.`);
}
