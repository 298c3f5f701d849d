// Named filters as SQL, for queries and for writes by key.
import type { FilterCondition, Filters } from '../../../model/filters/filters.js';
import type { BoundValue } from '../../../model/values/field-type.js';
import { compare, isNull } from '../../../sql/build.js';
import type { Input, SqlExpression } from '../../../sql/tree.js';
import type { QueryInput, ValuesIn } from '../../input.js';
import { type QueryState, stepsOf } from '../../query-steps.js';

/** Finds, in a plan's input, the filters of the root that runs it. */
type FiltersIn = (input: Input) => Filters;

/** A condition that holds in some part of a statement. */
export interface ActiveFilter extends FilterCondition {
  readonly filtersIn: FiltersIn;
  readonly query?: QueryInput | undefined;
}

export function filterValueIn(input: Input, { position, filtersIn }: ActiveFilter): BoundValue {
  return filtersIn(input).conditions[position]!.value;
}

export function meetsFilter(operand: SqlExpression, condition: ActiveFilter): SqlExpression {
  const { column: type, value } = condition;
  if (value === null) return isNull(operand);
  const read = (input: Input): BoundValue => filterValueIn(input, condition);
  return compare(operand, '=', { kind: 'parameter', type, besideColumn: true, isShared: true, read }, type);
}

/** A query's filters are the first of its values. */
export function activeFilters(
  filters: Filters | undefined,
  valuesIn: ValuesIn = input => input,
  query?: QueryInput,
): ActiveFilter[] {
  const filtersIn: FiltersIn = input => valuesIn(input)[0] as Filters;
  return filters?.conditions.map(condition => ({ ...condition, filtersIn, query })) ?? [];
}

/** Those that the query's `ignoreFilters` steps leave. */
export function notIgnored(filters: readonly ActiveFilter[], state: QueryState): ActiveFilter[] {
  const lists = stepsOf(state).flatMap(({ operation }) =>
    operation.kind === 'ignoreFilters' ? [operation.names] : [],
  );
  return filters.filter(({ name }) => !lists.some(names => names.length === 0 || names.includes(name)));
}

/** Whether two parts of a statement hide the same rows, whatever values their filters are run with. */
export function areSameFilters(a: readonly ActiveFilter[], b: readonly ActiveFilter[]): boolean {
  const giver = (query: QueryInput | undefined): QueryInput | undefined =>
    query?.sharesFiltersWith ? giver(query.sharesFiltersWith) : query;
  const isIn = (others: readonly ActiveFilter[]) => (filter: ActiveFilter) =>
    others.some(
      other =>
        other.position === filter.position &&
        other.column === filter.column &&
        giver(other.query) === giver(filter.query),
    );
  return a.every(isIn(b)) && b.every(isIn(a));
}

/** A query's filters: its own, and those of the query around it, whichever root each came from. */
export function filtersOf(
  query: QueryInput,
  around: readonly ActiveFilter[],
  valuesIn: ValuesIn | undefined,
): ActiveFilter[] {
  const inherited = around.filter(filter => !query.sharesFiltersWith || filter.query !== query.sharesFiltersWith);
  return notIgnored([...inherited, ...activeFilters(query.filters, valuesIn, query)], query.state);
}
