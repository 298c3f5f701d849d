// One declaration file for each source file, since the generator tells Tenon's parts apart by their folders.
// Only those are written that the entry points' types reach once `@internal` members are gone.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { libraryEntries, ROOT } from './manifest.js';

/** The errors take a `cause`, which a project with an older `target` has no type for. */
const ENTRY_HEADER = '/// <reference lib="es2022.error" />\n';

/** Writes the declarations into a folder that stands for dist/. Checking types is left to `npm run lint`. */
export function emitDeclarations(folder) {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const own = { outDir: folder, emitDeclarationOnly: true, noCheck: true };
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT, own);
  const entries = libraryEntries.map(({ source }) => source);
  const program = ts.createProgram(entries, options);
  const reached = new Set(entries);

  for (const source of reached) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (file, text) => {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, entries.includes(source) ? ENTRY_HEADER + text : text);
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) reached.add(resolve(dirname(source), fileName.replace(/\.js$/, '.ts')));
      }
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
}
