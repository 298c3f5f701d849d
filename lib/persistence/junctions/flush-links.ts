// Writes the links that a flush adds and removes.
import type { Executor } from '../../connection/executor.js';
import { ValidationError } from '../../errors/index.js';
import { groupBy } from '../../model/helpers/lists-and-maps.js';
import type { Column } from '../../model/metadata/model.js';
import { holdsKey, relationLabel } from '../../model/metadata/property-tree.js';
import { compareKeys, type Key } from '../../model/values/key.js';
import { findKeyInObject, type Link, spelledKey } from '../../query/row-keys.js';
import { type Changes, noKeyError, valueAfter, writesRow } from '../changes/detect.js';
import type { Entry, RelationDifference } from '../changes/entry.js';
import type { LinkChange } from '../changes/graph.js';
import { Tracker } from '../changes/tracker.js';
import { setsAny } from '../plan/dependencies.js';
import { hiddenEndOf } from '../statements/filter-guards.js';
import { deleteLinks, linkInserts, linksOf, missingLinks, readLinks } from './link-table.js';
import { missingRow } from './links.js';

/** Inserts the new links or, without `isLinked`, deletes the removed ones. */
export async function writeLinks(
  executor: Executor,
  all: readonly LinkChange[],
  changes: Changes,
  isLinked: boolean,
): Promise<void> {
  const links = all.filter(link => link.isLinked === isLinked);
  for (const [relation, own] of groupBy(links, link => link.relation)) {
    const keyOf = (entry: Entry, columns: readonly Column[]): Key => {
      const change = isLinked ? changes.of(entry.object) : undefined;
      const key = change
        ? columns.map(column => valueAfter(change, column) ?? null)
        : spelledKey(columns, entry.origin.row!);
      if (key.includes(null)) throw noKeyError({ label: relationLabel(relation) }, columns[key.indexOf(null)]!);
      return key;
    };
    const pairsOf = (some: readonly LinkChange[] = []): Link[] =>
      some
        .map(({ owner, member }): Link => [keyOf(owner, relation.localColumns), keyOf(member, relation.targetColumns)])
        .sort((left, right) => compareKeys(left[0], right[0]) || compareKeys(left[1], right[1]));
    // An attached entity was not read through the filters, so both ends of each link are checked.
    const hiddenEnd = executor.filters && (await hiddenEndOf(executor, relation, pairsOf(own)));
    if (!isLinked) {
      const visible = pairsOf(own).filter(link => !hiddenEnd?.(link));
      await deleteLinks(executor, relation, visible);
      continue;
    }
    const hidden = hiddenEnd && pairsOf(own).map(hiddenEnd).find(Boolean);
    if (hidden) throw missingRow(relation, hidden);
    // A link may exist already: between two stored rows, if the collection was not loaded whole, or between any two, if
    // the plan has just inserted a `through` entity.
    const byAge = groupBy(own, ({ owner, member }) => !relation.through && (!owner.isStored || !member.isStored));
    const missing = await missingLinks(executor, relation, pairsOf(byAge.get(false)));
    await linkInserts(relation, [...pairsOf(byAge.get(true)), ...missing], executor.filters)(executor);
  }
}

/**
 * Refuses a repository's save of a shortened collection: the list may have been cut only for display, so deleting would
 * be unsafe, but ignoring it would be silent.
 */
export async function refuseRemovedMembers(
  executor: Executor,
  differences: readonly RelationDifference[],
  changes: Changes,
): Promise<void> {
  for (const { entry, relation, removed } of differences) {
    if (holdsKey(relation) || entry.removal || Tracker.of(entry.object)) continue;
    const { source, target, localColumns, targetColumns, junction } = relation;
    const among = removed.flatMap(member => {
      const change = junction ? undefined : changes.of(member);
      const hasMoved = change && writesRow(change) && setsAny(change, targetColumns);
      const key = hasMoved ? undefined : findKeyInObject(target, member, linksOf(relation).memberColumns);
      return key ? [key] : [];
    });
    if (among.length === 0) continue;
    const linked = await readLinks(executor, relation, spelledKey(localColumns, entry.origin.row!), { among });
    if (linked.size === 0) continue;
    throw new ValidationError(
      `One ${target.name} was taken out of ${relationLabel(relation)}, and saving the ${source.name} would not remove it. ` +
        `Remove it through a Unit of Work or a repository; or, to leave it stored, shorten a copy of the list.`,
    );
  }
}
