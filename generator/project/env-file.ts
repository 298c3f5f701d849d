import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import { CommandError } from '../command/command-errors.js';

/** An unquoted value up to the end of its password: in a URL's login or parameters, or in a variable of its own. */
const PASSWORD = /^(?:\w+=[\w:+]+:\/\/(?:\S*[?&]password=\S*|\S*@)|\w*PASSWORD=(?!["'`])\S+)/;

const QUOTED = /\s*("[^"]*"|'[^']*'|`[^`]*`)(?:#.*)?/.source;
const UNQUOTED = /(?!\s*["'`])(.*?)/.source;
/** A variable, a comment or an empty line. The last group takes any other line. Here `\s` is a blank within a line. */
const LINE = new RegExp(
  String.raw`^\s*(?:(?:export\s+)?([\w.-]+)\s*=(?:${QUOTED}|${UNQUOTED})(?:\s+#.*|\s*)|#.*|(.*))$`.replaceAll(
    '\\s',
    '[^\\S\\n]',
  ),
  'gm',
);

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
  if (!found || found.isDirectory()) return {};
  const text = decodeText(readFileSync(file), file);
  // Node gets one well-formed variable at a time. It would cut a value short or drop later lines, and say nothing.
  const variables = [...text.matchAll(LINE)].flatMap(({ 1: name, 2: quoted, 3: unquoted, 4: other, index }) => {
    if (other) {
      throw new CommandError(
        `Line ${text.slice(0, index).split('\n').length} of ${file} is not NAME=value. Correct it, or start it with "#". ` +
          'A quoted value ends at the next quote of its kind, which a backslash does not escape.',
      );
    }
    if (name === undefined) return [];
    // The text has no NUL, so one can stand for a `#` that must not start a comment.
    const line = `${name}=${quoted ?? unquoted!.trim()}\n`.replace(PASSWORD, secret => secret.replaceAll('#', '\0'));
    return Object.entries(parseEnv(line));
  });
  return Object.fromEntries(variables.map(([name, value]) => [name, value!.replaceAll('\0', '#')]));
}
