import { utimesSync } from 'node:fs';
import { expect } from 'chai';
import { build } from 'esbuild';
import { format } from 'prettier';
import { ModelError } from 'tenon-orm';
import { declarationFingerprints } from '../../generator/read/fingerprints.js';
import { textHash } from '../../lib/session/stale/sources.js';
import { Sandbox, TENON_PATHS } from './sandbox.js';
import { DECORATOR_CHANGES, edited, FILES, HARMLESS, SOURCE_CHANGES } from './stale-project.js';
import { compile, STRICT } from './strict.js';

const WAY_OUT = 'The generated code is out of date: run "tenon generate" and compile again.';

describe('Generated code that is out of date', function () {
  this.timeout(120_000);
  const sandboxes: Sandbox[] = [];
  let generated;

  function project(files, compilerOptions = {}) {
    const config = { compilerOptions: { ...STRICT, module: 'NodeNext', ...compilerOptions }, include: ['src'] };
    const sandbox = new Sandbox({ ...generated, ...files, 'tsconfig.json': JSON.stringify(config) });
    sandboxes.push(sandbox);
    return sandbox;
  }

  /** The message with which the root in this file refuses to be made, if it does. */
  async function refusal(sandbox, file = 'src/db.ts') {
    const { AppDb } = await sandbox.import(file);
    try {
      return void new AppDb();
    } catch (error) {
      expect(error).to.be.instanceOf(ModelError);
      expect((error as Error).message.endsWith(WAY_OUT)).to.equal(true);
      return (error as Error).message;
    }
  }

  async function bundled(files, compilerOptions = {}) {
    const sandbox = project(files, compilerOptions);
    const setup = bundler =>
      bundler.onResolve({ filter: /^tenon-orm/ }, ({ path }) => ({ path: TENON_PATHS[path][0], external: true }));
    await build({
      entryPoints: [sandbox.path('src/db.ts')],
      outfile: sandbox.path('dist/db.js'),
      plugins: [{ name: 'tenon', setup }],
      ...{ bundle: true, minify: true, format: 'esm', platform: 'node', target: 'es2022' },
    });
    return sandbox;
  }

  async function refusalOfBundle(files, compilerOptions) {
    const sandbox = await bundled(files, compilerOptions);
    sandbox.remove('src');
    return refusal(sandbox, 'dist/db.js');
  }

  async function reformatted() {
    const style = { parser: 'typescript', semi: false, printWidth: 30, useTabs: true, endOfLine: 'crlf' } as const;
    const entries = Object.entries(edited(...HARMLESS)).map(async ([file, text]) => [
      file,
      `\uFEFF${file.endsWith('.ts') ? await format(text, style) : text.replaceAll('\n', '\r\n')}`,
    ]);
    return Object.fromEntries(await Promise.all(entries));
  }

  before(() => {
    const sandbox = project(FILES);
    expect(sandbox.generate().diagnostics).to.deep.equal([]);
    generated = sandbox.contents();
  });
  after(() => sandboxes.forEach(sandbox => sandbox.remove()));

  for (const experimentalDecorators of [false, true]) {
    describe(`in a minified bundle with no sources and ${experimentalDecorators ? 'legacy' : 'standard'} decorators`, () => {
      for (const [what, edit, message] of DECORATOR_CHANGES) {
        it(`is refused after ${what}`, async () => {
          expect(await refusalOfBundle(edited(edit), { experimentalDecorators })).to.include(message);
        });
      }

      it('is not suspected after harmless edits', async () => {
        expect(await refusalOfBundle(await reformatted(), { experimentalDecorators })).to.equal(undefined);
      });
    });
  }

  it('is not suspected where a compiler drops the decorator of an abstract field, as that of Vite does', async () => {
    const withBase = (decorator: string) =>
      edited(
        ['@Entity()', `abstract class Sized extends Row { ${decorator} abstract size: Size }\n@Entity()`],
        ['Sale extends Row', 'Sale extends Sized'],
      );
    const sandbox = project(withBase('@Index()'));
    expect(sandbox.generate('amend').diagnostics).to.deep.equal([]);
    const dropped = { ...sandbox.contents(), ...withBase('') };
    expect(await refusalOfBundle(dropped, { experimentalDecorators: true })).to.equal(undefined);
  });

  describe('in a build beside its sources', () => {
    const refusalOfBuild = async files => refusal(await bundled(files), 'dist/db.js');

    for (const [what, edit, declaration] of SOURCE_CHANGES) {
      it(`is refused after ${what}`, async () => {
        expect(await refusalOfBuild(edited(edit))).to.match(new RegExp(`^${declaration} has changed in \\S+\\.ts\\. `));
      });
    }

    it('is refused after a class was renamed, or a decorator inside an embedded value changed', async () => {
      const renamed = Object.entries(FILES).map(([file, text]) => [file, text.replace(/\bSale\b/g, 'Order')]);
      expect(await refusalOfBuild(Object.fromEntries(renamed))).to.include('Sale is no longer in');
      const marked = edited(['  @Column({ length: 2 })', '  @Column({ length: 3 })']);
      expect(await refusalOfBuild(marked)).to.include('Country has changed');
    });

    it('is refused after a migration was added or edited', async () => {
      expect(await refusalOfBuild({ 'src/migrations/0004_more.sql': 'SELECT 1;' })).to.include('4_more.sql was added');
      expect(await refusalOfBuild(edited(['id INTEGER', 'id TEXT']))).to.include('0002_notes.sql was edited');
      expect(await refusalOfBuild(edited(['VALUES (1)', 'VALUES (2)']))).to.include('0003_fill.ts was edited');
    });

    it('needs the generator only for an edited file, and refuses the edit where that cannot be loaded', async () => {
      const withoutGenerator = async files => {
        const sandbox = await bundled(files);
        const { AppDb } = await sandbox.import('dist/db.js');
        const { getBuiltinModule } = process;
        process.getBuiltinModule = (id => (id === 'node:module' ? undefined : getBuiltinModule(id))) as never;
        try {
          return void new AppDb();
        } catch (error) {
          return (error as Error).message;
        } finally {
          process.getBuiltinModule = getBuiltinModule;
        }
      };
      const crlf = Object.entries(FILES).map(([file, text]) => [file, `\uFEFF${text.replaceAll('\n', '\r\n')}`]);
      expect(await withoutGenerator(Object.fromEntries(crlf))).to.equal(undefined);
      expect(await withoutGenerator(edited(['Hello', 'Good day']))).to.include('entities.ts was edited');
    });

    it('is not suspected when the sources changed after the build, or only some are there', async () => {
      const sandbox = await bundled(FILES);
      sandbox.write({ ...edited(SOURCE_CHANGES[0]![1]), 'src/migrations/0004_more.sql': 'SELECT 1;' });
      sandbox.remove('src/kinds.ts');
      utimesSync(sandbox.path('dist/db.js'), 1, 1);
      expect(await refusal(sandbox, 'dist/db.js')).to.equal(undefined);
    });
  });

  describe('run from its sources', () => {
    it('is refused with each change, and runs once it is generated again', async () => {
      const stale = project(edited(SOURCE_CHANGES[0]![1], ['Low, High', 'High, Low']));
      stale.remove('src/migrations/0002_notes.sql');
      expect(await refusal(stale)).to.match(/^Sale has changed in .*, Rank has changed in .*notes\.sql was removed\. /);
      expect(stale.generate('amend').ok).to.equal(true);
      // A copy, since Node loads each file once.
      const copy = new Sandbox(stale.contents());
      sandboxes.push(copy);
      expect(await refusal(copy)).to.equal(undefined);
    });

    it('is not suspected after harmless edits, by the run time or by the generator', async () => {
      const sandbox = project(await reformatted());
      expect(await refusal(sandbox)).to.equal(undefined);
      // It holds the text of the SQL file.
      expect(sandbox.generate().written).to.deep.equal(['src/generated/migrations.ts']);
    });

    it('passes --check after an edit of a method, and generating then records the new text', () => {
      const sandbox = project(edited(['Hello', 'Good day'], ["'Fill'", "'Fill the notes'"]));
      expect(sandbox.generate('check').diagnostics).to.deep.equal([]);
      sandbox.generate();
      expect(sandbox.read('src/generated/base.ts')).to.include(textHash(sandbox.read('src/entities.ts')));
    });
  });

  it("shows in a constructor's parameter that became a field", () => {
    const [plain, open, readonly] = ['', 'public', 'readonly'].map(modifier =>
      declarationFingerprints('a.ts', `class A { constructor(${modifier} name = '') {} }`, ['A']).get('A'),
    );
    expect(open).to.equal(readonly).and.not.equal(plain);
  });

  describe('under the compiler', () => {
    it('fails with the name of each changed field', () => {
      // One program holds a copy of the project for each change.
      const changes = SOURCE_CHANGES.filter(change => change[3]);
      const copies = changes.flatMap(([, edit], index) =>
        Object.entries({ ...generated, ...edited(edit) }).map(([file, text]) => [`src/${index}/${file}`, text]),
      );
      const errors = compile(project(Object.fromEntries(copies))).split(/^(?=\S)/m);
      changes.forEach(([what, , , field], index) => {
        const own = errors.filter(error => error.includes(`/src/${index}/src/`)).join('');
        expect(own, what).to.include(`${field} has changed: run tenon generate`);
      });
    });

    it('passes after harmless edits, with and without strict types', () => {
      const loose = { strict: false, exactOptionalPropertyTypes: false, noUncheckedIndexedAccess: false };
      expect(compile(project(edited(...HARMLESS)))).to.equal('');
      expect(compile(project(edited(...HARMLESS), loose))).to.equal('');
    });
  });
});
