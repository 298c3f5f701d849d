// Compares generated code with the project's sources, where the running program has them beside it.
import { readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { MigrationFile } from '../../migrations/files/built-in.js';
import { decodeText } from '../../migrations/files/decode-text.js';
import { isFolder, listFolder } from '../../migrations/files/read-folder.js';
import type { GeneratedSources, RootDefinition } from '../root/root-definition.js';
import { declarationFingerprints, FINGERPRINT_FORMAT } from './fingerprints.js';
import { meaningOf, migrationFingerprint } from './migration-fingerprint.js';

interface Change {
  /** The file or folder whose time says when it happened. */
  readonly path: string;
  readonly sentence: string;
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
  const changes = [
    ...changedDeclarations(folder, sources, isCompiled),
    ...changedMigrations(join(folder, sources.migrations), migrations),
  ];
  // A build from before the change is old, but at one with itself.
  const isInBuild = ({ path }: Change): boolean => {
    const output = join(dirname(running), relative(folder, path)).replace(/\.([cm]?)tsx?$/, '.$1js');
    const builtAt = (output !== path && modifiedAt(output)) || modifiedAt(running);
    return (modifiedAt(path) ?? Infinity) <= (builtAt ?? 0);
  };
  return changes.filter(change => !isCompiled || isInBuild(change)).map(({ sentence }) => sentence);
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

function changedDeclarations(folder: string, { declarations }: GeneratedSources, isCompiled: boolean): Change[] {
  return Object.entries(declarations).flatMap(([file, generated]) => {
    const path = join(folder, file);
    const source = readSource(path);
    // A deployed image may hold only some of the sources.
    if (source === undefined) return isCompiled ? [] : [{ path, sentence: `${shown(path)} was moved or removed` }];
    const names = Object.keys(generated);
    const found = declarationFingerprints(source, names);
    return names
      .filter(name => found.get(name) !== generated[name])
      .map(name => ({
        path,
        sentence: `${name} ${found.has(name) ? 'has changed' : 'is no longer'} in ${shown(path)}`,
      }));
  });
}

function changedMigrations(folder: string, builtIn: readonly MigrationFile[]): Change[] {
  const names = orNothing(() => (isFolder(folder) ? listFolder(folder) : undefined))?.groups.flat();
  if (!names) return [];
  const files = builtIn.flatMap(file => ('sql' in file ? file.sql : []));
  const known = [...files, ...builtIn.flatMap(file => ('sql' in file ? [] : file))];
  const change = (name: string, what: string, path = join(folder, name)): Change => ({
    path,
    sentence: `${shown(join(folder, name))} was ${what}`,
  });
  const added = names.filter(({ name }) => /\.(sql|[cm]?ts)$/i.test(name) && !known.some(file => file.name === name));
  const others = known.flatMap(file => {
    const text = readSource(join(folder, file.name));
    if (text === undefined)
      return names.some(({ name }) => name === file.name) ? [] : change(file.name, 'removed', folder);
    const isSame =
      'text' in file
        ? text === file.text || meaningOf({ ...file, text }).join('\n') === meaningOf(file).join('\n')
        : migrationFingerprint(text) === file.fingerprint;
    return isSame ? [] : change(file.name, 'edited');
  });
  return [...added.map(({ name }) => change(name, 'added')), ...others];
}

function readSource(path: string): string | undefined {
  const bytes = orNothing(() => readFileSync(path));
  // Comments may be in any encoding.
  return bytes && decodeText(bytes, path, /^/);
}

function modifiedAt(path: string): number | undefined {
  return orNothing(() => statSync(path).mtimeMs);
}

/** What cannot be read, for whatever reason, is no evidence of a change. */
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
