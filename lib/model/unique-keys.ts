import { ValidationError } from '../errors/index.js';
import type { Column, EntityModel } from './model.js';
import { holdsKey } from './shape.js';

/** The primary or unique key that has exactly these fields. */
export function uniqueKeyNamed(entity: EntityModel, names: readonly string[], label: string): readonly Column[] {
  const columns = new Set(names.flatMap(name => columnsOfField(entity, name)));
  const keys = [entity.primaryKey, ...entity.uniqueKeys];
  const found = keys.find(key => key.length === columns.size && key.every(column => columns.has(column)));
  if (found) return found;
  throw new ValidationError(
    `${label} takes the fields of one unique key of ${entity.name}: ${keys.map(describeKey).join('; or ')}.`,
  );
}

/** The columns behind a field, an embedded value, or a relation that holds its key. */
export function columnsOfField(entity: EntityModel, name: string): readonly Column[] {
  const relation = entity.relations.get(name);
  if (relation && holdsKey(relation)) return relation.localColumns;
  const embedded = entity.columns.filter(({ field }) => field?.startsWith(`${name}.`));
  return embedded.length > 0 ? embedded : [entity.column(name)];
}

export function describeKey(columns: readonly Column[]): string {
  return columns.map(column => column.field ?? column.name).join(' and ');
}
