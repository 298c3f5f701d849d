// Turns the outside values of a call's lambdas into parameters.
import { ts } from 'ts-morph';
import { unwrap } from '../read/constants.js';
import { LAMBDA_SLOTS } from './lambda-slots.js';
import type { OutsidePiece } from './outside.js';
import { nameFor, numbered } from './parameter-names.js';
import type { PassedLambda, SuspectCall } from './suspect-calls.js';
import { contains, namesDeclaredIn } from './syntax.js';
import { append, applyEdits, type Edit, insert, replace } from './text-edits.js';

export interface CapturingLambda extends PassedLambda {
  readonly pieces: readonly OutsidePiece[];
}

/** The edits to the call's file, or nothing if its parameters have a form that cannot be added to. */
export function rewriteCall(
  call: SuspectCall,
  lambdas: readonly CapturingLambda[],
  checker: ts.TypeChecker,
): Edit[] | undefined {
  const args = call.node.arguments;
  const index = parametersIndex(call, checker);
  const given = args[index];
  if (args.some(ts.isSpreadElement) || args.length < index || !lambdas.every(canRead)) return undefined;
  if (given && !isPlainObject(given, checker)) return undefined;

  const pieces = lambdas.flatMap(lambda => lambda.pieces.map(({ node }) => node));
  const { names, added } = nameValues(pieces, lambdas, given, checker);
  const edits = lambdas.flatMap(lambda => {
    const inLambda = rewriteLambda(lambda, names);
    const { node, index } = lambda;
    if (contains(call.node, node)) return inLambda;
    // For the message only: a lambda that is declared elsewhere is shown in the place of its name.
    const isFirst = lambdas.find(other => other.index === index) === lambda;
    const start = ts.isArrowFunction(node) ? node.getStart() : (ts.getModifiers(node)?.at(-1)?.end ?? node.getStart());
    const text = applyEdits(node.getSourceFile().text, inLambda, start, node.end).trim();
    const isReplaced = isFirst && !lambdas.some(other => contains(args[index]!, other.node));
    return isReplaced ? [replace(args[index]!, ts.isMethodDeclaration(node) ? `function ${text}` : text)] : [];
  });
  if (added.length === 0) return edits;
  if (!given) {
    const keepsLiterals = pieces.some(piece => isLiteralResult(piece, checker));
    return [...edits, append(args, [`{ ${added.join(', ')} }${keepsLiterals ? ' as const' : ''}`])];
  }
  const literal = unwrap(given);
  if (ts.isObjectLiteralExpression(literal)) return [...edits, appendInBraces(literal.properties, added)];
  return [...edits, insert(given.getStart(), '{ ...'), insert(given.end, `, ${added.join(', ')} }`)];
}

/** The parameters follow the last lambda, and `selectMany` may leave its last one out. */
function parametersIndex({ node, method }: SuspectCall, checker: ts.TypeChecker): number {
  const { index } = LAMBDA_SLOTS.get(method.text)!.at(-1)!;
  const last = node.arguments[index];
  const isLeftOut = index > 0 && !(last && checker.getTypeAtLocation(last).getCallSignatures().length > 0);
  return isLeftOut ? index : index + 1;
}

/** Only a plain object may be spread, since any other would lose its getters or its items. */
function isPlainObject(node: ts.Node, checker: ts.TypeChecker): boolean {
  const type = checker.getTypeAtLocation(node);
  const flags = type.getSymbol()?.flags ?? ts.SymbolFlags.None;
  const isBuiltIn = (flags & ts.SymbolFlags.Variable) !== 0;
  const isPlain = flags & (ts.SymbolFlags.ObjectLiteral | ts.SymbolFlags.TypeLiteral | ts.SymbolFlags.Interface);
  return ts.isObjectLiteralExpression(unwrap(node)) || (isPlain !== 0 && !isBuiltIn && !checker.isArrayLikeType(type));
}

/** Whether more values can be read from the lambda's own name or pattern for the parameters, if it has one. */
function canRead({ node, rows }: CapturingLambda): boolean {
  const name = node.parameters[rows]?.name;
  if (!name || ts.isObjectBindingPattern(name)) return true;
  return ts.isIdentifier(name) && namesDeclaredIn(node).filter(other => other === name.text).length === 1;
}

/** An object widens `'draft'` to `string`, which matters where the lambda gives the value and does not compare it. */
function isLiteralResult(piece: ts.Node, checker: ts.TypeChecker): boolean {
  const isField = ts.isObjectLiteralElement(piece.parent);
  const symbol =
    ts.isShorthandPropertyAssignment(piece.parent) && checker.getShorthandAssignmentValueSymbol(piece.parent);
  const type = symbol ? checker.getTypeOfSymbol(symbol) : checker.getTypeAtLocation(piece);
  return isField && type.flags === ts.TypeFlags.StringLiteral;
}

/** The name of each value by its text, and the properties that the parameters object lacks. */
function nameValues(
  pieces: readonly ts.Node[],
  lambdas: readonly CapturingLambda[],
  given: ts.Node | undefined,
  checker: ts.TypeChecker,
): { names: Map<string, string>; added: string[] } {
  const keys = given
    ? checker
        .getTypeAtLocation(given)
        .getProperties()
        .map(({ name }) => name)
    : [];
  const declared = lambdas.flatMap(({ node }) => namesDeclaredIn(node));
  const literal = given && unwrap(given);
  const properties = literal && ts.isObjectLiteralExpression(literal) ? literal.properties : undefined;
  const passed = properties?.some(ts.isSpreadAssignment) ? [] : (properties?.map(item => item.getText()) ?? []);

  const names = new Map<string, string>();
  const variables = pieces.filter(ts.isIdentifier).map(({ text }) => text);
  const taken = new Set([...keys, ...declared, ...variables]);
  for (const piece of pieces) {
    const text = piece.getText();
    if (names.has(text)) continue;
    const isFree = !declared.includes(text) && (!keys.includes(text) || passed.includes(text));
    const name = ts.isIdentifier(piece) && isFree ? text : nameFor(piece, taken);
    names.set(text, name);
    taken.add(name);
  }
  const wanted = [...names].map(([text, name]) => (text === name ? name : `${name}: ${text}`));
  return { names, added: wanted.filter(property => !passed.includes(property)) };
}

function rewriteLambda({ node, rows, pieces }: CapturingLambda, names: ReadonlyMap<string, string>): Edit[] {
  const existing = node.parameters[rows]?.name;
  const prefix = existing && ts.isIdentifier(existing) ? `${existing.text}.` : '';
  const edits = pieces.flatMap(({ node: piece }) => {
    const text = piece.getText();
    const value = prefix + names.get(text)!;
    if (value === text) return [];
    return [replace(piece, ts.isShorthandPropertyAssignment(piece.parent) ? `${text}: ${value}` : value)];
  });
  const own = [...new Set(pieces.map(piece => names.get(piece.node.getText())!))];
  if (existing) return ts.isObjectBindingPattern(existing) ? [...edits, appendInBraces(existing.elements, own)] : edits;

  const taken = new Set([...namesDeclaredIn(node), ...own]);
  const unnamedRows = Array.from({ length: rows - node.parameters.length }, () => {
    const name = numbered('_', taken);
    taken.add(name);
    return name;
  });
  const added = [...unnamedRows, `{ ${own.join(', ')} }`];
  const [only] = node.parameters;
  const hasParentheses = node.getChildren().some(({ kind }) => kind === ts.SyntaxKind.OpenParenToken);
  if (hasParentheses || !only) return [...edits, append(node.parameters, added)];
  return [...edits, replace(only, `(${[only.getText(), ...added].join(', ')})`)];
}

function appendInBraces(list: ts.NodeArray<ts.Node>, items: readonly string[]): Edit {
  return list.length > 0 ? append(list, items) : insert(list.pos, ` ${items.join(', ')} `);
}
