import { ts } from 'ts-morph';
import type { Location } from '../diagnostic.js';
import { evaluate, follow, membersOf, NotConstant, unwrap } from './constants.js';
import { ClassReference, type DecoratorUse } from './declarations.js';
import { isLoadedLater } from './imports.js';
import { readEngine, readSqlType } from './special-options.js';
import { excerpt, locationOf, type Symbols, tenonFolderOf } from './symbols.js';

const CONSTANTS = 'Write a literal, a const or an enum member: the generator reads the source and does not run it.';
const CODEC = 'Give the codec as an object literal, or give its "sqlType" a literal type.';

/** Tenon's name for a decorator, whatever it was imported as. Other libraries' decorators have none. */
export function decoratorName(decorator: ts.Decorator, symbols: Symbols): string | undefined {
  let callee: ts.Expression | undefined = (callOf(decorator, symbols) ?? decorator).expression;
  for (const seen = new Set<ts.Node>(); callee && !seen.has(callee);) {
    seen.add(callee);
    const symbol = symbols.resolve(unwrap(callee));
    const name = symbols.tenonName(symbol);
    if (name !== undefined) return name;
    const declaration = symbol?.valueDeclaration;
    callee = declaration && ts.isVariableDeclaration(declaration) ? declaration.initializer : undefined;
  }
  return undefined;
}

/** The user's call that gives the decorator. In Tenon's sources, the decorators themselves are made by calls. */
function callOf(decorator: ts.Decorator, symbols: Symbols): ts.CallExpression | undefined {
  const node = follow(decorator.expression, symbols);
  return ts.isCallExpression(node) && tenonFolderOf(node.getSourceFile().fileName) === undefined ? node : undefined;
}

export function decoratorsOn(node: ts.Node): readonly ts.Decorator[] {
  return (ts.canHaveDecorators(node) && ts.getDecorators(node)) || [];
}

export function hasDecorator(node: ts.Node, name: string, symbols: Symbols): boolean {
  return decoratorsOn(node).some(decorator => decoratorName(decorator, symbols) === name);
}

export function readDecorators(node: ts.Node, symbols: Symbols): DecoratorUse[] {
  return decoratorsOn(node).flatMap(decorator => {
    const name = decoratorName(decorator, symbols);
    if (name !== undefined) return [readDecorator(decorator, name, symbols)];
    if (wrapsMarker(decorator, symbols)) {
      symbols.diagnostics.error(
        locationOf(decorator),
        `${excerpt(decorator)} builds a Tenon decorator in a function, which the generator does not run. Use that decorator itself, with its options in a const.`,
      );
    }
    return [];
  });
}

function wrapsMarker(decorator: ts.Decorator, symbols: Symbols): boolean {
  const type = symbols.checker.getTypeAtLocation(decorator.expression);
  return symbols.tenonName(type.aliasSymbol ?? type.getSymbol())?.endsWith('Marker') ?? false;
}

function readDecorator(decorator: ts.Decorator, name: string, symbols: Symbols): DecoratorUse {
  const at = locationOf(decorator);
  const options = new Map<string, unknown>();
  const places = new Map<string, Location>();
  let incomplete = false;
  const attempt = (what: string, advice: string, read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!(error instanceof NotConstant)) throw error;
      incomplete = true;
      symbols.needsGlobals = true;
      const problem =
        symbols.importProblem(error.node) ?? `${what} is not a constant: ${excerpt(error.node)}. ${advice}`;
      symbols.diagnostics.error(locationOf(error.node), problem);
    }
  };

  const call = callOf(decorator, symbols);
  if (!call) symbols.diagnostics.error(at, `@${name} must be called. Write @${name}().`);
  const argument = call?.arguments[0];
  attempt(`The argument of @${name}`, CONSTANTS, () => {
    for (const [key, value] of argument ? optionsIn(argument, name, symbols) : []) {
      const what = key === 'codec' ? 'The "sqlType" of this codec' : `"${key}" of @${name}`;
      attempt(what, key === 'codec' ? CODEC : CONSTANTS, () => options.set(key, readOption(key, value, symbols)));
      recordPlaces(value, key, places);
    }
  });
  const { parent } = decorator;
  const isOnAbstractField =
    ts.isPropertyDeclaration(parent) && (ts.getCombinedModifierFlags(parent) & ts.ModifierFlags.Abstract) !== 0;
  return { name, at, options: Object.fromEntries(options), places, incomplete, isOnAbstractField };
}

function optionsIn(argument: ts.Expression, name: string, symbols: Symbols): Map<string, ts.Expression> {
  if (name === 'RenamedFrom') return new Map([['name', argument]]);
  const literal = follow(argument, symbols);
  if (ts.isObjectLiteralExpression(literal)) return membersOf(literal, symbols);
  if (evaluate(argument, symbols) !== undefined) {
    symbols.diagnostics.error(locationOf(argument), `@${name} takes an object of options. Write @${name}({ … }).`);
  }
  return new Map();
}

function readOption(key: string, node: ts.Expression, symbols: Symbols): unknown {
  if (key === 'config') return readEngine(node, symbols);
  if (key === 'codec') return readSqlType(node, symbols);
  const value = evaluate(node, symbols);
  const isBareClass = value instanceof ClassReference && !ts.isArrowFunction(follow(node, symbols));
  if (isBareClass && isLoadedLater(symbols.classOf(value), node, symbols)) {
    symbols.diagnostics.error(
      locationOf(node),
      `${value.name} may not be defined yet when this decorator runs. Write "${key}: () => ${value.name}".`,
    );
  }
  return value;
}

function recordPlaces(expression: ts.Expression, path: string, places: Map<string, Location>): void {
  places.set(path, locationOf(expression));
  const node = unwrap(expression);
  if (ts.isArrayLiteralExpression(node) && !node.elements.some(ts.isSpreadElement)) {
    node.elements.forEach((item, index) => recordPlaces(item, `${path}.${index}`, places));
  }
  for (const member of ts.isObjectLiteralExpression(node) ? node.properties : []) {
    if (ts.isPropertyAssignment(member)) recordPlaces(member.initializer, `${path}.${member.name.getText()}`, places);
  }
}
