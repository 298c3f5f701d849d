// `npm run test:mysql [-- version]`: the specs of the MySQL family, with MySQL itself in MariaDB's place.
import { spawnSync } from 'node:child_process';
import { condaProgram } from '../install/conda-programs.js';

const SPECS = ['spec/conformance', 'spec/generator/pull', 'spec/faults'];
const TENON_MYSQLD = condaProgram('mysqld', process.argv[2] ?? '8.4');
const env = { ...process.env, TENON_ENGINES: 'mysql', TENON_MYSQLD };

process.exitCode =
  spawnSync(process.execPath, ['scripts/test/all-specs.js', ...SPECS], { env, stdio: 'inherit' }).status ?? 1;
