import { ts } from 'ts-morph';
import { bindCalls, bindTypeParameters, type TypeBindings } from './annotation.js';
import { excerpt, locationOf, type Symbols } from './symbols.js';

/** The classes that make up a type, mixins included, from the furthest base to its own. */
export function classChain(type: ts.Type, symbols: Symbols): ts.ClassLikeDeclaration[] {
  if (type.isIntersection()) return [...new Set(type.types.toReversed().flatMap(part => classChain(part, symbols)))];
  const symbol = type.getSymbol();
  const declaration = symbol?.declarations?.find(ts.isClassLike);
  if (!symbol || !declaration) return [];
  const bases = symbols.checker.getDeclaredTypeOfSymbol(symbol).getBaseTypes() ?? [];
  return [...new Set([...bases.flatMap(base => classChain(base, symbols)), declaration])];
}

export function baseOf(declaration: ts.ClassLikeDeclaration): ts.ExpressionWithTypeArguments | undefined {
  return declaration.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)?.types[0];
}

/** Adds what each class of the chain passes to its base: the `Uuid` of `extends Keyed<Uuid>` or `extends Keyed<Uuid>()`. */
export function chainBindings(
  chain: readonly ts.ClassLikeDeclaration[],
  outer: TypeBindings,
  symbols: Symbols,
): TypeBindings {
  return chain.reduceRight<TypeBindings>((scope, declaration) => {
    const base = baseOf(declaration);
    if (!base) return scope;
    const parent = symbols.resolve(base.expression)?.declarations?.find(ts.isClassLike);
    return parent
      ? bindTypeParameters(parent.typeParameters, base.typeArguments, scope)
      : bindCalls(base.expression, scope, symbols);
  }, outer);
}

/** A base that does not resolve would take its fields out of the table without a word. */
export function checkBasesResolve(chain: readonly ts.ClassLikeDeclaration[], symbols: Symbols): void {
  for (const base of chain.map(baseOf)) {
    if (!base || !(symbols.checker.getTypeAtLocation(base.expression).flags & ts.TypeFlags.Any)) continue;
    symbols.needsGlobals = true;
    symbols.diagnostics.error(
      locationOf(base),
      `The base class ${excerpt(base)} does not resolve, so its fields are unknown. Mend its import or its type.`,
    );
  }
}

/** The members that instances get, with the constructor's parameter properties among them. */
export function instanceMembers(declaration: ts.ClassLikeDeclaration): (ts.ClassElement | ts.ParameterDeclaration)[] {
  return declaration.members.flatMap<ts.ClassElement | ts.ParameterDeclaration>(member => {
    if (ts.isConstructorDeclaration(member)) {
      return member.parameters.filter(parameter => ts.isParameterPropertyDeclaration(parameter, member));
    }
    return ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static ? [] : [member];
  });
}

export function needsArguments(symbol: ts.Symbol, checker: ts.TypeChecker): boolean {
  const signatures = checker.getTypeOfSymbol(symbol).getConstructSignatures();
  const isRequired = ({ valueDeclaration: parameter }: ts.Symbol): boolean =>
    parameter !== undefined &&
    ts.isParameter(parameter) &&
    !parameter.dotDotDotToken &&
    !checker.isOptionalParameter(parameter);
  return signatures.length > 0 && signatures.every(signature => signature.parameters.some(isRequired));
}
