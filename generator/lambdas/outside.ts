// Finds the pieces of a lambda whose values must be passed in.
import { ts } from 'ts-morph';
import { DATE_METHODS, isOneOf, METHODS, STATIC_FUNCTIONS, TEXT_METHODS } from '../../lib/linq/supported-methods.js';
import { unwrap } from '../read/constants.js';
import type { Symbols } from '../read/symbols.js';
import { callsSqlFunction, contains, type FunctionNode, isAccess, memberName, nodesIn } from './syntax.js';

export interface OutsidePiece {
  readonly node: ts.Node;
  /** Whether working it out once, before the query, is sure to change nothing. */
  readonly isMovable: boolean;
}

const CONSTANTS = new Set(['undefined', 'NaN', 'Infinity']);
const ROOTS = new Set([ts.SyntaxKind.ThisKeyword, ts.SyntaxKind.SuperKeyword, ts.SyntaxKind.MetaProperty]);
/** A value of such a type may be absent, so reading its members may be safe only under a condition in the lambda. */
const UNCERTAIN = ts.TypeFlags.Union | ts.TypeFlags.Any | ts.TypeFlags.Unknown;

export function outsidePieces(lambda: FunctionNode, symbols: Symbols): OutsidePiece[] {
  const { checker } = symbols;

  function isOwn(variable: ts.Node): boolean {
    const declaration = ts.isIdentifier(variable) ? symbols.resolve(variable)?.valueDeclaration : undefined;
    return declaration !== undefined && contains(lambda, declaration);
  }

  /** Whether the node reads no row and no parameter. It may declare variables of its own. */
  function isOutside(node: ts.Node): boolean {
    return nodesIn(node).every(
      inner => !isVariable(inner) || !isOwn(inner) || contains(node, symbols.resolve(inner)!.valueDeclaration!),
    );
  }

  function isUncertain(node: ts.Node): boolean {
    const symbol = symbols.resolve(memberName(node) ?? node);
    const type = symbol && !ROOTS.has(node.kind) ? checker.getTypeOfSymbol(symbol) : checker.getTypeAtLocation(node);
    return (type.flags & UNCERTAIN) !== 0 || (isAccess(node) && isEntry(node));
  }

  /** An entry of a `Record` may be missing, whatever its type says. */
  function isEntry(node: ts.AccessExpression): boolean {
    const owner = checker.getTypeAtLocation(node.expression);
    return owner.getStringIndexType() !== undefined && !owner.getProperty(memberName(node)?.text ?? '');
  }

  /** Of `a`, `a.b` and `a.b.c`, the longest that can be read anywhere. The run time follows the rest. */
  function safePart(steps: readonly ts.Node[]): ts.Node {
    return steps.find((step, index) => {
      const next = steps[index + 1];
      return !next || ts.isOptionalChain(next) || memberName(next)?.text === 'length' || isUncertain(step);
    })!;
  }

  /** Whether the method has a translation, and is not just another of the same name, such as `Map.has`. */
  function isBuiltIn(receiver: ts.Node, method: string): boolean {
    const type = checker.getApparentType(checker.getTypeAtLocation(receiver).getNonNullableType());
    const owner = type.getSymbol()?.name;
    return (owner === 'String' && isOneOf(TEXT_METHODS, method)) || (owner === 'Date' && isOneOf(DATE_METHODS, method));
  }

  function inCall(node: ts.CallExpression): OutsidePiece[] {
    const callee = unwrap(node.expression);
    const inArguments = (): OutsidePiece[] => node.arguments.flatMap(visit);
    if (isOneOf(STATIC_FUNCTIONS, callee.getText().replace(/\s/g, ''))) return inArguments();
    if (callsSqlFunction(node, symbols)) return [...visit(callee), ...inArguments()];
    const method = memberName(callee)?.text ?? '';
    const receiver = isAccess(callee) ? callee.expression : undefined;
    if (isOutside(node) && !(receiver && isBuiltIn(receiver, method))) return [{ node, isMovable: false }];
    return [...(receiver && isOneOf(METHODS, method) ? visit(receiver) : []), ...inArguments()];
  }

  function visit(node: ts.Node): OutsidePiece[] {
    if (ts.isTypeNode(node) || ts.isTypeAliasDeclaration(node) || ts.isInterfaceDeclaration(node)) return [];
    const steps = stepsOf(node);
    if (steps) {
      if (isOwn(steps[0]!) || CONSTANTS.has(node.getText())) return [];
      // A `function` has a `this` of its own, which is not that of the call.
      return [{ node: safePart(steps), isMovable: ts.isIdentifier(steps[0]!) || ts.isArrowFunction(lambda) }];
    }
    if (ts.isCallExpression(node)) return inCall(node);
    const isWorkedOut =
      ts.isNewExpression(node) ||
      ts.isTaggedTemplateExpression(node) ||
      ts.isAwaitExpression(node) ||
      (ts.isElementAccessExpression(node) && !ts.isLiteralExpression(node.argumentExpression));
    if (isWorkedOut && isOutside(node)) return [{ node, isMovable: isFixedDate(node) }];
    const pieces: OutsidePiece[] = [];
    node.forEachChild(child => void pieces.push(...visit(child)));
    return pieces;
  }

  /** `new Date()` is not constant: moved out of a stored query, it would always give the same time. */
  function isFixedDate(node: ts.Node): boolean {
    if (!ts.isNewExpression(node) || node.expression.getText() !== 'Date' || !node.arguments?.length) return false;
    return node.arguments.every(argument => {
      const steps = stepsOf(argument);
      return (
        ts.isLiteralExpression(argument) || (steps && visit(argument)[0]?.node === argument && !isUncertain(argument))
      );
    });
  }

  const pieces = visit(lambda.body!);
  // Where `a.b` is passed, `a.b.c` is read from it.
  const texts = new Set(pieces.map(({ node }) => node.getText()));
  return pieces.map(piece => ({
    ...piece,
    node: stepsOf(piece.node)?.find(step => texts.has(step.getText())) ?? piece.node,
  }));
}

/** An identifier that reads a variable, unlike the name of a member or of a declaration. */
function isVariable(node: ts.Node): boolean {
  if (!ts.isIdentifier(node)) return false;
  const { name, propertyName } = node.parent as Partial<Record<'name' | 'propertyName', ts.Node>>;
  return ts.isShorthandPropertyAssignment(node.parent) || (name !== node && propertyName !== node);
}

/** For `a.b.c` the nodes `a`, `a.b` and `a.b.c`; nothing for any other kind of expression. */
function stepsOf(node: ts.Node): ts.Node[] | undefined {
  if (isVariable(node) || ROOTS.has(node.kind)) return [node];
  const before = isAccess(node) && memberName(node) ? stepsOf(node.expression) : undefined;
  return before && [...before, node];
}
