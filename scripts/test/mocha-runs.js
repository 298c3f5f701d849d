// Runs Mocha several times, in one process for each core, and adds up the totals.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const TOTALS = /^(\d+) passed, (\d+) failed, (\d+) skipped\n/m;

export const PROCESSES = Math.min(availableParallelism(), 4);

export function specsIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter(file => file.endsWith('.spec.ts') && !file.includes('.tmp'))
    .map(file => join(folder, file))
    .sort();
}

/** The entries of `parts` that the command line names, or else all. */
export function selectParts(parts) {
  const titles = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  return titles.map(title => {
    if (!Object.hasOwn(parts, title))
      throw new Error(`The parts are ${Object.keys(parts).join(', ')}, not "${title}".`);
    return [title, parts[title]];
  });
}

/** Installs what is missing, also in the folder `tools` if one is given, and generates the fixtures. */
export function prepareSpecs(tools) {
  const run = (...args) => execFileSync(process.execPath, args, { stdio: 'inherit' });
  run('scripts/install/missing.js');
  if (tools) run('scripts/install/tools.js', tools);
  run('--import', 'tsx', 'spec/support/generate-fixtures.ts');
}

async function runMocha({ title, args, env, node = process.execPath }) {
  const options = { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'inherit'] };
  const child = spawn(node, ['spec/support/mocha.js', ...args], options);
  let output = '';
  child.stdout.setEncoding('utf8').on('data', text => (output += text));
  const [code] = await once(child, 'close');
  const [, ...counts] = TOTALS.exec(output) ?? [];
  process.stdout.write((title ? `-- ${title}` : '') + output.replace(TOTALS, ''));
  // A process that died before its totals, or that found nothing to run, counts as one failure.
  const totals = Number(counts[0]) + Number(counts[1]) > 0 ? counts.map(Number) : [0, 1, 0];
  if (code !== 0 || totals[1] > 0) process.exitCode = 1;
  return totals;
}

/** A run has Mocha's `args`, and may have a `title`, more `env` and another `node`. Each reports when it ends. */
export async function runAll(runs) {
  const waiting = [...runs];
  const results = [];
  const work = async () => {
    while (waiting.length > 0) results.push(await runMocha(waiting.shift()));
  };
  await Promise.all(Array.from({ length: PROCESSES }, work));
  const [passed, failed, skipped] = [0, 1, 2].map(kind => results.reduce((sum, counts) => sum + counts[kind], 0));
  console.log(`${passed} passed, ${failed} failed, ${skipped} skipped`);
}
