// Arithmetic as JavaScript does it, except that decimals stay exact and dividing by zero gives null.
import { QueryError } from '../../../errors/index.js';
import type { ArithmeticOperator } from '../../../linq/expression.js';
import { isIntegerType, jsTypeOf, type ValueType } from '../../../model/column-types/column-type.js';
import { call, isNull, literal, NULL, or } from '../../../sql/build.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { JSON_FAMILIES, readJson } from '../json/json.js';
import { DOUBLE, doubleOf, familyOf, INTEGER, isWhole, nullable, scalar, WHOLE_DOUBLE } from '../scalar-types.js';
import { asJsonPath } from '../scalars/logic.js';
import {
  bindAs,
  commonType,
  constantValue,
  isAbsent,
  retype,
  toDouble,
  toScalar,
  toText,
  unify,
} from '../scalars/scalars.js';
import { describeValue, type Scalar, type Value } from '../value.js';
import { dateCall } from './date-methods.js';

const DECIMAL_OPERATIONS = { '+': 'decimalAdd', '-': 'decimalSubtract', '*': 'decimalMultiply' } as const;

/** A value that must be a number. A client value stays unbound, to take the type of the other operand. */
function numeric(input: Value): Value {
  const value = asJsonPath(input);
  if (value.kind === 'json') return readJson(value, 'number');
  const number = takenAsNumber(toScalar(value));
  if (value.kind === 'client' && isAbsent(value)) return value;
  const { type } = number;
  if (familyOf(type) !== 'number' || type.codec || number.untyped)
    throw new QueryError(`${describeValue(number)} is not a number.`);
  if (jsTypeOf(type) === 'string')
    throw new QueryError(`${describeValue(number)} is a string. Wrap it in Number(…), which is exact.`);
  return value.kind === 'client' ? value : number;
}

/** Takes the undeclared result of a SQL function as a number, where one is needed. */
export function takenAsNumber(value: Scalar): Scalar {
  return value.isUndeclaredResult ? scalar(call('toDouble', value.sql), DOUBLE, [value]) : value;
}

export function toNumeric(value: Value): Scalar {
  const number = numeric(value);
  return number.kind === 'client' && isAbsent(number)
    ? bindAs(number, { ...INTEGER, label: number.label })
    : toScalar(number);
}

function numericPair(left: Value, right: Value): [Scalar, Scalar] {
  const [a, b] = [numeric(left), numeric(right)];
  return unify(isAbsent(a) && isAbsent(b) ? toNumeric(a) : a, b);
}

/** The integer as a signed 64-bit one, whatever its column's type. */
function wide({ sql }: Scalar): SqlExpression {
  return sql.kind === 'binary' || sql.kind === 'parameter' ? sql : call('toInteger', sql);
}

export function arithmetic(left: Value, operator: ArithmeticOperator, right: Value): Scalar {
  const [a, b] = numericPair(left, right);
  if (operator === '/' || operator === '%') return divide(a, operator, b, right);
  return combineNumbers(a, operator, b);
}

/** Adds, subtracts or multiplies two scalars that are already of one type. */
export function combineNumbers(a: Scalar, operator: '+' | '-' | '*', b: Scalar): Scalar {
  const js = jsTypeOf(a.type);
  if (a.type.type === 'decimal') {
    const exact = (value: Scalar): SqlExpression =>
      call('canonicalDecimal', value.sql, literal(value.type.scale ?? null));
    return scalar(call(DECIMAL_OPERATIONS[operator], exact(a), exact(b)), { type: 'decimal', js }, [a, b]);
  }
  if (isIntegerType(a.type)) {
    return scalar({ kind: 'binary', operator, left: wide(a), right: wide(b) }, { type: 'bigint', js }, [a, b]);
  }
  return scalar({ kind: 'binary', operator, left: toDouble(a).sql, right: toDouble(b).sql }, doubleOf(a, b), [a, b]);
}

function divide(a: Scalar, operator: '/' | '%', b: Scalar, divisor: Value): Scalar {
  const isNonZero = divisor.kind === 'client' && Boolean(divisor.constant?.value);
  const result = (
    name: 'divide' | 'integerDivide' | 'remainder' | 'doubleRemainder',
    x: SqlExpression,
    y: SqlExpression,
    type: ValueType,
  ): Scalar => {
    const value = scalar(call(name, x, isNonZero ? y : call('nullIf', y, literal(0))), type, [a, b]);
    return isNonZero ? value : nullable(value);
  };
  const js = jsTypeOf(a.type);
  if (isIntegerType(a.type) && (operator === '%' || js === 'bigint')) {
    return result(operator === '%' ? 'remainder' : 'integerDivide', wide(a), wide(b), { type: 'bigint', js });
  }
  if (js === 'bigint') throw new QueryError(`${describeValue(a)} is too wide to divide exactly. Wrap it in Number(…).`);
  const [x, y] = [toDouble(a).sql, toDouble(b).sql];
  return operator === '%' ? result('doubleRemainder', x, y, doubleOf(a, b)) : result('divide', x, y, DOUBLE);
}

export function negative(value: Value): Scalar {
  return arithmetic(constantValue(0), '-', value);
}

/** `Number(value)`. */
export function toNumber(input: Value): Value {
  const value = asJsonPath(input);
  if (isAbsent(value)) return value;
  if (value.kind === 'json') {
    const reads = JSON_FAMILIES.map(family => toDouble(toScalar(toNumber(readJson(value, family)))));
    return scalar(call('coalesce', ...reads.map(read => read.sql)), DOUBLE, reads);
  }
  if (value.kind === 'client') {
    if (value.runtimeType === 'integer' || value.runtimeType === 'fraction') return value;
    return { kind: 'client', label: value.label, runtimeType: 'fraction', read: values => Number(value.read(values)) };
  }
  const number = toScalar(value);
  const { sql, type } = number;
  const family = type.codec || number.untyped ? undefined : familyOf(type);
  let converted: Scalar;
  if (family === 'instant') converted = dateCall(number, 'getTime');
  else if (family === 'boolean') converted = scalar(call('booleanToInteger', sql), INTEGER, [number]);
  else if (family === 'text')
    converted = nullable(scalar(call('textToNumber', call('trim', toText(number).sql)), DOUBLE, [number]));
  else if (family !== 'number')
    throw new QueryError(`Number(…) takes a number, text, a boolean or a Date, not ${describeValue(number)}.`);
  else if (jsTypeOf(type) === 'number') converted = number;
  else converted = retype(number, { type: 'decimal', js: 'number', precision: type.precision, scale: type.scale });
  return converted;
}

/** `BigInt(value)`, which is also how compilers write `1n` for an old target. */
export function toBigInt(value: Value): Value {
  const written = value.kind === 'client' ? value.constant?.value : undefined;
  if (typeof written === 'string' ? /^-?\d+$/.test(written) : Number.isInteger(written)) {
    return constantValue(BigInt(written as string | number));
  }
  const number = toNumeric(value);
  if (!isWhole(number.type)) throw new QueryError(`BigInt(…) takes a whole number, not ${describeValue(number)}.`);
  return scalar(call('toInteger', number.sql), { type: 'bigint' }, [number]);
}

export function mathCall(
  name: 'abs' | 'floor' | 'ceil' | 'round' | 'trunc' | 'min' | 'max',
  args: readonly Value[],
): Scalar {
  const [first, ...rest] = args;
  if (!first) throw new QueryError(`Math.${name} needs an argument.`);
  if (name === 'min' || name === 'max')
    return rest.reduce<Scalar>((best, next) => extreme(name, best, next), toNumeric(first));
  const value = toNumeric(first);
  if (isIntegerType(value.type)) return name === 'abs' ? scalar(call('abs', wide(value)), INTEGER, [value]) : value;
  return scalar(call(name, toDouble(value).sql), name === 'abs' ? doubleOf(value) : WHOLE_DOUBLE, [value]);
}

function extreme(name: 'min' | 'max', left: Value, right: Value): Scalar {
  const pair = numericPair(left, right);
  const [a, b] = isIntegerType(pair[0].type) ? pair : [toDouble(pair[0]), toDouble(pair[1])];
  const sql = call(name === 'min' ? 'least' : 'greatest', a.sql, b.sql);
  const type = commonType(a, b);
  // PostgreSQL would pass over a null, where the other engines give null.
  return { kind: 'scalar', sql: type.nullable ? call('if', or(isNull(a.sql), isNull(b.sql)), NULL, sql) : sql, type };
}
