import { dirname, resolve } from 'node:path';
import { ts } from 'ts-morph';
import { isGenerated } from '../files.js';
import { createHost, optionsOf } from '../read/compiler-program.js';
import type { SourceProject } from '../read/project.js';
import { tenonFolderOf } from '../read/symbols.js';

/** The project's own sources and no more: enough to follow a name, and quick to load. */
export function sourceProgram(project: SourceProject): ts.Program {
  const options = { ...optionsOf(project), types: [], noLib: true };
  const own = new Set(project.files);
  const host = createHost(options, (file, read) => {
    const isForeign = !own.has(file) && (file.includes('/node_modules/') || tenonFolderOf(file) !== undefined);
    const text = isForeign ? '' : read();
    return text && isGenerated(text) ? '' : text;
  });
  return ts.createProgram({ rootNames: project.files, options, host });
}

/** The project with all its types. `overlay` takes the place of files on disk, and the rest keep their nodes in `sources`. */
export function typedProgram(
  project: SourceProject,
  sources: ts.Program,
  overlay: ReadonlyMap<string, string>,
): ts.Program {
  const options = optionsOf(project);
  const host = createHost(options, (file, read) => overlay.get(resolve(file)) ?? read());
  const folders = new Set([...overlay.keys()].flatMap(foldersAbove));
  return ts.createProgram({
    rootNames: project.files,
    options,
    host: {
      ...host,
      fileExists: file => overlay.has(resolve(file)) || host.fileExists(file),
      directoryExists: folder => folders.has(resolve(folder)) || ts.sys.directoryExists(folder),
      getSourceFile: (file, settings) => {
        const known = overlay.has(resolve(file)) ? undefined : sources.getSourceFile(file);
        return known?.text ? known : host.getSourceFile(file, settings);
      },
    },
  });
}

function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}
