// Questions about syntax nodes that the checks of lambdas share.
import { ts } from 'ts-morph';
import { unwrap } from '../read/constants.js';
import type { Symbols } from '../read/symbols.js';

export type FunctionNode = ts.ArrowFunction | ts.FunctionExpression | ts.FunctionDeclaration | ts.MethodDeclaration;

export function isFunction(node: ts.Node): node is FunctionNode {
  return (
    ts.isArrowFunction(node) ||
    ts.isFunctionExpression(node) ||
    ((ts.isFunctionDeclaration(node) || ts.isMethodDeclaration(node)) && node.body !== undefined)
  );
}

export function contains(outer: ts.Node, inner: ts.Node): boolean {
  return ts.findAncestor(inner, node => node === outer) !== undefined;
}

/** A node and all below it in the order of the source, without types. */
export function nodesIn(root: ts.Node, enters: (node: ts.Node) => boolean = () => true): ts.Node[] {
  const found: ts.Node[] = [];
  // A loop, since a long chain of `+` nests deeper than the stack allows.
  const pending = [root];
  for (let node = pending.pop(); node; node = pending.pop()) {
    found.push(node);
    if (!enters(node)) continue;
    const children: ts.Node[] = [];
    node.forEachChild(child => void (ts.isTypeNode(child) || children.push(child)));
    for (const child of children.reverse()) pending.push(child);
  }
  return found;
}

export function isAccess(node: ts.Node): node is ts.AccessExpression {
  return ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);
}

/** The `b` of `a.b` and of `a['b']`. */
export function memberName(node: ts.Node): ts.MemberName | ts.StringLiteralLike | undefined {
  if (ts.isPropertyAccessExpression(node)) return node.name;
  const key = ts.isElementAccessExpression(node) ? node.argumentExpression : undefined;
  return key && ts.isStringLiteralLike(key) ? key : undefined;
}

/** The names that a function declares, at any depth, once for each declaration. */
export function namesDeclaredIn(lambda: FunctionNode): string[] {
  return nodesIn(lambda).flatMap(node => {
    const declares = ts.isParameter(node) || ts.isBindingElement(node) || ts.isVariableDeclaration(node);
    return declares && ts.isIdentifier(node.name) ? [node.name.text] : [];
  });
}

/** Whether what is called came from `defineSqlFunction`. Nothing, where its type does not tell. */
export function callsSqlFunction(call: ts.CallExpression, symbols: Symbols): boolean | undefined {
  const type = symbols.checker.getTypeAtLocation(unwrap(call.expression)).getNonNullableType();
  if (type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) return undefined;
  const known = symbols.checker.getBaseConstraintOfType(type) ?? type;
  return (known.isUnion() ? known.types : [known]).every(one => symbols.tenonName(one.getSymbol()) === 'SqlFunction');
}
