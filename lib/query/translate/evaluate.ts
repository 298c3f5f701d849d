// Walks an expression, and gives the value that it stands for.
import { QueryError } from '../../errors/index.js';
import { type Expression, type Lambda, type ObjectEntry, variablesIn } from '../../linq/expression.js';
import { LambdaError, untranslatable } from '../../linq/lambda-error.js';
import { FALSE, TRUE } from '../../sql/build.js';
import type { SqlPart } from '../../sql/fragment.js';
import { tokenize } from '../../sql/lexer.js';
import { rawSqlNode } from '../../sql/raw.js';
import type { SqlExpression } from '../../sql/tree.js';
import { field } from './field-names.js';
import { jsonPlus } from './json/json-operations.js';
import { member } from './member-access.js';
import { arithmetic, negative } from './methods/math-and-arithmetic.js';
import { methodCall, staticCall } from './methods/method-calls.js';
import { sqlFunctionCall } from './methods/sql-function-calls.js';
import { concatenate, isText, textPlus } from './methods/string-methods.js';
import { spreadOf } from './rows/entities.js';
import type { Selection } from './rows/selection.js';
import { placeSqlText } from './rows/sql-text.js';
import { choose, coalesce } from './scalars/choice.js';
import { compare } from './scalars/comparison.js';
import { allOf, anyOf, asJsonPath, isFalsyOnlyIfAbsent, negate, truthiness } from './scalars/logic.js';
import { constantValue, isAbsent } from './scalars/scalars.js';
import {
  type ClientValue,
  type Collection,
  type Condition,
  describeValue,
  type Value,
  type Variables,
} from './value.js';

export type Slot = ClientValue | Collection;

export interface Scope {
  readonly selection: Selection;
  readonly slots: readonly Slot[];
  readonly variables: Variables;
}

type Of<Kind extends Expression['kind']> = Extract<Expression, { kind: Kind }>;

/** The expression where only its truth matters. */
export function evaluateCondition(expression: Expression, scope: Scope): Condition {
  return withSource(expression, () => {
    if (expression.kind === 'not') return negate(evaluateCondition(expression.operand, scope));
    if (expression.kind === 'sql')
      return { kind: 'condition', sql: bracketed(evaluateSql(expression, scope)), canBeUnknown: true };
    if (expression.kind === 'conditional') {
      const test = evaluateCondition(expression.test, scope);
      const branch = (taken: Condition, body: Expression): Condition =>
        taken.sql === FALSE ? taken : allOf([taken, evaluateCondition(body, scope)]);
      return anyOf([branch(test, expression.then), branch(negate(test), expression.else)]);
    }
    if (expression.kind !== 'logical' || expression.operator === '??') return truthiness(evaluate(expression, scope));
    const conditions: Condition[] = [];
    const decisive = expression.operator === '&&' ? FALSE : TRUE;
    for (const operand of expression.operands) {
      // As in JavaScript, what follows a decided operand is never looked at, so it may read an undefined parameter.
      if (conditions.at(-1)?.sql !== decisive) conditions.push(evaluateCondition(operand, scope));
    }
    return expression.operator === '&&' ? allOf(conditions) : anyOf(conditions);
  });
}

export function evaluate(expression: Expression, scope: Scope): Value {
  return withSource(expression, () => evaluateNode(expression, scope));
}

/** Shows, in an error, the smallest piece of the lambda that it came from. */
function withSource<T>({ source }: Expression, translate: () => T): T {
  try {
    return translate();
  } catch (error) {
    const isBare = error instanceof QueryError && !(error instanceof LambdaError);
    throw isBare && source !== undefined ? untranslatable(source, error.message) : error;
  }
}

function evaluateNode(expression: Expression, scope: Scope): Value {
  const valueOf = (operand: Expression): Value => evaluate(operand, scope);
  const { dialect } = scope.selection.translation;
  switch (expression.kind) {
    case 'variable':
      return scope.variables.get(expression.id)!;
    case 'slot': {
      const slot = scope.slots[expression.index]!;
      return slot.kind === 'client' ? { ...slot, label: expression.label } : slot;
    }
    case 'constant':
      return constantValue(expression.value);
    case 'member':
      return member(valueOf(expression.object), expression.name, dialect);
    case 'field': {
      const owner = valueOf(expression.object);
      const isOwnRow = expression.object.kind === 'variable' && isRow(owner, scope);
      return field(owner, expression.name, isOwnRow ? scope.selection : undefined, expression.access);
    }
    case 'call':
      return methodCall(valueOf(expression.object), expression.method, expression.args.map(valueOf), dialect);
    case 'apply':
      return sqlFunctionCall(valueOf(expression.callee), expression.args.map(valueOf), dialect);
    case 'static':
      if (expression.name === 'Boolean' && expression.args[0]) return evaluateCondition(expression.args[0], scope);
      return staticCall(expression.name, expression.args.map(valueOf));
    case 'not':
    case 'sql':
      return evaluateCondition(expression, scope);
    case 'negate':
      return negative(valueOf(expression.operand));
    case 'compare':
      return compare(valueOf(expression.left), expression.operator, valueOf(expression.right));
    case 'arithmetic':
      return evaluateArithmetic(valueOf(expression.left), expression.operator, valueOf(expression.right));
    case 'logical':
      return evaluateLogical(expression, 0, scope);
    case 'conditional': {
      const test = evaluateCondition(expression.test, scope);
      if (test.sql === TRUE || test.sql === FALSE)
        return valueOf(test.sql === TRUE ? expression.then : expression.else);
      return choose(test, valueOf(expression.then), valueOf(expression.else));
    }
    case 'template':
      return concatenate(expression.items.map(valueOf));
    case 'array':
      return { kind: 'array', items: expression.items.map(valueOf) };
    case 'object':
      return { kind: 'object', fields: new Map(expression.entries.flatMap(entry => fieldsOf(entry, scope))) };
    case 'lambda':
      return closure(expression, scope);
  }
}

function isRow(value: Value, { selection: { shape } }: Scope): boolean {
  return value === shape || (shape.kind === 'group' && value === shape.element);
}

function evaluateArithmetic(left: Value, operator: Of<'arithmetic'>['operator'], right: Value): Value {
  if (operator !== '+') return arithmetic(left, operator, right);
  if (isAbsent(left) && isAbsent(right)) return left;
  const untyped = [left, right].find(value => value.kind === 'scalar' && value.untyped);
  if (untyped) throw new QueryError(`"+" may add or join ${describeValue(untyped)}. Declare its type.`);
  if (isText(left) || isText(right)) return textPlus(left, right);
  const [a, b] = [asJsonPath(left), asJsonPath(right)];
  return a.kind === 'json' || b.kind === 'json' ? jsonPlus(a, b) : arithmetic(left, operator, right);
}

/** `&&`, `||` and `??` give one of their operands, which need not be a boolean. */
function evaluateLogical(expression: Of<'logical'>, from: number, scope: Scope): Value {
  const { operator, operands } = expression;
  const first = evaluate(operands[from]!, scope);
  if (from === operands.length - 1) return first;
  const rest = (): Value => evaluateLogical(expression, from + 1, scope);
  if (operator === '??') return coalesce(first, rest);
  const test = truthiness(first);
  if (test.sql === (operator === '&&' ? FALSE : TRUE)) return first;
  const second = rest();
  if (first.kind === 'condition' && second.kind === 'condition')
    return (operator === '&&' ? allOf : anyOf)([first, second]);
  if (operator === '||') return choose(test, first, second);
  return choose(test, second, isFalsyOnlyIfAbsent(first) ? constantValue(null) : first);
}

function fieldsOf({ name, value }: ObjectEntry, scope: Scope): [string, Value][] {
  const item = evaluate(value, scope);
  if (name !== undefined) return [[name, item]];
  if (item.kind === 'object' && !item.presence) return [...item.fields];
  if (item.kind === 'entity' || item.kind === 'embedded') return [...spreadOf(item).fields];
  throw new QueryError(`Only an entity or an object that is never null can be spread, not ${describeValue(item)}.`);
}

function closure(lambda: Lambda, scope: Scope): Value {
  const used = variablesIn(lambda.body);
  const inner = (captured: Variables, argument: Value): Scope => {
    scope.selection.translation.countLambdaCall();
    return { ...scope, variables: new Map(captured).set(lambda.parameters[0]!, argument) };
  };
  return {
    kind: 'function',
    captured: new Map([...scope.variables].filter(([id]) => used.has(id))),
    value: (captured, argument) => evaluate(lambda.body, inner(captured, argument)),
    condition: (captured, argument) => evaluateCondition(lambda.body, inner(captured, argument)),
  };
}

/** SQL that a user wrote, with its parameters bound. */
export function sqlParts({ text }: Of<'sql'>, { slots, selection }: Scope): readonly SqlPart[] {
  const rawSlots = slots.map(slot => {
    if (slot.kind !== 'client')
      throw new QueryError('A query cannot be a parameter of SQL. Pass it to a lambda or to oneOf.');
    return { read: slot.read, isList: slot.runtimeType.startsWith('list') };
  });
  return rawSqlNode(text, rawSlots, selection.translation.dialect).parts;
}

/** SQL that a user wrote, as an expression in one of the query's clauses. */
export function evaluateSql(expression: Of<'sql'>, scope: Scope, isList = false): SqlExpression {
  const { selection } = scope;
  const { dialect } = selection.translation;
  const parts = sqlParts(expression, scope);
  const written = parts.filter(part => typeof part === 'string').join(' ');
  if (written.trim() === '' && parts.length === 1) throw new QueryError('The SQL is empty.');
  // A comment at its end would swallow what follows.
  const endsInComment = tokenize(written, dialect.syntax).at(-1)?.kind === 'comment';
  const placed = placeSqlText(parts, selection, isList);
  return { kind: 'text', parts: endsInComment ? [...placed, '\n'] : placed };
}

function bracketed(sql: SqlExpression): SqlExpression {
  return { kind: 'text', parts: ['(', sql, ')'] };
}
