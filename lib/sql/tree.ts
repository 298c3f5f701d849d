// The SQL tree: immutable, engine-neutral and free of values. A parameter says how to find its value
// in an input that arrives later, so a tree is rendered once and bound many times.
import type { StorageType } from '../model/column-types/column-type.js';
import type { TableName } from '../model/metadata/entity-definition.js';
import type { BoundValue } from '../model/values/field-type.js';
import type { PortableFunction } from './functions.js';

export type Input = readonly unknown[];

export interface ParameterNode {
  readonly kind: 'parameter';
  readonly read: (input: Input) => BoundValue;
  /** Absent in users' own SQL, where only the value tells the type. */
  readonly type?: StorageType;
  /** The value is stored in, or compared with, a column, from which the engine can infer its type. */
  readonly besideColumn?: boolean;
  /** That column's name in the table being written, which a batch needs. */
  readonly column?: string;
  /** In a WHERE, it is the same for all rows of a batch, which binds it once. */
  readonly isShared?: boolean;
}

/** `IN (…)` over a list of any length. With several operands, each item is an array with a value for each. */
export interface InListNode {
  readonly kind: 'inList';
  /** Empty in users' own SQL, where the operand is the text before this node. */
  readonly operands: readonly SqlExpression[];
  readonly types: readonly StorageType[];
  readonly read: (input: Input) => readonly BoundValue[];
  readonly negated?: boolean;
}

export type JsonSteps = readonly (string | number)[];

export type ComparisonOperator = '=' | '<>' | '<' | '<=' | '>' | '>=';

export type SqlExpression =
  | ParameterNode
  | InListNode
  | { readonly kind: 'column'; readonly table?: string | undefined; readonly name: string }
  | { readonly kind: 'allColumns'; readonly table: string }
  /** A path into a JSON value, as the argument of a JSON function. */
  | { readonly kind: 'jsonPath'; readonly path: JsonSteps }
  /** One of Tenon's own constants; users' values are parameters. */
  | { readonly kind: 'literal'; readonly value: number | boolean | null }
  /** SQL text around nodes. It is rendered as it stands, with no brackets. */
  | { readonly kind: 'text'; readonly parts: readonly (string | SqlExpression)[] }
  | {
      readonly kind: 'binary';
      readonly operator: ComparisonOperator | '+' | '-' | '*';
      readonly left: SqlExpression;
      readonly right: SqlExpression;
    }
  | { readonly kind: 'logical'; readonly operator: 'AND' | 'OR'; readonly operands: readonly SqlExpression[] }
  | { readonly kind: 'not'; readonly operand: SqlExpression }
  | { readonly kind: 'isNull'; readonly operand: SqlExpression; readonly negated?: boolean }
  | { readonly kind: 'function'; readonly name: PortableFunction; readonly args: readonly SqlExpression[] }
  /** The operand in the form in which values of its type compare and sort rightly. */
  | { readonly kind: 'comparable'; readonly operand: SqlExpression; readonly type: StorageType }
  | { readonly kind: 'subquery' | 'exists'; readonly query: SqlQuery }
  | {
      readonly kind: 'inQuery';
      readonly operands: readonly SqlExpression[];
      readonly query: SqlQuery;
      /** The query gives few rows, so an engine with arrays should read them first and look them up in an index. */
      readonly isShort?: boolean;
    }
  | {
      readonly kind: 'rowNumber';
      readonly partitionBy: readonly SqlExpression[];
      readonly orderBy: readonly Ordering[];
    };

export type TextNode = Extract<SqlExpression, { kind: 'text' }>;

/** Null sorts before every value, on every engine. */
export interface Ordering {
  readonly expression: SqlExpression;
  readonly descending: boolean;
  readonly nullable: boolean;
}

export type SqlSource =
  | { readonly kind: 'table'; readonly table: TableName; readonly alias?: string }
  | { readonly kind: 'derived'; readonly query: SqlQuery | TextNode | RecursiveNode; readonly alias: string };

export interface Join {
  readonly type: 'INNER' | 'LEFT' | 'RIGHT';
  readonly source: SqlSource;
  readonly on: SqlExpression;
  /** The source reads the tables before it. */
  readonly lateral?: boolean;
  /** The engine must read the tables before it first, since it locks what it looks at. */
  readonly inOrder?: boolean;
}

export interface SelectedColumn {
  readonly expression: SqlExpression;
  readonly alias?: string | undefined;
  /** Given where the value goes to the driver, which may need it in another form. */
  readonly type?: StorageType;
}

export interface RowLock {
  /** The aliases of the sources whose rows are locked. A derived table among them has a lock of its own. */
  readonly of: string | readonly string[];
  /** The rows of the other sources must stay free. */
  readonly only?: boolean;
  readonly wait?: 'SKIP LOCKED' | 'NOWAIT' | undefined;
}

export interface SelectNode {
  readonly kind: 'select';
  readonly columns: readonly SelectedColumn[];
  readonly distinct?: boolean;
  readonly from?: SqlSource;
  readonly joins?: readonly Join[];
  readonly where?: SqlExpression | undefined;
  readonly groupBy?: readonly SqlExpression[];
  readonly having?: SqlExpression | undefined;
  readonly orderBy?: readonly Ordering[];
  /** Written into the SQL, since planners do better knowing it and MySQL refuses to have it bound as a number. */
  readonly limit?: number | undefined;
  readonly offset?: ((input: Input) => number) | undefined;
  readonly lock?: RowLock | undefined;
  /** As a subquery of a locking read, it too reads past the transaction's snapshot, where an engine's locks do that. */
  readonly sharesLock?: boolean;
}

/** The rows of `anchors`, and all that `step` finds from the rows so far, which it reads as the table `name`. Each comes once. */
export interface RecursiveNode {
  readonly kind: 'recursive';
  readonly name: string;
  readonly anchors: readonly SelectNode[];
  readonly step: SelectNode;
}

/** Neither side may have its own order or limit. */
export interface SetOperationNode {
  readonly kind: 'setOperation';
  readonly operator: 'UNION' | 'UNION ALL' | 'INTERSECT' | 'EXCEPT';
  readonly left: SelectNode;
  readonly right: SelectNode;
}

export type SqlQuery = SelectNode | SetOperationNode;

/** A whole statement that gives the rows of several SELECTs. The rows of each keep their order, unless it is sorted. */
export interface UnionAllNode {
  readonly kind: 'unionAll';
  /** Each is worked out once. The branches, and the queries after it, read it as a table of that name. */
  readonly shared: readonly { readonly name: string; readonly query: SelectNode }[];
  /** None has fewer columns than the one before it. Those that it lacks are null. */
  readonly branches: readonly SelectNode[];
  /** The positions, from 0, of the columns by which the whole result is sorted. */
  readonly sortedBy?: readonly number[];
  /** On an engine with `staleReads`: it reads the latest rows, and holds a shared lock on them. */
  readonly readsLatest?: boolean | undefined;
}

export interface Assignment {
  readonly column: string;
  readonly value: SqlExpression;
  /** The column's type, where the value is worked out. */
  readonly type?: StorageType;
}

export interface InsertNode {
  readonly kind: 'insert';
  readonly table: TableName;
  /** With no columns, one row of defaults is inserted. */
  readonly columns: readonly string[];
  readonly rows: readonly (readonly SqlExpression[])[] | SelectNode;
  readonly returning?: readonly string[];
  /** The types of `returning`, for the same reason as a selected column's. */
  readonly returningTypes?: readonly StorageType[];
  /** An auto-increment column among `columns`, whose counter must move past the values. Rows may gain a last column. */
  readonly explicitIncrement?: string | undefined;
  /** Its values stand even in columns that the database always fills itself. */
  readonly overrides?: boolean;
}

/** The rows that an UPDATE or a DELETE changes. */
interface ChangedRows {
  readonly table: TableName;
  readonly where?: SqlExpression | undefined;
  /** Where `changeSubqueries` is `locking`: a source that is read first, and leads to the rows. */
  readonly join?: { readonly from: SqlSource; readonly on: SqlExpression };
  /**
   * Where `changeSubqueries` is `snapshot`: the rows are locked first, in the order of `key`.
   * The step `wait` only does that, and gives the row versions that it could not lock. The step `change` takes that
   * list at the end of its input. It gives its count, or null with nothing changed if it would have to wait.
   */
  readonly lockFirst?: { readonly key: readonly string[]; readonly step: 'wait' | 'change' };
}

export interface UpdateNode extends ChangedRows {
  readonly kind: 'update';
  readonly set: readonly Assignment[];
  readonly returning?: readonly string[];
}

export interface DeleteNode extends ChangedRows {
  readonly kind: 'delete';
}

export type ChangeNode = UpdateNode | DeleteNode;

export type SqlStatement = SqlQuery | UnionAllNode | InsertNode | UpdateNode | DeleteNode | TextNode;
