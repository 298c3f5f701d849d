// Filters and soft delete hang on entities, so a table that is read without its entity would be a way around them.
import { QueryError, quoteName } from '../errors/index.js';
import type { TableName } from '../model/definition.js';
import type { FilterCondition } from '../model/filters.js';
import type { Model } from '../model/model.js';

/** Some engines take any case for the same table. */
function isSameTable(table: TableName | undefined, name: string): boolean {
  return table?.name.toLowerCase() === name.toLowerCase();
}

function subject(table: string, { name, entity }: FilterCondition): string {
  return `The table ${quoteName(table)} lies under the filter ${quoteName(name)} of ${entity.name}`;
}

/** For `table()`, which may read neither the table of a filtered entity nor its junctions. */
export function refuseFilteredTable(model: Model, conditions: readonly FilterCondition[], name: string): void {
  if (conditions.length === 0) return;
  const linked = model.entities
    .flatMap(entity => [...entity.relations.values()])
    .flatMap(({ source, target, junction }) => (isSameTable(junction?.table, name) ? [source, target] : []));
  const filter = conditions.find(({ entity }) => isSameTable(entity.table, name) || linked.includes(entity));
  if (!filter) return;
  throw new QueryError(
    `${subject(name, filter)}, which table() cannot carry. Use the repository, or the root that has no filter.`,
  );
}

/** For a join by a name that no entity has in this spelling. */
export function refuseRespelledTable(model: Model, conditions: readonly FilterCondition[], name: string): void {
  const filter = conditions.find(({ entity }) => isSameTable(entity.table, name));
  if (filter) throw new QueryError(`${subject(name, filter)}. Join it as ${quoteName(filter.entity.table.name)}.`);
  const entity = model.entities.find(item => isSameTable(item.table, name) && item.columnWithRole('deletedAt'));
  if (!entity) return;
  throw new QueryError(
    `The table ${quoteName(name)} holds the soft-deleted rows of ${entity.name}. Join it as ${quoteName(entity.table.name)}.`,
  );
}
