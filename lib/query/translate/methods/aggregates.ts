import { QueryError } from '../../../errors/index.js';
import type { AggregateName } from '../../../linq/supported-methods.js';
import { isIntegerType, jsTypeOf } from '../../../model/column-types/column-type.js';
import { call, literal, NULL } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { firstAsJson } from '../json/json-values.js';
import { readJson } from '../json/json.js';
import { comparableOf, DOUBLE, familyOf, INTEGER, nullable, scalar } from '../scalar-types.js';
import { asJsonPath } from '../scalars/logic.js';
import { isAbsent, toDouble, toScalar, toText, withoutInfo } from '../scalars/scalars.js';
import { type Condition, describeValue, type Scalar, type Value } from '../value.js';
import { takenAsNumber, toNumeric } from './math-and-arithmetic.js';

/** Nulls are passed over, and the result over no values is null. */
export function aggregate(name: AggregateName, argument: Value | undefined): Scalar {
  if (name === 'count') return scalar(call('countRows'), INTEGER, []);
  if (!argument) throw new QueryError(`${name}() needs a column.`);
  const json = asJsonPath(argument);
  if (json.kind === 'json' && (name === 'min' || name === 'max')) {
    // As in a sort, text comes before numbers.
    const families = name === 'min' ? (['text', 'number'] as const) : (['number', 'text'] as const);
    const extremes = families.map(family => [family, extreme(name, readJson(json, family)).sql] as const);
    return firstAsJson([json], ...extremes).document;
  }
  const given = json.kind === 'json' ? readJson(json, 'number') : (isAbsent(json) ? toNumeric : toScalar)(json);
  const value = name === 'sum' ? takenAsNumber(given) : given;
  if (value.untyped && name === 'avg')
    return nullable(total(name, scalar(call('toDouble', value.sql), DOUBLE, [value])));
  if (value.untyped) return nullable({ ...value, sql: call(name, value.sql) });
  const result = name === 'min' || name === 'max' ? extreme(name, value) : total(name, value);
  return { ...result, type: { ...result.type, nullable: true, optional: false } };
}

export function countWhere(test: Condition): Scalar {
  return scalar(call('count', call('if', test.sql, literal(1), NULL)), INTEGER, []);
}

function total(name: 'sum' | 'avg', value: Scalar): Scalar {
  const { sql, type } = value;
  if (familyOf(type) !== 'number' || type.codec)
    throw new QueryError(`${name}() needs numbers, not ${describeValue(value)}.`);
  const js = jsTypeOf(type);
  let sum: Scalar;
  if (type.type === 'decimal' || js !== 'number') {
    // A sum of bigints can outgrow 64 bits, so it is a decimal too.
    sum = scalar(call('decimalSum', exactDecimal(value)), { type: 'decimal', js, scale: type.scale }, [value]);
  } else if (isIntegerType(type)) {
    sum = scalar(call('integerSum', sql), INTEGER, [value]);
  } else {
    sum = scalar(call('sum', toDouble(value).sql), DOUBLE, [value]);
  }
  if (name === 'sum') return sum;
  return scalar(call('divide', toDouble(sum).sql, call('nullIf', call('count', sql), literal(0))), DOUBLE, [value]);
}

function exactDecimal({ sql, type }: Scalar): SqlExpression {
  return type.scale === undefined ? sql : call('canonicalDecimal', sql, literal(type.scale));
}

function extreme(name: 'min' | 'max', value: Scalar): Scalar {
  const { type } = value;
  const family = familyOf(type);
  if (family !== 'number' && family !== 'text' && family !== 'instant') {
    throw new QueryError(`${name}() needs numbers, text or dates, not ${describeValue(value)}.`);
  }
  if (type.type === 'decimal')
    return { ...value, sql: call(name === 'min' ? 'decimalMin' : 'decimalMax', exactDecimal(value)) };
  if (type.type === 'timestamp') return { ...value, sql: call(name, call('canonicalInstant', value.sql)) };
  if (type.info?.sortsAsText || type.info?.comparesAs === 'text')
    return withoutInfo(value, call(name, call('toText', value.sql)));
  // PostgreSQL has no MIN of a uuid, and its text sorts the same.
  return type.type === 'uuid'
    ? { ...toText(value), sql: call(name, toText(value).sql) }
    : { ...value, sql: call(name, comparableOf(value)) };
}
