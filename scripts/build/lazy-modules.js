// The library's own code that loads on first use. Each `*.lazy.ts` file in lib/ lists some, and the package has one
// module for all of those lists, `#lazy`, in two forms between which `imports` in package.json chooses. A tool that
// compiles ESM for require(), as tsx does, leaves import() to Node, which would load the library a second time.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from './manifest.js';

const LOADER = /^export const (\w+) = \(\) =>\s+import\('(.+)\.js'\);$/gm;

const isLoaderList = id => /\.lazy\.[jt]s$/.test(id);

export const lazyModule = {
  name: 'lazy-module',
  resolveId: id => (isLoaderList(id) ? { id: '#lazy', external: true } : null),
};

/** `name` is the path in dist/ without an extension. */
export const lazyEntries = readdirSync(join(ROOT, 'lib'), { recursive: true })
  .filter(isLoaderList)
  .sort()
  .map(list => join(ROOT, 'lib', list))
  .flatMap(list =>
    [...readFileSync(list, 'utf8').matchAll(LOADER)].map(([, loader, path]) => ({
      loader,
      name: `lazy/${loader}`,
      source: join(dirname(list), `${path}.ts`),
    })),
  );

export function writeLoaders(folder) {
  const write = (file, line) => writeFileSync(join(folder, 'lazy', file), lazyEntries.map(line).join(''));
  write('index.js', ({ loader }) => `export const ${loader} = () => import('./${loader}.js');\n`);
  write('index.cjs', ({ loader }) => `exports.${loader} = async () => require('./${loader}.js');\n`);
}
