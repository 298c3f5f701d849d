import { ValidationError } from '../../errors/index.js';
import type { Column, EntityModel } from './model.js';
import { holdsKey } from './property-tree.js';

/** The primary or unique key that has exactly these fields. */
export function uniqueKeyNamed(entity: EntityModel, names: readonly string[], label: string): readonly Column[] {
  const columns = columnsOfFields(entity, names);
  const keys = [entity.primaryKey, ...entity.uniqueKeys];
  const found = keys.find(key => isMadeOf(key, columns));
  if (found) return found;
  throw new ValidationError(
    `${label} takes the fields of one unique key of ${entity.name}: ${keys.map(describeKey).join('; or ')}.`,
  );
}

/** What an upsert matches on: a primary or unique key, or else a partial unique index with its condition. */
export function conflictKey(entity: EntityModel, names: readonly string[]): { by: readonly Column[]; among?: string } {
  const columns = columnsOfFields(entity, names);
  const partial = [entity.primaryKey, ...entity.uniqueKeys].some(key => isMadeOf(key, columns))
    ? []
    : (entity.definition.partialKeys ?? []).filter(key => isMadeOf(entity.columnsNamed(key.columns), columns));
  if (partial.length > 1) {
    throw new ValidationError(
      `${entity.name} has several partial unique indexes on ${describeKey([...columns])}, so "conflict" cannot tell which row is meant. Look for the row, and save it.`,
    );
  }
  return partial[0]
    ? { by: [...columns], among: partial[0].where }
    : { by: uniqueKeyNamed(entity, names, '"conflict"') };
}

function columnsOfFields(entity: EntityModel, names: readonly string[]): Set<Column> {
  return new Set(names.flatMap(name => columnsOfField(entity, name)));
}

function isMadeOf(key: readonly Column[], columns: ReadonlySet<Column>): boolean {
  return key.length === columns.size && key.every(column => columns.has(column));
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
