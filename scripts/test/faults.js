// `npm run test:faults [-- part…]`: the specs that are too slow for `npm test`.
import { condaProgram } from '../install/conda-programs.js';
import { prepareSpecs, runAll, selectParts } from './mocha-runs.js';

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
  galera: { args: ['galera', 'galera-lock', 'galera-migrations'].map(name => `spec/clusters/${name}.spec.ts`) },
};

const runs = selectParts(PARTS).map(([title, { nodeVersion, ...part }]) => {
  return { title, ...part, node: nodeVersion && condaProgram('node', nodeVersion) };
});
prepareSpecs(runs.some(({ needsDrivers }) => needsDrivers) && DRIVERS);
await runAll(runs);
