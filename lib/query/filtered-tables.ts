// Filters and soft delete are defined on entities, so reading their tables by name must not bypass them.
import { QueryError, quoteName } from '../errors/index.js';
import { type FilterRules, rulesOf } from '../model/filters/filter-rules.js';
import type { FilterCondition } from '../model/filters/filters.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { Junction } from '../model/metadata/foreign-keys.js';
import type { EntityModel, Model } from '../model/metadata/model.js';

/** Some engines take any case for the same table. */
function isSameTable(table: TableName | undefined, name: string): boolean {
  return table?.name.toLowerCase() === name.toLowerCase();
}

function subject(table: string, { name, entity }: FilterCondition): string {
  return `The table ${quoteName(table)} lies under the filter ${quoteName(name)} of ${entity.name}`;
}

/** The entity that has this table, if a filter may hide rows of it. */
function filteredEntity(model: Model, rules: FilterRules, name: string): EntityModel | undefined {
  return model.entities.find(entity => isSameTable(entity.table, name) && rules.over(entity));
}

/** The junction of this name, if no entity maps it and a filter may hide one of its ends. */
export function filteredJunction(conditions: readonly FilterCondition[], name: string): Junction | undefined {
  const rules = rulesOf(conditions);
  return rules.graph.junctions.find(keys => keys.some(key => isSameTable(key.table, name) && rules.over(key.parent)));
}

/** For `table()`, which may read neither the table of a filtered entity nor its junctions. */
export function refuseFilteredTable(model: Model, conditions: readonly FilterCondition[], name: string): void {
  if (conditions.length === 0) return;
  const rules = rulesOf(conditions);
  const entity =
    filteredEntity(model, rules, name) ??
    filteredJunction(conditions, name)?.find(key => rules.over(key.parent))?.parent;
  const filter = entity && rules.over(entity);
  if (!filter) return;
  throw new QueryError(
    `${subject(name, filter)}, which table() cannot carry. Use the repository, or the root that has no filter.`,
  );
}

/** Refuses a join that names a filtered or soft-deleting entity's table in another case. */
export function refuseRespelledTable(model: Model, conditions: readonly FilterCondition[], name: string): void {
  const rules = rulesOf(conditions);
  const found = filteredEntity(model, rules, name);
  if (found) throw new QueryError(`${subject(name, rules.over(found)!)}. Join it as ${quoteName(found.table.name)}.`);
  const entity = model.entities.find(item => isSameTable(item.table, name) && item.columnWithRole('deletedAt'));
  if (!entity) return;
  throw new QueryError(
    `The table ${quoteName(name)} holds the soft-deleted rows of ${entity.name}. Join it as ${quoteName(entity.table.name)}.`,
  );
}
