// How relative imports end in the files that Tenon writes.
import { ts } from 'ts-morph';
import type { ImportExtension } from './declarations.js';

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
