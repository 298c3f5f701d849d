// What package.json promises, in terms of the sources.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** `name` is the path without an extension, which is the same under the repository and under dist/. */
function entryAt(built) {
  const name = /dist\/(.+)\.js$/.exec(built)[1];
  return { name, source: join(ROOT, `${name}.ts`) };
}

export const libraryEntries = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([subpath, target]) => ({ specifier: manifest.name + subpath.slice(1), ...entryAt(target.default) }));

export const commandEntries = Object.values(manifest.bin).map(entryAt);
