// Gives an entry to everything that was put into a tracked entity's relations.
import type { Executor } from '../../connection/executor.js';
import { NotFoundError, ValidationError } from '../../errors/index.js';
import type { Row } from '../../model/definition.js';
import type { Column, EntityModel, Relation } from '../../model/model.js';
import { groupBy } from '../grouping.js';
import { Connect, connectedKey, describeKey, type UniqueKey } from '../input/connect.js';
import { relationLabel } from '../input/draft.js';
import { findRows } from '../statements/find-rows.js';
import { isInstance } from '../input/objects.js';
import type { Journal } from '../journal.js';
import { findKeyInObject, keyFromRow } from '../input/keys.js';
import { membersOf } from '../input/nested.js';
import { type Fields, shapeOf } from '../input/shape.js';
import { type Entry, relationDifference, type RelationDifference } from './entry.js';
import { foreignKeysOf } from './foreign-keys.js';
import { isSameField, takeSnapshot } from './snapshot.js';
import type { Tracker } from './tracker.js';

/** A `connect()`, or an untracked entity with a key. Only the database knows whether its row exists. */
export interface Stranger extends UniqueKey {
  readonly owner: Entry;
  readonly relation: Relation;
  readonly member: Fields;
  readonly wasRemoved: boolean;
}

/** Adds the entities that are plainly new. It gives the rest, and each relation that differs. */
export function discover(
  tracker: Tracker,
  journal: Journal,
): { strangers: Stranger[]; differences: RelationDifference[] } {
  const strangers: Stranger[] = [];
  const differences: RelationDifference[] = [];
  const meet = (owner: Entry, relation: Relation, member: Fields, wasRemoved: boolean): void => {
    const { target } = relation;
    const isConnect = member instanceof Connect;
    if (!isConnect && !isInstance(target, member)) {
      throw new ValidationError(
        `${relationLabel(relation)} holds an object that is no ${target.name}. Make one with new or create(), or use connect().`,
      );
    }
    if (tracker.entries.has(member)) return;
    const known = isConnect ? connectedKey(relation, member) : ownKey(tracker, relation, member);
    if (known) strangers.push({ ...known, owner, relation, member, wasRemoved });
    else if (!wasRemoved) tracker.add(target, member, undefined, journal);
  };
  // The map also visits the entries that are added on the way.
  tracker.entries.forEach(owner => {
    for (const relation of shapeOf(owner.entity).relations) {
      const difference = relationDifference(owner, relation);
      if (!difference) continue;
      differences.push(difference);
      for (const member of difference.added) meet(owner, relation, member, false);
      for (const member of difference.removed) meet(owner, relation, member, true);
    }
  });
  return { strangers, differences };
}

function ownKey(tracker: Tracker, { target }: Relation, member: Fields): UniqueKey | undefined {
  const key = tracker.knownAsNew.has(member) ? undefined : findKeyInObject(target, member, target.primaryKey);
  return key && { by: target.primaryKey, key };
}

/** Looks the strangers up, with one statement for each unique key, and puts tracked entities in their place. */
export async function resolve(
  executor: Executor,
  tracker: Tracker,
  strangers: readonly Stranger[],
  journal: Journal,
): Promise<void> {
  const replacements = new Map<Stranger, Fields | undefined>();
  for (const alike of groupBy(strangers, stranger => stranger.by).values()) {
    const { by, relation } = alike[0]!;
    const keys = alike.map(stranger => stranger.key);
    const rows = await findRows(executor, relation.target, keys, { by });
    alike.forEach((stranger, position) => {
      const { size } = tracker.entries;
      const tracked = trackedFor(tracker, stranger, rows[position], journal);
      // A connected row stays tracked after a rollback, which one that `pretend` made up must not.
      if (executor.isPretending && stranger.member instanceof Connect && tracker.entries.size > size) {
        const entry = tracker.entries.get(tracked!)!;
        journal.record(() => tracker.forget(entry));
      }
      if (tracked !== stranger.member) replacements.set(stranger, tracked);
    });
  }
  for (const [owner, own] of groupBy([...replacements.keys()], stranger => stranger.owner)) {
    for (const [relation, inRelation] of groupBy(own, stranger => stranger.relation)) {
      const byMember = new Map(inRelation.map(stranger => [stranger.member, replacements.get(stranger)]));
      const replace = (members: readonly Fields[]): Fields[] => [
        ...new Set(
          members
            .map(member => (byMember.has(member) ? byMember.get(member) : member))
            .filter(kept => kept !== undefined),
        ),
      ];
      const [was, members] = [owner.related?.get(relation), membersOf(relation, owner.object)];
      if (was) tracker.setRelated(owner, relation, replace(was), journal);
      if (members.length === 0) continue;
      if (relation.many) journal.setItems(owner.object[relation.name] as Fields[], replace(members));
      else journal.set(owner.object, relation.name, replace(members)[0]);
    }
  }
}

function trackedFor(tracker: Tracker, stranger: Stranger, row: Row | undefined, journal: Journal): Fields | undefined {
  const { relation, member, by, wasRemoved } = stranger;
  const { target } = relation;
  if (tracker.entries.has(member)) return member;
  if (!row) {
    if (wasRemoved) return undefined;
    // A key that the application chose may be a new one. One from a counter belonged to a row that is gone.
    if (member instanceof Connect || by.some(column => column.generated === 'increment')) {
      throw new NotFoundError(
        `${relationLabel(relation)} cannot be set: no ${target.name} has the given ${describeKey(by)}. Insert that row first.`,
      );
    }
    return tracker.add(target, member, undefined, journal).object;
  }
  if (member instanceof Connect) return tracker.entity(target, row) as Fields;
  const key = keyFromRow(
    by,
    by.map(({ index }) => row[index]),
  );
  const known = tracker.find(target, key);
  if (known) return known.object;
  adopt(tracker, target, member, row, journal);
  return member;
}

/** Tracks the object as it is. Whatever differs from its row may be older than the row, so it is no change. */
function adopt(tracker: Tracker, entity: EntityModel, object: Fields, row: Row, journal: Journal): void {
  const stored = ({ index, decode }: Column): unknown => decode(row[index]);
  const snapshot = takeSnapshot(entity, object, row);
  for (const column of entity.primaryKey) snapshot[column.index] ??= stored(column);
  const entry = tracker.add(entity, object, snapshot, journal);
  entry.isAssumed = foreignKeysOf(entity.model)
    .byChild.get(entity)!
    .some(({ columns }) => columns.some(column => !isSameField(column, snapshot[column.index], stored(column))));
  // What its own relations hold is taken as stored, so nothing behind it is written.
  for (const relation of entity.relations.values()) {
    if (object[relation.name] !== undefined) tracker.setRelated(entry, relation, membersOf(relation, object));
  }
}
