// The checker erases `Int`, `Decimal` and the other aliases, so they are read from the annotation.
import { ts } from 'ts-morph';
import { follow } from './constants.js';
import type { TypeAlias } from './declarations.js';
import type { Symbols } from './symbols.js';

const ALIASES: ReadonlySet<string> = new Set<TypeAlias>(['Int', 'Decimal', 'DateOnly', 'TimeOnly', 'Uuid', 'Json']);
const LISTS: ReadonlySet<string> = new Set(['Array', 'ReadonlyArray']);
const MAX_DEPTH = 50;

/** A type, with the scope in which it was written. */
interface Written {
  readonly node: ts.TypeNode;
  readonly scope: TypeBindings;
}

/** What each type parameter in scope was given. */
export type TypeBindings = ReadonlyMap<ts.Declaration, Written>;

export interface Annotation {
  alias?: TypeAlias;
  /** Whether `null` is written outside the alias. The null of `Json<T | null>` is a JSON value. */
  allowsNull: boolean;
  allowsUndefined: boolean;
}

export function bindTypeParameters(
  parameters: readonly ts.TypeParameterDeclaration[] | undefined,
  given: readonly ts.TypeNode[] | undefined,
  scope: TypeBindings,
): TypeBindings {
  const bindings = new Map(scope);
  parameters?.forEach((parameter, index) => {
    const node = given?.[index] ?? parameter.default;
    if (node) bindings.set(parameter, { node, scope });
  });
  return bindings;
}

/** The type that is written for a member: its annotation, or the assertion in `count = 0 as Int`. */
export function writtenType(declaration: ts.Declaration | undefined): ts.TypeNode | undefined {
  if (!declaration) return undefined;
  if (ts.isPropertySignature(declaration)) return declaration.type;
  if (!ts.isPropertyDeclaration(declaration) && !ts.isParameter(declaration)) return undefined;
  const { type, initializer } = declaration;
  return type ?? (initializer && ts.isAssertionExpression(initializer) ? initializer.type : undefined);
}

/** The scope of the members of a field's value: with the `Decimal` of `Range<Decimal>` or `new Range<Decimal>()`. */
export function valueScope(field: ts.Declaration | undefined, scope: TypeBindings, symbols: Symbols): TypeBindings {
  const written = writtenType(field);
  if (written) return memberScope(substitute({ node: written, scope }, symbols, 0), symbols);
  const value = field && ts.hasOnlyExpressionInitializer(field) ? field.initializer : undefined;
  return value ? bindCalls(value, scope, symbols) : scope;
}

/** Adds what a call or a `new` passes to type parameters, and so do those in its arguments, as nested mixins are. */
export function bindCalls(expression: ts.Expression, scope: TypeBindings, symbols: Symbols, depth = 0): TypeBindings {
  const call = follow(expression, symbols);
  if (depth > MAX_DEPTH || (!ts.isCallExpression(call) && !ts.isNewExpression(call))) return scope;
  const inner = [...(call.arguments ?? [])].reduce((found, part) => bindCalls(part, found, symbols, depth + 1), scope);
  const callee = symbols.checker.getTypeAtLocation(call.expression);
  const [signature] = ts.isNewExpression(call) ? callee.getConstructSignatures() : callee.getCallSignatures();
  const parameters = signature?.typeParameters?.flatMap(
    ({ symbol }) => symbol.declarations?.find(ts.isTypeParameterDeclaration) ?? [],
  );
  return bindTypeParameters(parameters, call.typeArguments, inner);
}

export function readAnnotation(written: ts.TypeNode | undefined, bindings: TypeBindings, symbols: Symbols): Annotation {
  const found: Annotation = { allowsNull: false, allowsUndefined: false };

  function visit(node: ts.TypeNode | undefined, scope: TypeBindings, inList: boolean, depth: number): void {
    if (!node || depth > MAX_DEPTH) return;
    const enter = (inner: ts.TypeNode | undefined, innerScope = scope, list = inList): void =>
      visit(inner, innerScope, list, depth + 1);

    if (ts.isParenthesizedTypeNode(node) || ts.isTypeOperatorNode(node)) return enter(node.type);
    if (ts.isUnionTypeNode(node) || ts.isIntersectionTypeNode(node)) return node.types.forEach(type => enter(type));
    if (ts.isArrayTypeNode(node)) return enter(node.elementType, scope, true);
    if (ts.isLiteralTypeNode(node)) found.allowsNull ||= !inList && node.literal.kind === ts.SyntaxKind.NullKeyword;
    if (node.kind === ts.SyntaxKind.UndefinedKeyword) found.allowsUndefined ||= !inList;
    if (ts.isIndexedAccessTypeNode(node)) {
      if (node.indexType.kind === ts.SyntaxKind.NumberKeyword) return enter(node.objectType, scope, true);
      const member = indexedMember(node, scope, symbols, depth);
      return member && enter(member.node, member.scope);
    }
    if (!ts.isTypeReferenceNode(node) && !ts.isImportTypeNode(node)) return;

    const name = ts.isTypeReferenceNode(node) ? node.typeName : node.qualifier;
    const symbol = name && symbols.resolve(name);
    if (ALIASES.has(symbols.tenonName(symbol) ?? '')) found.alias ??= symbol?.name as TypeAlias;
    else if (LISTS.has(symbol?.name ?? '')) enter(node.typeArguments?.[0], scope, true);
    else if (symbol?.name === 'Readonly') enter(node.typeArguments?.[0]);
    else {
      for (const declaration of symbol?.declarations ?? []) {
        const bound = scope.get(declaration);
        if (bound) enter(bound.node, bound.scope);
        if (!ts.isTypeAliasDeclaration(declaration)) continue;
        enter(declaration.type, bindTypeParameters(declaration.typeParameters, node.typeArguments, scope));
      }
    }
  }

  visit(written, bindings, false, 0);
  return found;
}

/** What is written for the member that `Owner['name']` names. */
function indexedMember(
  { objectType, indexType }: ts.IndexedAccessTypeNode,
  scope: TypeBindings,
  symbols: Symbols,
  depth: number,
): Written | undefined {
  const { checker } = symbols;
  const key = checker.getTypeFromTypeNode(substitute({ node: indexType, scope }, symbols, depth).node);
  if (!key.isStringLiteral()) return undefined;
  const owner = substitute({ node: objectType, scope }, symbols, depth);
  const property = checker.getTypeFromTypeNode(owner.node).getNonNullableType().getProperty(key.value);
  const node = writtenType(property?.valueDeclaration ?? property?.declarations?.[0]);
  return node && { node, scope: memberScope(owner, symbols) };
}

/** Follows type parameters and indexed members to the type that they stand for. */
function substitute(written: Written, symbols: Symbols, depth: number): Written {
  const { node, scope } = written;
  if (depth > MAX_DEPTH) return written;
  const declaration = ts.isTypeReferenceNode(node) ? symbols.resolve(node.typeName)?.declarations?.[0] : undefined;
  const next = ts.isIndexedAccessTypeNode(node)
    ? indexedMember(node, scope, symbols, depth + 1)
    : declaration && scope.get(declaration);
  return next ? substitute(next, symbols, depth + 1) : written;
}

/** The scope of a type's members: what it and its bases, aliases and arguments pass to their type parameters. */
function memberScope(owner: Written, symbols: Symbols): TypeBindings {
  let bindings = owner.scope;
  const seen = new Set<ts.Node>();

  function visit(node: ts.Node): void {
    if (seen.has(node) || ts.isTypeLiteralNode(node)) return;
    seen.add(node);
    ts.forEachChild(node, visit);
    if (!ts.isTypeReferenceNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
    const name = ts.isTypeReferenceNode(node) ? node.typeName : node.expression;
    for (const declaration of symbols.resolve(name)?.declarations ?? []) {
      const bound = bindings.get(declaration);
      if (bound) visit(bound.node);
      const isAlias = ts.isTypeAliasDeclaration(declaration);
      if (!isAlias && !ts.isClassLike(declaration) && !ts.isInterfaceDeclaration(declaration)) continue;
      bindings = bindTypeParameters(declaration.typeParameters, node.typeArguments, bindings);
      for (const inner of isAlias ? [declaration.type] : (declaration.heritageClauses ?? [])) visit(inner);
    }
  }

  visit(owner.node);
  return bindings;
}
