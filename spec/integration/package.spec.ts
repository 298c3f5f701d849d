// `npm run test:package`: what the ecosystem's checkers say about the tarball.
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { Release, REPO } from './consumers/release.js';
import { run } from './consumers/run.js';

describe('the packed package', function () {
  this.timeout(0);
  let release: Release;
  const check = (tool: string, ...args: string[]) =>
    run(release.folder, [join(REPO, 'node_modules/.bin', tool), ...args]);
  before(() => (release = new Release()));
  after(() => release?.remove());

  it('passes publint', () => {
    expect(check('publint', 'run', release.tarball, '--strict')).to.include('All good');
  });

  it('has types that resolve in every mode', () => {
    // The package is ESM alone, which Node can require() from 20.19. The checker's "node16" is older than that.
    const flags = ['--ignore-rules', 'cjs-resolves-to-esm', '--no-definitely-typed'];
    expect(check('attw', release.tarball, ...flags)).to.include('No problems found');
  });

  it('holds the build and the docs, and declarations of the library alone', () => {
    const files = run(release.folder, ['tar', '-tzf', release.tarball]).trim().split('\n');
    const top = new Set(files.map(file => file.split('/')[1]));
    expect([...top]).to.have.members(['dist', 'docs', 'CHANGELOG.md', 'LICENSE', 'README.md', 'package.json']);
    expect(files).to.include('package/dist/THIRD-PARTY-LICENSES.md');
    expect(files.filter(file => /\/(generator|query\/translate)\/.*\.d\.ts$/.test(file))).to.deep.equal([]);
  });

  it('has declarations that import no other package', () => {
    const declarations = run(release.folder, ['tar', '-xzOf', release.tarball, '--wildcards', '*.d.ts']);
    const imported = ts.preProcessFile(declarations).importedFiles.map(({ fileName }) => fileName);
    expect(imported).to.include('./errors/error-classes.js');
    expect(imported.filter(name => !/^(\.|node:)/.test(name))).to.deep.equal([]);
  });
});
