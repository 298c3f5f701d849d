// What `withFilter` adds to a context, and the graph of foreign keys along which a filter hides rows.
import { Filters } from '../../model/filters/filters.js';
import type { EntityClass, TableName } from '../../model/metadata/entity-definition.js';
import {
  foreignKeysOf,
  type Junction,
  type JunctionKey,
  KeyGraph,
  type KeyTarget,
} from '../../model/metadata/foreign-keys.js';
import type { Column, EntityModel, Model, Relation } from '../../model/metadata/model.js';
import type { EntityTypes } from '../../model/types/entity-types.js';
import type { QueryContext } from '../../query/context.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { findTable, tableKey } from '../../schema/table-snapshots.js';
import type { entityTypes } from '../repositories/read-repository.js';
import type { RepositoryOf } from '../repositories/repository-set.js';

type ValuesFor<Fields> = {
  readonly [Name in keyof Fields]?: Fields[Name] | (undefined extends Fields[Name] ? null : never);
};

/**
 * What a named filter takes: a value for each of some fields, or for a column that has no field.
 *
 * @example
 * const values: FilterValues<AppDbRepositories, Post> = { tenantId };
 * db.withFilter('tenant', Post, values);
 */
export type FilterValues<Repositories, E> =
  RepositoryOf<Repositories, E> extends { readonly [entityTypes]: infer T extends EntityTypes }
    ? ValuesFor<T['fields'] & Omit<T['columns'], keyof T['fields']>>
    : never;

type Actions = Pick<KeyTarget, 'onDelete' | 'onUpdate'>;

const graphs = new WeakMap<Model, KeyGraph>();

/** The context with one more named filter. */
export function withNamedFilter(context: QueryContext, name: string, type: EntityClass, values: unknown): QueryContext {
  const { model, executor, declaredTables = [] } = context;
  let graph = graphs.get(model);
  if (!graph) graphs.set(model, (graph = keyGraphOf(model, declaredTables)));
  const filters = (executor.filters ?? Filters.NONE).and(name, model.ofClass(type), values, graph);
  return { ...context, executor: executor.withFilters(filters) };
}

/** Joins a model's foreign keys with their actions, which only its tables have in full. */
function keyGraphOf(model: Model, tables: readonly TableSnapshot[]): KeyGraph {
  const keys = [...foreignKeysOf(model).byChild.values()].flat().map(key => {
    const names = key.columns.map(column => column.name);
    const { onDelete = key.onDelete, onUpdate } = actionsOf(tables, key.child.table, names, key.parent);
    return { ...key, onDelete, onUpdate };
  });
  const junctions = model.entities
    .flatMap(entity => [...entity.relations.values()])
    .filter(({ junction, owning, through }) => junction && owning && !through)
    .map(relation => junctionOf(tables, relation));
  return new KeyGraph(keys, junctions);
}

function junctionOf(tables: readonly TableSnapshot[], relation: Relation): Junction {
  const { table, localColumns, targetColumns } = relation.junction!;
  const label = `${relation.source.name}.${relation.name}`;
  const key = (names: readonly string[], parent: EntityModel, referenced: readonly Column[]): JunctionKey => {
    return { table, names, parent, referenced, label, ...actionsOf(tables, table, names, parent) };
  };
  return [
    key(localColumns, relation.source, relation.localColumns),
    key(targetColumns, relation.target, relation.targetColumns),
  ];
}

function actionsOf(
  tables: readonly TableSnapshot[],
  table: TableName,
  names: readonly string[],
  parent: EntityModel,
): Actions {
  const found = findTable(tables, table)?.foreignKeys.find(
    ({ columns, referencedTable }) =>
      tableKey(referencedTable) === tableKey(parent.table) &&
      columns.length === names.length &&
      columns.every(name => names.includes(name)),
  );
  return { onDelete: found?.onDelete, onUpdate: found?.onUpdate };
}
