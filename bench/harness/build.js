// Builds Tenon from the checkout into a private folder, and compiles projects against that build as a user would.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { bundle } from '../../scripts/build/bundle.js';
import { temporaryDirectory } from '../../spec/support/server-process.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const TSC = createRequire(join(ROOT, 'package.json')).resolve('typescript/bin/tsc');

const CONTENDER = 'bench/contenders/tenon';
const PROJECT = {
  compilerOptions: {
    target: 'ES2022',
    module: 'NodeNext',
    types: ['node'],
    rootDir: 'src',
    outDir: 'dist',
    strict: true,
    skipLibCheck: true,
  },
  include: ['src'],
};

/** Runs Node, and gives what it prints. */
export function node(args, options) {
  try {
    return execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe', ...options });
  } catch (error) {
    throw new Error(`node ${args.join(' ')} failed:\n${error.stdout}${error.stderr}`, { cause: error });
  }
}

function sourcesIn(folder) {
  const files = readdirSync(join(ROOT, folder), { recursive: true }).filter(file => file.endsWith('.ts'));
  return files.map(file => join(ROOT, folder, file));
}

/** A copy of the package. Projects inside it import `tenon-orm` by its own name. */
export class Build {
  constructor(folder) {
    this.folder = folder;
    this.contender = pathToFileURL(join(folder, 'blog/dist/index.js')).href;
  }

  /** Builds in `folder`, as `npm run build` does. An earlier build there keeps its declarations, which saves most of the time. */
  static async create(folder = temporaryDirectory('bench-build')) {
    const build = new Build(folder);
    mkdirSync(folder, { recursive: true });
    cpSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
    const [modules, dist] = [join(folder, 'node_modules'), join(folder, 'dist')];
    if (!existsSync(modules)) symlinkSync(join(ROOT, 'node_modules'), modules, 'junction');
    if (existsSync(dist)) await bundle(dist);
    else node([join(ROOT, 'scripts/build/build.js'), folder]);
    if (build.#isContenderStale()) build.#compileContender();
    return build;
  }

  #isContenderStale() {
    if (!existsSync(new URL(this.contender))) return true;
    const startedAt = statSync(join(this.folder, 'blog/tsconfig.json')).mtimeMs;
    return ['generator', CONTENDER].flatMap(sourcesIn).some(file => statSync(file).mtimeMs > startedAt);
  }

  #compileContender() {
    rmSync(join(this.folder, 'blog'), { recursive: true, force: true });
    const project = this.addProject('blog', {});
    cpSync(join(ROOT, CONTENDER), join(project, 'src'), { recursive: true });
    this.generate(project);
    node([TSC, '--project', project, '--noCheck']);
  }

  addProject(name, sources) {
    const project = join(this.folder, name);
    mkdirSync(join(project, 'src'), { recursive: true });
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(PROJECT));
    for (const [file, text] of Object.entries(sources)) writeFileSync(join(project, 'src', file), text);
    return project;
  }

  generate(project, ...flags) {
    node([join(this.folder, 'dist/generator/cli/main.js'), 'generate', '--project', project, ...flags]);
  }
}
