import { isIntegerType, jsTypeOf, type ValueType } from '../../model/column-types/column-type.js';
import type { SqlExpression } from '../../sql/tree.js';
import type { Condition, Scalar } from './value.js';

export const TEXT: ValueType = { type: 'text' };
export const BOOLEAN: ValueType = { type: 'boolean' };
export const DOUBLE: ValueType = { type: 'double' };
/** What rounding gives. It stays a double, since it may be far past 64 bits. */
export const WHOLE_DOUBLE: ValueType = { type: 'double', scale: 0 };
/** Whole numbers are worked out in 64 bits, and read as `number` where that is exact. */
export const INTEGER: ValueType = { type: 'bigint', js: 'number' };

/** Types of one family can be compared with each other. */
export type Family = 'number' | 'text' | 'boolean' | 'instant' | 'bytes' | 'json' | 'list';

const FAMILIES: Readonly<Record<ValueType['type'], Family>> = {
  smallint: 'number',
  integer: 'number',
  bigint: 'number',
  float: 'number',
  double: 'number',
  decimal: 'number',
  varchar: 'text',
  text: 'text',
  uuid: 'text',
  date: 'text',
  time: 'text',
  boolean: 'boolean',
  timestamp: 'instant',
  json: 'json',
  binary: 'bytes',
};

export function familyOf(type: ValueType): Family {
  if (type.array) return 'list';
  return jsTypeOf(type) === 'Date' ? 'instant' : FAMILIES[type.type];
}

/** An array column, as opposed to a value that a codec stores in one. */
export function isStoredList({ type }: Scalar): boolean {
  return Boolean(type.array) && !type.codec;
}

export function isWhole(type: ValueType): boolean {
  return isIntegerType(type) || (type.type === 'double' && type.scale === 0);
}

/** The type of a double that is worked out from `operands` by a step that makes no fractions. */
export function doubleOf(...operands: readonly Scalar[]): ValueType {
  return operands.every(operand => isWhole(operand.type)) ? WHOLE_DOUBLE : DOUBLE;
}

/** A value that is worked out from `operands`, and is null where any of them is. */
export function scalar(sql: SqlExpression, type: ValueType, operands: readonly Scalar[]): Scalar {
  const nullable = operands.some(operand => operand.type.nullable);
  return { kind: 'scalar', sql, type: { ...type, label: operands[0]?.type.label ?? 'A computed value', nullable } };
}

export function nullable(value: Scalar): Scalar {
  return value.type.nullable ? value : { ...value, type: { ...value.type, nullable: true } };
}

/** `undefined` where the value is null, as `a?.b` is. */
export function optional(value: Scalar): Scalar {
  return { ...value, type: { ...value.type, optional: true } };
}

export function condition(sql: SqlExpression, operands: readonly Scalar[] = []): Condition {
  return { kind: 'condition', sql, canBeUnknown: operands.some(operand => operand.type.nullable) };
}

/** The value in the form in which it compares and sorts. */
export function comparableOf({ sql, type }: Scalar): SqlExpression {
  return { kind: 'comparable', operand: sql, type };
}

/** The value as its column holds it, before any codec. */
export function storedForm(value: Scalar): Scalar {
  return value.type.codec ? { ...value, type: { ...value.type, codec: undefined } } : value;
}
