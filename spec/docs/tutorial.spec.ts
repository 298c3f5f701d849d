// Follows the tutorial as a reader does, in an empty folder with the packed package. A `ts` block is a file to save,
// an `sh` block has commands to run, and a `text` block after it is what they print, with "…" for any text.
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { expect } from 'chai';
import { Release } from '../integration/consumers/release.js';
import { run } from '../integration/consumers/run.js';
import { PAGES } from './pages.js';

const PAGE = PAGES.find(({ path }) => basename(path) === 'tutorial.md')!;
const TARBALL_PLACEHOLDER = 'path/to/tenon-orm.tgz';

function patternOf(output: string): RegExp {
  const parts = output.split('…').map(part => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${parts.join('[^]*')}$`);
}

/** Without what `npm run` and the specs' loader have set, which would lead back to this repository. */
function readerEnvironment({ prebuilds }: Release): NodeJS.ProcessEnv {
  const isOurs = /^(npm_(?!config_(registry|cache|userconfig)$)|TSX_|NODE_OPTIONS$|INIT_CWD$|FORCE_COLOR$)/;
  const path = process.env.PATH!.split(delimiter).filter(folder => !folder.includes('node_modules'));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs.test(name))),
    PATH: path.join(delimiter),
    npm_config_better_sqlite3_local_prebuilds: prebuilds,
    npm_config_audit: 'false',
    npm_config_prefer_offline: 'true',
    npm_config_update_notifier: 'false',
    npm_config_loglevel: 'error',
  };
}

describe('The tutorial', function () {
  this.timeout(600_000);
  let release: Release;

  before(() => (release = new Release()));
  after(() => release?.remove());

  it('prints what its page shows, at every step', () => {
    const folder = join(release.folder, 'todo');
    mkdirSync(folder);
    let printed = '';
    for (const { language, code, line } of PAGE.blocks) {
      const place = `${PAGE.path}:${line}`;
      if (language === 'ts') {
        const file = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? expect.fail(`${place} does not start with its path.`);
        writeFileSync(join(folder, file), `${code}\n`);
      } else if (language === 'sh') {
        const script = code.replace(TARBALL_PLACEHOLDER, JSON.stringify(release.tarball));
        printed = run(folder, ['sh', '-ec', `exec 2>&1\n${script}`], readerEnvironment(release)).trimEnd();
      } else {
        expect(patternOf(code).test(printed), `${place} differs from this:\n${printed}\n`).to.equal(true);
      }
    }
    expect(printed).to.match(/ pass [1-9][^]* fail 0/);
  });
});
