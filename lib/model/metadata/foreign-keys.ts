// The model's relations, seen as the foreign keys between its entities. Both sides of a relation share one.
import { NotFoundError } from '../../errors/index.js';
import { memoize } from '../helpers/grouping.js';
import type { Column, EntityModel, Model, Relation } from './model.js';
import type { RelationAction } from './referential-action.js';
import { holdsKey, relationLabel } from './shape.js';

export interface ForeignKey {
  readonly child: EntityModel;
  readonly columns: readonly Column[];
  readonly parent: EntityModel;
  readonly referenced: readonly Column[];
  readonly onDelete: RelationAction | undefined;
  /** `Post.author`, for messages. */
  readonly label: string;
  /** The child's relation, if it has one. */
  readonly toParent?: Relation | undefined;
  /** The parent's collection or one-to-one inverse, if it has one. */
  readonly toChildren?: Relation | undefined;
}

interface ForeignKeys {
  readonly byChild: ReadonlyMap<EntityModel, readonly ForeignKey[]>;
  readonly byParent: ReadonlyMap<EntityModel, readonly ForeignKey[]>;
  readonly byRelation: ReadonlyMap<Relation, ForeignKey>;
  /** Parents come before their children, as far as cycles allow. */
  readonly order: readonly EntityModel[];
}

export const foreignKeysOf = memoize(collect);

function collect(model: Model): ForeignKeys {
  const all = model.entities.flatMap(entity => [...ofRelations(entity), ...ofConstraints(entity)]);
  const emptyLists = (): Map<EntityModel, ForeignKey[]> => new Map(model.entities.map(entity => [entity, []]));
  const [byChild, byParent] = [emptyLists(), emptyLists()];
  const byRelation = new Map<Relation, ForeignKey>();
  for (const key of all) {
    byChild.get(key.child)!.push(key);
    byParent.get(key.parent)!.push(key);
    for (const relation of [key.toParent, key.toChildren]) if (relation) byRelation.set(relation, key);
  }
  const [seen, order] = [new Set<EntityModel>(), [] as EntityModel[]];
  const visit = (entity: EntityModel): void => {
    if (seen.has(entity)) return;
    seen.add(entity);
    for (const { parent } of byChild.get(entity)!) visit(parent);
    order.push(entity);
  };
  model.entities.forEach(visit);
  return { byChild, byParent, byRelation, order };
}

function ofRelations(entity: EntityModel): ForeignKey[] {
  return [...entity.relations.values()].flatMap((relation): ForeignKey[] => {
    const { source, target, localColumns, targetColumns, inverse, onDelete } = relation;
    if (relation.junction) return [];
    const shared = { onDelete, label: relationLabel(relation) };
    if (holdsKey(relation)) {
      const sides = { toParent: relation, toChildren: inverse };
      return [{ ...shared, ...sides, child: source, columns: localColumns, parent: target, referenced: targetColumns }];
    }
    if (inverse?.inverse === relation) return [];
    const ends = { child: target, columns: targetColumns, parent: source, referenced: localColumns };
    return [{ ...shared, ...ends, toChildren: relation }];
  });
}

function ofConstraints(child: EntityModel): ForeignKey[] {
  return (child.definition.constraints ?? []).map(({ columns: names, target, targetColumns, onDelete }) => {
    const [parent, columns] = [child.model.named(target), child.columnsNamed(names)];
    const label = columns.map(column => column.label).join(' and ');
    return { child, columns, parent, referenced: parent.columnsNamed(targetColumns), onDelete, label };
  });
}

/** Whether a to-one relation always has a row. The generator leaves null out of its type by the same rule. */
export function isRequired({ many, owning, localColumns }: Relation): boolean {
  return !many && owning && areRequired(localColumns);
}

/** The value of a to-one relation whose row was not found. A required one throws, since its type has no null. */
export function noParent(relation: Relation): null {
  if (!isRequired(relation)) return null;
  const { source, name, target } = relation;
  throw new NotFoundError(
    `${source.name}.${name} is required, but the ${target.name} that its key names is gone, or hidden by a filter. ` +
      `Load it with the filters that read the ${source.name}. If such rows may be missing, make the key nullable.`,
  );
}

/** Whether a foreign key of these columns is required, so that every row has a parent. */
export function areRequired(columns: readonly Column[]): boolean {
  return columns.every(column => !column.nullable);
}
