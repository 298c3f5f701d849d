import { basename } from 'node:path';
import { ts } from 'ts-morph';
import { Diagnostics } from '../diagnostic.js';
import { isGenerated } from '../files.js';
import { createProgram } from './compiler-program.js';
import {
  ClassReference,
  type DecoratorUse,
  type ImportExtension,
  type ObjectDeclaration,
  type RootDeclaration,
} from './declarations.js';
import { extensionFor, extensionIn, loads } from './imports.js';
import { baseOf } from './inheritance.js';
import { readModelSources } from './model-sources.js';
import { checkTarget, type SourceProject } from './project.js';
import { hasDecorator, readDecorators } from './read-decorators.js';
import { type ObjectContext, readObject } from './read-objects.js';
import { locationAt, locationOf, Symbols } from './symbols.js';

export interface ReadResult {
  readonly roots: readonly RootDeclaration[];
  /** The source files that were read, without those of packages. */
  readonly files: readonly string[];
}

/** Finds every `@Db` class of a project, and reads the entities that it lists. */
export function readRoots(project: SourceProject, diagnostics: Diagnostics): ReadResult {
  const candidates = project.files.filter(mayHoldRoot);
  if (candidates.length === 0) return { roots: [], files: [] };
  // The project's own options decide, since the program that reads the model always has `noEmit`.
  const extension = extensionFor(project.options);
  let symbols = new Symbols(createProgram(project, candidates, false), new Diagnostics());
  let roots = readProgram(candidates, extension, symbols);
  if (symbols.needsGlobals) {
    symbols = new Symbols(createProgram(project, candidates, true), new Diagnostics());
    roots = readProgram(candidates, extension, symbols);
  }
  symbols.diagnostics.list().forEach(diagnostic => diagnostics.add(diagnostic));
  if (roots.length > 0) checkTarget(project, diagnostics);
  const files = symbols.program.getSourceFiles().map(({ fileName }) => fileName);
  return { roots, files: files.filter(file => !file.includes('/node_modules/')) };
}

/** A cheap look at the text, so that only the model is parsed. `Db` itself may have been renamed by a barrel. */
function mayHoldRoot(file: string): boolean {
  const text = ts.sys.readFile(file) ?? '';
  return (
    /(^|\s)@[\p{L}_$]/u.test(text) && /\bDb\b|\bentities\s*[:,]|\bextends\s+\S+Base\b/.test(text) && !isGenerated(text)
  );
}

function readProgram(candidates: readonly string[], extension: ImportExtension, symbols: Symbols): RootDeclaration[] {
  const files = candidates.flatMap(file => symbols.program.getSourceFile(file) ?? []);
  files.forEach(file => checkTenonResolves(file, symbols));
  const classes = files.flatMap(file =>
    file.statements.filter(ts.isClassDeclaration).filter(declaration => hasDecorator(declaration, 'Db', symbols)),
  );
  const rootFiles = new Set(classes.map(declaration => declaration.getSourceFile()));
  const roots = classes.map(declaration => readRoot(declaration, rootFiles, extension, symbols));
  const modelFiles = roots
    .flatMap(({ entities, sources }) => [
      ...entities.map(({ at }) => at.file),
      ...sources.files.map(({ path }) => path),
    ])
    .flatMap(file => symbols.program.getSourceFile(file) ?? []);
  // With no root at all, a syntax error may be what hides it.
  for (const file of roots.length > 0 ? new Set([...rootFiles, ...modelFiles]) : files) checkSyntax(file, symbols);
  for (const file of symbols.program.getSourceFiles()) checkEncoding(file, symbols);
  return roots;
}

function checkTenonResolves(file: ts.SourceFile, symbols: Symbols): void {
  for (const { moduleSpecifier: specifier } of file.statements.filter(ts.isImportDeclaration)) {
    if (!ts.isStringLiteral(specifier) || specifier.text !== 'tenon-orm') continue;
    if (symbols.checker.getSymbolAtLocation(specifier)) continue;
    symbols.diagnostics.error(
      locationOf(specifier),
      '"tenon-orm" does not resolve from here. Run "npm install tenon-orm".',
    );
  }
}

/** Type errors do not matter, but half a class would freeze half a table. */
function checkSyntax(file: ts.SourceFile, symbols: Symbols): void {
  const [problem] = symbols.program.getSyntacticDiagnostics(file);
  if (!problem) return;
  const message = ts.flattenDiagnosticMessageText(problem.messageText, ' ');
  symbols.diagnostics.error(locationAt(file, problem.start), `Syntax error: ${message}`);
}

/** Text in a legacy code page reads with replacement characters, which must not reach a name or a default. */
function checkEncoding(file: ts.SourceFile, symbols: Symbols): void {
  if (file.isDeclarationFile || !file.text.includes('\uFFFD')) return;
  const visit = (node: ts.Node): ts.Node | undefined => {
    const isText = ts.isStringLiteralLike(node) || ts.isTemplateLiteralToken(node);
    const isInCode = ts.isBlock(node) && ts.isFunctionLike(node.parent);
    return isText && node.getText(file).includes('\uFFFD') ? node : isInCode ? undefined : node.forEachChild(visit);
  };
  const damaged = visit(file);
  if (damaged) symbols.diagnostics.error(locationOf(damaged), 'This text is not valid UTF-8. Save the file as UTF-8.');
}

function readRoot(
  declaration: ts.ClassDeclaration,
  rootFiles: Set<ts.SourceFile>,
  extension: ImportExtension,
  symbols: Symbols,
): RootDeclaration {
  const decorator = readDecorators(declaration, symbols).find(({ name }) => name === 'Db') as DecoratorUse;
  const { entities, output } = decorator.options;
  const outputFolder = basename(typeof output === 'string' ? output : 'generated');
  const context: ObjectContext = {
    symbols,
    enclosing: [],
    // Generated files read as empty, so an import of one does not resolve and is known by its folder.
    isSafeToImport: start =>
      !rootFiles.has(start) &&
      !loads(start, symbols, ({ file, specifier }) =>
        file ? rootFiles.has(file) : specifier.split(/[/#@~]/).includes(outputFolder),
      ),
  };
  const at = locationOf(declaration.name ?? declaration);
  if (!declaration.name) symbols.diagnostics.error(at, 'A root needs a class name, since its base is named after it.');
  if (declaration.name && !baseOf(declaration)) {
    const { text } = declaration.name;
    symbols.diagnostics.warn(
      at,
      `${text} has no repositories until it extends its generated base. Write "class ${text} extends ${text}Base".`,
    );
  }
  const listed = Array.isArray(entities) ? entities.filter(entity => entity instanceof ClassReference) : [];
  const classes = listed.map(entity => symbols.classOf(entity));
  return {
    name: declaration.name?.text ?? 'Default',
    at,
    decorator,
    entities: classes.map(entity => readEntity(entity, context)),
    sources: readModelSources(declaration, classes, symbols),
    importExtension: extensionIn(declaration.getSourceFile()) ?? extension,
  };
}

function readEntity(declaration: ts.ClassLikeDeclaration, context: ObjectContext): ObjectDeclaration {
  const { checker, diagnostics } = context.symbols;
  const entity = readObject(checker.getTypeAtLocation(declaration), declaration, context);
  if (!declaration.name)
    diagnostics.error(entity.at, 'An entity needs a class name, since its repository is named after it.');
  if (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Abstract) {
    diagnostics.error(entity.at, `${entity.name} is abstract. List the classes that extend it in "entities" instead.`);
  }
  if (declaration.typeParameters) {
    diagnostics.error(entity.at, `${entity.name} is generic. Extend it with a class that gives its type arguments.`);
  }
  return entity;
}
