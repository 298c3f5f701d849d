import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { decodeText } from '../../lib/migrations/files/decode-text.js';

/**
 * Runs `work` with the variables of each folder's `.env` in `process.env`, where the project's code looks for them.
 * A variable that is set already wins, and `overrides` win over all.
 */
export async function withEnvironment<T>(
  folders: readonly string[],
  work: () => Promise<T>,
  overrides: Readonly<Record<string, string>> = {},
): Promise<T> {
  const fromFiles = folders.toReversed().flatMap(folder => Object.entries(readVariables(join(folder, '.env'))));
  const unset = fromFiles.filter(([name]) => process.env[name] === undefined);
  const added = { ...Object.fromEntries(unset), ...overrides };
  const before = Object.keys(added).map(name => [name, process.env[name]] as const);
  Object.assign(process.env, added);
  try {
    return await work();
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

function readVariables(file: string): Record<string, string> {
  // A Python environment is often a folder of this name, and a secret store may serve it as a pipe.
  const found = statSync(file, { throwIfNoEntry: false });
  return found && !found.isDirectory() ? parse(decodeText(readFileSync(file), file, /^\s*#/)) : {};
}
