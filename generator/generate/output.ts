// Compares what was emitted with the disk, so that as few files as possible are touched.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type Diagnostics, startOf } from '../diagnostic.js';
import { type Changes, entriesOf, type Files, isGenerated, readText } from '../files.js';

/** What `textHash` gives, as generated code spells it. */
const TEXT_HASH = /'text-hash:[\da-f]{8}'/g;

export interface Plan extends Changes {
  /** Files that are up to date but for the hashes of their sources' text, as after an edit of a comment. */
  readonly refresh: Files;
}

/** The generator's own files of one kind, in a folder and in `depth` levels below it. */
export function generatedFilesIn(folder: string, ending: '.ts' | '.sql', depth = 0): string[] {
  return entriesOf(folder).flatMap(entry => {
    const path = join(folder, entry.name);
    if (entry.isDirectory())
      return depth > 0 && entry.name !== 'node_modules' ? generatedFilesIn(path, ending, depth - 1) : [];
    const isOfKind = entry.isFile() && path.endsWith(ending) && !path.endsWith('.d.ts');
    return isOfKind && isGenerated(readText(path) ?? '') ? [path] : [];
  });
}

/** What differs between the wanted files and the disk. `existing` are the files of earlier runs. */
export function planChanges(wanted: Files, existing: readonly string[], diagnostics: Diagnostics): Plan {
  const write: Files = new Map();
  const refresh: Files = new Map();
  for (const [file, text] of wanted) {
    const found = readText(file);
    const isUsers =
      found === undefined ? statSync(file, { throwIfNoEntry: false }) : found.trim() && !isGenerated(found);
    if (isUsers) {
      diagnostics.error(
        startOf(file),
        'Tenon did not generate this, and would overwrite it. Move it, or set "output" in @Db.',
      );
    }
    // Git may have checked the file out with CRLF.
    const [before, after] = [found?.replaceAll('\r\n', '\n'), text.replaceAll('\r\n', '\n')];
    if (before?.replace(TEXT_HASH, '') !== after.replace(TEXT_HASH, '')) write.set(file, text);
    else if (before !== after) refresh.set(file, text);
  }
  return { write, refresh, remove: [...new Set(existing)].filter(file => !wanted.has(file)) };
}

/** Whether git ignores a file, which need not exist. Outside a repository nothing is ignored. */
export function isGitIgnored(file: string, directory: string): boolean {
  return spawnSync('git', ['check-ignore', '--quiet', '--', file], { cwd: directory, stdio: 'ignore' }).status === 0;
}
