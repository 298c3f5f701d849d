// Callers name rows by primary key, while a foreign key may reference other unique columns.
import type { Executor } from '../../connection/executor.js';
import { ForeignKeyViolationError, ValidationError } from '../../errors/index.js';
import type { Column, EntityModel, Relation } from '../../model/metadata/model.js';
import { relationLabel } from '../../model/metadata/shape.js';
import { distinctKeys, type Key } from '../../model/values/key.js';
import { keyFromRow } from '../../query/row-keys.js';
import { TRUE } from '../../sql/build.js';
import { findRow, findRows } from '../statements/find-rows.js';
import { isVisible } from '../statements/row-match.js';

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
export async function referencedKey(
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
export function linkable(relation: Relation, key: Key, columns: readonly Column[]): Key {
  const empty = columns[key.indexOf(null)];
  if (!empty) return key;
  throw new ValidationError(`${relationLabel(relation)} refers to ${empty.label}, which is null here. Set it first.`);
}

export function missingRow(relation: Relation, entity: EntityModel): ForeignKeyViolationError {
  const wayOut = entity.columnWithRole('deletedAt') ? 'Restore or insert' : 'Insert';
  const message = `${relationLabel(relation)} cannot be set: no ${entity.name} has the given key. ${wayOut} that row first.`;
  return new ForeignKeyViolationError(message, { table: (relation.junction ?? relation.source).table.name });
}
