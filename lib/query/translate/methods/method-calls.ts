// Sends each call in a lambda to the module that knows its receiver.
import type { Dialect } from '../../../dialect/dialect.js';
import { QueryError } from '../../../errors/index.js';
import { DATE_METHODS, GROUP_METHODS, isOneOf, type StaticFunction } from '../../../linq/supported-methods.js';
import { collectionCall, lambdaArgument } from '../rows/collections.js';
import { choose } from '../scalars/choice.js';
import { absence, allOf, anyOf } from '../scalars/logic.js';
import { constantValue, isAbsent } from '../scalars/scalars.js';
import { describeValue, type Group, type Value } from '../value.js';
import { aggregate, countWhere } from './aggregates.js';
import { membership } from './array-includes.js';
import { dateCall } from './date-methods.js';
import { mathCall, toBigInt, toNumber } from './math-and-arithmetic.js';
import { textCall, toDisplayText } from './string-methods.js';

export function methodCall(receiver: Value, method: string, args: readonly Value[], dialect: Dialect): Value {
  if (receiver.kind === 'collection') return collectionCall(receiver, method, args);
  if (receiver.kind === 'group') return groupCall(receiver, method, args);
  if (isAbsent(receiver)) return constantValue(undefined);
  if (isOneOf(DATE_METHODS, method)) return dateCall(receiver, method);
  if (method === 'toString' && args.length === 0)
    return choose(absence(receiver), constantValue(undefined), toDisplayText(receiver));
  if (isOneOf(['some', 'every', 'filter', 'map'], method)) return listCall(receiver, method, args);
  const [needle] = args;
  const isMembership = (method === 'includes' || method === 'has') && needle !== undefined && args.length === 1;
  return (isMembership && membership(receiver, method, needle, dialect)) || textCall(receiver, method, args);
}

/** A call of `Math.*`, `Number`, `BigInt` or `String`. `Boolean(x)` is a condition, which `evaluate` handles. */
export function staticCall(name: StaticFunction, args: readonly Value[]): Value {
  if (name.startsWith('Math.')) {
    return mathCall(name.slice('Math.'.length) as Parameters<typeof mathCall>[0], args);
  }
  const [value] = args;
  if (!value) throw new QueryError(`${name}() needs an argument.`);
  if (name === 'BigInt') return toBigInt(value);
  return name === 'Number' ? toNumber(value) : toDisplayText(value);
}

function listCall(list: Value, method: string, args: readonly Value[]): Value {
  if (list.kind !== 'array' || list.presence || (method !== 'some' && method !== 'every')) {
    throw new QueryError(
      `${method}() goes through a relation or a query, not ${describeValue(list)}. ` +
        'Use includes, or build a filter with or(…) and and(…).',
    );
  }
  const { captured, condition } = lambdaArgument(method, args);
  return (method === 'some' ? anyOf : allOf)(list.items.map(item => condition(captured, item)));
}

function groupCall({ element }: Group, method: string, args: readonly Value[]): Value {
  if (!isOneOf(GROUP_METHODS, method))
    throw new QueryError(`A group has key, ${GROUP_METHODS.join(', ')}, but no ${method}().`);
  if (method === 'count' && args.length === 0) return aggregate('count', undefined);
  const lambda = lambdaArgument(method, args);
  if (method === 'count') return countWhere(lambda.condition(lambda.captured, element));
  const value = lambda.value(lambda.captured, element);
  return isAbsent(value) ? value : aggregate(method, value);
}
