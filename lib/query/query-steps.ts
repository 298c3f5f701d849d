// What a builder records. A query is an entity and a linked list of steps, and shares its earlier steps with others.
import type { Clause } from '../linq/clause.js';
import type { AggregateName } from '../linq/supported-methods.js';
import type { EntityModel } from '../model/metadata/model.js';
import type { PlainTable } from './plain-table.js';
import type { View } from './view.js';

export interface RelationSummary {
  readonly of: 'Count' | 'Sum' | 'Exists';
  readonly relation: string;
  /** The related entity's field, for a sum. */
  readonly field?: string;
}

/** Where a summary is put: `postsCount`, `postsViewsSum` or `postsExists`. */
export function summaryProperty({ of, relation, field = '' }: RelationSummary): string {
  return relation + field.charAt(0).toUpperCase() + field.slice(1) + of;
}

export type ChangeKind = 'set' | 'increment' | 'decrement' | 'delete' | 'forceDelete';
export type SetOperator = 'union' | 'concat' | 'intersect' | 'except';

/** What a step does. The comment on each kind says what the step's clauses are. */
export type StepOperation =
  /** The SQL that gives the rows. It is always the first step. */
  | { readonly kind: 'fromSql' }
  /** The condition, or none for a filter that came out empty. */
  | { readonly kind: 'where' | 'orWhere' | 'having' }
  /** A list of primary keys, each a list of field values. */
  | { readonly kind: 'whereKeys' }
  /** The values of one primary key. */
  | { readonly kind: 'whereKey' }
  /** The sort key. */
  | { readonly kind: 'orderBy' | 'thenBy'; readonly descending: boolean }
  /** The number of rows. */
  | { readonly kind: 'skip' }
  | { readonly kind: 'take'; readonly count: number }
  | { readonly kind: 'distinct' | 'latest' }
  /** The selector or the SQL; for `selectMany` also its result selector, if it has one. */
  | { readonly kind: 'select' | 'selectRaw' | 'selectMany' | 'groupBy' }
  | { readonly kind: 'view'; readonly view: View }
  /** The SQL condition. */
  | { readonly kind: 'joinTable'; readonly type: 'INNER' | 'LEFT' | 'RIGHT'; readonly table: string }
  /** The inner query, the outer key, the inner key and the result. */
  | { readonly kind: 'join'; readonly type: 'INNER' | 'LEFT' }
  /** The other query. */
  | { readonly kind: 'combine'; readonly operator: SetOperator }
  /** The query that refines the last relation of the path, if there is one. */
  | { readonly kind: 'include' | 'thenInclude'; readonly path: readonly string[] }
  | ({ readonly kind: 'summary' } & RelationSummary)
  /** The selector, unless it counts rows. */
  | { readonly kind: 'aggregate'; readonly name: AggregateName }
  | { readonly kind: 'any' }
  /** No names stand for all. */
  | { readonly kind: 'ignoreFilters'; readonly names: readonly string[] }
  /** An object of the new values or the amounts, unless it deletes; then the SQL for each of `sqlFields`. It is always the last step. */
  | { readonly kind: 'change'; readonly change: ChangeKind; readonly sqlFields: readonly string[] }
  /** The cursor's values, if there is a cursor. `order` is the sort order that it was made for. */
  | { readonly kind: 'seek'; readonly backward: boolean; readonly order: string | undefined };

export interface Step {
  readonly previous: Step | undefined;
  readonly operation: StepOperation;
  /** The operation's part of the cache key. Clauses add their own. */
  readonly key: string;
  readonly clauses: readonly Clause[];
}

/** What `forUpdate` asks for. */
export interface LockRequest {
  readonly wait: 'SKIP LOCKED' | 'NOWAIT' | undefined;
  /** Entities, and names or aliases of tables. Without it, all the entities that the query joins. */
  readonly of: readonly (EntityModel | string)[] | undefined;
  /** The request's part of the cache key. */
  readonly key: string;
}

/** Which soft-deleted rows of its own entity a query sees. Without it, none. */
export type Trashed = 'with' | 'only';

export interface QueryState {
  /** Absent in the query that refines an include, whose entity follows from the path. */
  readonly entity: EntityModel | undefined;
  /** In place of an entity, for `db.table(…)`. */
  readonly table?: PlainTable | undefined;
  readonly last: Step | undefined;
  readonly lock?: LockRequest | undefined;
  readonly trashed?: Trashed | undefined;
}

/** The property by which a builder exposes the context of the root that it came from. */
export const CONTEXT = Symbol('tenon.context');

const NO_CLAUSES: readonly Clause[] = [];

export function append(
  state: QueryState,
  operation: StepOperation,
  clauses: readonly Clause[] = NO_CLAUSES,
): QueryState {
  const last = { previous: state.last, operation, key: operationKey(operation), clauses };
  return { entity: state.entity, table: state.table, last, lock: state.lock, trashed: state.trashed };
}

function operationKey(operation: StepOperation): string {
  // The common steps are spelled by hand, as every query is built anew on every call.
  switch (operation.kind) {
    case 'where':
    case 'select':
    case 'skip':
      return operation.kind;
    case 'take':
      return `take${operation.count}`;
    case 'orderBy':
      return operation.descending ? 'desc' : 'asc';
    case 'thenBy':
      return operation.descending ? 'thenDesc' : 'thenAsc';
    case 'view':
      return `view${operation.view.key}`;
    default:
      return JSON.stringify(operation);
  }
}

/** What messages call the rows that a query starts from. */
export function subjectOf({ entity, table }: QueryState): string | undefined {
  return (entity ?? table)?.name;
}

/** The steps, first to last. */
export function stepsOf({ last }: QueryState): Step[] {
  const steps: Step[] = [];
  for (let step = last; step; step = step.previous) steps.push(step);
  return steps.reverse();
}
