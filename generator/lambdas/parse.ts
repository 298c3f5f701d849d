// Gives a lambda to the run time's own parser.
import { ts } from 'ts-morph';
import { parseFunction } from '../../lib/linq/function-syntax.js';
import { LambdaError, showSource, untranslatable } from '../../lib/linq/lambda-error.js';
import { LambdaReader } from '../../lib/linq/lambda-reader.js';
import type { Symbols } from '../read/symbols.js';
import { callsSqlFunction, contains, type FunctionNode, nodesIn } from './syntax.js';

type Range = readonly [start: number, end: number];

const PLAIN_CALL =
  'the database cannot make this call, since it is not of a function from defineSqlFunction. ' +
  'Work the value out before the query, and pass it as a parameter.';

/** A piece of a lambda that has no translation. */
export interface Refusal {
  readonly node: ts.Node;
  readonly message: string;
}

/** The parts of one node that compilation removes. */
function erasedIn(node: ts.Node): Range[] {
  if (ts.isAsExpression(node) || ts.isSatisfiesExpression(node) || ts.isNonNullExpression(node)) {
    return [[node.expression.end, node.end]];
  }
  if (ts.isTypeAssertionExpression(node)) return [[node.getStart(), node.expression.pos]];
  const isErased =
    ts.isTypeAliasDeclaration(node) ||
    ts.isInterfaceDeclaration(node) ||
    (ts.isModifier(node) && node.kind !== ts.SyntaxKind.AsyncKeyword) ||
    (ts.isQuestionToken(node) && ts.isParameter(node.parent));
  if (isErased) return [[node.getStart(), node.end]];
  const { type, typeParameters, typeArguments } = node as Partial<
    Pick<ts.ArrowFunction, 'type' | 'typeParameters'> & Pick<ts.CallExpression, 'typeArguments'>
  >;
  const list = typeParameters ?? typeArguments;
  // The `:` or `<` lies just before.
  return [
    ...(type ? [[type.pos - 1, type.end] as const] : []),
    ...(list ? [[list.pos - 1, node.getSourceFile().text.indexOf('>', list.end) + 1] as const] : []),
  ];
}

/** A lambda as JavaScript. Spaces stand for its types, so that a position means the same in both. */
function javaScriptOf(lambda: FunctionNode, leftOut: readonly ts.Node[], passed: readonly ts.CallExpression[]): string {
  const offset = lambda.getStart();
  let text = lambda.getText();
  const overwrite = ([start, end]: Range, filling = ''): void => {
    text = text.slice(0, start - offset) + filling.padEnd(end - start) + text.slice(end - offset);
  };
  for (const node of nodesIn(lambda)) {
    // The braces of `=> <T>{ … }` must not turn into a block.
    const isCastObject = ts.isTypeAssertionExpression(node) && ts.isObjectLiteralExpression(node.expression);
    for (const range of erasedIn(node)) overwrite(range, isCastObject ? '0||' : '');
  }
  // A call of an outside function is replaced by an array, so that its arguments are still parsed.
  for (const call of passed) {
    overwrite([call.getStart(), call.arguments.pos], '[');
    overwrite([call.end - 1, call.end], ']');
  }
  for (const node of leftOut) overwrite([node.getStart(), node.end], '0');
  return text;
}

interface Reading {
  /** What the run time would throw. */
  readonly error: LambdaError | undefined;
  /** The calls of the lambda's parameters that were parsed. They translate if they call SQL functions. */
  readonly parameterCalls: readonly ts.CallExpression[];
}

/** Parses the lambda as if the `leftOut` pieces were constants, and the functions of the `passed` calls parameters. */
export function readLambda(
  lambda: FunctionNode,
  rows: 1 | 2,
  leftOut: readonly ts.Node[] = [],
  passed: readonly ts.CallExpression[] = [],
): Reading {
  let reader: LambdaReader | undefined;
  let error: LambdaError | undefined;
  try {
    reader = new LambdaReader(parseFunction(javaScriptOf(lambda, leftOut, passed)), true);
    reader.read(rows);
  } catch (thrown) {
    if (!(thrown instanceof LambdaError)) throw thrown;
    error = thrown;
  }
  const calls = reader?.outsideCalls.map(range => nodeAt(lambda, range)) ?? [];
  return { error, parameterCalls: [...new Set(calls.filter(ts.isCallExpression))] };
}

/** All that is wrong apart from the `outside` pieces. The parser stops at one mistake, so each is left out in turn. */
export function refusalsOf(
  lambda: FunctionNode,
  rows: 1 | 2,
  outside: readonly ts.Node[],
  symbols: Symbols,
): Refusal[] {
  const refusals: Refusal[] = [];
  const passed = nodesIn(lambda)
    .filter(ts.isCallExpression)
    .filter(call => callsSqlFunction(call, symbols) && outside.some(node => contains(call.expression, node)));
  const leftOut = outside.filter(
    node => !ts.isIdentifier(node) && !passed.some(call => contains(call.expression, node)),
  );
  for (;;) {
    const { error, parameterCalls } = readLambda(lambda, rows, leftOut, passed);
    if (!error || error.captured.length > 0) {
      const plain = parameterCalls.filter(call => callsSqlFunction(call, symbols) === false);
      return [
        ...refusals,
        ...plain.map(node => ({ node, message: untranslatable(node.getText(), PLAIN_CALL).message })),
      ];
    }
    const node = error.range ? nodeAt(lambda, error.range) : lambda;
    const parsed = javaScriptOf(lambda, leftOut, passed).slice(...(error.range ?? []));
    refusals.push({ node, message: error.message.replace(showSource(parsed), () => showSource(node.getText())) });
    const isReplaceable = node !== lambda && ts.isExpression(node) && !ts.isPrivateIdentifier(node);
    if (!isReplaceable || leftOut.some(other => contains(other, node))) return refusals;
    leftOut.push(node);
  }
}

/** The smallest node around a range of the lambda's text. */
function nodeAt(lambda: FunctionNode, [start, end]: Range): ts.Node {
  const offset = lambda.getStart();
  return nodesIn(lambda).findLast(node => node.getStart() <= offset + start && offset + end <= node.end) ?? lambda;
}
