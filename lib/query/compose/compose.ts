// Turns a query's steps, in order, into a selection.
import { QueryError } from '../../errors/index.js';
import type { Clause } from '../../linq/clause.js';
import { definitionOf } from '../../linq/sql-function.js';
import { column } from '../../sql/build.js';
import type { Input } from '../../sql/tree.js';
import { refuseFilteredTable } from '../filtered-tables.js';
import { QueryInput, runtimeTypeOf, type ValuesIn } from '../input.js';
import type { PlainTable } from '../plain-table.js';
import { type QueryState, type StepOperation, stepsOf, type Trashed } from '../query-steps.js';
import type { Slot } from '../translate/evaluate.js';
import { filtersOf } from '../translate/filters/active-filters.js';
import { tableColumn } from '../translate/member-access.js';
import { selectEntity } from '../translate/rows/entity-sources.js';
import { type Locking, Selection } from '../translate/rows/selection.js';
import type { Translation } from '../translate/translation.js';
import { entriesOf, type Scalar, type TableRow, type Value } from '../translate/value.js';
import { applyView } from './apply-view.js';
import { BoundClause, type InnerQuery } from './bound-clause.js';
import { having, where, whereKey, whereKeys } from './filtering.js';
import { fromSql } from './from-sql.js';
import { aggregateRows, anyRow, distinct, groupBy } from './group-and-aggregate.js';
import { include, summarize } from './including.js';
import { joinQuery, joinTable, parseTable, selectMany } from './joining.js';
import { checkAllLocked, lockTable } from './locking.js';
import { latest, orderBy, seek, skip, take } from './ordering.js';
import { select, selectRaw } from './selecting.js';
import { combine } from './set-operations.js';

/**
 * Builds the selection of a query. It depends only on the run-time types of the values, and reads the values later.
 * `outer` is the lock of a query that joins or combines these rows.
 */
export function composeQuery(around: Translation, query: QueryInput, valuesIn?: ValuesIn, outer?: Locking): Selection {
  const { entity, table, lock, trashed } = query.state;
  const source = entity ?? table;
  if (!source) throw new QueryError('The query inside an include cannot be run or used by itself.');
  const translation = around.withFilters(filtersOf(query, around.filters, valuesIn));
  translation.reserve(source.table.name);
  for (const { operation } of stepsOf(query.state))
    if (operation.kind === 'joinTable') translation.reserve(parseTable(translation.model, operation.table).alias);
  const selection = entity ? selectEntity(translation, entity, { trashed }) : selectTable(translation, table!, trashed);
  const own = lock && { ...lock, locked: [] };
  const { name } = source.table;
  selection.locking = own ?? outer;
  lockTable(selection, { alias: name, name, entity, isLockedByDefault: !!own || !entity?.definition.isView });
  const result = applySteps(selection, query, valuesIn);
  if (own) checkAllLocked(own);
  return result;
}

export function applySteps(start: Selection, query: QueryInput, valuesIn: ValuesIn | undefined): Selection {
  let selection = start;
  // The input holds the last step's values first.
  let end = query.values.length;
  for (const step of stepsOf(query.state)) {
    end -= step.clauses.reduce((count, clause) => count + clause.values.length, 0);
    const clauses = bindClauses(start.translation, query, step.clauses, end, valuesIn);
    selection = applyStep(selection, step.operation, clauses, query.state) ?? selection;
    checkShapeSize(selection.shape);
  }
  return selection;
}

/** `start` is where the values of a step's clauses begin in the query's input. */
export function bindClauses(
  translation: Translation,
  query: QueryInput,
  clauses: readonly Clause[],
  start: number,
  valuesIn?: ValuesIn,
): BoundClause[] {
  let position = start;
  return clauses.map(clause => {
    const bound = clause.values.map(() => bindValue(translation, query, position++, valuesIn));
    const slots = bound.map(value => value.slot);
    return new BoundClause(clause, slots, bound[0]?.query);
  });
}

function bindValue(
  translation: Translation,
  outer: QueryInput,
  index: number,
  valuesIn: ValuesIn | undefined,
): { slot: Slot; query?: InnerQuery } {
  const read = valuesIn ? (input: Input) => valuesIn(input)[index] : (input: Input) => input[index];
  const sample = outer.values[index];
  if (!(sample instanceof QueryInput))
    return {
      slot: {
        kind: 'client',
        read,
        runtimeType: runtimeTypeOf(sample),
        label: 'The value',
        sqlFunction: definitionOf(sample),
      },
    };
  const innerValues: ValuesIn = input => (read(input) as QueryInput).values;
  const query: InnerQuery = {
    input: sample,
    valuesIn: innerValues,
    open: locking => composeQuery(translation, sample, innerValues, locking),
  };
  return { slot: { kind: 'collection', source: query, calls: [] }, query };
}

/** Changes the selection, or gives the one that replaces it. */
function applyStep(
  selection: Selection,
  operation: StepOperation,
  clauses: readonly BoundClause[],
  state: QueryState,
): Selection | void {
  const [first] = clauses;
  switch (operation.kind) {
    case 'fromSql':
      return fromSql(selection, first!);
    case 'where':
    case 'orWhere':
      return first && where(selection, first, operation.kind === 'orWhere');
    case 'having':
      return first && having(selection, first);
    case 'whereKey':
      return whereKey(selection, first!);
    case 'whereKeys':
      return whereKeys(selection, first!);
    case 'orderBy':
    case 'thenBy':
      return orderBy(selection, first!, operation.descending, operation.kind === 'thenBy');
    case 'latest':
      return latest(selection);
    case 'skip':
      return skip(selection, first!);
    case 'take':
      return take(selection, operation.count);
    case 'seek':
      return seek(selection, first, operation, (state.entity ?? state.table)!.table.name);
    case 'distinct':
      return distinct(selection);
    case 'select':
      return select(selection, first!);
    case 'view':
      return applyView(selection, operation.view);
    case 'selectRaw':
      return selectRaw(selection, first!);
    case 'selectMany':
      return selectMany(selection, first!, clauses[1]);
    case 'groupBy':
      return groupBy(selection, first!);
    case 'joinTable':
      return joinTable(selection, operation.type, operation.table, first!);
    case 'join':
      return joinQuery(selection, operation.type, clauses);
    case 'combine':
      return combine(selection, operation.operator, first!.query!.open(selection.locking));
    case 'include':
    case 'thenInclude':
      return include(selection, operation.path, first?.query, operation.kind === 'thenInclude');
    case 'summary':
      return summarize(selection, operation);
    case 'aggregate':
      return aggregateRows(selection, operation.name, first);
    case 'any':
      return anyRow(selection);
    case 'change':
    case 'ignoreFilters':
      return;
  }
}

const MAX_SHAPE_DEPTH = 200;
const MAX_VALUES = 20_000;

/** Limits a row's size. Each `select` can wrap or repeat the row before it, so small lambdas can make a huge one. */
function checkShapeSize(shape: Value): void {
  let count = 0;
  const visit = (value: Value, depth: number): void => {
    if (depth > MAX_SHAPE_DEPTH || ++count > MAX_VALUES) {
      throw new QueryError(
        `A selected row may nest at most ${MAX_SHAPE_DEPTH} deep, and hold at most ${MAX_VALUES} values.`,
      );
    }
    for (const item of entriesOf(value)?.values() ?? []) visit(item, depth + 1);
  };
  visit(shape, 0);
}

/** All rows of a table that has no entity. With declared columns they are objects like those of a `select`. */
function selectTable(translation: Translation, plain: PlainTable, trashed: Trashed | undefined): Selection {
  const { table, name, columns, primaryKey } = plain;
  if (trashed === 'only') throw new QueryError(`${name} has no entity, so it has no trashed rows.`);
  // The table's query may come from an unfiltered root, and be nested in a query of a filtered one.
  refuseFilteredTable(translation.model, translation.filters, name);
  const selection = new Selection(translation, { kind: 'table', table, alias: name });
  const required = (value: Scalar): Scalar => ({ ...value, type: { ...value.type, nullable: false } });
  const fields = new Map<string, Scalar>();
  for (const [field, type] of columns ?? []) {
    const value: Scalar = { kind: 'scalar', sql: column(field, name), type };
    fields.set(field, primaryKey.includes(field) ? required(value) : value);
  }
  const row: TableRow = { kind: 'table', alias: name, columns: new Map() };
  selection.shape = columns ? { kind: 'object', fields } : row;
  selection.identity = primaryKey.map(field => fields.get(field) ?? required(tableColumn(row, field)));
  if (primaryKey.length === 0) selection.keylessTable = name;
  return selection;
}
