// Import time is guarded by what gets loaded: Node compiles about 20 KB a millisecond, and each module costs more.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { build } from 'esbuild';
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

/** Each answer is true only if a part that loads late knows the program's classes. The key is a compiled #private. */
const PROGRAM = `import { Db, DbConfig, ManualMigration, MigrationRunner, QueryError } from 'tenon-orm';
import { Database } from 'tenon-orm/runtime-v1';

const current = { format: 1, version: 1, hash: 'v1:0', tables: [] };
const definition = { schema: { name: 'app', current, snapshots: [] }, entities: [] };
class Base extends Database {
  constructor(config: unknown, options: unknown) {
    super(definition, config, options);
  }
}

@Db({ entities: [] })
class AppDb extends Base {
  #key: string;
  constructor(key: string) {
    super(DbConfig.sqlite({ database: ':memory:' }), { logger: { info() {}, warn() {} } });
    this.#key = key;
  }
  key() {
    return this.#key;
  }
}

const db = new AppDb('key');
const migration = (version: number, onUp: any) => new ManualMigration({ version, description: 'm' + version, onUp });
const isOurs = (error: any) => error instanceof QueryError || error.cause instanceof QueryError;

async function main() {
  const first = migration(1, (_: unknown, schema: any) => schema.tableExists('missing'));
  await db.setup({ migrations: [first], validateSchema: false });
  const failing = migration(2, (connection: any) => connection.execute('DELETE FROM missing'));
  const fromRunner = await new MigrationRunner(db.connection, [first, failing]).runMigrations().catch(isOurs);
  console.log(fromRunner, await db.query('SELECT * FROM missing').catch(isOurs), db.usePrimary().key());
  await db.close();
}
main();`;

describe('the bundled package', () => {
  let sandbox: Sandbox;
  let chunks: { fileName: string; moduleIds: string[] }[];
  const sourcesIn = (chunk: (typeof chunks)[number]) => chunk.moduleIds.map(id => relative(REPO, id));

  const node = (code: string) => runNode('--input-type=module', '-e', code);

  async function runNode(...args: string[]) {
    const options = { cwd: sandbox.folder, env: { ...process.env, NODE_OPTIONS: '', TSX_TSCONFIG_PATH: undefined } };
    return (await promisify(execFile)(process.execPath, args, options)).stdout.trim();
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
    sandbox = new Sandbox({ 'package.json': MANIFEST, 'hook.js': LOAD_HOOK, 'tsconfig.json': '{}' });
    const { bundle } = await import(new URL('../../scripts/build/bundle.js', import.meta.url).href);
    chunks = await bundle(sandbox.path('dist'));
  });
  after(() => sandbox.remove());

  const COSTLY = /^NativeModule (crypto|net|tls|https?|child_process|worker_threads|sqlite|v8|zlib)$/;

  it('loads four modules for a model, with no other package, no query engine and no migration runner', async () => {
    const { modules, kilobytes, packages, builtIns } = await loadedBy('tenon-orm');
    expect(modules).to.have.members(['lib/index.js', 'chunks/core.js', 'chunks/rolldown-runtime.js', 'lazy/index.js']);
    expect(kilobytes).to.be.below(548);
    expect(packages).to.deep.equal([]);
    expect(builtIns).to.include('NativeModule timers/promises');
    expect(builtIns.filter(name => COSTLY.test(name))).to.deep.equal([]);
    const core = sourcesIn(chunks.find(({ fileName }) => fileName === 'chunks/core.js')!);
    expect(core).to.include('lib/decorators/field.ts');
    expect(core.filter(file => /^lib.query.(translate|compose|plan)/.test(file))).to.deep.equal([]);
  });

  it('loads two more and the parser for a root, and no driver', async () => {
    const { modules, kilobytes, packages, builtIns } = await loadedBy('tenon-orm', 'tenon-orm/runtime-v1');
    expect(modules).to.have.length(6);
    expect(kilobytes).to.be.below(1250);
    expect(packages).to.deep.equal(['acorn']);
    expect(builtIns.filter(name => COSTLY.test(name))).to.deep.equal([]);
  });

  it('keeps the builder, the runner, start-up and the adapters out of what an import loads', () => {
    const eager = chunks.filter(({ fileName }) => /^chunks.(core|runtime)\.js$/.test(fileName)).flatMap(sourcesIn);
    const late = /^lib.migrations.(builder|runner.(tasks|migration-run\.)|startup.schema-)|drivers.[\w-]+.driver\.ts$/;
    expect(eager).to.include('lib/session/root/database.ts');
    expect(eager.filter(file => late.test(file))).to.deep.equal([]);
  });

  it('has no import() of its own code in the library, which under tsx and CommonJS would load a second copy', () => {
    const library = chunks.filter(chunk => sourcesIn(chunk).some(file => file.startsWith('lib')));
    const imported = library.flatMap(({ fileName }) =>
      [...sandbox.read(`dist/${fileName}`).matchAll(/\bimport\("(.+?)"\)/g)].map(([, name]) => name!),
    );
    expect(imported).to.include('pg');
    expect(imported.filter(name => name.startsWith('.'))).to.deep.equal([]);
  });

  /** Writes the program into a project that has the package installed, and gives its path. */
  function application(format: 'cjs' | 'esm') {
    const manifest = JSON.stringify({ type: format === 'cjs' ? 'commonjs' : 'module' });
    const app = new Sandbox({ 'package.json': manifest, 'main.ts': PROGRAM, 'tsconfig.json': '{}' }, sandbox.folder);
    mkdirSync(app.path('node_modules'));
    symlinkSync(sandbox.folder, app.path('node_modules/tenon-orm'));
    return app.path('main.ts');
  }

  for (const format of ['cjs', 'esm'] as const) {
    it(`loads its late parts into the same copy under tsx, as ${format}`, async () => {
      expect(await runNode(join(REPO, 'node_modules/tsx/dist/cli.mjs'), application(format))).to.equal('true true key');
    });

    it(`has its late parts in an application that esbuild bundles, as ${format}`, async () => {
      const outfile = sandbox.path(`out/main.${format === 'cjs' ? 'cjs' : 'mjs'}`);
      const external = Object.keys(JSON.parse(MANIFEST).peerDependencies);
      const options = { bundle: true, minify: true, platform: 'node', target: 'es2022' } as const;
      await build({ ...options, entryPoints: [application(format)], outfile, format, external });
      expect(await runNode(outfile)).to.equal('true true key');
    });
  }

  it('holds each source file once, so that no class or registry is doubled', () => {
    const sources = chunks.flatMap(sourcesIn);
    expect(sources).to.include.members(['lib/errors/error-classes.ts', 'lib/driver.ts', 'generator/cli/main.ts']);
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
