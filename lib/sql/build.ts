// Short ways to write the common nodes.
import type { StorageType } from '../model/column-types/column-type.js';
import type { PortableFunction } from './functions.js';
import type { ComparisonOperator, SqlExpression } from './tree.js';

export const TRUE = literal(true);
export const FALSE = literal(false);
export const NULL = literal(null);

export function literal(value: number | boolean | null): SqlExpression {
  return { kind: 'literal', value };
}

export function column(name: string, table?: string): SqlExpression {
  return { kind: 'column', table, name };
}

export function call(name: PortableFunction, ...args: SqlExpression[]): SqlExpression {
  return { kind: 'function', name, args };
}

export function comparable(operand: SqlExpression, type: StorageType): SqlExpression {
  return { kind: 'comparable', operand, type };
}

/** SQL's own comparison of two values of one type: unknown when either is null. */
export function compare(
  left: SqlExpression,
  operator: ComparisonOperator,
  right: SqlExpression,
  type: StorageType,
): SqlExpression {
  return { kind: 'binary', operator, left: comparable(left, type), right: comparable(right, type) };
}

export function isNull(operand: SqlExpression): SqlExpression {
  return { kind: 'isNull', operand };
}

export function isNotNull(operand: SqlExpression): SqlExpression {
  return { kind: 'isNull', operand, negated: true };
}

export function not(operand: SqlExpression): SqlExpression {
  if (operand === TRUE || operand === FALSE) return operand === TRUE ? FALSE : TRUE;
  if (operand.kind === 'isNull') return { ...operand, negated: !operand.negated };
  return operand.kind === 'not' ? operand.operand : { kind: 'not', operand };
}

export function and(...operands: SqlExpression[]): SqlExpression {
  return logical('AND', operands);
}

/** The tests that must all hold for this one to. */
export function conjuncts(test: SqlExpression): readonly SqlExpression[] {
  return test.kind === 'logical' && test.operator === 'AND' ? test.operands : [test];
}

export function or(...operands: SqlExpression[]): SqlExpression {
  return logical('OR', operands);
}

export function logical(operator: 'AND' | 'OR', all: readonly SqlExpression[]): SqlExpression {
  const [neutral, decisive] = operator === 'AND' ? [TRUE, FALSE] : [FALSE, TRUE];
  if (all.includes(decisive)) return decisive;
  const operands = all
    .filter(operand => operand !== neutral)
    .flatMap(operand => (operand.kind === 'logical' && operand.operator === operator ? operand.operands : [operand]));
  return operands.length > 1 ? { kind: 'logical', operator, operands } : (operands[0] ?? neutral);
}
