// `npm run test:versions [-- part…]`: a short suite on the oldest and the newest supported servers and drivers.
import { condaProgram } from '../install/conda-programs.js';
import { prepareSpecs, runAll, selectParts } from './mocha-runs.js';

const CONFORMANCE = {
  writes: ['values', 'repository-writes', 'related-writes'],
  migrations: ['schema-creation', 'schema-drift', 'migrations'],
  connection: ['errors', 'raw-sql', 'streams', 'transactions', 'existing-pools', 'server-settings'],
  query: ['conditions', 'includes'],
};
const SHORT_SUITE = Object.entries(CONFORMANCE)
  .flatMap(([folder, names]) => names.map(name => `spec/conformance/${folder}/${name}.spec.ts`))
  .concat('spec/conformance/adopted', 'spec/generator/pull');
const OLDEST_DRIVERS = { TENON_OLDEST_DRIVERS: '1' };

function postgres(version) {
  condaProgram('postgres', version);
  return { TENON_ENGINES: 'postgresql', TENON_POSTGRES: version };
}

const mysql = version => ({ TENON_ENGINES: 'mysql', TENON_MYSQLD: condaProgram('mysqld', version) });

/** Each installs its server when it is called. The newest drivers are the root's own. */
const PARTS = {
  'oldest-mysql': () => ({ env: { ...mysql('8.0'), ...OLDEST_DRIVERS } }),
  'newest-mysql': () => ({ env: mysql(9) }),
  'oldest-postgres': () => ({ env: { ...postgres(13), ...OLDEST_DRIVERS } }),
  'newest-postgres': () => ({ env: postgres(18) }),
  'oldest-sqlite': () => ({ env: { TENON_ENGINES: 'sqlite', ...OLDEST_DRIVERS } }),
  'too-old': () => ({ env: postgres(12), args: ['spec/integration/old-server.spec.ts'] }),
};

const runs = selectParts(PARTS).map(([title, part]) => ({ title, args: SHORT_SUITE, ...part() }));
prepareSpecs(runs.some(({ env }) => env.TENON_OLDEST_DRIVERS) && '.ci/oldest-drivers');
await runAll(runs);
