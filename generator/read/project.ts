import { dirname, join, resolve } from 'node:path';
import { ts } from 'ts-morph';
import { type Diagnostics, startOf } from '../diagnostic.js';
import { readText } from '../files.js';
import { locationAt } from './symbols.js';

export interface SourceProject {
  readonly configFile: string;
  readonly options: ts.CompilerOptions;
  readonly files: readonly string[];
  /** The folders that `include` covers, those with no source yet too. */
  readonly listFolders: () => string[];
}

function foldersUnder(folder: string): string[] {
  const inner = ts.sys.getDirectories(folder).filter(name => name !== 'node_modules' && !name.startsWith('.'));
  return [folder, ...inner.flatMap(name => foldersUnder(join(folder, name)))];
}

// Unknown options and their values are the business of the user's own compiler, which may be another version.
const IGNORED_CODES = new Set([5023, 5024, 5025, 6046, 18002, 18003]);

/** The file that `--project` names, or else the nearest tsconfig.json at or above the directory. */
export function findConfigFile(directory: string, project?: string): string {
  if (project === undefined) {
    return ts.findConfigFile(directory, file => ts.sys.fileExists(file)) ?? join(directory, 'tsconfig.json');
  }
  const path = resolve(directory, project);
  return ts.sys.directoryExists(path) ? join(path, 'tsconfig.json') : path;
}

/** `tsc --init` writes this target, and the program then fails with no more than "Invalid or unexpected token". */
export function checkTarget({ configFile, options }: SourceProject, diagnostics: Diagnostics): void {
  const compiles = !options.noEmit && !options.emitDeclarationOnly;
  if (!compiles || options.target !== ts.ScriptTarget.ESNext || options.experimentalDecorators) return;
  const message = 'With the target "esnext", tsc leaves decorators as they are, and Node cannot run them.';
  diagnostics.warn(startOf(configFile), `${message} Set "target" to "es2022".`);
}

/** The project of a tsconfig file, followed by those that it references. */
export function loadProjects(configFile: string, diagnostics: Diagnostics, seen = new Set<string>()): SourceProject[] {
  if (seen.has(configFile)) return [];
  seen.add(configFile);
  const text = readText(configFile);
  if (text === undefined) {
    diagnostics.error(startOf(configFile), 'This file does not exist. Name your tsconfig file with --project.');
    return [];
  }
  const source = ts.parseJsonText(configFile, text);
  const parsed = ts.parseJsonSourceFileConfigFileContent(source, ts.sys, dirname(configFile), undefined, configFile);
  const [problem] = ts.getConfigFileParsingDiagnostics(parsed).filter(({ code }) => !IGNORED_CODES.has(code));
  if (problem) {
    const at = problem.file ? locationAt(problem.file, problem.start ?? 0) : startOf(configFile);
    diagnostics.error(at, ts.flattenDiagnosticMessageText(problem.messageText, ' '));
    return [];
  }
  const listFolders = (): string[] => Object.keys(parsed.wildcardDirectories ?? {}).flatMap(foldersUnder);
  const project = { configFile, options: parsed.options, files: parsed.fileNames, listFolders };
  // A solution file, as Vite's templates have it, holds no source of its own.
  const references = project.files.length > 0 ? [] : (parsed.projectReferences ?? []);
  const referenced = references.map(reference => ts.resolveProjectReferencePath(reference));
  return [project, ...referenced.flatMap(file => loadProjects(file, diagnostics, seen))];
}
