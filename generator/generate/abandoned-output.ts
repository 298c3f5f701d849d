// Finds generated code in a folder that its root no longer writes to. Left there, it would still compile and run.
import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { ts } from 'ts-morph';
import type { CheckedRoot } from '../check/model/checked-model.js';
import type { Diagnostics } from '../diagnostic.js';
import { entriesOf, isGenerated, readText } from '../files.js';
import { generatedFilesIn } from './output.js';

/** The files to remove. Their folders are looked for among `sources`, and at the default place of the output. */
export function abandonedOutput(
  roots: readonly CheckedRoot[],
  sources: readonly string[],
  wanted: ReadonlyMap<string, string>,
  diagnostics: Diagnostics,
): string[] {
  const outputs = new Set([
    ...sources.filter(file => basename(file) === 'index.ts').map(file => resolve(dirname(file))),
    ...roots.map(root => join(dirname(root.declaration.at.file), 'generated')),
  ]);
  const isLeftOver = (file: string): boolean => !wanted.has(file) && isMarked(file);
  const folders = new Set([...outputs].filter(output => isMarked(join(output, 'index.ts'))).flatMap(rootFoldersOf));

  return [...folders].flatMap(folder => {
    const root = isLeftOver(join(folder, 'base.ts')) && ownerOf(folder, roots);
    // A root that no longer shares its output has not moved.
    if (!root || (root.outputFolder === dirname(folder) && isSharedOutput(root.outputFolder))) return [];
    const { name, at } = root.declaration;
    const shown = (path: string): string => JSON.stringify(relative(dirname(at.file), path) || '.');
    const moved = `The output of ${name} has moved from ${shown(folder)} to ${shown(root.outputFolder)}.`;
    diagnostics.warn(at, `${moved} Import from there.`);
    return [
      ...generatedFilesIn(folder, '.ts'),
      ...generatedFilesIn(join(folder, 'entities'), '.ts'),
      ...(isSharedOutput(dirname(folder)) ? [join(dirname(folder), 'index.ts')] : []),
    ];
  });
}

function isMarked(file: string): boolean {
  return isGenerated(readText(file) ?? '');
}

/** Roots that share an output each have a folder in it. */
function isSharedOutput(folder: string): boolean {
  return isMarked(join(folder, 'index.ts')) && !existsSync(join(folder, 'base.ts'));
}

function rootFoldersOf(output: string): string[] {
  return isSharedOutput(output) ? entriesOf(output).map(entry => join(output, entry.name)) : [output];
}

/** A root of another tsconfig file may have its output here, so the base's name and the entities must both fit. */
function ownerOf(folder: string, roots: readonly CheckedRoot[]): CheckedRoot | undefined {
  const [, base] = /^export abstract class (\S+)/m.exec(readText(join(folder, 'base.ts')) ?? '') ?? [];
  const classFiles = generatedFilesIn(join(folder, 'entities'), '.ts')
    .flatMap(sourcesImportedBy)
    .filter(file => !isMarked(file));
  // With no such file left, the model itself has moved away from its output.
  const fitting = roots.filter(
    ({ declaration }) => classFiles.length === 0 || declaration.entities.some(({ at }) => classFiles.includes(at.file)),
  );
  const stillExtends = ({ declaration }: CheckedRoot): boolean =>
    [...(readText(declaration.at.file) ?? '').matchAll(/\bextends\s+([^\s{<]+)/g)].some(([, name]) => name === base);
  return fitting.find(({ declaration }) => base === `${declaration.name}Base`) ?? fitting.find(stillExtends);
}

function sourcesImportedBy(file: string): string[] {
  const options = { module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler };
  return ts
    .preProcessFile(readText(file) ?? '')
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .flatMap(({ fileName }) => ts.resolveModuleName(fileName, file, options, ts.sys).resolvedModule ?? [])
    .map(({ resolvedFileName }) => resolve(resolvedFileName));
}
