// What generated code says about each entity. `Model` resolves these plain descriptions into a graph.
import type { EngineName, ValueType } from '../column-types/column-type.js';

/**
 * A class of entities, as a value.
 *
 * @example
 * const types: EntityClass[] = [User, Post];
 */
export interface EntityClass<T extends object = object> {
  new (...args: never[]): T;
  /** What its entities inherit from. */
  readonly prototype: T;
}

/** One result row, by position, as the driver gave it. */
export type Row = readonly unknown[];

/** Turns what a driver gave for one column, null included, into the field's value. */
export type Decoder = (wire: unknown) => unknown;

export interface TableName {
  /** The table's name. */
  readonly name: string;
  /** The PostgreSQL schema or MySQL database, unless it is the default one. */
  readonly schema?: string | undefined;
}

export interface ColumnDefinition extends ValueType {
  readonly name: string;
  /** The property, dotted inside an embedded value: `address.city`. A foreign key with no field has none. */
  readonly field?: string;
  readonly nullable?: boolean;
  /** A `?` field: NULL reads as `undefined`. */
  readonly optional?: boolean;
  /** It is nullable only because the embedded value around it may be absent. */
  readonly requiredInValue?: boolean;
  /** `increment` is filled by the database, `uuid` by Tenon. */
  readonly generated?: 'increment' | 'uuid';
  /** The database fills the column when an insert leaves it out. */
  readonly hasDefault?: boolean;
  readonly role?: 'createdAt' | 'updatedAt' | 'deletedAt' | 'version';
  /** The `@Version` field has an initializer, so a value in it does not show that the object was read from a row. */
  readonly hasInitializer?: boolean;
  /** The field's `@Column` hands over a codec at run time; the value type then describes what the codec stores. */
  readonly hasCodec?: boolean;
}

export interface EmbeddedDefinition {
  /** Dotted when one embedded value holds another. */
  readonly field: string;
  /** What the field reads as when all its columns are NULL. Without it the value is always there. */
  readonly absent?: 'null' | 'undefined';
  /** The class of the value, unless it is a plain object. A function, so that import order does not matter. */
  readonly type?: () => EntityClass;
  readonly ignored?: readonly string[];
}

export interface JunctionDefinition {
  readonly table: TableName;
  /** The junction's columns that match the relation's `localColumns`, and those that match its `targetColumns`. */
  readonly localColumns: readonly string[];
  readonly targetColumns: readonly string[];
  /** The entity that maps the junction, for a `through` relation. */
  readonly entity?: string;
}

export interface RelationDefinition {
  readonly name: string;
  readonly kind: 'manyToOne' | 'oneToMany' | 'oneToOne' | 'manyToMany';
  readonly target: string;
  /** This side holds the foreign key, or declares the junction. */
  readonly owning: boolean;
  /** Related rows are those whose `targetColumns` equal this row's `localColumns`, directly or by the junction. */
  readonly localColumns: readonly string[];
  readonly targetColumns: readonly string[];
  readonly junction?: JunctionDefinition;
  /** The target's field for the other side, if it has one. */
  readonly inverse?: string;
  readonly eager?: boolean;
  /** The foreign key's action, given on both sides. */
  readonly onDelete?: RelationAction;
}

/** A foreign key to another entity that no relation maps. */
export interface ConstraintDefinition {
  readonly columns: readonly string[];
  readonly target: string;
  readonly targetColumns: readonly string[];
  readonly onDelete?: RelationAction;
}

/** For the column at `index`, whose values are objects: a copy, and whether a value would be stored as that copy. */
export type CopyValue = (index: number, value: unknown) => unknown;
export type SameValue = (index: number, value: unknown, copy: unknown) => boolean;

export interface EntityDefinition {
  /** The class's name in the source. */
  readonly name: string;
  /** Where its rows are. */
  readonly table: TableName;
  /** The one engine on which it exists, if it is tied to one. */
  readonly dbType?: EngineName;
  /** In the order in which rows are read and written. */
  readonly columns: readonly ColumnDefinition[];
  /** The names of its columns. */
  readonly primaryKey: readonly string[];
  /** The column names of each unique key, without the primary key and partial indexes. */
  readonly uniqueKeys?: readonly (readonly string[])[];
  /** The unique indexes that have a condition. */
  readonly partialKeys?: readonly { readonly columns: readonly string[]; readonly where: string }[];
  /** The fields that are spread over several columns. */
  readonly embedded?: readonly EmbeddedDefinition[];
  /** The fields that hold other entities. */
  readonly relations?: readonly RelationDefinition[];
  /** The foreign keys to other entities that no relation maps. */
  readonly constraints?: readonly ConstraintDefinition[];
  /** The `@Ignore` fields. Any other property that is not mapped would be lost in a write, and is refused. */
  readonly ignored?: readonly string[];
  /** It maps a database view, and so is never written. */
  readonly isView?: boolean;
  /** The only fields that `fill` sets. */
  readonly fillable?: readonly string[];
  /** A save does not check that the columns which it changes still hold what was read. */
  readonly concurrency?: 'lastWriteWins';
  /** The class has `#private` members or the like, from which a hook may work out its fields. */
  readonly hasPrivateState?: boolean;
  /** The constructor requires arguments, so Tenon never calls it and field initializers do not run. */
  readonly needsArguments?: boolean;
  /** Makes the function that builds an entity from a row. Decoders and row positions follow `columns`. */
  readonly reader: (type: EntityClass, ...decoders: Decoder[]) => (row: Row) => object;
  /** The entity's field values in the order of `columns`; `undefined` for a column with no field. */
  readonly values: (entity: never) => unknown[];
  /** `values` with copies of those that can change in place. It is left out where none can. */
  readonly snapshot?: (entity: never, copy: CopyValue) => unknown[];
  /** A fast test: true means that no field has changed since the snapshot. */
  readonly matches?: (entity: never, snapshot: readonly unknown[], same: SameValue) => boolean;
}

/**
 * What happens to a row when the row that it points at is deleted or changes its key.
 *
 * @example
 * @ManyToOne({ onDelete: RelationAction.setNull }) editor?: User | null;
 */
export const RelationAction = {
  cascade: 'cascade',
  restrict: 'restrict',
  setNull: 'setNull',
  setDefault: 'setDefault',
  noAction: 'noAction',
} as const;
export type RelationAction = keyof typeof RelationAction;

export { RelationAction as ConstraintAction, RelationAction as ForeignKeyAction };
