// Compares the public API with the reports in api/, one for each entry point. `--update` rewrites them instead.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { emitDeclarations } from './declarations.js';
import { libraryEntries, ROOT } from './manifest.js';

const COMMITTED = join(ROOT, 'api');

function configFor({ specifier, name }, folder) {
  const compilerOptions = { target: 'ES2022', lib: ['ES2023'], module: 'NodeNext', types: ['node'], strict: true };
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: join(folder, `${name}.d.ts`),
      compiler: { overrideTsconfig: { compilerOptions, files: libraryEntries.map(entry => `${entry.name}.d.ts`) } },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        reportFileName: specifier.replace('/', '.'),
        reportFolder: join(folder, 'api'),
        reportTempFolder: folder,
        // A base class or an option's type is a promise too, whether or not it is exported by name.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

function writeReports(folder) {
  emitDeclarations(folder);
  mkdirSync(join(folder, 'api'));
  const configs = libraryEntries.map(entry => configFor(entry, folder));
  const compilerState = CompilerState.create(configs[0]);
  const messageCallback = message => (message.handled = message.logLevel !== 'error');
  for (const config of configs) {
    const { succeeded } = Extractor.invoke(config, { localBuild: true, compilerState, messageCallback });
    if (!succeeded) throw new Error(`The declarations of ${config.mainEntryPointFilePath} have errors.`);
  }
  return join(folder, 'api');
}

function update(reports) {
  rmSync(COMMITTED, { recursive: true, force: true });
  cpSync(reports, COMMITTED, { recursive: true });
  console.log(`Wrote ${libraryEntries.length} reports to api/.`);
}

function compare(reports) {
  const diff = ['--no-pager', 'diff', '--no-index', '--ignore-cr-at-eol', 'api', relative(ROOT, reports)];
  if (spawnSync('git', diff, { cwd: ROOT, stdio: 'inherit' }).status === 0) {
    return console.log('The public API matches api/.');
  }
  console.error('The public API differs from api/. If that is meant, run "npm run api:update" and commit the result.');
  process.exitCode = 1;
}

mkdirSync(join(ROOT, '.tmp'), { recursive: true });
const folder = mkdtempSync(join(ROOT, '.tmp', 'api-'));
try {
  (process.argv.includes('--update') ? update : compare)(writeReports(folder));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
