// Node spends more time on finding and linking a module than on running it, so the library ships as a few large ones.
// All entry points and the command come from one graph: each class and registry exists once.
import { chmodSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { isLazyBuiltIn, lazyBuiltIns } from './lazy-built-ins.js';
import { licences } from './licences.js';
import { commandEntries, libraryEntries, manifest, ROOT } from './manifest.js';
import { quickLoading } from './quick-loading.js';

/** Small packages that every import needs. Apart, they would take longer to find than to load. */
const INLINED = new Set(manifest.inlinedDependencies);

/** Each chunk holds what its entry point loads and no earlier chunk has. */
const EAGER_CHUNKS = { core: 'lib/index.ts', runtime: 'lib/runtime-v1.ts' };

/**
 * The drivers' adapters go with the list that imports them lazily; only the drivers' own packages stay lazy. A tool
 * that compiles ESM for require(), as tsx does, leaves import() to Node, which would load the library a second time.
 */
const DRIVER_LIST = /[\\/]lib[\\/]databases[\\/]\w+[\\/]drivers\.ts$/;

function eagerChunks() {
  const chunkOf = new Map();
  const plugin = {
    name: 'eager-chunks',
    buildEnd() {
      const claim = (id, chunk) => {
        if (chunkOf.has(id) || !(isAbsolute(id) || isLazyBuiltIn(id))) return;
        chunkOf.set(id, chunk);
        const { importedIds, dynamicallyImportedIds } = this.getModuleInfo(id);
        const adapters = DRIVER_LIST.test(id) ? dynamicallyImportedIds : [];
        for (const imported of [...importedIds, ...adapters]) claim(imported, chunk);
      };
      for (const [chunk, source] of Object.entries(EAGER_CHUNKS)) claim(join(ROOT, source), chunk);
    },
  };
  const groups = Object.keys(EAGER_CHUNKS).map(name => ({ name, test: id => chunkOf.get(id) === name }));
  return { plugin, groups };
}

/** Writes the JavaScript of the package into a folder that stands for dist/, and gives its chunks. */
export async function bundle(folder) {
  const { plugin, groups } = eagerChunks();
  const { output } = await build({
    cwd: ROOT,
    input: Object.fromEntries([...libraryEntries, ...commandEntries].map(({ name, source }) => [name, source])),
    platform: 'node',
    external: id => !id.startsWith('.') && !isAbsolute(id) && !INLINED.has(id) && !isLazyBuiltIn(id),
    plugins: [lazyBuiltIns, plugin, quickLoading(Object.keys(EAGER_CHUNKS))],
    tsconfig: join(ROOT, 'tsconfig.json'),
    transform: { target: 'es2022' },
    optimization: { inlineConst: false },
    checks: { ineffectiveDynamicImport: false, pluginTimings: false },
    onLog: (level, log, report) => report(level === 'warn' ? 'error' : level, log),
    output: {
      dir: folder,
      format: 'esm',
      chunkFileNames: 'chunks/[name].js',
      codeSplitting: { groups },
      keepNames: true,
      minifyInternalExports: false,
      comments: { jsdoc: false },
    },
  });
  writeFileSync(join(folder, 'THIRD-PARTY-LICENSES.md'), licences(INLINED));
  for (const { name } of commandEntries) chmodSync(join(folder, `${name}.js`), 0o755);
  return output;
}
