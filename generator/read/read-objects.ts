import { ts } from 'ts-morph';
import { type TypeBindings, valueScope } from './annotation.js';
import { evaluate, ifConstant } from './constants.js';
import type { DecoratorUse, FieldDeclaration, ObjectDeclaration } from './declarations.js';
import { chainBindings, checkBasesResolve, classChain, instanceMembers, needsArguments } from './inheritance.js';
import { decoratorName, decoratorsOn, readDecorators } from './read-decorators.js';
import { presentMembers, readFieldType } from './read-field-type.js';
import { locationOf, type Symbols } from './symbols.js';

export interface ObjectContext {
  readonly symbols: Symbols;
  readonly isSafeToImport: (file: ts.SourceFile) => boolean;
  /** The types that the present object is embedded in. */
  readonly enclosing: readonly ts.Type[];
}

/** A property with each of its declarations, from the furthest base to the class itself. */
interface Member {
  readonly property: ts.Symbol;
  readonly declarations: readonly ts.Declaration[];
}

/** Reads an entity's class or an embedded value's type. `use` is where to point when it has no declaration. */
export function readObject(
  type: ts.Type,
  use: ts.Node,
  context: ObjectContext,
  scope: TypeBindings = new Map(),
): ObjectDeclaration {
  const { symbols } = context;
  const symbol = type.getSymbol();
  const own = symbol?.declarations?.find(ts.isClassLike);
  const chain = classChain(type, symbols);
  checkBasesResolve(chain, symbols);
  chain.forEach(declaration => checkDecoratedMembers(declaration, symbols));
  const bindings = chainBindings(chain, scope, symbols);
  const inner = { ...context, enclosing: [...context.enclosing, type] };

  const fields: FieldDeclaration[] = [];
  const ignored: string[] = [];
  const secret = chain.flatMap(instanceMembers).find(({ name }) => name && ts.isPrivateIdentifier(name));
  let constructedMember = secret?.name?.getText();
  let hasMethods = false;
  for (const member of membersOf(type, chain, symbols)) {
    const decorators = mergeDecorators(member.declarations.map(declaration => readDecorators(declaration, symbols)));
    const isField = isProperty(member) && (decorators.length > 0 || !holdsFunction(member, symbols));
    hasMethods ||= !isField;
    if (isField && !decorators.some(({ name }) => name === 'Ignore')) {
      fields.push(readField(member, decorators, use, bindings, inner));
      continue;
    }
    if (isField) ignored.push(member.property.name);
    if (member.declarations.some(isSetByConstructor)) {
      constructedMember ??= symbols.checker.symbolToString(member.property);
    }
  }

  return {
    id: own ? symbols.reference(own).id : '',
    name: own ? symbols.reference(own).name : symbols.checker.typeToString(type),
    at: locationOf(own?.name ?? own ?? use),
    isClass: own !== undefined,
    exported: own && symbol && symbols.exportOf(symbol, own.getSourceFile()),
    fields,
    ignored,
    decorators: chain.flatMap(declaration =>
      readDecorators(declaration, symbols).filter(({ name }) => name !== 'Entity' || declaration === own),
    ),
    constructedMember,
    hasMethods,
    needsArguments: own !== undefined && symbol !== undefined && needsArguments(symbol, symbols.checker),
    isSafeToImport: own !== undefined && context.enclosing.length > 0 && context.isSafeToImport(own.getSourceFile()),
  };
}

/** Inherited members come first, as they do on an instance. */
function membersOf(type: ts.Type, chain: readonly ts.ClassLikeDeclaration[], { checker }: Symbols): Member[] {
  const declared = new Map<string, ts.Declaration[]>();
  for (const member of chain.flatMap(instanceMembers)) {
    const name = member.name && checker.getSymbolAtLocation(member.name)?.name;
    if (name !== undefined) declared.set(name, [...(declared.get(name) ?? []), member]);
  }
  const order = new Map([...declared.keys()].map((name, index) => [name, index]));
  return checker
    .getPropertiesOfType(type)
    .map(property => ({ property, declarations: declared.get(property.name) ?? property.declarations ?? [] }))
    .sort((a, b) => (order.get(a.property.name) ?? -1) - (order.get(b.property.name) ?? -1));
}

function isProperty({ property }: Member): boolean {
  // The compiler names members that are `#private`, or keyed by a symbol, in this way.
  return (property.flags & ts.SymbolFlags.Property) !== 0 && !/^__[#@]/.test(property.escapedName as string);
}

function holdsFunction({ property }: Member, { checker }: Symbols): boolean {
  return checker.getTypeOfSymbol(property).getNonNullableType().getCallSignatures().length > 0;
}

function initializerOf(declaration: ts.Declaration): ts.Expression | undefined {
  return ts.isPropertyDeclaration(declaration) || ts.isParameter(declaration) ? declaration.initializer : undefined;
}

function isSetByConstructor(declaration: ts.Declaration): boolean {
  if (initializerOf(declaration) || ts.isAutoAccessorPropertyDeclaration(declaration)) return true;
  if (!ts.isPropertyDeclaration(declaration) || declaration.exclamationToken || declaration.questionToken) return false;
  // A field with no `!`, `?` or initializer gets its value in the constructor's body.
  return declaration.parent.members.some(member => ts.isConstructorDeclaration(member) && member.body);
}

/** A redeclared field keeps its base's decorators, except those that it gives again. */
function mergeDecorators(levels: readonly DecoratorUse[][]): DecoratorUse[] {
  return levels.reduce(
    (inherited, own) => [...inherited.filter(use => !own.some(({ name }) => name === use.name)), ...own],
    [],
  );
}

function checkDecoratedMembers(declaration: ts.ClassLikeDeclaration, symbols: Symbols): void {
  for (const member of declaration.members) {
    const isField =
      ts.isPropertyDeclaration(member) &&
      !ts.isPrivateIdentifier(member.name) &&
      !(ts.getCombinedModifierFlags(member) & (ts.ModifierFlags.Static | ts.ModifierFlags.Accessor));
    for (const decorator of isField ? [] : decoratorsOn(member)) {
      const name = decoratorName(decorator, symbols);
      if (name === undefined || name === 'Ignore') continue;
      symbols.diagnostics.error(
        locationOf(decorator),
        `@${name} needs a plain field: methods, accessors, static and #private members are never mapped.`,
      );
    }
  }
}

function readField(
  { property, declarations }: Member,
  decorators: DecoratorUse[],
  use: ts.Node,
  bindings: TypeBindings,
  context: ObjectContext,
): FieldDeclaration {
  const { symbols } = context;
  const declaration = declarations.at(-1);
  const node = (declaration && ts.getNameOfDeclaration(declaration)) ?? use;
  const type = readFieldType(property, bindings, symbols);
  const initializer = declarations.map(initializerOf).findLast(expression => expression !== undefined);
  // Of a field with a codec only the nullability matters, which the annotation gives.
  if (type.shape.kind === 'any' && !decorators.some(({ options }) => options.codec)) symbols.needsGlobals = true;
  const isObject = !type.list && (type.shape.kind === 'class' || type.shape.kind === 'object');
  const isEmbedded = isObject && decorators.some(({ name }) => name === 'Embedded');
  const [valueType] = isEmbedded ? presentMembers(symbols.checker.getTypeOfSymbol(property)) : [];
  return {
    name: property.name,
    at: locationOf(node),
    type,
    isPublic:
      !declaration || !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    decorators,
    initializer: initializer && {
      at: locationOf(initializer),
      constant: ifConstant(() => ({ value: evaluate(initializer, symbols) })),
    },
    embedded:
      valueType && !context.enclosing.includes(valueType)
        ? readObject(valueType, node, context, valueScope(declaration, bindings, symbols))
        : undefined,
  };
}
