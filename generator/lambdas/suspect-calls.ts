import { ts } from 'ts-morph';
import { unwrap } from '../read/constants.js';
import { type Symbols, tenonFolderOf } from '../read/symbols.js';
import { FunctionFinder } from './function-finder.js';
import { LAMBDA_SLOTS, type LambdaSlot } from './lambda-slots.js';
import { readLambda } from './parse.js';
import { type FunctionNode, isFunction, memberName, nodesIn } from './syntax.js';

export interface PassedLambda extends LambdaSlot {
  readonly node: FunctionNode;
}

/** A call with a builder method's name, and those of its lambdas that the parser refuses or cannot judge. */
export interface SuspectCall {
  readonly node: ts.CallExpression;
  readonly method: ts.MemberName | ts.StringLiteralLike;
  readonly lambdas: readonly PassedLambda[];
}

/** Finds such calls without types, so that a project whose lambdas are all right is rarely type-checked. */
export function findSuspects(files: readonly ts.SourceFile[], symbols: Symbols): SuspectCall[] {
  const calls = callsByName(files);
  const functions = new FunctionFinder(symbols, calls);
  const accepted = new Set<ts.Node>();
  const suspects = [...LAMBDA_SLOTS].flatMap(([name, slots]) =>
    (calls.get(name) ?? []).flatMap(node => {
      const method = memberName(unwrap(node.expression));
      if (!method) return [];
      const lambdas = slots.flatMap(slot => {
        const argument = node.arguments[slot.index];
        const isInPlace = argument && !node.arguments.slice(0, slot.index).some(ts.isSpreadElement);
        return (isInPlace ? functions.behind(argument) : []).map(lambda => ({ ...slot, node: lambda }));
      });
      const refused = lambdas.filter(lambda => {
        const { error, parameterCalls } = readLambda(lambda.node, lambda.rows);
        if (!error) accepted.add(lambda.node);
        return error !== undefined || parameterCalls.length > 0;
      });
      return refused.length > 0 ? [{ node, method, lambdas: refused }] : [];
    }),
  );
  // The `g.sum(o => …)` of an accepted lambda was read with it, and may use its variables.
  return suspects.filter(({ node }) => !ts.findAncestor(node, outer => isFunction(outer) && accepted.has(outer)));
}

function callsByName(files: readonly ts.SourceFile[]): Map<string, ts.CallExpression[]> {
  const calls = new Map<string, ts.CallExpression[]>();
  for (const call of files.flatMap(file => nodesIn(file).filter(ts.isCallExpression))) {
    const callee = unwrap(call.expression);
    const name = (ts.isIdentifier(callee) ? callee : memberName(callee))?.text;
    if (name === undefined) continue;
    if (!calls.has(name)) calls.set(name, []);
    calls.get(name)!.push(call);
  }
  return calls;
}

/** Whether the method is one of Tenon's builder classes. A group's `sum` is declared beside them, in an interface. */
export function callsBuilder({ method }: SuspectCall, symbols: Symbols): boolean {
  return (symbols.resolve(method)?.declarations ?? []).some(
    declaration =>
      ts.isClassLike(declaration.parent) && tenonFolderOf(declaration.getSourceFile().fileName) === 'query',
  );
}
