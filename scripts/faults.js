// `npm run test:faults [-- part…]`: the specs that are too slow for `npm test`.
import { execFileSync } from 'node:child_process';
import { condaProgram } from './conda-programs.js';
import { runAll } from './mocha-runs.js';

const DRIVERS = '.ci/drivers';
const EVERYTHING = ['spec/conformance', 'spec/faults'];

/** The longest come first, so that no core idles at the end. */
const PARTS = {
  soak: { args: ['spec/soak'] },
  mysql: { args: EVERYTHING, env: { TENON_DRIVER: 'mysql' } },
  pgbouncer: {
    args: ['spec/conformance', 'spec/clusters/pgbouncer.spec.ts'],
    env: { TENON_POOLER: 'pgbouncer', TENON_ENGINES: 'postgresql' },
  },
  faults: { args: ['spec/faults'] },
  sqlite3: { args: EVERYTHING, env: { TENON_DRIVER: 'sqlite3' }, needsDrivers: true },
  'node:sqlite': {
    args: EVERYTHING,
    env: { TENON_DRIVER: 'node:sqlite' },
    nodeVersion: 22,
  },
  'better-sqlite3@13': {
    args: EVERYTHING,
    env: { TENON_NEWEST_SQLITE: '1', TENON_ENGINES: 'sqlite' },
    needsDrivers: true,
    nodeVersion: 22,
  },
  galera: { args: ['spec/clusters/galera.spec.ts', 'spec/clusters/galera-lock.spec.ts'] },
};

const titles = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const runs = titles.map(title => {
  if (!Object.hasOwn(PARTS, title)) throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}, not "${title}".`);
  const { nodeVersion, ...part } = PARTS[title];
  return { title, ...part, node: nodeVersion && condaProgram('node', nodeVersion) };
});

const run = (...args) => execFileSync(process.execPath, args, { stdio: 'inherit' });
run('scripts/install-missing.js');
if (runs.some(({ needsDrivers }) => needsDrivers)) run('scripts/install-tools.js', DRIVERS);
run('--import', 'tsx', 'spec/support/generate-fixtures.ts');
await runAll(runs);
