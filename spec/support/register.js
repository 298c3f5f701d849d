// Loads TypeScript with the specs' tsconfig, which maps `tenon-orm` to lib/. Child processes inherit the choice.
import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

process.env.TSX_TSCONFIG_PATH = fileURLToPath(new URL('../tsconfig.json', import.meta.url));
await import('tsx');

const isOtherDriver = process.env.TENON_DRIVER?.split(',').some(name => ['sqlite3', 'node:sqlite'].includes(name));
if (isOtherDriver || process.env.TENON_NEWEST_SQLITE || process.env.TENON_OLDEST_DRIVERS) {
  const finder = new URL('other-drivers.js', import.meta.url).href;
  await import(finder);
  if (!process.env.NODE_OPTIONS?.includes(finder))
    process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --import=${finder}`;
}

// Mocha tries require() first. tsx would then compile lib/ to CommonJS, and load a second copy for each import().
const mochaLoader = createRequire(import.meta.url)('mocha/lib/nodejs/esm-utils.cjs');
mochaLoader.requireOrImport = file => import(isAbsolute(file) ? pathToFileURL(file).href : file);
