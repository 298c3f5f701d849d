import { LRUCache } from 'lru-cache';
import { Project, ts } from 'ts-morph';
import { isGenerated } from '../files.js';
import type { SourceProject } from './project.js';
import { tenonFolderOf } from './symbols.js';

/** Where ts-morph serves the standard library's declarations from memory. */
const LIB_FOLDER = '/node_modules/typescript/lib';
const bundled = new Project({ useInMemoryFileSystem: true }).getModuleResolutionHost();

/** The parts of Tenon that a model is written with. */
const MODEL_FOLDERS: ReadonlySet<string> = new Set(['decorators', 'model', 'config']);

// Parsing is most of the work, so watch mode parses only the files that changed.
const parsedFiles = new LRUCache<string, ts.SourceFile>({ max: 20_000 });

/**
 * A program of the root files and what they import. Global declarations (the DOM, `@types`, the project's own)
 * and the rest of Tenon take longer to load than most models, so they come only with `withGlobals`.
 */
export function createProgram(project: SourceProject, rootFiles: readonly string[], withGlobals: boolean): ts.Program {
  const options = { ...optionsOf(project), ...(withGlobals ? {} : { types: [], lib: ['lib.es2022.d.ts'] }) };
  const rootNames = withGlobals ? [...rootFiles, ...project.files] : rootFiles;
  const host = createHost(options, (file, read) => {
    if (!withGlobals && !MODEL_FOLDERS.has(tenonFolderOf(file) ?? 'model')) return '';
    const text = read();
    // Earlier output reads as empty, so that it makes no difference whether it is fresh, stale or missing.
    return text && isGenerated(text) ? '' : text;
  });
  return ts.createProgram({ rootNames, options, host });
}

/** The project's compiler options, with those that reading its types depends on. */
export function optionsOf({ options }: SourceProject): ts.CompilerOptions {
  return { ...options, types: options.types ?? ['*'], strictNullChecks: true, noEmit: true, noLib: false };
}

/** `textOf` says what a file reads as, and `read` gives its true text. */
export function createHost(
  options: ts.CompilerOptions,
  textOf: (file: string, read: () => string | undefined) => string | undefined,
): ts.CompilerHost {
  const host = ts.createCompilerHost(options);
  return {
    ...host,
    jsDocParsingMode: ts.JSDocParsingMode.ParseNone,
    getDefaultLibLocation: () => LIB_FOLDER,
    getDefaultLibFileName: () => `${LIB_FOLDER}/${ts.getDefaultLibFileName(options)}`,
    getSourceFile: (file, settings) => {
      const text = textOf(file, () => (file.startsWith(LIB_FOLDER) ? bundled.readFile(file) : host.readFile(file)));
      return text === undefined ? undefined : parse(file, text, settings);
    },
  };
}

function parse(file: string, text: string, settings: ts.ScriptTarget | ts.CreateSourceFileOptions): ts.SourceFile {
  const key = `${file} ${text === ''} ${JSON.stringify(settings, ['languageVersion', 'impliedNodeFormat'])}`;
  const known = parsedFiles.get(key);
  if (known?.text === text) return known;
  const source = ts.createSourceFile(file, text, settings);
  parsedFiles.set(key, source);
  return source;
}
