// `tenon init`: adds what is missing, and says what to do next.
import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ts } from 'ts-morph';
import type { CommandContext } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { applyChanges, type Files, portablePath, readText } from '../files.js';
import { extensionFor } from '../read/imports.js';
import { Manifest } from './manifest.js';
import { findPlacement, freeFolderIn, type Placement, unusedPath } from './target-folder.js';
import { configSource, ENTITIES, programSource, rootSource } from './templates.js';

const [SCRIPT, GENERATE] = ['orm:gen', 'tenon generate'];

const NPM = { lockFile: 'package-lock.json', add: 'npm install', run: 'npm run', exec: 'npx' };
const PACKAGE_MANAGERS = [
  NPM,
  { lockFile: 'pnpm-lock.yaml', add: 'pnpm add', run: 'pnpm run', exec: 'pnpm exec' },
  { lockFile: 'yarn.lock', add: 'yarn add', run: 'yarn run', exec: 'yarn' },
];

// better-sqlite3 13 does not run on Node 20.
const PACKAGES = { running: ['tenon-orm', 'better-sqlite3@12'], developing: ['tsx', '@types/node'] };

export function runInit(context: CommandContext): void {
  const manifestFile = ts.findConfigFile(context.directory, existsSync, 'package.json');
  if (!manifestFile) throw new CommandError('There is no package.json here or above. Run "npm init" first.');
  const [manifest, home] = [new Manifest(manifestFile), dirname(manifestFile)];
  const local = (file: string): string => portablePath(home, file) || '.';
  const placement = findPlacement(home);
  const { project, existingRoot, sources } = placement;
  const rootFile = existingRoot ?? join(freeFolderIn(sources), 'db.ts');

  const files: Files = new Map();
  if (!project) files.set(join(home, 'tsconfig.json'), configSource(local(sources)));
  if (!existingRoot) {
    files
      .set(join(dirname(rootFile), 'entities.ts'), ENTITIES)
      .set(rootFile, rootSource(extensionFor(project?.options)));
  }
  applyChanges({ write: files, remove: [] });
  const script = manifest.script(SCRIPT);
  // Written in place, so that the file keeps its mode and any link to it.
  if (script === undefined) writeFileSync(manifestFile, manifest.withScript(SCRIPT, GENERATE));

  const done = [
    ...[...files.keys()].map(file => `Created ${local(file)}`),
    ...(existingRoot ? [`Kept the root in ${local(existingRoot)}`] : []),
    script === undefined ? `Added the script ${SCRIPT} to package.json` : `Kept the script ${SCRIPT} in package.json`,
  ];
  const steps = nextSteps(manifest, placement, rootFile, local).map((step, index) => `\n${index + 1}. ${step}`);
  const place = home === context.directory ? '' : `, in ${home}`;
  context.out([...done, '', `Next steps${place}:`, ...steps].join('\n'));
}

/** The package manager of the nearest lock file, since a stray lock file often lies further up. */
function packageManagerOf(folder: string): typeof NPM {
  const own = PACKAGE_MANAGERS.find(({ lockFile }) => existsSync(join(folder, lockFile)));
  return own ?? (dirname(folder) === folder ? NPM : packageManagerOf(dirname(folder)));
}

function nextSteps(
  manifest: Manifest,
  placement: Placement,
  rootFile: string,
  local: (file: string) => string,
): string[] {
  const home = dirname(manifest.file);
  const manager = packageManagerOf(home);
  const step = (title: string, ...lines: string[]): string =>
    `${title}\n\n${lines.join('\n').replace(/^(?=.)/gm, '     ')}`;
  const install = (flag: string, packages: readonly string[]): string[] => {
    const missing = packages.filter(name => !manifest.dependsOn(name.replace(/@\d+$/, '')));
    return missing.length > 0 ? [`${manager.add}${flag} ${missing.join(' ')}`] : [];
  };
  const script = manifest.script(SCRIPT) ?? GENERATE;
  const isOurs = typeof script === 'string' && script.includes(GENERATE);
  const command = isOurs ? `${manager.run} ${SCRIPT}` : `${manager.exec} ${GENERATE}`;
  const generate = step(
    'Generate the repositories, now and after each change to the model.\n' +
      '   Until the first run, the import of the generated code fails with "Cannot find module":',
    command,
  );

  // The example is about the starting files, and would not fit a model of the user's own.
  const extension = extensionFor(placement.project?.options);
  const entitiesFile = join(dirname(rootFile), 'entities.ts');
  if (readText(rootFile) !== rootSource(extension) || readText(entitiesFile) !== ENTITIES) return [generate];

  const installs = [...install('', PACKAGES.running), ...install(' -D', PACKAGES.developing)];
  const program = local(unusedPath(dirname(rootFile), 'try-tenon', '.ts'));
  return [
    ...(installs.length > 0 ? [step('Install what is missing:', ...installs)] : []),
    ...(placement.isLeftOut ? [step('Add this to "include" in tsconfig.json:', `"${local(dirname(rootFile))}"`)] : []),
    generate,
    step(`Save this as ${program}:`, programSource(extension)),
    step('Run it:', `${manager.exec} tsx ${/^[\w./-]+$/.test(program) ? program : JSON.stringify(program)}`),
  ];
}
