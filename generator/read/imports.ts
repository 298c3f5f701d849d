// Follows the imports that remain at run time, and tells how relative imports end in the files that Tenon writes.
import { ts } from 'ts-morph';
import type { ImportExtension } from './declarations.js';
import type { Symbols } from './symbols.js';

interface ValueImport {
  readonly specifier: string;
  /** Missing when the module does not resolve. */
  readonly file: ts.SourceFile | undefined;
}

function valueImports(file: ts.SourceFile, symbols: Symbols): ValueImport[] {
  return file.statements.flatMap(statement => {
    if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement)) return [];
    const specifier = statement.moduleSpecifier;
    if (!specifier || !ts.isStringLiteral(specifier) || isErased(statement, symbols)) return [];
    const module = symbols.checker.getSymbolAtLocation(specifier)?.valueDeclaration;
    return [{ specifier: specifier.text, file: module && ts.isSourceFile(module) ? module : undefined }];
  });
}

function isErased(statement: ts.ImportDeclaration | ts.ExportDeclaration, symbols: Symbols): boolean {
  if (ts.isExportDeclaration(statement)) return statement.isTypeOnly;
  const clause = statement.importClause;
  if (clause?.phaseModifier === ts.SyntaxKind.TypeKeyword) return true;
  if (symbols.program.getCompilerOptions().verbatimModuleSyntax || !clause || clause.name) return false;
  const names = clause.namedBindings;
  return names !== undefined && ts.isNamedImports(names) && names.elements.every(name => name.isTypeOnly);
}

/** Whether loading `start` loads a module that passes the test. Packages are not looked into. */
export function loads(start: ts.SourceFile, symbols: Symbols, test: (module: ValueImport) => boolean): boolean {
  const reached = new Set([start]);
  for (const file of reached) {
    for (const module of valueImports(file, symbols)) {
      if (test(module)) return true;
      if (module.file && !module.file.isDeclarationFile) reached.add(module.file);
    }
  }
  return false;
}

/** Whether the class can still be in its temporal dead zone when `use` is evaluated. */
export function isLoadedLater(declaration: ts.ClassLikeDeclaration, use: ts.Node, symbols: Symbols): boolean {
  const [home, user] = [declaration.getSourceFile(), use.getSourceFile()];
  if (home !== user) return loads(home, symbols, ({ file }) => file === user);
  // Legacy decorators run after their own class is defined, and standard ones before.
  return (symbols.program.getCompilerOptions().experimentalDecorators ? declaration.pos : declaration.end) > use.pos;
}

/** The ending by the compiler's options. Node needs `.js`, which some bundlers cannot trace back to a `.ts` file. */
export function extensionFor(options: ts.CompilerOptions = {}): ImportExtension {
  if (options.rewriteRelativeImportExtensions) return '.ts';
  return options.noEmit && options.moduleResolution === ts.ModuleResolutionKind.Bundler ? '' : '.js';
}

/** The ending that a file's own relative imports have. Nothing if it has none. */
export function extensionIn(file: ts.SourceFile): ImportExtension | undefined {
  const specifiers = file.statements.filter(ts.isImportDeclaration).map(({ moduleSpecifier }) => moduleSpecifier);
  const relative = specifiers.filter(ts.isStringLiteral).filter(({ text }) => /^\.(?!.*\.json$)/.test(text));
  if (relative.length === 0) return undefined;
  if (relative.some(({ text }) => /\.[cm]?js$/.test(text))) return '.js';
  return relative.some(({ text }) => /\.[cm]?ts$/.test(text)) ? '.ts' : '';
}
