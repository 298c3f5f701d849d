// Programs that Debian lacks, as conda-forge builds them. Each is installed when it is first asked for.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const PACKAGES = {
  mysqld: { '8.0': 'mysql-server=8.0.28', 8.4: 'mysql-server=8.4.2', 9: 'mysql-server=9.6.0' },
  node: { 20: 'nodejs=20.19.3', 22: 'nodejs=22.22.3', 24: 'nodejs=24.16.0' },
  postgres: { 12: 'postgresql=12.3', 13: 'postgresql=13.23', 17: 'postgresql=17.10', 18: 'postgresql=18.6' },
};

function homeOf(wanted) {
  return fileURLToPath(new URL(`../../node_modules/.cache/${wanted.replace('=', '-')}`, import.meta.url));
}

/** Where a program is, if it has been installed. */
export function condaPath(name, version) {
  return `${homeOf(PACKAGES[name][version])}/bin/${name}`;
}

/** The path of a program, such as `('node', 22)`. */
export function condaProgram(name, version) {
  const wanted = PACKAGES[name][version];
  if (!wanted) throw new Error(`The versions of ${name} are ${Object.keys(PACKAGES[name]).join(', ')}.`);
  const program = condaPath(name, version);
  if (existsSync(program)) return program;
  const args = ['create', '--yes', '--quiet', '--prefix', homeOf(wanted), '--channel', 'conda-forge', wanted];
  // The older builds of PostgreSQL do not bring their time zones.
  if (name === 'postgres') args.push('tzdata');
  const { error, status } = spawnSync('micromamba', args, { stdio: 'inherit' });
  if (error) throw new Error(`This needs ${wanted} from conda-forge. Put micromamba on the PATH, which installs it.`);
  if (status !== 0) throw new Error(`micromamba could not install ${wanted}.`);
  return program;
}
