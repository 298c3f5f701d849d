import { ts } from 'ts-morph';
import { unwrap } from '../read/constants.js';
import type { Symbols } from '../read/symbols.js';
import { type FunctionNode, isFunction, memberName, nodesIn } from './syntax.js';

const CHOICES = new Set([ts.SyntaxKind.QuestionQuestionToken, ts.SyntaxKind.BarBarToken]);

/** Follows an argument back to the functions that it may stand for: through names, choices, factories and helpers. */
export class FunctionFinder {
  readonly #found = new Map<ts.Node, readonly FunctionNode[]>();

  constructor(
    private readonly symbols: Symbols,
    /** The project's calls, by the name that they call. */
    private readonly calls: ReadonlyMap<string, readonly ts.CallExpression[]>,
  ) {}

  behind(node: ts.Node): readonly FunctionNode[] {
    if (isFunction(node)) return [node];
    if (!this.#found.has(node)) {
      // The empty result is stored first, so that a recursive function ends the search.
      this.#found.set(node, []);
      this.#found.set(node, [...new Set(this.#sourcesOf(node).flatMap(source => this.behind(source)))]);
    }
    return this.#found.get(node)!;
  }

  #sourcesOf(node: ts.Node): readonly ts.Node[] {
    if (unwrap(node) !== node) return [unwrap(node)];
    if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse];
    if (ts.isBinaryExpression(node)) return CHOICES.has(node.operatorToken.kind) ? [node.left, node.right] : [];
    if (ts.isCallExpression(node)) return this.behind(node.expression).flatMap(resultsOf);
    if (ts.isParameter(node)) return this.#argumentsFor(node);
    if (ts.isExportAssignment(node)) return [node.expression];
    if (ts.isShorthandPropertyAssignment(node)) return [node.name];
    if (ts.isVariableDeclaration(node) || ts.isPropertyAssignment(node) || ts.isPropertyDeclaration(node)) {
      return node.initializer ? [node.initializer] : [];
    }
    const name = ts.isIdentifier(node) ? node : memberName(node);
    return (name && this.symbols.resolve(name)?.declarations) ?? [];
  }

  /** What a helper's callers pass to it. */
  #argumentsFor(parameter: ts.ParameterDeclaration): ts.Node[] {
    const { parent: helper, type, initializer } = parameter;
    const mayBeFunction =
      type && (ts.isFunctionTypeNode(type) || ts.isTypeReferenceNode(type) || ts.isUnionTypeNode(type));
    if (!mayBeFunction || !isFunction(helper)) return [];
    const name = ts.getNameOfDeclaration(helper);
    const callers = (name && ts.isMemberName(name) ? this.calls.get(name.text) : undefined) ?? [];
    const index = helper.parameters.filter(({ name }) => name.getText() !== 'this').indexOf(parameter);
    const passed = callers.flatMap(({ expression, arguments: { [index]: argument } }) =>
      argument && this.behind(expression).includes(helper) ? [argument] : [],
    );
    return initializer ? [initializer, ...passed] : passed;
  }
}

function resultsOf({ body }: FunctionNode): ts.Node[] {
  if (!body || !ts.isBlock(body)) return body ? [body] : [];
  const statements = nodesIn(body, node => !ts.isFunctionLike(node)).filter(ts.isReturnStatement);
  return statements.flatMap(({ expression }) => expression ?? []);
}
