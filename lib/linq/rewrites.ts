// Undoes what compilers, minifiers and coverage tools do to a lambda, so that every build gives the same SQL.
import type * as Js from 'acorn';
import { constant, type Expression, expressionKey } from './expression.js';

/** A coverage counter: `cov_x().s[3]++`, `cov_x().f[0]++` or `cov_x().b[1][0]++`. */
export function isCoverageCounter(node: Js.Expression): boolean {
  if (node.type !== 'UpdateExpression' || node.argument.type !== 'MemberExpression') return false;
  let target: Js.Expression | Js.Super = node.argument;
  while (target.type === 'MemberExpression' && target.computed) target = target.object;
  if (target === node.argument || target.type !== 'MemberExpression') return false;
  return target.property.type === 'Identifier' && /^[sfb]$/.test(target.property.name);
}

// What esbuild, swc, Babel and tsc call their helpers, with any prefix or suffix from a bundler.
const SPREAD_HELPER = /__spread(Values|Props)|object_?spread|_extends|__assign/i;
const MAX_MINIFIED_NAME_LENGTH = 3;

/** Whether the arguments are those of an object spread for an old target, as in `Object.assign({}, a, b)`. */
export function isLoweredSpread(node: Js.Expression | Js.SpreadElement | undefined): boolean {
  if (node?.type !== 'CallExpression' || node.arguments.length < 2) return false;
  const [first] = node.arguments;
  return first?.type === 'ObjectExpression' || isLoweredSpread(first);
}

/** Whether a build may have given its spread helper this name, such as `__spreadValues`, `_object_spread._` or `e`. */
export function mayBeSpreadHelper(name: string): boolean {
  const [owner = '', member] = name.split('.');
  const isMinified = (part: string): boolean => part.length <= MAX_MINIFIED_NAME_LENGTH;
  if (member === undefined) return SPREAD_HELPER.test(owner) || isMinified(owner);
  if (SPREAD_HELPER.test(member) || member === '_') return true;
  const mayBeItsModule = SPREAD_HELPER.test(owner) || isMinified(owner) || owner.startsWith('__');
  return mayBeItsModule && (member === 'default' || isMinified(member));
}

/** The `m.f` of `(0, m.f)(…)`, which is how a build calls an import without giving it a `this`. */
export function calleeOf({ callee }: Js.CallExpression): Js.Expression | Js.Super {
  const isDetached =
    callee.type === 'SequenceExpression' &&
    callee.expressions.length === 2 &&
    callee.expressions[0]!.type === 'Literal';
  return isDetached ? callee.expressions[1]! : callee;
}

/** The operand of `typeof x === 'undefined'` in any spelling, minifiers' `typeof x > 'u'` included. */
export function undefinedTest(node: Js.BinaryExpression): { operand: Js.Expression; negated: boolean } | undefined {
  const flipped = node.left.type === 'Literal';
  const [probe, text] = flipped ? [node.right, node.left] : [node.left, node.right];
  if (probe.type !== 'UnaryExpression' || probe.operator !== 'typeof' || text.type !== 'Literal') return undefined;
  const operand = probe.argument;
  if (text.value === 'undefined' && /^[=!]==?$/.test(node.operator)) {
    return { operand, negated: node.operator.startsWith('!') };
  }
  const isOrder = text.value === 'u' && (node.operator === '<' || node.operator === '>');
  return isOrder ? { operand, negated: (node.operator === '<') !== flipped } : undefined;
}

function isAbsent(expression: Expression): boolean {
  return expression.kind === 'constant' && (expression.value ?? null) === null;
}

function nullTest(test: Expression): { subject: string; negated: boolean } | undefined {
  if (test.kind !== 'compare' || (test.operator !== '===' && test.operator !== '!==')) return undefined;
  const subject = isAbsent(test.right) ? test.left : isAbsent(test.left) ? test.right : undefined;
  return subject && { subject: expressionKey(subject), negated: test.operator === '!==' };
}

/** Joins operands, and folds `a === null || a === undefined` into one test, as SQL has only one kind of null. */
export function logical(operator: '&&' | '||' | '??', left: Expression, right: Expression): Expression {
  const [first, second] = [nullTest(left), nullTest(right)];
  if (first && first.subject === second?.subject && first.negated === second.negated) return left;
  const operands = left.kind === 'logical' && left.operator === operator ? left.operands : [left];
  return { kind: 'logical', operator, operands: [...operands, right] };
}

/** Makes `a == null ? undefined : a.b` into `a?.b` again, and `a != null ? a : b` into `a ?? b`. */
export function conditional(test: Expression, then: Expression, otherwise: Expression): Expression {
  const tested = nullTest(test);
  if (tested) {
    const [whenAbsent, whenPresent] = tested.negated ? [otherwise, then] : [then, otherwise];
    if (expressionKey(whenPresent) === tested.subject) return logical('??', whenPresent, whenAbsent);
    const isUndefined = whenAbsent.kind === 'constant' && whenAbsent.value === undefined;
    if (isUndefined && isChainFrom(whenPresent, tested.subject)) return whenPresent;
  }
  return { kind: 'conditional', test, then, else: otherwise };
}

/** Null passes through members and calls by itself, so a chain that starts at `subject` needs no test. */
function isChainFrom(expression: Expression, subject: string): boolean {
  if (expression.kind !== 'member' && expression.kind !== 'call') return false;
  return expressionKey(expression.object) === subject || isChainFrom(expression.object, subject);
}

/** Minifiers write `true` as `!0`, and every negative number is a negation. */
export function unary(kind: 'not' | 'negate', operand: Expression): Expression {
  if (operand.kind !== 'constant') return { kind, operand };
  const { value } = operand;
  if (kind === 'not') return constant(!value);
  return typeof value === 'number' || typeof value === 'bigint' ? constant(-value) : { kind, operand };
}
