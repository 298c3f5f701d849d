import { resolve } from 'node:path';
import { ts } from 'ts-morph';
import type { Diagnostics, Location } from '../diagnostic.js';
import { ClassReference, type ExportedName } from './declarations.js';

export function locationAt(file: ts.SourceFile, position: number): Location {
  const { line, character } = file.getLineAndCharacterOfPosition(position);
  return { file: resolve(file.fileName), line: line + 1, column: character + 1 };
}

export function locationOf(node: ts.Node): Location {
  return locationAt(node.getSourceFile(), node.getStart());
}

/** A node's text, short enough for a one-line message. */
export function excerpt(node: ts.Node): string {
  const text = node.getText().replace(/\s+/g, ' ');
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

/** Answers what a name in the source stands for. One serves all the readers of a program. */
export class Symbols {
  readonly checker: ts.TypeChecker;
  /** Set when a type did not resolve. Loading the project's global declarations may resolve it. */
  needsGlobals = false;
  readonly #classes = new Map<string, ts.ClassLikeDeclaration>();

  readonly #exports = new Map<ts.SourceFile, Map<ts.Symbol, string>>();

  constructor(
    readonly program: ts.Program,
    readonly diagnostics: Diagnostics,
  ) {
    this.checker = program.getTypeChecker();
  }

  /** The symbol behind a name, past every import and re-export. */
  resolve(node: ts.Node): ts.Symbol | undefined {
    const symbol = ts.isShorthandPropertyAssignment(node.parent)
      ? this.checker.getShorthandAssignmentValueSymbol(node.parent)
      : this.checker.getSymbolAtLocation(node);
    return symbol && this.#original(symbol);
  }

  /** What is wrong with a name that is imported, but stands for nothing. */
  importProblem(node: ts.Node): string | undefined {
    const declaration = this.checker.getSymbolAtLocation(node)?.declarations?.[0];
    const from = ts.findAncestor(declaration, ts.isImportDeclaration)?.moduleSpecifier;
    if (!from || this.resolve(node)?.declarations?.length) return undefined;
    return `${excerpt(node)} cannot be found in ${from.getText()}. Check that the file exists, and exports it.`;
  }

  /** The name that Tenon itself gives the symbol, if it is one of Tenon's. */
  tenonName(symbol: ts.Symbol | undefined): string | undefined {
    const file = symbol?.declarations?.[0]?.getSourceFile().fileName;
    return file !== undefined && tenonFolderOf(file) !== undefined ? symbol?.name : undefined;
  }

  reference(declaration: ts.ClassLikeDeclaration): ClassReference {
    const id = `${declaration.getSourceFile().fileName}:${declaration.pos}`;
    this.#classes.set(id, declaration);
    return new ClassReference(id, declaration.name?.text ?? 'default');
  }

  classOf(reference: ClassReference): ts.ClassLikeDeclaration {
    return this.#classes.get(reference.id)!;
  }

  /** The name under which a symbol's own file exports it. */
  exportOf(symbol: ts.Symbol, file: ts.SourceFile): ExportedName | undefined {
    if (!this.#exports.has(file)) {
      const module = this.checker.getSymbolAtLocation(file);
      const exported = module ? this.checker.getExportsOfModule(module) : [];
      this.#exports.set(file, new Map(exported.reverse().map(entry => [this.#original(entry), entry.name])));
    }
    const name = this.#exports.get(file)?.get(symbol);
    return name === undefined ? undefined : { file: resolve(file.fileName), name };
  }

  #original(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }
}

const isTenonByFolder = new Map<string, boolean>();

/** The folder of Tenon's `lib` that a file lies in, such as `decorators`: in its sources or its build, wherever installed. */
export function tenonFolderOf(file: string): string | undefined {
  const [, root, folder] = /^(.*)\/lib\/([^/]+)\/.+$/.exec(file) ?? [];
  if (root === undefined) return undefined;
  if (!isTenonByFolder.has(root)) {
    const manifest = ts.sys.readFile(`${root.replace(/\/dist$/, '')}/package.json`);
    isTenonByFolder.set(root, /"name":\s*"tenon-orm"/.test(manifest ?? ''));
  }
  return isTenonByFolder.get(root) ? folder : undefined;
}
