// The model's relations, seen as the foreign keys between its entities. Both sides of a relation share one.
import { NotFoundError } from '../../errors/index.js';
import { groupBy, memoize } from '../helpers/lists-and-maps.js';
import type { RelationAction, TableName } from './entity-definition.js';
import type { Column, EntityModel, Model, Relation } from './model.js';
import { holdsKey, relationLabel } from './property-tree.js';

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

/** What a foreign key points at, and what the database does when that row goes or changes its key. */
export interface KeyTarget extends Pick<ForeignKey, 'parent' | 'referenced' | 'onDelete' | 'label'> {
  readonly onUpdate: RelationAction | undefined;
}

/** A foreign key between two entities, with both of its actions. */
export interface EntityKey extends ForeignKey, KeyTarget {}

/** One of the two foreign keys of a junction that no entity maps. */
export interface JunctionKey extends KeyTarget {
  readonly table: TableName;
  readonly names: readonly string[];
}

export type Junction = readonly [JunctionKey, JunctionKey];

/** The foreign keys of a model, as named filters follow them. */
export class KeyGraph {
  readonly #ancestors = new Map<EntityModel, ReadonlySet<EntityModel>>();
  readonly #byChild: ReadonlyMap<EntityModel, EntityKey[]>;
  readonly #byParent: ReadonlyMap<EntityModel, EntityKey[]>;

  constructor(
    keys: readonly EntityKey[],
    readonly junctions: readonly Junction[],
  ) {
    this.#byChild = groupBy(keys, key => key.child);
    this.#byParent = groupBy(keys, key => key.parent);
  }

  from(child: EntityModel): readonly EntityKey[] {
    return this.#byChild.get(child) ?? [];
  }

  to(parent: EntityModel): readonly EntityKey[] {
    return this.#byParent.get(parent) ?? [];
  }

  requiredFrom(child: EntityModel): EntityKey[] {
    return this.from(child).filter(key => areRequired(key.columns));
  }

  /** The entity, and all that its required keys lead to, nearest first. */
  ancestors(entity: EntityModel): ReadonlySet<EntityModel> {
    const existing = this.#ancestors.get(entity);
    if (existing) return existing;
    const found = new Set([entity]);
    for (const child of found) for (const { parent } of this.requiredFrom(child)) found.add(parent);
    this.#ancestors.set(entity, found);
    return found;
  }

  /** The entities that lie on a cycle of required keys with this one, and itself. */
  cycleOf(entity: EntityModel): EntityModel[] {
    return [...this.ancestors(entity)].filter(other => this.ancestors(other).has(entity));
  }
}
