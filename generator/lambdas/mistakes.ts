// Describes what is wrong with one builder call, and how to correct it.
import { ts } from 'ts-morph';
import { showSource } from '../../lib/linq/lambda-error.js';
import type { Diagnostic } from '../diagnostic.js';
import { locationOf, type Symbols } from '../read/symbols.js';
import { outsidePieces } from './outside.js';
import { type CapturingLambda, rewriteCall } from './parameterize.js';
import { readLambda, refusalsOf } from './parse.js';
import type { SuspectCall } from './suspect-calls.js';
import { contains } from './syntax.js';
import { applyEdits, type Edit } from './text-edits.js';

export interface CallMistakes {
  readonly call: ts.CallExpression;
  /** What `--fix` changes, where that is safe. */
  readonly edits: readonly Edit[] | undefined;
  /** `skipReason` says why `--fix` did not make the edits. */
  readonly describe: (skipReason?: string) => Diagnostic[];
}

const list = new Intl.ListFormat('en-GB');

export function examine(call: SuspectCall, symbols: Symbols): CallMistakes {
  const errors: Diagnostic[] = [];
  const capturing: CapturingLambda[] = [];
  for (const lambda of call.lambdas) {
    const { node, rows } = lambda;
    const outside = outsidePieces(node, symbols);
    const refusals = refusalsOf(
      node,
      rows,
      outside.map(piece => piece.node),
      symbols,
    );
    errors.push(...refusals.map(refusal => errorAt(refusal.node, refusal.message)));
    const pieces = outside.filter(piece => !refusals.some(refusal => contains(refusal.node, piece.node)));
    if (pieces.length === 0) {
      const error = refusals.length === 0 ? readLambda(node, rows).error : undefined;
      if (error) errors.push(errorAt(node, error.message));
    } else if (lambda.takesParameters) capturing.push({ ...lambda, pieces });
    else errors.push(captureError([{ ...lambda, pieces }], withoutParameters(call)));
  }
  if (capturing.length === 0) return { call: call.node, edits: undefined, describe: () => errors };

  const edits = rewriteCall(call, capturing, symbols.checker);
  const reason =
    reasonToLeave(call, capturing) ?? (errors.length > 0 ? 'The call has another mistake too.' : undefined);
  const describe = (skipReason = reason): Diagnostic[] => {
    const advice = !edits
      ? 'Give the call one object of parameters, and read each value from it: (u, { id }) => u.id === id, { id }.'
      : skipReason === undefined
        ? `Run "tenon generate --fix", or write:\n${showCall(call, edits)}`
        : `${skipReason} Write:\n${showCall(call, edits)}`;
    return [...errors, captureError(capturing, advice)];
  };
  return { call: call.node, edits: reason === undefined ? edits : undefined, describe };
}

function errorAt(node: ts.Node, message: string): Diagnostic {
  return { severity: 'error', at: locationOf(node), message };
}

function named(nodes: readonly ts.Node[]): string {
  return list.format(new Set(nodes.map(node => showSource(node.getText()))));
}

function captureError(lambdas: readonly CapturingLambda[], advice: string): Diagnostic {
  const nodes = lambdas.flatMap(({ pieces }) => pieces.map(({ node }) => node));
  return errorAt(nodes[0]!, `A query lambda cannot read ${named(nodes)} from outside. ${advice}`);
}

function withoutParameters({ method }: SuspectCall): string {
  return `${method.text} takes no parameters. Name a field of the row here, and use the value in where, orderBy or select.`;
}

function reasonToLeave(call: SuspectCall, lambdas: readonly CapturingLambda[]): string | undefined {
  if (lambdas.some(({ node }) => !contains(call.node, node) || isInFunction(node, call.node))) {
    return `This one reaches ${call.method.text} from elsewhere, so each call that uses it must pass the values.`;
  }
  const unmovable = lambdas.flatMap(({ pieces }) => pieces.filter(piece => !piece.isMovable).map(({ node }) => node));
  return unmovable.length > 0
    ? `As a parameter, ${named(unmovable)} is worked out once, when the query is built.`
    : undefined;
}

/** A lambda that a function in the argument returns reads variables that the call cannot see. */
function isInFunction(lambda: ts.Node, call: ts.Node): boolean {
  const owner = (node: ts.Node): ts.Node | undefined => ts.findAncestor(node.parent, ts.isFunctionLike);
  const isCalled = ts.findAncestor(lambda, ts.isCallExpression) !== call;
  return isCalled || owner(lambda) !== owner(call);
}

/** The corrected call from its method's name on, indented under the message. */
function showCall({ node, method }: SuspectCall, edits: readonly Edit[]): string {
  const { text } = node.getSourceFile();
  const [first, ...rest] = `${method.text}(${applyEdits(text, edits, node.arguments.pos, node.end)}`.split(/\r?\n/);
  const indent = Math.min(...rest.map(line => line.search(/\S/)).filter(column => column >= 0));
  return [first, ...rest.map(line => line.slice(indent))].map(line => `  ${line}`.trimEnd()).join('\n');
}
