import type { TableName } from './definition.js';
import type { Column, EntityModel } from './model.js';
import type { RelationAction } from './referential-action.js';

/** What a foreign key points at, and what the database does when that row goes or changes its key. */
export interface KeyTarget {
  readonly parent: EntityModel;
  readonly referenced: readonly Column[];
  readonly onDelete: RelationAction | undefined;
  readonly onUpdate: RelationAction | undefined;
  /** `Post.author`, for messages. */
  readonly label: string;
}

/** A foreign key between two entities, with or without a relation. */
export interface EntityKey extends KeyTarget {
  readonly child: EntityModel;
  readonly columns: readonly Column[];
}

/** One of the two foreign keys of a junction that no entity maps. */
export interface JunctionKey extends KeyTarget {
  readonly table: TableName;
  readonly names: readonly string[];
}

export type Junction = readonly [JunctionKey, JunctionKey];

/** Whether a foreign key of these columns is required, so that every row has a parent. */
export function areRequired(columns: readonly Column[]): boolean {
  return columns.every(column => !column.nullable);
}

export class KeyGraph {
  readonly #ancestors = new Map<EntityModel, ReadonlySet<EntityModel>>();
  readonly #byChild = new Map<EntityModel, EntityKey[]>();
  readonly #byParent = new Map<EntityModel, EntityKey[]>();

  constructor(
    keys: readonly EntityKey[],
    readonly junctions: readonly Junction[],
  ) {
    for (const key of keys) {
      this.#byChild.set(key.child, [...this.from(key.child), key]);
      this.#byParent.set(key.parent, [...this.to(key.parent), key]);
    }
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
    const known = this.#ancestors.get(entity);
    if (known) return known;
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
