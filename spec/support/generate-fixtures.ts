// `npm run spec:gen [-- name…]`: generates the models in spec/fixtures, each on its own, so that a broken one stops no other.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generate } from '../../generator/generate/generate.js';
import { report } from '../../generator/generate/report.js';

const specFolder = fileURLToPath(new URL('..', import.meta.url));
const fixtures = join(specFolder, 'fixtures');
const terminal = { directory: process.cwd(), out: console.log, error: console.error };

function sourcesOf(name: string): string[] {
  const folder = join(fixtures, name);
  if (!existsSync(folder)) return [];
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(file => file.endsWith('.ts'));
  return files.sort().map(file => join(folder, file));
}

const named = process.argv.slice(2);
const all = readdirSync(fixtures, { withFileTypes: true }).filter(entry => entry.isDirectory());
for (const name of named.length > 0 ? named : all.map(entry => entry.name)) {
  const files = sourcesOf(name);
  if (files.length === 0) {
    console.error(`spec/fixtures/${name} holds no model.`);
    process.exitCode = 1;
    continue;
  }
  const result = generate({ configFile: join(specFolder, 'tsconfig.json'), mode: 'amend', files });
  report(result, 'amend', terminal);
  if (!result.ok) process.exitCode = 1;
}
