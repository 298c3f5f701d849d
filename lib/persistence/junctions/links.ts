// The many-to-many methods of a repository. Callers name rows by primary key, which is already checked, while a foreign
// key may reference other unique columns.
import type { Executor } from '../../connection/executor.js';
import { ForeignKeyViolationError, UniqueViolationError, ValidationError } from '../../errors/index.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { type Fields, relationLabel } from '../../model/metadata/property-tree.js';
import { distinctKeys, type Key } from '../../model/values/key.js';
import { keyFromRow, type Link } from '../../query/row-keys.js';
import { TRUE } from '../../sql/build.js';
import { findRow, findRows, rowNotFound } from '../statements/find-rows.js';
import { isVisible } from '../statements/row-match.js';
import { deleteLinks, deleteLinksOf, hasUniqueLinks, linkInserts, readLinks } from './link-table.js';

/** Adds a link, and gives whether it is new. An existing one is left as it is, with its data. */
export async function addLink(
  executor: Executor,
  relation: Relation,
  key: Key,
  target: Key,
  data: Fields | undefined,
): Promise<boolean> {
  const { source, localColumns } = relation;
  const { inTransaction } = executor;
  // Where no constraint would refuse a duplicate link, a lock on the owner's row serializes the callers.
  const locksOwner = !hasUniqueLinks(relation);
  const add = async (runner: Executor): Promise<boolean> => {
    const owner = await referencedKey(runner, source, key, localColumns, locksOwner);
    if (!owner) throw missingRow(relation, source);
    const among = await targetKeys(runner, relation, [target]);
    const insert = linkInserts(relation, [[linkable(relation, owner, localColumns), among[0]!]], runner.filters, data);
    const isLinked = async (lock: boolean): Promise<boolean> =>
      (await readLinks(runner, relation, owner, { among, lock })).size > 0;
    if (await isLinked(locksOwner && inTransaction)) return false;
    try {
      // Inside a transaction the insert gets a savepoint, so that a failure can be caught without ending it.
      await (relation.through?.columnWithRole('deletedAt') || runner.inTransaction
        ? runner.atomic(insert)
        : insert(runner));
      return true;
    } catch (error) {
      if (error instanceof UniqueViolationError && (await isLinked(inTransaction))) return false;
      throw error;
    }
  };
  return locksOwner ? executor.atomic(add) : add(executor);
}

/** Removes a link, and gives whether it existed. */
export async function removeLink(executor: Executor, relation: Relation, key: Key, target: Key): Promise<boolean> {
  const owner = await referencedKey(executor, relation.source, key, relation.localColumns);
  const member = await referencedKey(executor, relation.target, target, relation.targetColumns);
  return owner !== undefined && member !== undefined && (await deleteLinks(executor, relation, [[owner, member]])) > 0;
}

/** Removes all the owner's links, and gives their number. */
export async function clearLinks(executor: Executor, relation: Relation, key: Key): Promise<number> {
  const owner = await referencedKey(executor, relation.source, key, relation.localColumns);
  return owner ? deleteLinksOf(executor, relation, owner) : 0;
}

/**
 * Links the targets that are not linked yet. `set` also unlinks all others, and `toggle` those targets that were linked.
 * Links that stay are not touched, so they keep their data.
 */
export function changeLinks(
  executor: Executor,
  relation: Relation,
  key: Key,
  targets: readonly Key[],
  change: 'set' | 'toggle',
): Promise<void> {
  const { source, localColumns } = relation;
  // The caller's transaction may read from a snapshot older than the lock below; a new one cannot.
  const lock = executor.inTransaction;
  return executor.atomic(async inner => {
    // With the owner's row locked, two calls cannot each decide from the same links.
    const owner = (await referencedKey(inner, source, key, localColumns, true)) ?? rowNotFound(source);
    const members = await targetKeys(inner, relation, targets);
    if (members.length > 0) linkable(relation, owner, localColumns);
    const among = change === 'toggle' ? members : undefined;
    const linked = await readLinks(inner, relation, owner, { among, lock, liveOnly: true });
    const wanted = distinctKeys(members);
    const linksTo = (keys: readonly Key[]): Link[] => keys.map(member => [owner, member]);
    const insert = linkInserts(relation, linksTo(without(wanted, linked)), inner.filters);
    await deleteLinks(inner, relation, linksTo(change === 'toggle' ? [...linked.values()] : without(linked, wanted)));
    await insert(inner);
  });
}

function without(keys: ReadonlyMap<string, Key>, others: ReadonlyMap<string, Key>): Key[] {
  return [...keys].filter(([text]) => !others.has(text)).map(([, key]) => key);
}

/** A foreign key would take a soft-deleted or filtered row too, so only a lookup can refuse that. */
function needsLookup({ filters }: Executor, entity: EntityModel, columns: readonly Column[]): boolean {
  const { primaryKey } = entity;
  if (isVisible(entity, filters) !== TRUE) return true;
  return columns.length !== primaryKey.length || columns.some(column => !primaryKey.includes(column));
}

function reorder(entity: EntityModel, key: Key, columns: readonly Column[]): Key {
  return columns.map(column => key[entity.primaryKey.indexOf(column)] ?? null);
}

/** The row's values for `columns`, or undefined if a lookup finds no row. With `lock` it always looks. */
async function referencedKey(
  executor: Executor,
  entity: EntityModel,
  key: Key,
  columns: readonly Column[],
  lock = false,
): Promise<Key | undefined> {
  if (!lock && !needsLookup(executor, entity, columns)) return reorder(entity, key, columns);
  const row = await findRow(executor, entity, { key }, { columns, lock });
  return row && keyFromRow(columns, row);
}

/** What the relation's foreign key holds for each of these targets, once each. All of them must be usable. */
export async function targetKeys(executor: Executor, relation: Relation, keys: readonly Key[]): Promise<Key[]> {
  const { target, targetColumns } = relation;
  const distinct = [...distinctKeys(keys).values()];
  if (distinct.length === 0 || !needsLookup(executor, target, targetColumns)) {
    return distinct.map(key => reorder(target, key, targetColumns));
  }
  const rows = await findRows(executor, target, distinct, { columns: targetColumns });
  return rows.map(row => {
    if (!row) throw missingRow(relation, target);
    return linkable(relation, keyFromRow(targetColumns, row), targetColumns);
  });
}

/** A unique column may be NULL, and no foreign key can point at that. */
function linkable(relation: Relation, key: Key, columns: readonly Column[]): Key {
  const empty = columns[key.indexOf(null)];
  if (!empty) return key;
  throw new ValidationError(`${relationLabel(relation)} refers to ${empty.label}, which is null here. Set it first.`);
}

export function missingRow(relation: Relation, entity: EntityModel): ForeignKeyViolationError {
  const wayOut = entity.columnWithRole('deletedAt') ? 'Restore or insert' : 'Insert';
  const message = `${relationLabel(relation)} cannot be set: no ${entity.name} has the given key. ${wayOut} that row first.`;
  return new ForeignKeyViolationError(message, { table: (relation.junction ?? relation.source).table.name });
}
