// Compares generated code with the project's sources, where the running program has them beside it. A hash of each
// file's text is the quick test. Only a file that fails it is parsed, by the generator's reader, which is slow to load.
import { readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { CodeFile, MigrationFile } from '../../migrations/files/built-in.js';
import { textOf } from '../../migrations/files/decode-text.js';
import { isFolder, listFolder } from '../../migrations/files/read-folder.js';
import type { SqlFile } from '../../migrations/files/sql-file-migration.js';
import type { GeneratedSources, RootDefinition } from '../root/root-definition.js';

export const FINGERPRINT_FORMAT = 2;

/** What `generator/stale-check/source-reader.ts` gives. */
export interface SourceReader {
  declarationFingerprints(file: string, text: string, names: readonly string[]): Map<string, string>;
  isSameMigration(file: CodeFile | SqlFile, text: string): boolean;
}

/** A file that is not as the generator saw it. */
interface Difference {
  /** The file or folder whose time says when it happened. */
  readonly path: string;
  readonly sentence: string;
  /** For an edit, which may be harmless: a sentence for each real change. */
  readonly changes?: (reader: SourceReader) => string[];
}

/** A sentence for each source that the running code has in another form than the generator saw. */
export function changedSources({ sources, migrations = [] }: RootDefinition): string[] {
  if (sources?.format !== FINGERPRINT_FORMAT) return [];
  const running = fileOf(sources.here);
  if (running === undefined) return [];
  const isCompiled = !running.endsWith('.ts');
  const base = isCompiled ? findSource(running, sources) : running;
  if (base === undefined || modifiedAt(base) === undefined) return [];
  const folder = dirname(base);
  // A build from before the edit is old, but its model and its generated code agree.
  const isInBuild = ({ path }: Difference): boolean => {
    const output = join(dirname(running), relative(folder, path)).replace(/\.([cm]?)tsx?$/, '.$1js');
    const builtAt = (output !== path && modifiedAt(output)) || modifiedAt(running);
    return (modifiedAt(path) ?? Infinity) <= (builtAt ?? 0);
  };
  const differences = [
    ...modelDifferences(folder, sources, isCompiled),
    ...migrationDifferences(join(folder, sources.migrations), migrations),
  ].filter(difference => !isCompiled || isInBuild(difference));
  // Where the reader is not installed, nothing shows that an edit is harmless, so it is refused.
  const reader = differences.some(({ changes }) => changes) ? orNothing(() => loadReader(base)) : undefined;
  return differences.flatMap(({ sentence, changes }) => (reader && changes ? changes(reader) : sentence));
}

/** FNV-1a, with either kind of line end. It guards against mistakes only, and `node:crypto` is slow to load. */
export function textHash(source: string): string {
  const text = source.replaceAll('\r\n', '\n');
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return `text-hash:${(hash >>> 0).toString(16).padStart(8, '0')}`;
}

/** Loads it from the Tenon that the project has installed, in a way that no bundler follows. */
function loadReader(base: string): SourceReader {
  const { createRequire } = process.getBuiltinModule('node:module');
  const load = createRequire(createRequire(base).resolve('tenon-orm/runtime-v1'));
  return (load('../generator/stale-check/source-reader.js') as { reader: SourceReader }).reader;
}

/** The file in which a function runs. Neither `import.meta` nor `__filename` compiles for every kind of module. */
function fileOf(here: () => Error): string | undefined {
  const prepare: unknown = Reflect.get(Error, 'prepareStackTrace');
  const limit = Error.stackTraceLimit;
  // `Reflect.set` does not throw where the built-in objects are frozen.
  Reflect.set(Error, 'prepareStackTrace', (_: Error, [site]: NodeJS.CallSite[]) => site?.getFileName());
  Reflect.set(Error, 'stackTraceLimit', 1);
  try {
    const name = here().stack ?? '';
    return name.startsWith('file:') ? fileURLToPath(name) : isAbsolute(name) ? name : undefined;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepare);
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

/** The generated file that a build was made from, in a folder above the build. */
function findSource(running: string, { path, declarations }: GeneratedSources): string | undefined {
  const fingerprints = Object.values(declarations).flatMap(file => Object.values(file));
  for (let folder = dirname(running); ; folder = dirname(folder)) {
    const text = readSource(join(folder, path));
    if (text !== undefined) return fingerprints.every(part => text.includes(part)) ? join(folder, path) : undefined;
    if (folder === dirname(folder)) return undefined;
  }
}

function modelDifferences(folder: string, sources: GeneratedSources, isCompiled: boolean): Difference[] {
  return Object.entries(sources.declarations).flatMap(([file, generated]): Difference | [] => {
    const path = join(folder, file);
    const text = readSource(path);
    // A deployed image may hold only some of the sources.
    if (text === undefined) return isCompiled ? [] : { path, sentence: `${shown(path)} was moved or removed` };
    if (textHash(text) === sources.textHashes?.[file]) return [];
    const changes = (reader: SourceReader): string[] => {
      const names = Object.keys(generated);
      const found = reader.declarationFingerprints(path, text, names);
      return names
        .filter(name => found.get(name) !== generated[name])
        .map(name => `${name} ${found.has(name) ? 'has changed' : 'is no longer'} in ${shown(path)}`);
    };
    return { path, sentence: `${shown(path)} was edited`, changes };
  });
}

function migrationDifferences(folder: string, builtIn: readonly MigrationFile[]): Difference[] {
  const names = orNothing(() => (isFolder(folder) ? listFolder(folder) : undefined))?.groups.flat();
  if (!names) return [];
  const known = builtIn.flatMap<CodeFile | SqlFile>(file => ('sql' in file ? file.sql : file));
  const difference = (name: string, what: string, path = join(folder, name)): Difference => ({
    path,
    sentence: `${shown(join(folder, name))} was ${what}`,
  });
  const added = names.filter(({ name }) => /\.(sql|[cm]?ts)$/i.test(name) && !known.some(file => file.name === name));
  const others = known.flatMap((file): Difference | [] => {
    const text = readSource(join(folder, file.name));
    if (text === undefined)
      return names.some(({ name }) => name === file.name) ? [] : difference(file.name, 'removed', folder);
    if ('text' in file ? text === file.text : textHash(text) === file.fingerprint) return [];
    const edit = difference(file.name, 'edited');
    return { ...edit, changes: reader => (reader.isSameMigration(file, text) ? [] : [edit.sentence]) };
  });
  return [...added.map(({ name }) => difference(name, 'added')), ...others];
}

function readSource(path: string): string | undefined {
  return orNothing(() => textOf(readFileSync(path)));
}

function modifiedAt(path: string): number | undefined {
  return orNothing(() => statSync(path).mtimeMs);
}

/** Gives nothing for what cannot be read, whatever the reason. */
function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function shown(path: string): string {
  return relative(process.cwd(), path);
}
