// One run: read everything, check everything, and only then write.
import { dirname, join } from 'node:path';
import { checkRoot, checkRootsApart } from '../check/check-root.js';
import { type Diagnostic, Diagnostics, startOf } from '../diagnostic.js';
import { emitCode, type VersionedRoot } from '../emit/root-files.js';
import { emitSql } from '../emit/sql-files.js';
import { applyChanges, type Changes, type Files } from '../files.js';
import { checkLambdas } from '../lambdas/check.js';
import { readMigrationFolder } from '../migration-files/read.js';
import { loadProjects, type SourceProject } from '../read/project.js';
import { readRoots } from '../read/roots.js';
import { abandonedOutput } from './abandoned-output.js';
import { generatedFilesIn, isGitIgnored, type Plan, planChanges } from './output.js';
import { type Mode, versionRoot } from './snapshots.js';

export interface GenerateOptions {
  /** The absolute path of a tsconfig file. */
  readonly configFile: string;
  readonly mode: Mode;
  /** Look for roots in these files, and not in those that the tsconfig file lists. */
  readonly files?: readonly string[];
  /** Rewrite the variables that query lambdas capture into parameters. */
  readonly fix?: boolean;
  /** Work out the changes, but make none. */
  readonly readOnly?: boolean;
}

export interface GenerateResult {
  readonly ok: boolean;
  readonly diagnostics: readonly Diagnostic[];
  /** None when a model has an error. */
  readonly roots: readonly VersionedRoot[];
  readonly written: readonly string[];
  readonly removed: readonly string[];
  /** Whether the output was brought up to date, which a mistake in a lambda does not prevent. */
  readonly isGenerated: boolean;
  readonly fixedCalls: number;
  /** What differed from the disk, whether or not it was written. */
  readonly changes: Changes;
  /** The folders in which a change can alter the result. */
  readonly listFolders: () => string[];
}

/** Code lies at most this deep in its output folder: `app-db/entities/user.ts`. */
const OUTPUT_DEPTH = 2;

export function generate({ configFile, mode, files, readOnly, fix = false }: GenerateOptions): GenerateResult {
  const diagnostics = new Diagnostics();
  const projects = loadProjects(configFile, diagnostics).map((project): SourceProject =>
    files ? { ...project, files } : project,
  );
  const read = projects.map(project => readRoots(project, diagnostics));
  // Two projects of a solution may both include a root.
  const declared = new Map(read.flatMap(({ roots }) => roots).map(root => [JSON.stringify(root.at), root]));
  if (declared.size === 0 && !diagnostics.hasErrors) {
    diagnostics.error(
      startOf(configFile),
      'No class in this project has @Db({ entities }). Add a root, or name another project with --project.',
    );
  }
  const checked = [...declared.values()].map(root => checkRoot(root, diagnostics));
  checkRootsApart(checked, diagnostics);

  const versioned = (diagnostics.hasErrors ? [] : checked).map(root =>
    versionRoot({ ...root, migrations: readMigrationFolder(root, checked, diagnostics) }, mode, diagnostics),
  );
  const roots = versioned.map(({ root }) => root);
  const known = [...projects, ...read].flatMap(({ files }) => files);
  const { write, refresh, remove } = plan(roots, known, mode, diagnostics);
  const changes = { write: new Map([...write, ...versioned.flatMap(({ frozen }) => [...frozen])]), remove };
  if (mode === 'check') reportStale(changes, diagnostics);
  const writes = mode !== 'check' && !readOnly && !diagnostics.hasErrors;
  if (writes) applyChanges({ write: new Map([...changes.write, ...refresh]), remove });

  // Lambdas are checked after writing, since `--fix` needs the generated types. A read-only run skips them.
  const options = { generated: () => codeOf(roots), fix: fix && writes };
  const lambdas = readOnly ? [] : projects.map(project => checkLambdas(project, options, diagnostics));

  const sources = [configFile, ...[...read, ...lambdas].flatMap(result => result.files)].map(file => dirname(file));
  // The tsconfig file need not include these.
  const ownFolders = roots.flatMap(root => [root.migrations.path, root.schemaFolder]);
  return {
    ok: !diagnostics.hasErrors,
    diagnostics: diagnostics.list(),
    roots,
    written: writes ? [...changes.write.keys()] : [],
    removed: writes ? remove : [],
    changes,
    isGenerated: writes,
    fixedCalls: lambdas.reduce((sum, { fixedCalls }) => sum + fixedCalls, 0),
    listFolders: () => [...new Set([...sources, ...ownFolders, ...projects.flatMap(project => project.listFolders())])],
  };
}

function codeOf(roots: readonly VersionedRoot[]): Files {
  const sharing = (folder: string): VersionedRoot[] => roots.filter(root => root.outputFolder === folder);
  const folders = [...new Set(roots.map(root => root.outputFolder))];
  return new Map(folders.flatMap(folder => [...emitCode(folder, sharing(folder))]));
}

function plan(roots: readonly VersionedRoot[], sources: readonly string[], mode: Mode, diagnostics: Diagnostics): Plan {
  const wanted: Files = new Map(roots.flatMap(root => [...emitSql(root, diagnostics)]));
  const existing = roots.flatMap(root => generatedFilesIn(root.schemaFolder, '.sql'));
  for (const folder of new Set(roots.map(root => root.outputFolder))) {
    const sharing = roots.filter(root => root.outputFolder === folder);
    const found = generatedFilesIn(folder, '.ts', OUTPUT_DEPTH);
    // A fresh clone that keeps generated code out of git has none that could be stale.
    const isLeftOut =
      mode === 'check' &&
      found.length === 0 &&
      isGitIgnored(join(folder, 'index.ts'), dirname(sharing[0]!.schemaFolder));
    if (isLeftOut) continue;
    existing.push(...found);
    for (const [file, text] of emitCode(folder, sharing)) wanted.set(file, text);
  }
  existing.push(...abandonedOutput(roots, sources, wanted, diagnostics));
  return planChanges(wanted, existing, diagnostics);
}

function reportStale({ write, remove }: Changes, diagnostics: Diagnostics): void {
  for (const file of write.keys())
    diagnostics.error(startOf(file), 'This file is missing or out of date. Run "tenon generate".');
  for (const file of remove)
    diagnostics.error(startOf(file), 'This file is no longer generated. Run "tenon generate".');
}
