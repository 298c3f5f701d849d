// The work tree in the forms that a user installs it from.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { run } from './run.js';

export const REPO = fileURLToPath(new URL('../../..', import.meta.url));

export function installedVersion(name: string): string {
  return JSON.parse(readFileSync(join(REPO, 'node_modules', name, 'package.json'), 'utf8')).version;
}

export class Release {
  /** Outside the repository, so that nothing resolves to its packages. */
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), 'tenon-consumers-')));
  readonly tarball = join(this.folder, 'tenon-orm.tgz');
  readonly git = `git+${pathToFileURL(join(this.folder, 'repository'))}`;
  /** Where the installer of better-sqlite3 finds the root's binary, and so compiles none. */
  readonly prebuilds = join(this.folder, 'prebuilds');

  constructor() {
    const clone = join(this.folder, 'repository');
    const files = run(REPO, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']).split('\0');
    for (const file of files) if (file && existsSync(join(REPO, file))) cpSync(join(REPO, file), join(clone, file));
    const author = ['-c', 'user.name=Tenon', '-c', 'user.email=tenon@example.com', '-c', 'commit.gpgsign=false'];
    for (const step of ['init', 'add .', 'commit -m Release']) run(clone, ['git', ...author, ...step.split(' ')]);

    symlinkSync(join(REPO, 'node_modules'), join(clone, 'node_modules'));
    run(clone, ['npm', 'pack']);
    const { name, version } = JSON.parse(readFileSync(join(clone, 'package.json'), 'utf8'));
    cpSync(join(clone, `${name}-${version}.tgz`), this.tarball);

    const { platform, arch, versions } = process;
    const prebuild = `better-sqlite3-v${installedVersion('better-sqlite3')}-node-v${versions.modules}-${platform}-${arch}`;
    mkdirSync(this.prebuilds);
    const archive = ['tar', '-czf', join(this.prebuilds, `${prebuild}.tar.gz`), 'build/Release/better_sqlite3.node'];
    run(join(REPO, 'node_modules/better-sqlite3'), archive);
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
