// Tracks stored entities that were read elsewhere, or never read at all.
import type { Executor } from '../../connection/executor.js';
import type { Journal } from '../../connection/transactions/journal.js';
import { ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import { isInstance } from '../../model/metadata/instances.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, holdsKey } from '../../model/metadata/property-tree.js';
import { describeKey } from '../../model/metadata/unique-keys.js';
import { Origin, sourceOf } from '../../query/origin.js';
import { findKeyInObject } from '../../query/row-keys.js';
import { membersOf } from '../input/nested.js';
import { Entry, originIn, storedOrigin } from './entry.js';
import { takeSnapshot } from './field-snapshot.js';
import { Tracker } from './tracker.js';

/** `trackGraph` for an object that the user hands over. */
export function attach(tracker: Tracker, entity: EntityModel, object: Fields): Entry {
  const key = findKeyInObject(entity, object, entity.primaryKey);
  if (!key) {
    throw new ValidationError(
      `This ${entity.name} has no ${describeKey(entity.primaryKey)}, so it is not stored. To insert it, add() it.`,
    );
  }
  if (tracker.find(entity, key)) throw secondObject(entity);
  return trackGraph(tracker, storedEntry(tracker.executor, entity, object))[0]!;
}

export function secondObject({ name }: EntityModel): ValidationError {
  return new ValidationError(`Another object is tracked for this row of ${name}. Use that one, or detach() it first.`);
}

/** The entry of a stored entity. One that was never read is assumed to match its row, whose gaps `row` fills. */
export function storedEntry(executor: Executor, entity: EntityModel, object: Fields, row?: Row): Entry {
  const origin = storedOrigin(entity, object, executor);
  if (origin) return new Entry(entity, object, origin);
  const [snapshot, key] = [takeSnapshot(entity, object, row), findKeyInObject(entity, object, entity.primaryKey)];
  const assumed = entity.columns.map(column => {
    const value = snapshot[column.index];
    // The key may have no field of its own, and come from a relation.
    const given = key?.[entity.primaryKey.indexOf(column)] ?? row?.[column.index];
    return value === undefined || value === null || column.generated ? (given ?? value) : column.encodeOperand(value);
  });
  const entry = new Entry(entity, object, new Origin(sourceOf(entity, executor), assumed));
  for (const { index, decode } of key ? entity.primaryKey : []) snapshot[index] ??= decode(assumed[index]);
  entry.origin.snapshot = snapshot;
  entry.isAssumed = true;
  return entry;
}

/** Whether a repository's save skips this related entity: it skips parents, and what a Unit of Work tracks. */
export function isLeftAlone(tracker: Tracker, relation: Relation, member: Fields): boolean {
  return !tracker.isUnitOfWork && (holdsKey(relation) || Tracker.of(member) !== undefined);
}

/** Tracks the entry and, at any depth, the entities that its relations were loaded with. Gives their entries. */
export function trackGraph(tracker: Tracker, root: Entry, journal?: Journal): Entry[] {
  const entries = [tracker.add(root, journal)];
  for (const owner of entries) {
    for (const relation of owner.isPassive ? [] : owner.entity.relations.values()) {
      const { target } = relation;
      if (owner.object[relation.name] === undefined && !tracker.isUnitOfWork) continue;
      if (owner.isAssumed && owner.object[relation.name] !== undefined) {
        const isStored = (member: Fields): boolean | undefined =>
          tracker.entries.get(member)?.isStored ??
          (isInstance(target, member) && findKeyInObject(target, member, target.primaryKey) !== undefined);
        tracker.setRelated(owner, relation, membersOf(relation, owner.object).filter(isStored));
      }
      for (const member of owner.related(relation) ?? []) {
        const existing = tracker.entries.get(member);
        if (existing?.isPassive && !isLeftAlone(tracker, relation, member))
          entries.push(Object.assign(existing, { isPassive: false }));
        if (existing) continue;
        const origin = originIn(target, member, tracker.executor);
        const entry = origin ? new Entry(target, member, origin) : storedEntry(tracker.executor, target, member);
        entry.isPassive = isLeftAlone(tracker, relation, member);
        entries.push(tracker.add(entry, journal));
      }
    }
  }
  return entries;
}
