import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { build } from 'esbuild';
import { temporaryDirectory } from '../../support/server-process.js';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

async function runNode(args: string[], env: Record<string, string> = {}) {
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    env: { ...process.env, NODE_PATH: '', ...env },
  });
  return JSON.parse(stdout);
}

describe('what a process pays for', () => {
  it('tracks async context only while a transaction, a session or their late work is alive', async () => {
    const seen = await runNode(['--import=tsx', '--expose-gc', path('ambient-probe.ts')], {
      DATABASE_URL: 'sqlite::memory:',
    });
    expect(seen).to.deep.equal({
      afterQuery: false,
      afterSession: false,
      afterBatch: false,
      lateWork: 'TransactionError',
      afterLateWork: false,
    });
  });

  it('bundles and starts with no driver installed, and then gives the install command', async () => {
    const contents = `
      import { DbConfig } from './config/db-config.js';
      import { openDriver } from './databases/open-driver.js';
      const configs = [DbConfig.postgresql({}), DbConfig.mysql({}), DbConfig.sqlite({ database: ':memory:' })];
      const messages = await Promise.all(configs.map(config => openDriver(config).catch(error => error.message)));
      console.log(JSON.stringify(messages.map(message => message.split('Run: ')[1])));`;
    // A project that has Tenon's dependencies and none of its optional peers.
    const directory = temporaryDirectory('bundle');
    cpSync(path('../../../lib'), directory, { recursive: true });
    const { dependencies, inlinedDependencies } = JSON.parse(readFileSync(path('../../../package.json'), 'utf8'));
    for (const name of [...Object.keys(dependencies), ...inlinedDependencies]) {
      mkdirSync(dirname(join(directory, 'node_modules', name)), { recursive: true });
      symlinkSync(path(`../../../node_modules/${name}`), join(directory, 'node_modules', name));
    }
    const outfile = join(directory, 'app.mjs');
    await build({ stdin: { contents, resolveDir: directory }, outfile, bundle: true, format: 'esm', platform: 'node' });
    const commands = ['npm install pg', 'npm install mysql2', 'npm install better-sqlite3'];
    expect(await runNode([outfile])).to.deep.equal(commands);
  });
});
