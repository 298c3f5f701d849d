// Import time is guarded by what gets loaded: Node compiles about 20 KB a millisecond, and each module costs more.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { ENTRY_POINTS } from '../../generator/project/module-loader.js';
import { REPO, Sandbox } from '../generator/sandbox.js';

const MANIFEST = readFileSync(join(REPO, 'package.json'), 'utf8');
const SPECIFIERS = Object.keys(JSON.parse(MANIFEST).exports)
  .filter(path => !path.endsWith('.json'))
  .map(path => `tenon-orm${path.slice(1)}`);

const LOAD_HOOK = `import { writeSync } from 'node:fs';
export function load(url, context, next) {
  writeSync(1, url + '\\n');
  return next(url, context);
}`;

describe('the bundled package', () => {
  let sandbox: Sandbox;
  let chunks: { fileName: string; moduleIds: string[] }[];
  const sourcesIn = (chunk: (typeof chunks)[number]) => chunk.moduleIds.map(id => relative(REPO, id));

  async function node(code: string) {
    const options = { cwd: sandbox.folder, env: { ...process.env, NODE_OPTIONS: '' } };
    return (await promisify(execFile)(process.execPath, ['--input-type=module', '-e', code], options)).stdout.trim();
  }

  async function loadedBy(...specifiers: string[]) {
    const imports = specifiers.map(specifier => `await import('${specifier}');`).join('');
    const hook = `(await import('node:module')).register('./hook.js', import.meta.url);`;
    // The hook does not see `process.getBuiltinModule`.
    const noteBuiltIns = 'const before = process.moduleLoadList.length;';
    const printNewBuiltIns = "console.log(process.moduleLoadList.slice(before).join('\\n'));";
    const urls = (await node(hook + imports)).split('\n');
    const files = urls.filter(url => url.startsWith('file:')).map(url => fileURLToPath(url));
    const own = files.filter(file => file.startsWith(sandbox.folder));
    return {
      modules: own.map(file => relative(sandbox.path('dist'), file)),
      kilobytes: own.reduce((sum, file) => sum + statSync(file).size, 0) / 1000,
      packages: files.flatMap(file => /node_modules[\\/]([^\\/]+)/.exec(file)?.[1] ?? []),
      builtIns: (await node(`${noteBuiltIns}${imports}${printNewBuiltIns}`)).split('\n'),
    };
  }

  before(async () => {
    sandbox = new Sandbox({ 'package.json': MANIFEST, 'hook.js': LOAD_HOOK });
    const { bundle } = await import(new URL('../../scripts/build/bundle.js', import.meta.url).href);
    chunks = await bundle(sandbox.path('dist'));
  });
  after(() => sandbox.remove());

  const COSTLY = /^NativeModule (crypto|net|tls|https?|child_process|worker_threads|sqlite|v8|zlib)$/;

  it('loads three modules for a model, with no other package and no query engine', async () => {
    const { modules, kilobytes, packages, builtIns } = await loadedBy('tenon-orm');
    expect(modules).to.have.members(['lib/index.js', 'chunks/core.js', 'chunks/rolldown-runtime.js']);
    expect(kilobytes).to.be.below(740);
    expect(packages).to.deep.equal([]);
    expect(builtIns).to.include('NativeModule timers/promises');
    expect(builtIns.filter(name => COSTLY.test(name))).to.deep.equal([]);
    const core = sourcesIn(chunks.find(({ fileName }) => fileName === 'chunks/core.js')!);
    expect(core).to.include('lib/decorators/field.ts');
    expect(core.filter(file => /^lib.query.(translate|compose|plan)/.test(file))).to.deep.equal([]);
  });

  it('loads two more and the parser for a root, and no driver', async () => {
    const { modules, kilobytes, packages, builtIns } = await loadedBy('tenon-orm', 'tenon-orm/runtime-v1');
    expect(modules).to.have.length(5);
    expect(kilobytes).to.be.below(1530);
    expect(packages).to.deep.equal(['acorn']);
    expect(builtIns.filter(name => COSTLY.test(name))).to.deep.equal([]);
  });

  it('opens a driver without import() of its own code, which under tsx and CommonJS would load a second copy', () => {
    const runtime = sourcesIn(chunks.find(({ fileName }) => fileName === 'chunks/runtime.js')!);
    expect(runtime).to.include.members(['lib/databases/drivers.ts', 'lib/databases/postgres/drivers/pg/driver.ts']);
    const imported = [...sandbox.read('dist/chunks/runtime.js').matchAll(/\bimport\("(.+?)"\)/g)].map(
      ([, name]) => name!,
    );
    expect(imported).to.include('pg');
    expect(imported.filter(name => name.startsWith('.'))).to.deep.equal([]);
  });

  it('holds each source file once, so that no class or registry is doubled', () => {
    const sources = chunks.flatMap(sourcesIn);
    expect(sources).to.include.members(['lib/errors/errors.ts', 'lib/driver.ts', 'generator/cli/main.ts']);
    expect(sources.filter((source, index) => sources.indexOf(source) !== index)).to.deep.equal([]);
  });

  it("hands every entry point to a project's files when a command runs them", () => {
    expect(Object.keys(ENTRY_POINTS)).to.have.members(SPECIFIERS);
  });

  for (const specifier of SPECIFIERS) {
    it(`gives ${specifier} the exports and names of its source, to require() and import alike`, async () => {
      const namesIn = (exports: object) =>
        Object.entries(exports).map(([key, value]) => [key, typeof value === 'function' ? value.name : typeof value]);
      const printed = await node(`
        const required = (await import('node:module')).createRequire(import.meta.url)('${specifier}');
        if (required !== await import('${specifier}')) throw new Error('Two copies');
        console.log(JSON.stringify(Object.entries(required).map(
          ([key, value]) => [key, typeof value === 'function' ? value.name : typeof value])));`);
      expect(JSON.parse(printed)).to.deep.equal(namesIn(ENTRY_POINTS[specifier as keyof typeof ENTRY_POINTS]));
    });
  }

  it('loads the built-in modules that a driver needs when it connects', async () => {
    let connections = 0;
    const server = createServer(socket => (connections++, socket.destroy())).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = `mysql://user@127.0.0.1:${(server.address() as AddressInfo).port}/shop`;
    const command = [sandbox.path('dist/generator/cli/main.js'), 'db', 'pull', '--url', url, '--out', 'pulled'];
    const failure = await promisify(execFile)(process.execPath, command, { cwd: sandbox.folder }).catch(error => error);
    server.close();
    expect(failure.stderr).to.match(/^error: Cannot connect to MySQL/);
    expect(connections).to.be.above(0);
  });

  it("shows functions' own names in a stack trace", async () => {
    const stack = await node(
      `try { (await import('tenon-orm')).DbConfig.url('nonsense') } catch (e) { console.log(e.stack) }`,
    );
    expect(stack).to.match(/^ConfigError: [^]*\n +at (DbConfig|Function)\.url .*chunks.core\.js:\d+:\d{1,2}\)/);
  });
});
