// Splits a query into a cache key, which holds no values and picks the plan, and the input that the plan binds.
import { QueryError } from '../errors/index.js';
import { STATE } from '../linq/clause.js';
import { definitionOf } from '../linq/sql-function.js';
import type { Filters } from '../model/filters/filters.js';
import type { Input } from '../sql/tree.js';
import { isSameRoot, type QueryContext } from './context.js';
import { CONTEXT, type QueryState, subjectOf } from './query-steps.js';

/** A value's type at run time, which is all that a plan may know of the value. */
export type RuntimeType =
  | 'undefined'
  | 'null'
  | 'string'
  | 'integer'
  | 'fraction'
  | 'Infinity'
  | '-Infinity'
  | 'bigint'
  | 'boolean'
  | 'Date'
  | 'bytes'
  | 'list'
  | 'listWithNull'
  | 'object';

/** Finds a query's own values in the input of the outermost query. */
export type ValuesIn = (input: Input) => Input;

const MAX_STEPS = 2000;
const MAX_QUERY_DEPTH = 64;

/** A query's size so far. One that is used twice inside it counts twice, as it is translated twice. */
interface Size {
  steps: number;
  depth: number;
}

export class QueryInput {
  key: string;
  /** The filters, if any, then the values of every clause, from the last step to the first. Another query stands here as its own input. */
  readonly values: unknown[] = [];
  readonly filters: Filters | undefined;
  /** The query around it, if that has the very same filters. */
  readonly sharesFiltersWith: QueryInput | undefined;

  /** The context is not stored, since a cached plan keeps its first input and must not keep a Unit of Work alive. */
  constructor(
    readonly state: QueryState,
    context: QueryContext,
    around?: QueryInput,
    size: Size = { steps: 0, depth: 0 },
  ) {
    // The query that refines an include has no filters but those of the query that it is part of.
    const filters = (this.filters = (state.entity ?? state.table) && context.executor.filters);
    this.sharesFiltersWith = filters && filters === around?.filters ? around : undefined;
    let key = `${state.entity?.name ?? state.table?.key ?? ''} ${state.lock?.key ?? ''} ${state.trashed ?? ''}`;
    if (filters) {
      key += this.sharesFiltersWith ? '=' : filters.key;
      this.values.push(filters);
    }
    for (let step = state.last; step; step = step.previous) {
      if (++size.steps > MAX_STEPS) {
        throw new QueryError(
          `A query may have at most ${MAX_STEPS} steps, with those of the queries inside it. ` +
            'Give many values as one list, or many conditions as one filter.',
        );
      }
      key += `|${step.key}`;
      for (const clause of step.clauses) {
        key += `:${clause.key}`;
        for (const value of clause.values) key += `,${this.#add(value, context, size)}`;
      }
    }
    this.key = key;
  }

  #add(value: unknown, context: QueryContext, size: Size): string {
    const runtimeType = runtimeTypeOf(value);
    const state = runtimeType === 'object' ? (value as { [STATE]?: QueryState })[STATE] : undefined;
    if (!state) {
      this.values.push(value);
      return (runtimeType === 'object' && definitionOf(value)?.key) || runtimeType;
    }
    const own = (value as { [CONTEXT]: QueryContext })[CONTEXT];
    if (!isSameRoot(own, context)) {
      throw new QueryError(
        `A query of ${subjectOf(state) ?? 'an include'} from another root cannot be part of this one. ` +
          'Run it first, and pass its result.',
      );
    }
    if (++size.depth > MAX_QUERY_DEPTH) {
      throw new QueryError(
        `Queries may nest at most ${MAX_QUERY_DEPTH} deep. Run an inner one first, and pass its result.`,
      );
    }
    const inner = new QueryInput(state, own, this, size);
    size.depth--;
    this.values.push(inner);
    return `[${inner.key}]`;
  }
}

export function runtimeTypeOf(value: unknown): RuntimeType {
  const type = typeof value;
  if (type === 'number') {
    if (Number.isSafeInteger(value)) return 'integer';
    return value === Infinity ? 'Infinity' : value === -Infinity ? '-Infinity' : 'fraction';
  }
  if (type === 'string' || type === 'boolean' || type === 'bigint' || type === 'undefined') return type;
  if (value === null) return 'null';
  if (Array.isArray(value)) return value.includes(null) ? 'listWithNull' : 'list';
  return value instanceof Date ? 'Date' : value instanceof Uint8Array ? 'bytes' : 'object';
}
