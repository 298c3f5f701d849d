// What an expression stands for while it is being translated.
import type { SqlFunctionDefinition } from '../../linq/sql-function.js';
import type { EntityModel, Relation } from '../../model/metadata/model.js';
import type { FieldType } from '../../model/values/field-type.js';
import type { Input, Join, SelectedColumn, SelectNode, SqlExpression } from '../../sql/tree.js';
import type { QueryInput, RuntimeType, ValuesIn } from '../input.js';
import type { Translation } from './translation.js';

/** What a value needs of the SELECT that it stands in, or that it opens as a subquery. `Selection` is the whole of one. */
export interface Rows {
  readonly translation: Translation;
  readonly joins: Join[];
  readonly groupBy: Scalar[] | undefined;
  shape: Value;
  restriction: SqlExpression;
  where: SqlExpression | undefined;
  nest(alias?: string): void;
  toNode(columns: readonly SelectedColumn[], ordered: boolean): SelectNode;
}

/** One SQL value. Where it is NULL, JavaScript has null. */
export interface Scalar {
  readonly kind: 'scalar';
  readonly sql: SqlExpression;
  readonly type: FieldType;
  /** From a table or SQL that the model does not describe, so `type` is only a placeholder. */
  readonly untyped?: boolean | undefined;
  /** An untyped result of a SQL function. The compiler has checked that it is a number wherever one is needed. */
  readonly isUndeclaredResult?: boolean | undefined;
}

/** A test. Where SQL finds it unknown, JavaScript has false. */
export interface Condition {
  readonly kind: 'condition';
  readonly sql: SqlExpression;
  readonly canBeUnknown: boolean;
}

/** A value from JavaScript: a parameter or a constant. It takes its SQL type from the other operand. */
export interface ClientValue {
  readonly kind: 'client';
  readonly read: (input: Input) => unknown;
  readonly runtimeType: RuntimeType;
  readonly label: string;
  /** Written in the lambda, so the plan may depend on the value itself. */
  readonly constant?: { readonly value: unknown };
  /** For a parameter that came from `defineSqlFunction`, which the plan's key tells from all others. */
  readonly sqlFunction?: SqlFunctionDefinition | undefined;
}

/** A query that is a value in another, and the way to its own values. */
export interface NestedInput {
  readonly input: QueryInput;
  readonly valuesIn: ValuesIn;
}

export interface Include {
  /** The query of `include(path, q => …)`, whose steps apply to the related rows. */
  refinement?: NestedInput;
  readonly includes: Includes;
}

export type Includes = Map<string, Include>;

export interface EntityValue {
  readonly kind: 'entity';
  readonly entity: EntityModel;
  /** In the order of the entity's columns. */
  readonly columns: readonly Scalar[];
  /** It may be missing, as on the far side of an outer join. */
  readonly nullable: boolean;
  /** The selection that takes the joins for its to-one relations. */
  readonly host: Rows;
  readonly joined: Map<string, EntityValue>;
  readonly includes: Includes;
  /** Values that are read along with it, such as `postsCount`. */
  readonly extras: Map<string, Value>;
}

export interface ObjectValue {
  readonly kind: 'object';
  readonly fields: ReadonlyMap<string, Value>;
  /** NULL where the object itself is null. */
  readonly presence?: Scalar | undefined;
}

/** An entity's embedded value. */
export interface EmbeddedValue {
  readonly kind: 'embedded';
  readonly owner: EntityValue;
  readonly field: string;
}

/** A path into a JSON value. Its type is not known until it is used with another value. */
export interface JsonPath {
  readonly kind: 'json';
  readonly document: Scalar;
  readonly path: readonly (string | number)[];
  /** For a value that is worked out: shorter ways to read it as a type. */
  readonly typedReads?: Readonly<Partial<Record<string, Scalar>>>;
  /** For a choice: the types of its sides that are not JSON, which it is sure to have in some rows. */
  readonly families?: readonly string[];
  /** Shorter SQL for the same value, which serves where only an array or object counts. */
  readonly container?: JsonPath;
}

export interface ArrayLiteral {
  readonly kind: 'array';
  readonly items: readonly Value[];
  /** NULL where the array itself is null. */
  readonly presence?: Scalar | undefined;
}

export type Variables = ReadonlyMap<number, Value>;

/** A lambda inside a lambda. */
export interface FunctionValue {
  readonly kind: 'function';
  /** The outer variables that it reads. */
  readonly captured: Variables;
  readonly value: (captured: Variables, argument: Value) => Value;
  readonly condition: (captured: Variables, argument: Value) => Condition;
}

/** A to-many relation or a query given as a parameter, with the `filter` and `map` calls made on it. */
export interface Collection {
  readonly kind: 'collection';
  readonly source: { readonly owner: EntityValue; readonly relation: Relation } | { readonly open: () => Rows };
  readonly calls: readonly { readonly method: 'filter' | 'map'; readonly lambda: FunctionValue }[];
  /** `?? []` was applied, so it is empty rather than null where its owner is missing. */
  readonly orEmpty?: boolean;
}

export interface Group {
  readonly kind: 'group';
  readonly key: Value;
  readonly element: Value;
}

/** The row of a `selectRaw`, whose columns only the database knows. */
export interface RawRow {
  readonly kind: 'raw';
  readonly sql: SqlExpression;
  readonly text: string;
  /** The row that the SQL was written over. */
  readonly over: Value;
}

/** The row of a table whose columns are not declared. Any name is taken for one. */
export interface TableRow {
  readonly kind: 'table';
  readonly alias: string;
  /** Those that have been named so far, so that one name is one value. */
  readonly columns: Map<string, Scalar>;
}

export type Value =
  | Scalar
  | Condition
  | ClientValue
  | EntityValue
  | ObjectValue
  | EmbeddedValue
  | JsonPath
  | ArrayLiteral
  | FunctionValue
  | Collection
  | Group
  | RawRow
  | TableRow;

const KIND_NAMES = {
  condition: 'a boolean',
  object: 'an object',
  embedded: 'an embedded value',
  json: 'a JSON value',
  array: 'an array',
  function: 'a function',
  collection: 'a list of rows',
  group: 'a group',
  table: 'a whole row of a table whose columns are not declared',
  raw: 'a row of selectRaw',
} as const;

/** What messages call a value. */
export function describeValue(value: Value): string {
  if (value.kind === 'scalar' && value.isUndeclaredResult) return `${value.type.label} (which has no "returns")`;
  if (value.kind === 'scalar' && value.untyped) return `${value.type.label} (whose type is not declared)`;
  if (value.kind === 'scalar' && value.type.codec) return `${value.type.label} (stored through a codec)`;
  if (value.kind === 'scalar') return `${value.type.label} (${value.type.array ? 'a list of ' : ''}${value.type.type})`;
  if (value.kind === 'client') return value.label.replace(/^./, first => first.toLowerCase());
  return value.kind === 'entity' ? `a whole ${value.entity.name}` : KIND_NAMES[value.kind];
}

/** The fields of an object, or the items of an array. */
export function entriesOf(value: Value): ReadonlyMap<string | number, Value> | undefined {
  return value.kind === 'object' ? value.fields : value.kind === 'array' ? new Map(value.items.entries()) : undefined;
}
