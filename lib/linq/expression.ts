// The one tree that lambdas, filters, names and SQL conditions all lower to. It holds no outside values, only slots.
import type { RawText } from '../model/instructions/instructions.js';
import type { Method, StaticFunction } from './supported-methods.js';

type Constant = string | number | bigint | boolean | null | undefined;

export type ComparisonOperator = '===' | '!==' | '<' | '<=' | '>' | '>=';
export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%';

/**
 * Which `@Hidden` fields a name may reach. A request can supply any name, so by default it reaches none. `holder`
 * allows an embedded value that contains one, if its columns are not compared. `listed` also allows a field that the
 * result will hide, and `hidden` allows any.
 */
export type HiddenAccess = 'holder' | 'listed' | 'hidden';

export interface Lambda {
  readonly kind: 'lambda';
  /** The ids of its variables. A clause's own lambda numbers them from 0. */
  readonly parameters: readonly number[];
  readonly body: Expression;
}

/** A field of an object literal, or with no name a spread. */
export interface ObjectEntry {
  readonly name?: string;
  readonly value: Expression;
}

type Node =
  | Lambda
  | { readonly kind: 'variable'; readonly id: number }
  /** An outside value: a position in the clause's values. */
  | { readonly kind: 'slot'; readonly index: number; readonly label: string }
  | { readonly kind: 'constant'; readonly value: Constant }
  /** `a.b` or `a?.b` in a lambda, which are the same, as null passes through either. */
  | { readonly kind: 'member'; readonly object: Expression; readonly name: string | number }
  /** A name given as data: a property, a column or a dotted path, and never a built-in such as `length`. */
  | { readonly kind: 'field'; readonly object: Expression; readonly name: string; readonly access?: HiddenAccess }
  | {
      readonly kind: 'call';
      readonly object: Expression;
      readonly method: Method | 'like' | 'ilike';
      readonly args: readonly Expression[];
    }
  /** A call of an outside value, which must be a SQL function. */
  | { readonly kind: 'apply'; readonly callee: Expression; readonly args: readonly Expression[] }
  | { readonly kind: 'static'; readonly name: StaticFunction; readonly args: readonly Expression[] }
  | { readonly kind: 'not' | 'negate'; readonly operand: Expression }
  | {
      readonly kind: 'compare';
      readonly operator: ComparisonOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | {
      readonly kind: 'arithmetic';
      readonly operator: ArithmeticOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: 'logical'; readonly operator: '&&' | '||' | '??'; readonly operands: readonly Expression[] }
  | { readonly kind: 'conditional'; readonly test: Expression; readonly then: Expression; readonly else: Expression }
  | { readonly kind: 'template' | 'array'; readonly items: readonly Expression[] }
  | { readonly kind: 'object'; readonly entries: readonly ObjectEntry[] }
  /** SQL that the user wrote. Every slot of the clause is one of its parameters. */
  | { readonly kind: 'sql'; readonly text: RawText };

/** `source` is the piece of a lambda that the node came from, for messages. */
export type Expression = Node & { readonly source?: string };

/** The row that a clause is about. */
export const ROW: Expression = { kind: 'variable', id: 0 };

/** Sets the access of a field name, and of the names before it in its path. Other expressions are unchanged. */
export function withAccess(expression: Expression, access: HiddenAccess): Expression {
  if (expression.kind !== 'field') return expression;
  return { ...expression, object: withAccess(expression.object, access), access };
}

export function constant(value: Constant): Expression {
  return { kind: 'constant', value };
}

/** Text that is equal for two expressions exactly when they mean the same. */
export function expressionKey(expression: Expression): string {
  return JSON.stringify(expression, (name, value: unknown) => {
    if (name === 'source') return undefined;
    return name === 'value' && (typeof value !== 'object' || value === null) ? [typeof value, String(value)] : value;
  });
}

/** A copy of the tree with something else wherever it reads one slot. */
export function replaceSlot<T>(node: T, index: number, replace: (slot: Expression) => Expression): T {
  if (typeof node !== 'object' || node === null) return node;
  const expression = node as unknown as Expression;
  if (expression.kind === 'slot') return expression.index === index ? (replace(expression) as T) : node;
  const copy = (child: unknown): unknown => replaceSlot(child, index, replace);
  if (Array.isArray(node)) return node.map(copy) as T;
  return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, copy(child)])) as T;
}

/** The ids of all variables that occur in the expression. */
export function variablesIn(node: object, found = new Set<number>()): Set<number> {
  const expression = node as Expression;
  if (expression.kind === 'variable') return found.add(expression.id);
  for (const child of Object.values(node) as unknown[]) {
    if (typeof child === 'object' && child !== null) variablesIn(child, found);
  }
  return found;
}
