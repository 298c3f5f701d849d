import { ts } from 'ts-morph';
import type { Symbols } from './symbols.js';

/** Thrown for the piece of an expression whose value only running the program could tell. */
export class NotConstant extends Error {
  constructor(readonly node: ts.Node) {
    super('not a constant');
  }
}

/** What `read` gives, or nothing where it meets a piece that is no constant. */
export function ifConstant<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof NotConstant) return undefined;
    throw error;
  }
}

// Only a constant that is defined in terms of itself comes near this limit.
const MAX_DEPTH = 100;

const KEYWORDS = new Map<ts.SyntaxKind, unknown>([
  [ts.SyntaxKind.TrueKeyword, true],
  [ts.SyntaxKind.FalseKeyword, false],
  [ts.SyntaxKind.NullKeyword, null],
]);

const ARITHMETIC = new Map<ts.SyntaxKind, (left: number, right: number) => number>([
  [ts.SyntaxKind.PlusToken, (left, right) => left + right],
  [ts.SyntaxKind.MinusToken, (left, right) => left - right],
  [ts.SyntaxKind.AsteriskToken, (left, right) => left * right],
  [ts.SyntaxKind.SlashToken, (left, right) => left / right],
  [ts.SyntaxKind.AsteriskAsteriskToken, (left, right) => left ** right],
]);

/** An expression without its brackets and type assertions. */
export function unwrap<Node extends ts.Node>(node: Node): Node | ts.Expression {
  const isWrapper =
    ts.isParenthesizedExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node);
  return isWrapper ? unwrap(node.expression) : node;
}

/** The expression that a name stands for, as far as `const`s, imports and the members of object literals tell. */
export function follow(expression: ts.Expression, symbols: Symbols, depth = 0): ts.Expression {
  const node = unwrap(expression);
  const next = depth < MAX_DEPTH ? definitionOf(node, symbols, depth + 1) : undefined;
  return next ? follow(next, symbols, depth + 1) : node;
}

function definitionOf(node: ts.Expression, symbols: Symbols, depth: number): ts.Expression | undefined {
  if (ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node)) {
    const owner = follow(node.expression, symbols, depth);
    if (ts.isObjectLiteralExpression(owner)) {
      return ifConstant(() => {
        const key = ts.isPropertyAccessExpression(node)
          ? node.name.text
          : evaluate(node.argumentExpression, symbols, depth);
        return membersOf(owner, symbols, depth).get(String(key));
      });
    }
  }
  if (!ts.isIdentifier(node) && !ts.isPropertyAccessExpression(node)) return undefined;
  const declaration = symbols.resolve(node)?.valueDeclaration;
  if (!declaration) return undefined;
  if (ts.isExportAssignment(declaration)) return declaration.expression;
  if (ts.isVariableDeclaration(declaration)) {
    return ts.getCombinedNodeFlags(declaration) & ts.NodeFlags.Const ? declaration.initializer : undefined;
  }
  const fixed = ts.ModifierFlags.Static | ts.ModifierFlags.Readonly;
  const isFixed = (ts.getCombinedModifierFlags(declaration) & fixed) === fixed;
  return ts.isPropertyDeclaration(declaration) && isFixed ? declaration.initializer : undefined;
}

/** An object literal's members by name, spreads included. A method stands as its name, which is no constant. */
export function membersOf(node: ts.ObjectLiteralExpression, symbols: Symbols, depth = 0): Map<string, ts.Expression> {
  const members = new Map<string, ts.Expression>();
  for (const member of node.properties) {
    if (ts.isSpreadAssignment(member)) {
      const spread = follow(member.expression, symbols, depth + 1);
      if (!ts.isObjectLiteralExpression(spread)) throw new NotConstant(member.expression);
      for (const [name, value] of membersOf(spread, symbols, depth + 1)) members.set(name, value);
      continue;
    }
    const { name } = member;
    const key = ts.isComputedPropertyName(name) ? String(evaluate(name.expression, symbols, depth + 1)) : name.text;
    members.set(key, ts.isPropertyAssignment(member) ? member.initializer : (name as ts.Expression));
  }
  return members;
}

/** The value of a constant expression. A class, or a function that only returns one, gives a `ClassReference`. */
export function evaluate(expression: ts.Expression, symbols: Symbols, depth = 0): unknown {
  if (depth > MAX_DEPTH) throw new NotConstant(expression);
  const node = follow(expression, symbols, depth);
  const valueOf = (part: ts.Expression): unknown => evaluate(part, symbols, depth + 1);
  const textOf = (part: ts.Expression): string => {
    const value = valueOf(part);
    if (typeof value === 'object' && value !== null) throw new NotConstant(part);
    return String(value);
  };

  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isNumericLiteral(node)) return Number(node.text);
  if (ts.isBigIntLiteral(node)) return BigInt(node.text.slice(0, -1));
  if (KEYWORDS.has(node.kind)) return KEYWORDS.get(node.kind);
  if (ts.isIdentifier(node) && node.text === 'undefined') return undefined;
  if (ts.isTemplateExpression(node)) {
    return node.head.text + node.templateSpans.map(span => textOf(span.expression) + span.literal.text).join('');
  }
  if (ts.isPrefixUnaryExpression(node) && node.operator === ts.SyntaxKind.MinusToken) {
    const value = valueOf(node.operand);
    if (typeof value === 'number' || typeof value === 'bigint') return -value;
  }
  if (ts.isBinaryExpression(node) && ARITHMETIC.has(node.operatorToken.kind)) {
    const [left, right, operator] = [valueOf(node.left), valueOf(node.right), node.operatorToken.kind];
    if (typeof left === 'number' && typeof right === 'number') return ARITHMETIC.get(operator)?.(left, right);
    const joinsText = operator === ts.SyntaxKind.PlusToken && (typeof left === 'string' || typeof right === 'string');
    if (joinsText) return textOf(node.left) + textOf(node.right);
  }
  if (ts.isArrayLiteralExpression(node)) {
    return node.elements.flatMap(item => (ts.isSpreadElement(item) ? valueOf(item.expression) : [valueOf(item)]));
  }
  if (ts.isObjectLiteralExpression(node)) {
    return Object.fromEntries([...membersOf(node, symbols, depth)].map(([name, value]) => [name, valueOf(value)]));
  }
  const target = ts.isArrowFunction(node) && !ts.isBlock(node.body) ? follow(node.body, symbols, depth) : node;
  const declaration = symbols.resolve(target)?.valueDeclaration;
  if (declaration && ts.isClassLike(declaration)) return symbols.reference(declaration);
  return declaredLiteral(node, declaration, symbols) ?? failAt(expression);
}

/** The value of an enum member, or of a compiled package's constant, which only its type tells. */
function declaredLiteral(node: ts.Expression, declaration: ts.Declaration | undefined, symbols: Symbols): unknown {
  const isFixed =
    declaration &&
    (ts.isEnumMember(declaration) || ts.isBindingElement(declaration) || declaration.getSourceFile().isDeclarationFile);
  return isFixed || ts.isElementAccessExpression(node)
    ? literalOf(symbols.checker.getTypeAtLocation(node), symbols.checker)
    : undefined;
}

/** The one value of a literal type. */
export function literalOf(type: ts.Type, checker: ts.TypeChecker): string | number | boolean | undefined {
  if (type.isStringLiteral() || type.isNumberLiteral()) return type.value;
  return type.flags & ts.TypeFlags.BooleanLiteral ? checker.typeToString(type) === 'true' : undefined;
}

function failAt(node: ts.Node): never {
  throw new NotConstant(node);
}
