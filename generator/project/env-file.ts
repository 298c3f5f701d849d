import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import { CommandError } from '../command/command-errors.js';

/** An unquoted value up to the end of its password: in a URL's login or parameters, or in a variable of its own. */
const PASSWORD =
  /^[ \t]*(?:export +)?(?:\w+ *= *[\w:+]+:\/\/(?:\S*[?&]password=\S*|\S*@)|\w*PASSWORD *=(?: +(?!#))?(?!["'`])\S+)/gm;

// Node 20 takes these blanks for part of a name or value: tabs around a name or before a comment, and indentation.
const TABS = /(?<=^[\w.\t -]+=?)\t+|\t+(?=#|$)/gm;
const INDENTATION = /^[ \t]+(?=#|$|[\w. -]+=)/gm;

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
  const text = decodeText(readFileSync(file), file).replace(TABS, ' ').replace(INDENTATION, '');
  // The text has no NUL, so one can stand for a `#` that must not start a comment.
  const variables = Object.entries(parseEnv(`${text.replace(PASSWORD, secret => secret.replaceAll('#', '\0'))}\n`));
  // Node 20 joins a line with no `=` to the next name, and so would lose that variable.
  if (variables.some(([name]) => /\s/.test(name))) {
    throw new CommandError(`${file} has a line that is not NAME=value. Correct it, or start it with "#".`);
  }
  return Object.fromEntries(variables.map(([name, value]) => [name, value!.replaceAll('\0', '#')]));
}
