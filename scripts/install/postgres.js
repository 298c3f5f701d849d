// Installs conda-forge's PostgreSQL for the specs. A machine that cannot have it runs them on the copy from npm.
import { condaProgram } from './conda-programs.js';

try {
  condaProgram('postgres', 17);
} catch {
  console.log('micromamba is missing or could not install PostgreSQL, so the specs use the copy from npm.');
}
