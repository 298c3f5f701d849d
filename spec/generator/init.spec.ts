import { execFile } from 'node:child_process';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { runProgram } from '../../generator/cli/program.js';
import { Sandbox, TENON_PATHS } from './sandbox.js';

const config = (options: object, rest: object = {}) =>
  JSON.stringify({
    compilerOptions: { target: 'ES2022', module: 'NodeNext', paths: TENON_PATHS, ...options },
    ...rest,
  });

describe('tenon init', () => {
  let sandbox: Sandbox;
  afterEach(() => sandbox.remove());

  /** Runs it in a project with just these files, and gives the files that it added. */
  async function init(files: Record<string, string>, parent?: string) {
    sandbox = new Sandbox({}, parent);
    ['tsconfig.json', 'package.json'].forEach(file => sandbox.remove(file));
    sandbox.write(files);
    const result = await sandbox.run('init');
    const after = sandbox.contents();
    for (const name of Object.keys(files).filter(name => name !== 'package.json'))
      expect(after[name]).to.equal(files[name]);
    return { ...result, added: Object.keys(after).filter(name => !(name in files)) };
  }

  it('prints steps that lead to a running program, and changes nothing the second time', async () => {
    const { out, added } = await init({
      'package.json': '{ "type": "module", "dependencies": { "tenon-orm": "*" } }',
      'tsconfig.json': config({}),
      'src/main.ts': '',
    });
    expect(added).to.deep.equal(['src/db.ts', 'src/entities.ts']);
    expect(out).to.include('npm install better-sqlite3@12\n').and.include('npm run orm:gen\n');
    expect(out).to.include('fails with "Cannot find module"');
    expect(sandbox.read('src/db.ts')).to.include(`index.js'; // Missing? Run "npx tenon generate".`);
    const before = sandbox.contents();
    const again = await sandbox.run('init');
    expect(again.out)
      .to.include('Kept the root in src/db.ts')
      .and.include('Kept the script')
      .and.include('try-tenon.ts');
    expect(sandbox.contents()).to.deep.equal(before);

    expect(await sandbox.run('generate')).to.include({ code: 0, error: '' });
    const [, file, program] = /Save this as (\S+):\n([^]*)\n\d\. Run it/.exec(out)!;
    expect(out).to.include(`npx tsx ${file}`);
    sandbox.write({ [file!]: program! });
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', file!], { cwd: sandbox.folder });
    expect(stdout).to.match(/User \{\s+id: 1,\s+name: 'Ada'/);
  });

  const layouts: Record<string, [Record<string, string>, string[]]> = {
    'a project with no tsconfig file and no src': [{}, ['db.ts', 'entities.ts', 'tsconfig.json']],
    'a project with src and no tsconfig file': [{ 'src/a.js': '' }, ['src/db.ts', 'src/entities.ts', 'tsconfig.json']],
    'the folder that the tsconfig file includes': [
      { 'tsconfig.json': config({}, { include: ['server'] }), 'server/a.ts': '', 'src/a.js': '' },
      ['server/db.ts', 'server/entities.ts'],
    ],
    'the project that a solution file references': [
      {
        'tsconfig.json': JSON.stringify({ files: [], references: [{ path: './tsconfig.app.json' }] }),
        'tsconfig.app.json': config({}, { include: ['src'] }),
        'src/a.ts': '',
      },
      ['src/db.ts', 'src/entities.ts'],
    ],
    'a new folder, where a name is taken': [
      { 'tsconfig.json': config({}), 'src/db.ts': 'export const pool = 1;', 'src/orm/a.ts': '' },
      ['src/orm-2/db.ts', 'src/orm-2/entities.ts'],
    ],
  };
  for (const [title, [files, expected]] of Object.entries(layouts)) {
    it(`places its files in ${title}`, async () => {
      expect((await init({ 'package.json': '{}', ...files })).added).to.deep.equal(expected);
      const before = sandbox.contents();
      await sandbox.run('init');
      expect(sandbox.contents()).to.deep.equal(before);
    });
  }

  it('goes by the nearest lock file, though another lies above', async () => {
    sandbox = new Sandbox({ 'app/package.json': '{}', 'app/pnpm-lock.yaml': '', 'package-lock.json': '{}' });
    const lines: string[] = [];
    await runProgram(['init'], { directory: sandbox.path('app'), out: line => lines.push(line), error: expect.fail });
    expect(lines.join()).to.include('pnpm run orm:gen');
  });

  it('adds no second root, and keeps a script that is there', async () => {
    const manifest = '{ "scripts": { "orm:gen": "other-tool" } }';
    const root = '@Db({ entities: [] })\nexport class ShopDb {}';
    const { out, added } = await init({ 'package.json': manifest, 'tsconfig.json': config({}), 'lib/shop.ts': root });
    expect(added).to.deep.equal([]);
    expect(sandbox.read('package.json')).to.equal(manifest);
    expect(out).to.include('Kept the root in lib/shop.ts').and.include('npx tenon generate').and.not.include('Ada');
  });

  const SCRIPT = '"orm:gen": "tenon generate"';
  const manifests = {
    'tabs, CRLF and a byte-order mark': [
      '\uFEFF{\r\n\t"files": ["a", "b"],\r\n\t"scripts": {\r\n\t\t"a": "\\u00e9"\r\n\t}\r\n}',
      `\uFEFF{\r\n\t"files": ["a", "b"],\r\n\t"scripts": {\r\n\t\t"a": "\\u00e9",\r\n\t\t${SCRIPT}\r\n\t}\r\n}`,
    ],
    'no scripts': ['{\n    "name": "a"\n}\n', `{\n    "name": "a",\n    "scripts": {\n        ${SCRIPT}\n    }\n}\n`],
    'empty scripts': ['{\n  "scripts": {}\n}\n', `{\n  "scripts": {\n    ${SCRIPT}\n  }\n}\n`],
    'one line': ['{"name":"a"}', '{"name":"a","scripts":{"orm:gen":"tenon generate"}}'],
    nothing: ['{}', `{\n  "scripts": {\n    ${SCRIPT}\n  }\n}`],
  };
  for (const [title, [before, after]] of Object.entries(manifests)) {
    it(`keeps the formatting of a package.json with ${title}`, async () => {
      await init({ 'package.json': before! });
      expect(sandbox.read('package.json')).to.equal(after);
    });
  }

  const refusals = {
    'no package.json': [{}, 'Run "npm init" first'],
    'a broken package.json': [{ 'package.json': '{ "a": 1, }' }, 'is not a valid package.json'],
    'a broken tsconfig file': [{ 'package.json': '{}', 'tsconfig.json': '{ "extends": "./gone" }' }, 'tsconfig.json:1'],
  } as const;
  for (const [title, [files, message]] of Object.entries(refusals)) {
    it(`writes nothing in a project with ${title}`, async () => {
      const { code, error } = await init(files, tmpdir());
      expect(code).to.equal(1);
      expect(error).to.include(message);
      expect(sandbox.contents()).to.deep.equal(files);
    });
  }
});
