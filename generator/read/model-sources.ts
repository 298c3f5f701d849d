// The declarations that a model was read from, so that the run time can tell when one of them has changed.
import { dirname, resolve } from 'node:path';
import { ts } from 'ts-morph';
import { textHash } from '../../lib/session/stale/sources.js';
import type { ModelSources } from './declarations.js';
import { classesIn, declarationFingerprints } from './fingerprints.js';
import { decoratorName, hasDecorator } from './read-decorators.js';
import { type Symbols, tenonFolderOf } from './symbols.js';

export function readModelSources(root: ts.Node, entities: readonly ts.Node[], symbols: Symbols): ModelSources {
  const reached = new Set(entities.flatMap(entity => topLevelOf(entity) ?? []));
  const objects = [...entities];
  const visit = (node: ts.Node): void => {
    if (ts.isPropertyDeclaration(node) && hasDecorator(node, 'Embedded', symbols)) objects.push(node);
    if (ts.isIdentifier(node)) {
      for (const declaration of symbols.resolve(node)?.declarations ?? []) {
        const statement = isProjectSource(declaration.getSourceFile(), symbols) && topLevelOf(declaration);
        if (statement && !isPlainCode(statement)) reached.add(statement);
      }
    }
    partsOf(node, symbols).forEach(visit);
  };
  const names = new Map<ts.SourceFile, string[]>();
  for (const declaration of reached) {
    partsOf(declaration, symbols).forEach(visit);
    const [file, name] = [declaration.getSourceFile(), ts.getNameOfDeclaration(declaration)];
    if (name && isProjectSource(file, symbols)) names.set(file, [...(names.get(file) ?? []), name.getText()]);
  }
  const folder = dirname(root.getSourceFile().fileName);
  const manifest = ts.findConfigFile(folder, file => ts.sys.fileExists(file), 'package.json');
  return {
    packageFolder: resolve(manifest === undefined ? folder : dirname(manifest)),
    files: [...names].map(([{ fileName, text }, all]) => ({
      path: resolve(fileName),
      textHash: textHash(text),
      declarations: declarationFingerprints(fileName, text, all),
    })),
    looseAccessors: [...new Set(objects.flatMap(object => looseAccessorsOf(object, symbols)))],
  };
}

/** The accessors that are declared outside a class, as in an interface or an object type. */
function looseAccessorsOf(object: ts.Node, { checker }: Symbols): string[] {
  const isLoose = ({ flags, declarations }: ts.Symbol): boolean =>
    (flags & ts.SymbolFlags.Accessor) !== 0 && !declarations?.some(({ parent }) => ts.isClassLike(parent));
  const members = checker.getTypeAtLocation(object).getNonNullableType().getProperties();
  return members.filter(isLoose).map(({ name }) => name);
}

/** Whether a file is the project's own. Nobody edits a package, and a deployed image may keep it elsewhere. */
function isProjectSource(file: ts.SourceFile, symbols: Symbols): boolean {
  if (file.isDeclarationFile || symbols.program.isSourceFileFromExternalLibrary(file)) return false;
  return tenonFolderOf(file.fileName) === undefined;
}

/** The class, enum, type, constant or function at the top of its file that holds the node. */
function topLevelOf(node: ts.Node): ts.Declaration | undefined {
  const statement = ts.findAncestor(node, part => {
    const holder = ts.isVariableDeclaration(part) ? part.parent.parent : part;
    return !ts.isSourceFile(holder) && ts.isSourceFile(holder.parent);
  });
  const isDeclaration = statement && !ts.isImportDeclaration(statement) && !ts.isVariableStatement(statement);
  return isDeclaration ? (statement as ts.Declaration) : undefined;
}

/** The children of a node that affect the model. Method bodies, codecs, JSON types and other libraries' decorators do not. */
function partsOf(node: ts.Node, symbols: Symbols): readonly ts.Node[] {
  if (ts.isDecorator(node) && (ts.isClassLike(node.parent) || decoratorName(node, symbols) === undefined)) return [];
  if (ts.isPropertyAssignment(node) || ts.isShorthandPropertyAssignment(node)) {
    if (node.name.getText() === 'codec') return [];
  }
  if (ts.isHeritageClause(node) && node.token === ts.SyntaxKind.ImplementsKeyword) return [];
  if (ts.isTypeReferenceNode(node) && symbols.tenonName(symbols.resolve(node.typeName)) === 'Json') return [];
  if (ts.isConstructorDeclaration(node))
    return node.parameters.filter(part => ts.isParameterPropertyDeclaration(part, node));
  if (ts.isClassElement(node) && (!ts.isPropertyDeclaration(node) || !mayBeMapped(node, symbols))) return [];
  if (ts.isFunctionLike(node)) return classesIn(node);
  const isComputed = ts.isCallExpression(node) || ts.isNewExpression(node);
  if (isComputed && ts.isPropertyDeclaration(node.parent)) return [];
  const children: ts.Node[] = [];
  node.forEachChild(child => void children.push(child));
  // The name of a field declares it, and resolving each would take longer than reading the model.
  return ts.isPropertyDeclaration(node) ? children.filter(child => child !== node.name) : children;
}

function mayBeMapped(field: ts.PropertyDeclaration, symbols: Symbols): boolean {
  const flags = ts.getCombinedModifierFlags(field);
  if (flags & ts.ModifierFlags.Static) return (flags & ts.ModifierFlags.Readonly) !== 0;
  return !ts.isPrivateIdentifier(field.name) && !hasDecorator(field, 'Ignore', symbols);
}

function isPlainCode(declaration: ts.Node): boolean {
  const value = ts.isVariableDeclaration(declaration) ? declaration.initializer : declaration;
  return ts.isFunctionLike(value) && classesIn(value).length === 0;
}
