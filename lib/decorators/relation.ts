import type { EntityClass, RelationAction } from '../model/metadata/entity-definition.js';
import { type FieldMarker, marker } from './marker.js';

/** A property or column name, or a list of them for a compound key. */
export type KeyNames = string | readonly string[];

interface CommonRelationOptions {
  /** Inferred from the field's type. Write `() => Post` where two files import each other. */
  readonly targetEntity?: EntityClass | (() => EntityClass);
  /** Makes this the inverse side, and names the target's field that owns the relation. */
  readonly mappedBy?: string;
  /** This side holds the key. On a single-valued field it makes `@OneToMany` mean `@ManyToOne`. */
  readonly isOwning?: boolean;
  /** Load the relation on every read. */
  readonly eagerLoad?: boolean;
  /** The default: the relation is loaded on request, never on access. */
  readonly lazyLoad?: boolean;
  /** Means `onDelete: 'cascade'`. */
  readonly cascadeDelete?: boolean;
  /** What happens to the row with the key when the row that it points at is deleted. */
  readonly onDelete?: RelationAction;
  /** What happens to the row with the key when the row that it points at changes its key. */
  readonly onUpdate?: RelationAction;
  /** With `false` the foreign key, or those of the junction, get no index of their own. */
  readonly index?: boolean;
}

/**
 * The options of `@ManyToOne` and `@OneToMany`.
 *
 * @example
 * @ManyToOne({ foreignKey: 'editor_id', onDelete: 'setNull' }) editor?: User | null;
 */
export interface RelationOptions extends CommonRelationOptions {
  /** The key that points at the other entity. Without a field of its own it gets a column all the same. */
  readonly foreignKey?: KeyNames;
  /** What the key points at: the primary key by default. */
  readonly referencedColumn?: KeyNames;
  /** Whether the key takes NULL. */
  readonly nullable?: boolean;
}

/**
 * The options of `@OneToOne`.
 *
 * @example
 * @OneToOne({ foreignKey: 'user_id', onDelete: 'cascade' }) user?: User;
 */
export interface OneToOneOptions extends RelationOptions {
  /** Whether the key gets a unique constraint. True by default. */
  readonly unique?: boolean;
}

/**
 * One of the two foreign keys of a junction table.
 *
 * @example
 * @ManyToMany({ joinTable: { joinColumn: { name: 'user_email', referencedColumn: 'email' } } }) roles?: Role[];
 */
export interface JoinColumnOptions {
  /** The junction's column, or its columns for a compound key. */
  readonly name?: KeyNames;
  /** What it points at: the primary key by default. */
  readonly referencedColumn?: KeyNames;
}

/**
 * The options of `@ManyToMany`.
 *
 * @example
 * @ManyToMany({ joinTable: { name: 'grants', inverseJoinColumn: { name: 'role_id' } } }) roles?: Role[];
 */
export interface ManyToManyOptions extends CommonRelationOptions {
  /** By default `users_roles`, from the two table names, with the columns `users_id` and `roles_id`. */
  readonly joinTable?: {
    readonly name?: string;
    readonly joinColumn?: JoinColumnOptions;
    readonly inverseJoinColumn?: JoinColumnOptions;
  };
  /** An entity that maps the junction, for a junction with columns of its own. */
  readonly through?: EntityClass | (() => EntityClass);
}

/**
 * The side of a relation that holds the foreign key.
 *
 * @example
 * @ManyToOne({ foreignKey: 'authorId', onDelete: 'cascade' }) author?: User;
 */
export const ManyToOne: (options?: RelationOptions) => FieldMarker = marker('ManyToOne');

/**
 * The rows of another entity that point at this one.
 *
 * @example
 * @OneToMany({ mappedBy: 'author' }) posts?: Post[];
 */
export const OneToMany: (options?: RelationOptions) => FieldMarker = marker('OneToMany');

/**
 * One row on each side. The side without `mappedBy` holds the key.
 *
 * @example
 * @OneToOne({ mappedBy: 'user' }) profile?: Profile | null;
 */
export const OneToOne: (options?: OneToOneOptions) => FieldMarker = marker('OneToOne');

/**
 * Rows linked through a junction table. The side without `mappedBy` declares the junction.
 *
 * @example
 * @ManyToMany() roles?: Role[];
 */
export const ManyToMany: (options?: ManyToManyOptions) => FieldMarker = marker('ManyToMany');
