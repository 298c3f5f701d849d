// A user's project. It installs Tenon and its driver itself, and borrows the compilers and runners.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { condaProgram } from '../../../scripts/install/conda-programs.js';
import type { Case } from './cases.js';
import { filesOn, quickStart } from './quick-start.js';
import { installedVersion, type Release, REPO } from './release.js';
import { run } from './run.js';

const tool = (path: string) => join(REPO, '.ci/consumers/node_modules', path);
const rootTool = (path: string) => join(REPO, 'node_modules', path);

export class Consumer {
  readonly folder: string;
  readonly #env: NodeJS.ProcessEnv;

  constructor(
    private readonly setup: Case,
    private readonly release: Release,
  ) {
    this.folder = mkdtempSync(join(release.folder, 'app-'));
    // What `npm run` and the specs' loader have set would lead back to this repository.
    const isOurs = /^(npm_(?!config_(registry|cache|userconfig)$)|TSX_|NODE_OPTIONS$|INIT_CWD$|DATABASE_URL$|DB_)/;
    const path = process.env.PATH!.split(delimiter).filter(folder => !folder.includes('node_modules'));
    this.#env = {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs.test(name))),
      PATH: [nodeAlone(setup.node, release), tool('pnpm'), ...path].join(delimiter),
      NO_COLOR: '1',
      npm_config_better_sqlite3_local_prebuilds: release.prebuilds,
      npm_config_audit: 'false',
      npm_config_prefer_offline: 'true',
    };
    this.write({
      'package.json': JSON.stringify({
        private: true,
        type: setup.format === 'ESM' ? 'module' : 'commonjs',
        scripts: { 'orm:gen': 'tenon generate' },
      }),
      'tsconfig.json': JSON.stringify({ compilerOptions: compilerOptions(setup), include: ['src'] }),
      // console.log would show an included row as no more than [Post].
      'depth.cjs': "require('node:util').inspect.defaultOptions.depth = 5;",
      ...quickStart(setup.format),
    });
  }

  write(files: Record<string, string>) {
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, file)), { recursive: true });
      writeFileSync(join(this.folder, file), text);
    }
  }

  run(...command: string[]) {
    return run(this.folder, command, this.#env);
  }

  /** Later versions of Node have a driver built in. */
  install() {
    const { node, manager, source } = this.setup;
    const packages = [this.release[source], `@types/node@${node}`];
    if (node === 20) packages.push(`better-sqlite3@${installedVersion('better-sqlite3')}`);
    if (needsVitePlugin(this.setup)) packages.push(`esbuild@${installedVersion('esbuild')}`);
    if (manager === 'npm') return this.run('npm', 'install', ...packages);
    const builds = ['better-sqlite3', 'esbuild', ...(source === 'git' ? [`tenon-orm@${this.release.git}`] : [])];
    const allowBuilds = Object.fromEntries(builds.map(name => [name, true]));
    this.write({ 'pnpm-workspace.yaml': JSON.stringify({ allowBuilds }) });
    return this.run('pnpm', 'add', '--prefer-offline', ...packages);
  }

  compile() {
    const emit = this.setup.runner === 'tsc' ? [] : ['--noEmit'];
    return this.run('node', tool(`typescript-${this.setup.typescript}/bin/tsc`), ...emit);
  }

  /** What the program prints. */
  start() {
    const env = { ...this.#env, NODE_OPTIONS: `--require ${JSON.stringify(join(this.folder, 'depth.cjs'))}` };
    return run(this.folder, ['node', ...this.#prepare()], env);
  }

  #prepare(): string[] {
    switch (this.setup.runner) {
      case 'tsc':
        return ['dist/main.js'];
      case 'tsx':
        return [rootTool('tsx/dist/cli.mjs'), 'src/main.ts'];
      case 'Vitest':
        if (needsVitePlugin(this.setup)) this.write(filesOn('docs/reference/compatibility.md'));
        this.write({ 'main.test.ts': "test('the quick start', () => import('./src/main.js'), 60_000);" });
        return [tool('vitest/vitest.mjs'), 'run', '--globals', '--disableConsoleIntercept'];
      case 'esbuild': {
        const format = `--format=${this.setup.format === 'ESM' ? 'esm' : 'cjs'}`;
        const flags = ['--bundle', '--minify', '--platform=node', '--target=es2022', '--external:better-sqlite3'];
        this.run(rootTool('.bin/esbuild'), 'src/main.ts', '--outfile=bundle.js', format, ...flags);
        return ['bundle.js'];
      }
    }
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** A folder with that Node and not its npm, so that every case installs with the same one. */
function nodeAlone(version: number, release: Release) {
  const folder = mkdtempSync(join(release.folder, 'node-'));
  symlinkSync(condaProgram('node', version), join(folder, 'node'));
  return folder;
}

function needsVitePlugin({ runner, decorators }: Case) {
  return runner === 'Vitest' && decorators === 'standard';
}

/** Without `skipLibCheck`, so that each compiler checks Tenon's declarations too. */
function compilerOptions({ decorators, format, compilerOptions: own }: Case) {
  return {
    target: 'ES2022',
    module: 'NodeNext',
    types: ['node'],
    rootDir: 'src',
    outDir: 'dist',
    strict: true,
    isolatedModules: true,
    verbatimModuleSyntax: format === 'ESM',
    ...(decorators === 'legacy' && { experimentalDecorators: true, emitDecoratorMetadata: true }),
    ...own,
  };
}
