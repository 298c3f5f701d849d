// Gives an entry to everything that was put into a tracked entity's relations.
import type { Journal } from '../../connection/transactions/journal.js';
import { NotFoundError, ValidationError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import { Connect } from '../../model/instructions/connect.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { blankEntity, isInstance } from '../../model/metadata/instances.js';
import type { Column, Relation } from '../../model/metadata/model.js';
import { type Fields, holdsKey, propertyTreeOf, relationLabel } from '../../model/metadata/property-tree.js';
import { describeKey } from '../../model/metadata/unique-keys.js';
import { isSameField, isSameStored } from '../../model/values/compare.js';
import { compareKeys } from '../../model/values/key.js';
import { sourceOf } from '../../query/origin.js';
import { findKeyInObject, keyInRow } from '../../query/row-keys.js';
import { connectedKey, holdsRowKey, membersOf, PlainReference, type UniqueKey } from '../input/nested.js';
import { refuseOtherFields } from '../input/plain-references.js';
import { isLeftAlone, secondObject, storedEntry, trackGraph } from './attach.js';
import {
  adoptOrigin,
  dirtyFields,
  type Entry,
  relationDifference,
  type RelationDifference,
  storedKey,
} from './entry.js';
import { Tracker } from './tracker.js';

/** A `connect()`, or an untracked entity with a key. Only the database knows whether its row exists. */
export interface Reference extends UniqueKey {
  readonly owner: Entry;
  readonly relation: Relation;
  readonly member: Fields;
}

/** Tracks the related entities that need no lookup. Gives those that need one, and the relations that changed. */
export function discover(
  tracker: Tracker,
  journal: Journal,
): { references: Reference[]; differences: RelationDifference[] } {
  const references: Reference[] = [];
  const differences: RelationDifference[] = [];
  const meet = (owner: Entry, relation: Relation, member: Fields): void => {
    const { target } = relation;
    if (member instanceof Connect)
      return void references.push({ ...connectedKey(relation, member), owner, relation, member });
    if (!isInstance(target, member)) {
      throw new ValidationError(
        `${relationLabel(relation)} holds an object that is no ${target.name}. Make one with new or create(), or use connect().`,
      );
    }
    if (tracker.tracks(member)) return;
    const isNew = tracker.knownAsNew.has(member);
    // A repository only points at a parent, and the foreign key tells whether that exists.
    if (!isNew && !tracker.isUnitOfWork && holdsKey(relation) && holdsRowKey(relation, member))
      return void (tracker.add(storedEntry(tracker.executor, target, member)).isPassive = true);
    const key = isNew ? undefined : findKeyInObject(target, member, target.primaryKey);
    if (key) references.push({ by: target.primaryKey, key, owner, relation, member });
    else tracker.addNew(target, member, journal);
  };
  // The map also visits the entries that are added on the way.
  tracker.entries.forEach(owner => {
    if (owner.isPassive) return;
    if (!owner.isStored) adoptOrigin(owner, journal);
    for (const relation of propertyTreeOf(owner.entity).relations) {
      const difference = relationDifference(owner, relation);
      if (!difference) continue;
      differences.push(difference);
      for (const member of difference.added) meet(owner, relation, member);
      // A member that was detached and then removed from the relation still has a row to update.
      for (const member of tracker.isUnitOfWork ? difference.removed : []) {
        const key = !tracker.tracks(member) && findKeyInObject(relation.target, member, relation.target.primaryKey);
        if (key) references.push({ by: relation.target.primaryKey, key, owner, relation, member });
      }
    }
  });
  return { references, differences };
}

/** Replaces each reference with a tracked entity, given the row that its lookup found. */
export function resolve(tracker: Tracker, rows: ReadonlyMap<Reference, Row | undefined>, journal: Journal): void {
  for (const [owner, own] of groupBy([...rows.keys()], reference => reference.owner)) {
    for (const [relation, alike] of groupBy(own, reference => reference.relation)) {
      const [was, members] = [owner.related(relation), membersOf(relation, owner.object)];
      const present = new Set(members);
      const tracked = new Map(
        alike.map(one => [one.member, trackedFor(tracker, one, rows.get(one), present.has(one.member), journal)]),
      );
      if (alike.every(({ member }) => tracked.get(member) === member)) continue;
      const replace = (list: readonly Fields[]): Fields[] => [
        ...new Set(
          list.map(member => (tracked.has(member) ? tracked.get(member) : member)).filter(kept => kept !== undefined),
        ),
      ];
      if (was) tracker.setRelated(owner, relation, replace(was), journal);
      if (members.length === 0) continue;
      if (relation.many) journal.setItems(owner.object[relation.name] as Fields[], replace(members));
      else journal.set(owner.object, relation.name, replace(members)[0]);
    }
  }
}

function trackedFor(
  tracker: Tracker,
  reference: Reference,
  row: Row | undefined,
  isPresent: boolean,
  journal: Journal,
): Fields | undefined {
  const { relation, member, by } = reference;
  const { target } = relation;
  if (tracker.tracks(member)) return member;
  if (member instanceof PlainReference) refuseMove(reference, row);
  if (member instanceof PlainReference && row) refuseOtherFields(relation, member.given, row);
  if (!row) {
    if (!isPresent) return undefined;
    // With no row, the entity is new only if it was never read and its key is not auto-incremented.
    const wasStored = by.some(({ generated }) => generated === 'increment');
    if (!(member instanceof Connect) && !wasStored && storedEntry(tracker.executor, target, member).isAssumed)
      return tracker.addNew(target, member, journal).object;
    throw new NotFoundError(
      `${relationLabel(relation)} cannot be set: no ${target.name} has the given ${describeKey(by)}. Insert that row first.`,
    );
  }
  const existing = tracker.find(target, keyInRow(target.primaryKey, row));
  if (member instanceof Connect) {
    const object = existing?.object ?? (tracker.entity(sourceOf(target, tracker.executor), row) as Fields);
    // A connected row stays tracked after a rollback, unless `pretend` made it up.
    if (!existing && tracker.executor.isPretending)
      journal.record(tracker.entries, () => tracker.forget(tracker.entries.get(object)!));
    return object;
  }
  const entry = storedEntry(tracker.executor, target, member, row);
  if (entry.isAssumed && isPresent) refuseEdits(relation, member, row);
  if (existing && tracker.isUnitOfWork) {
    if (isPresent && !entry.isAssumed && dirtyFields(entry).length > 0) throw secondObject(target);
    return existing.object;
  }
  entry.isPassive = isLeftAlone(tracker, relation, member);
  entry.hasStaleKeys = target.columns.some(
    column => column.isKey && !isSameStored(column, entry.origin.row![column.index], row[column.index]),
  );
  trackGraph(tracker, entry, journal);
  return member;
}

/** Refuses a plain object that names another parent's child, since a request could otherwise take over any row. */
function refuseMove({ owner, relation }: Reference, row: Row | undefined): void {
  if (relation.junction || holdsKey(relation)) return;
  const key = storedKey(owner, relation.localColumns);
  if (row && key && compareKeys(key, keyInRow(relation.targetColumns, row)) === 0) return;
  throw new ValidationError(
    `${relationLabel(relation)} holds a plain object with the key of a stored ${relation.target.name}. ` +
      'To move a stored one here, give the entity or connect({ … }); to make a new one, leave the key out.',
  );
}

/** Refuses an unread entity that differs from its row, since an edit cannot be told from an outdated value. */
function refuseEdits(relation: Relation, member: Fields, row: Row): void {
  const { target } = relation;
  const [values, blank] = [target.values(member), target.values(blankEntity(target))];
  const isEdit = (column: Column): boolean => {
    const { index, role, decode } = column;
    if (values[index] === undefined || role || column.isKey || isSameField(column, values[index], decode(row[index])))
      return false;
    const isSteady = isSameField(column, blank[index], target.values(blankEntity(target))[index]);
    return blank[index] === undefined || (isSteady && !isSameField(column, values[index], blank[index]));
  };
  const edited = target.columns.find(isEdit);
  if (!edited) return;
  throw new ValidationError(
    `${relationLabel(relation)} holds one ${target.name} that was not read, and whose ${edited.field} is not the stored one. ` +
      'To change it, read it first; to only relate it, give connect({ … }).',
  );
}
