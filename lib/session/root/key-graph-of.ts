// Joins a model's foreign keys with their actions, of which only its schema has all.
import type { TableName } from '../../model/metadata/definition.js';
import { foreignKeysOf } from '../../model/metadata/foreign-keys.js';
import { type Junction, type JunctionKey, KeyGraph, type KeyTarget } from '../../model/metadata/key-graph.js';
import type { Column, EntityModel, Model, Relation } from '../../model/metadata/model.js';
import type { TableSnapshot } from '../../schema/snapshot.js';
import { findTable, tableKey } from '../../schema/tables.js';

type Actions = Pick<KeyTarget, 'onDelete' | 'onUpdate'>;

const graphs = new WeakMap<Model, KeyGraph>();

export function keyGraphOf(model: Model, tables: readonly TableSnapshot[]): KeyGraph {
  let graph = graphs.get(model);
  if (!graph) graphs.set(model, (graph = collect(model, tables)));
  return graph;
}

function collect(model: Model, tables: readonly TableSnapshot[]): KeyGraph {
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
