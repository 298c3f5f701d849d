// `npm run test:consumers`. To run one case: `npm run test:consumers -- --grep "Node 24.*Vitest"`.
import { expect } from 'chai';
import { CASES } from './cases.js';
import { Consumer } from './consumer.js';
import { Release } from './release.js';

/** A minifier renames the classes. */
const AUTHORS = new RegExp(
  String.raw`\[ \S+ \{ id: 1, name: 'Ada', email: 'ada@example\.com', age: 36, createdAt: \d{4}-\S+Z, ` +
    String.raw`posts: \[ \S+ \{ id: 1, title: 'Notes on an orm', authorId: 1[^\]]*\} \] \} \]`,
);

describe("the README's quick start", function () {
  this.timeout(0);
  let release: Release;
  let project: Consumer | undefined;
  before(() => (release = new Release()));
  afterEach(() => project?.remove());
  after(() => release?.remove());

  for (const setup of CASES) {
    const { node, typescript, format, decorators, runner, manager, source } = setup;
    it(`runs on Node ${node}, TypeScript ${typescript}, ${format}, ${decorators} decorators, ${runner}, ${manager}, ${source}`, () => {
      project = new Consumer(setup, release);
      expect(project.run('node', '--version')).to.match(new RegExp(`^v${node}\\.`));
      project.install();
      expect(project.run(manager, 'run', 'orm:gen')).to.match(/AppDb \(version 1, 2 entities\): wrote/);
      expect(project.compile()).to.equal('');
      expect(project.start().replace(/\s+/g, ' ')).to.match(AUTHORS);
      // The command runs the project's root with its own copy of the library, on the database that the program made.
      expect(project.run('node_modules/.bin/tenon', 'status')).to.include('Up to date');
    });
  }
});
