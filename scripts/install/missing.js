// Lets `npm test` and `npm start` work in a fresh clone. It does nothing once every dependency is there.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('../..', import.meta.url);
const { dependencies, devDependencies } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
const isMissing = name => !existsSync(new URL(`node_modules/${name}/package.json`, root));

if (Object.keys({ ...dependencies, ...devDependencies }).some(isMissing)) {
  console.log('Installing dependencies. Compiling better-sqlite3 can take two minutes.');
  const command = existsSync(new URL('node_modules', root)) ? 'install' : 'ci';
  const options = { cwd: root, stdio: 'inherit', shell: true };
  process.exitCode = spawnSync(`npm ${command} --include=dev --no-audit --no-fund`, options).status ?? 1;
}
