import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { CommandContext } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { formatDiagnostic } from '../diagnostic.js';
import { generate } from '../generate/generate.js';

/** The new content of each file, or nothing for one that is to go. */
export type FileEdits = Map<string, string | Buffer | undefined>;

/** Writes the files and generates. If generating fails, the files are restored. */
export function writeAndGenerate(files: FileEdits, configFile: string, context: CommandContext): void {
  const undo: (() => void)[] = [];
  try {
    for (const [file, content] of files) {
      const earlier = existsSync(file) ? readFileSync(file) : undefined;
      const folder = mkdirSync(dirname(file), { recursive: true });
      if (folder !== undefined) undo.unshift(() => rmSync(folder, { recursive: true }));
      put(file, content);
      undo.unshift(() => put(file, earlier));
    }
    // This mode freezes nothing, so other roots' versions stay open.
    const { isGenerated, diagnostics } = generate({ configFile, mode: 'watch' });
    const lines = diagnostics.map(diagnostic => formatDiagnostic(diagnostic, context.directory));
    if (!isGenerated)
      throw new CommandError(['The code could not be generated, so nothing was written:', ...lines].join('\n'));
    lines.forEach(line => context.error(line));
  } catch (error) {
    undo.forEach(step => step());
    throw error;
  }
}

function put(file: string, content: string | Buffer | undefined): void {
  if (content === undefined) rmSync(file, { force: true });
  else writeFileSync(file, content);
}
