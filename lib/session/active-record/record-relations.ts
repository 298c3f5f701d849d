// What an active record does with its relations.
import { QueryError, ValidationError } from '../../errors/index.js';
import { asFields, isInstance, isPlaceholder } from '../../model/metadata/instances.js';
import type { Relation } from '../../model/metadata/model.js';
import { type Fields, relationLabel } from '../../model/metadata/property-tree.js';
import type { Key } from '../../model/values/key.js';
import { columnsToClear } from '../../persistence/input/draft.js';
import { originOf } from '../../query/origin.js';
import { keyFromId, keyFromObject } from '../../query/row-keys.js';

export function checkManyToMany(relation: Relation): void {
  if (relation.junction) return;
  throw new QueryError(`${relationLabel(relation)} is not many-to-many. Use associate on the side with the key.`);
}

/** One key or record, or a list of them. */
export function targetKeysOf(relation: Relation, targets: unknown): Key[] {
  const { target } = relation;
  return (Array.isArray(targets) ? Array.from(targets as unknown[]) : [targets]).map(item =>
    isInstance(target, item)
      ? keyFromObject(target, item as Fields, target.primaryKey, relationLabel(relation))
      : keyFromId(target, item),
  );
}

/** Sets a relation together with the fields of its foreign key, so that the two agree at the next save. */
export function pointAt(relation: Relation, record: Fields, related: unknown): void {
  const { target, localColumns, targetColumns } = relation;
  const label = relationLabel(relation);
  if (!relation.owning || relation.many)
    throw new QueryError(`${label} does not hold the foreign key. Use its other side, or attach for many-to-many.`);
  if (related === null) {
    if (!localColumns.some(column => column.nullable))
      throw new ValidationError(`${label} is required, so it cannot be dissociated. Associate another instead.`);
    for (const { field, optional } of columnsToClear(localColumns)) {
      if (field !== undefined) record[field] = optional ? undefined : null;
    }
  } else {
    if (!isInstance(target, asFields(related, label))) throw new ValidationError(`${label} takes a ${target.name}.`);
    const values = target.values(related as object);
    localColumns.forEach(({ field }, position) => {
      const column = targetColumns[position]!;
      const value = values[column.index];
      if (field !== undefined) record[field] = isPlaceholder(target, column, value) ? undefined : value;
    });
  }
  record[relation.name] = related;
  // Null may be what it was loaded as, with a parent that is not shown. It still clears a key that has no field.
  const loaded = originOf(record)?.related;
  if (related === null && loaded?.[relation.name]?.length === 0) loaded[relation.name] = undefined;
}
