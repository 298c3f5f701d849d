// Runs the spec files in the folders given, or else those of `npm test`, dealt out to one Mocha process for each core.
// Each process starts its own servers. `--long` runs the long specs instead, and other arguments go to Mocha.
import { join, sep } from 'node:path';
import { PROCESSES, runAll, specsIn } from './mocha-runs.js';

/** Each of these has an npm script of its own. */
const SLOW_FOLDERS = ['faults', 'clusters', 'soak', 'integration'].map(name => join('spec', name));
/** With these, `npm test` would take over five minutes on two slow cores. */
const LONG_SPECS = [
  'docs/blocks',
  'docs/tutorial',
  'conformance/unit-of-work/concurrency',
  'conformance/query/stream-memory',
  'conformance/origins/import-memory',
  'generator/strict-compile',
  'conformance/differential/builds',
  'unit/parser-fuzz',
].map(name => join('spec', `${name}.spec.ts`));

const isFolder = argument => argument.startsWith('spec/');
const folders = process.argv.slice(2).filter(isFolder);
const options = process.argv.slice(2).filter(argument => !isFolder(argument) && argument !== '--long');
const isEveryday = file => !LONG_SPECS.includes(file) && !SLOW_FOLDERS.some(folder => file.startsWith(folder + sep));

const usual = process.argv.includes('--long') ? LONG_SPECS : specsIn('spec').filter(isEveryday);
const files = folders.length > 0 ? folders.flatMap(specsIn) : usual;
if (files.length === 0) throw new Error(`There is no spec file in ${folders.join(' or ')}.`);
const shares = Math.min(PROCESSES, files.length);

console.log(`Running ${files.length} spec files in ${shares} processes. Each reports when it ends.`);
await runAll(
  Array.from({ length: shares }, (_, share) => ({
    args: [...files.filter((_, index) => index % shares === share), ...options],
  })),
);
