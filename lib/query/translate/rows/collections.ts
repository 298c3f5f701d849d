// To-many relations and queries given as parameters, as subqueries.
import { QueryError } from '../../../errors/index.js';
import { and, call, NULL, TRUE } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { aggregate } from '../methods/aggregates.js';
import { comparableOf, condition, nullable } from '../scalar-types.js';
import { comparablePair, equals } from '../scalars/comparison.js';
import { absence, allOf, anyOf, negate } from '../scalars/logic.js';
import { toScalar } from '../scalars/scalars.js';
import {
  type Collection,
  type Condition,
  describeValue,
  type FunctionValue,
  type Rows,
  type Scalar,
  type Value,
} from '../value.js';
import { columnsOf } from './entities.js';
import { relationMatches, selectRelated } from './entity-sources.js';

/** Applies a collection's `filter` and `map` calls to the selection of its rows. */
export function applyCalls(selection: Rows, { calls }: Collection): void {
  for (const { method, lambda } of calls) {
    if (method === 'map') selection.shape = lambda.value(lambda.captured, selection.shape);
    else selection.restriction = and(selection.restriction, lambda.condition(lambda.captured, selection.shape).sql);
  }
}

/** The rows of the collection that belong to the row around it. */
function open(collection: Collection): Rows {
  const { source } = collection;
  let selection: Rows;
  if ('open' in source) {
    selection = source.open();
    // Under a name of its own, so that it cannot hide a table of the query around it.
    selection.nest(selection.translation.alias());
  } else {
    const { translation } = source.owner.host;
    const related = selectRelated(translation, source.relation, { alias: translation.alias() });
    selection = related.selection;
    const ownKey = columnsOf(source.owner, source.relation.localColumns);
    selection.restriction = and(selection.restriction, relationMatches(source.relation, ownKey, related.ownerKey));
  }
  applyCalls(selection, collection);
  return selection;
}

export function exists(collection: Collection, test: (item: Value) => Condition): Condition {
  const selection = open(collection);
  selection.where = test(selection.shape).sql;
  return condition({ kind: 'exists', query: selection.toNode([], false) });
}

/** A path through a missing relation is null, whatever follows it. */
function unlessMissing(collection: Collection, value: Scalar | Condition): Scalar | Condition {
  const present = negate(absence(collection)).sql;
  if (present === TRUE) return value;
  const result = toScalar(value);
  return { ...nullable(result), sql: call('if', present, result.sql, NULL) };
}

/** The number of rows or, given a selector, the sum of its values. */
export function collectionTotal(collection: Collection, summed?: (item: Value) => Value): Scalar {
  const selection = open(collection);
  const value = aggregate(summed ? 'sum' : 'count', summed?.(selection.shape));
  const sql: SqlExpression = { kind: 'subquery', query: selection.toNode([{ expression: value.sql }], false) };
  return toScalar(unlessMissing(collection, { ...value, sql }));
}

function includes(collection: Collection, needle: Value): Condition {
  const sameAsNeedle = (item: Value): Condition => equals(item, needle);
  if (!('open' in collection.source) || needle.kind !== 'scalar') return exists(collection, sameAsNeedle);
  // IN lets every engine run the subquery once, where a correlated EXISTS may run it for each row.
  const selection = open(collection);
  const [left, item] = comparablePair(needle, selection.shape);
  const query = selection.toNode([{ expression: comparableOf(item) }], false);
  const found = condition({ kind: 'inQuery', operands: [comparableOf(left)], query }, [left, item]);
  if (!left.type.nullable || !item.type.nullable) return found;
  return anyOf([found, allOf([absence(left), exists(collection, absence)])]);
}

export function lambdaArgument(method: string, args: readonly Value[]): FunctionValue {
  const [lambda] = args;
  if (args.length !== 1 || lambda?.kind !== 'function')
    throw new QueryError(`${method}() takes one lambda, written in place.`);
  return lambda;
}

export function collectionCall(collection: Collection, method: string, args: readonly Value[]): Value {
  if (method === 'includes' || method === 'has') {
    if (args.length !== 1) throw new QueryError(`${method}() translates with 1 argument.`);
    return unlessMissing(collection, includes(collection, args[0]!));
  }
  if (method === 'filter' || method === 'map') {
    return { ...collection, calls: [...collection.calls, { method, lambda: lambdaArgument(method, args) }] };
  }
  if (method !== 'some' && method !== 'every')
    throw new QueryError(`${describeValue(collection)} has no method ${method}().`);
  const lambda = lambdaArgument(method, args);
  const test = (item: Value): Condition => lambda.condition(lambda.captured, item);
  const result = method === 'some' ? exists(collection, test) : negate(exists(collection, item => negate(test(item))));
  return unlessMissing(collection, result);
}
