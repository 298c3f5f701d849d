import { ts } from 'ts-morph';
import type { JsType } from '../../lib/model/column-types/column-type.js';
import { readAnnotation, type TypeBindings, writtenType } from './annotation.js';
import type { FieldType, Shape, TypeAlias } from './declarations.js';
import { hasDecorator } from './read-decorators.js';
import { excerpt, type Symbols } from './symbols.js';

const PRIMITIVES: readonly (readonly [ts.TypeFlags, JsType])[] = [
  [ts.TypeFlags.StringLike, 'string'],
  [ts.TypeFlags.NumberLike, 'number'],
  [ts.TypeFlags.BigIntLike, 'bigint'],
  [ts.TypeFlags.BooleanLike, 'boolean'],
];
const BUILT_IN_CLASSES = new Map<string, JsType>([
  ['Date', 'Date'],
  ['Uint8Array', 'bytes'],
  ['Buffer', 'bytes'],
]);

export function readFieldType(property: ts.Symbol, bindings: TypeBindings, symbols: Symbols): FieldType {
  const { checker } = symbols;
  const type = checker.getTypeOfSymbol(property);
  const written = writtenType(property.valueDeclaration ?? property.declarations?.[0]);
  const annotation = readAnnotation(written, bindings, symbols);
  const isOptional = (property.flags & ts.SymbolFlags.Optional) !== 0;
  const text = written ? excerpt(written) : checker.typeToString(type);
  if (annotation.alias === 'Json') {
    const { allowsNull, allowsUndefined } = annotation;
    const shape: Shape = { kind: 'scalar', js: 'json', alias: 'Json' };
    return { shape, list: false, allowsNull, allowsUndefined: allowsUndefined || isOptional, text };
  }

  const has = (flag: ts.TypeFlags): boolean => membersOf(type).some(member => member.flags & flag);
  const present = presentMembers(type);
  const [only] = present;
  const item = present.length === 1 && only && checker.isArrayType(only) ? only.getNumberIndexType() : undefined;
  const shape = shapeOf(item ? presentMembers(item) : present, annotation.alias, symbols);

  return {
    shape,
    list: item !== undefined,
    allowsNull: has(ts.TypeFlags.Null) || (shape.kind === 'any' && annotation.allowsNull),
    allowsUndefined: isOptional || has(ts.TypeFlags.Undefined),
    text,
  };
}

function membersOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

/** A union's members other than null and undefined. */
export function presentMembers(type: ts.Type): ts.Type[] {
  return membersOf(type).filter(member => !(member.flags & (ts.TypeFlags.Null | ts.TypeFlags.Undefined)));
}

function shapeOf(members: readonly ts.Type[], alias: TypeAlias | undefined, symbols: Symbols): Shape {
  const [first] = members;
  if (!first) return { kind: 'other' };
  if (first.flags & ts.TypeFlags.Any) return { kind: 'any' };
  const js = jsTypeOf(first);
  if (js && members.every(member => jsTypeOf(member) === js)) {
    return { kind: 'scalar', js, alias, values: literalValues(members) };
  }
  const isObject = members.length === 1 && first.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection);
  if (!isObject || symbols.checker.isArrayLikeType(first)) return { kind: 'other' };
  const declaration = first.getSymbol()?.declarations?.find(ts.isClassLike);
  if (!declaration) return { kind: 'object' };
  const isEntity = hasDecorator(declaration, 'Entity', symbols);
  return { kind: 'class', target: symbols.reference(declaration), isEntity };
}

function jsTypeOf(type: ts.Type): JsType | undefined {
  // A branded type, such as `string & { brand: 'Email' }`, is stored as its primitive.
  if (type.isIntersection()) return type.types.map(jsTypeOf).find(js => js !== undefined);
  const symbol = type.getSymbol();
  const isBuiltIn = symbol?.declarations?.some(declaration => declaration.getSourceFile().isDeclarationFile);
  return isBuiltIn && BUILT_IN_CLASSES.has(symbol?.name ?? '')
    ? BUILT_IN_CLASSES.get(symbol?.name ?? '')
    : PRIMITIVES.find(([flags]) => type.flags & flags)?.[1];
}

/** Sorted, because the checker orders a union by whichever literal it happened to meet first. */
function literalValues(members: readonly ts.Type[]): (string | number)[] | undefined {
  const values = members.flatMap(member =>
    member.isStringLiteral() || member.isNumberLiteral() ? [member.value] : [],
  );
  return values.length === members.length ? [...new Set(values)].sort((a, b) => (a < b ? -1 : 1)) : undefined;
}
