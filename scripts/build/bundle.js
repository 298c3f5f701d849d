// Node spends more time on finding and linking a module than on running it, so the library ships as a few large ones.
// All entry points and the command come from one graph: each class and registry exists once.
import { chmodSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { lazyEntries, lazyModule, writeLoaders } from './lazy-modules.js';
import { licences } from './licences.js';
import { commandEntries, libraryEntries, manifest, ROOT } from './manifest.js';

/** Small packages that every import needs. Apart, they would take longer to find than to load. */
const INLINED = new Set(manifest.inlinedDependencies);

/** The stale check requires it by its path. */
const SOURCE_READER = { name: 'generator/stale-check/source-reader', source: 'generator/stale-check/source-reader.ts' };

const lazyIn = folder =>
  lazyEntries.map(({ source }) => source).filter(source => source.startsWith(join(ROOT, folder)));

/** Each holds what its sources import and no earlier one has. */
const CHUNKS = {
  core: [join(ROOT, 'lib/index.ts')],
  runtime: [join(ROOT, 'lib/runtime-v1.ts')],
  adapters: lazyIn('lib/databases'),
  migrations: lazyIn('lib/migrations'),
};

/** An application needs one adapter. So each stays in its entry point, and only what an engine's share is joined. */
function adapterChunk(id) {
  const [, engine, ownFolder] = /lib.databases.(?!shared)(\w+).(drivers[\\/][\w-]+[\\/])?/.exec(id) ?? [];
  if (!engine) return 'runtime';
  return ownFolder ? null : `${engine}-driver`;
}

function sharedChunks() {
  const chunkOf = new Map();
  const plugin = {
    name: 'shared-chunks',
    buildEnd() {
      const claim = (id, chunk) => {
        if (chunkOf.has(id) || !isAbsolute(id)) return;
        chunkOf.set(id, chunk);
        for (const imported of this.getModuleInfo(id).importedIds) claim(imported, chunk);
      };
      for (const [chunk, sources] of Object.entries(CHUNKS)) for (const source of sources) claim(source, chunk);
    },
  };
  const nameOf = id => (chunkOf.get(id) === 'adapters' ? adapterChunk(id) : chunkOf.get(id));
  const groups = [...['core', 'runtime'].map(name => ({ name, test: id => nameOf(id) === name })), { name: nameOf }];
  return { plugin, groups };
}

/** Writes the JavaScript of the package into a folder that stands for dist/, and gives its chunks. */
export async function bundle(folder) {
  const { plugin, groups } = sharedChunks();
  const { output } = await build({
    cwd: ROOT,
    input: Object.fromEntries(
      [...libraryEntries, ...commandEntries, ...lazyEntries, SOURCE_READER].map(({ name, source }) => [name, source]),
    ),
    platform: 'node',
    external: id => !id.startsWith('.') && !isAbsolute(id) && !INLINED.has(id),
    plugins: [lazyModule, plugin],
    tsconfig: join(ROOT, 'tsconfig.json'),
    transform: { target: 'es2022' },
    optimization: { inlineConst: false },
    checks: { pluginTimings: false },
    onLog: (level, log, report) => report(level === 'warn' ? 'error' : level, log),
    output: {
      dir: folder,
      format: 'esm',
      chunkFileNames: 'chunks/[name].js',
      codeSplitting: { groups },
      // One other character doubles the size of the text that V8 parses.
      charset: 'ascii',
      keepNames: true,
      minifyInternalExports: false,
      comments: { jsdoc: false },
    },
  });
  writeLoaders(folder);
  writeFileSync(join(folder, 'THIRD-PARTY-LICENSES.md'), licences(INLINED));
  for (const { name } of commandEntries) chmodSync(join(folder, `${name}.js`), 0o755);
  return output;
}
