import { type FSWatcher, watch } from 'node:fs';
import type { Terminal } from '../command/command-context.js';
import { isSystemError } from '../command/command-errors.js';
import { generate } from './generate.js';
import { report } from './report.js';

/** Editors save a file in several steps, and tools save several files at once. */
const SETTLE_MS = 60;
/** Sources, configuration, and names with no extension, which are folders. */
const RELEVANT = /\.([cm]?tsx?|json|sql)$|^[^.]*$/;

/** Generates now and after every change, until the returned function is called. */
export function watchProject(configFile: string, terminal: Terminal): () => void {
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;
  let lastDiagnostics: string | undefined;

  function schedule(): void {
    clearTimeout(timer);
    timer = setTimeout(run, SETTLE_MS);
  }

  // Each folder is watched alone, since a recursive watch on Linux would walk all of node_modules.
  function watchFolder(folder: string): FSWatcher[] {
    try {
      const watcher = watch(folder, (_event, name) => RELEVANT.test(name ?? '') && schedule());
      return [watcher.on('error', schedule)];
    } catch (error) {
      if (isSystemError(error) && error.code === 'ENOENT') return [];
      throw error;
    }
  }

  function run(): void {
    try {
      const result = generate({ configFile, mode: 'watch' });
      // All watchers are opened anew, since the watcher of a folder that was replaced reports nothing.
      const earlier = watchers;
      watchers = result.listFolders().flatMap(watchFolder);
      earlier.forEach(watcher => watcher.close());
      const diagnostics = JSON.stringify(result.diagnostics);
      const hasNews = diagnostics !== lastDiagnostics || result.written.length + result.removed.length > 0;
      lastDiagnostics = diagnostics;
      if (hasNews) report(result, 'watch', terminal);
    } catch (error) {
      if (!isSystemError(error) || watchers.length === 0) throw error;
      terminal.error(`error: ${error.message}`);
    }
  }

  run();
  return () => {
    clearTimeout(timer);
    watchers.forEach(watcher => watcher.close());
  };
}
