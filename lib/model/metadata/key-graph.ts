import { groupBy } from '../helpers/grouping.js';
import type { TableName } from './definition.js';
import { areRequired, type ForeignKey } from './foreign-keys.js';
import type { EntityModel } from './model.js';
import type { RelationAction } from './referential-action.js';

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
