// `tenon migration rebase`: after a merge, puts this branch's migrations behind those of the branch that keeps its numbers.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import { listNumberedFiles, type NumberedFile } from '../../lib/migrations/files/file-names.js';
import { createSnapshot, parseSnapshot, serializeSnapshot } from '../../lib/schema/snapshot-file.js';
import { snapshotFile, snapshotVersion } from '../check/model/snapshot-files.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { formatDiagnostic } from '../diagnostic.js';
import type { VersionedRoot } from '../emit/root-files.js';
import { entriesOf, portablePath, readText } from '../files.js';
import { generate } from '../generate/generate.js';
import { renumberedMark, withVersion } from '../migration-files/renumbering.js';
import { pickRoot, requireConfigFile } from '../project/find-root.js';
import type { RootFlags } from '../project/flags.js';
import { raiseVersion } from './version-edit.js';
import { type FileEdits, writeAndGenerate } from './write.js';

/** The files of a branch, as git has them. */
class Branch {
  constructor(
    readonly name: string,
    private readonly directory: string,
  ) {}

  namesIn(folder: string): string[] {
    const paths = this.#git(
      'ls-tree',
      '-z',
      '--name-only',
      this.name,
      '--',
      `${portablePath(this.directory, folder)}/`,
    );
    return paths.split('\0').flatMap(path => (path === '' ? [] : basename(path)));
  }

  read(file: string): string {
    return this.#git('show', `${this.name}:./${portablePath(this.directory, file)}`);
  }

  #git(...args: string[]): string {
    const { status, stdout, stderr, error } = spawnSync('git', args, {
      cwd: this.directory,
      encoding: 'utf8',
      maxBuffer: Infinity,
    });
    if (status === 0) return stdout;
    throw new CommandError(`git could not read the branch "${this.name}": ${error?.message ?? stderr.trim()}`);
  }
}

export function rebaseMigrations(name: string, flags: RootFlags, context: CommandContext): void {
  if (name.startsWith('-')) throw new UsageError('Name a branch or a commit, such as main.');
  const configFile = requireConfigFile(context, flags);
  // The clash of numbers is itself an error, so only errors in the model stop the rebase.
  const { roots, diagnostics } = generate({ configFile, mode: 'watch', readOnly: true });
  if (roots.length === 0) {
    const lines = diagnostics.map(diagnostic => formatDiagnostic(diagnostic, context.directory));
    throw new CommandError(['Resolve the conflicts in your classes first:', ...lines].join('\n'));
  }
  const root = pickRoot(roots, flags.root, context.directory);
  const base = new Branch(name, dirname(root.schemaFolder));
  const edits: FileEdits = new Map();
  const snapshots = restoreSnapshots(root, base, edits);
  const latest = snapshots.at(-1);
  if (latest === undefined) throw new CommandError(`"${name}" has no snapshot of ${root.declaration.name}.`);

  const folder = root.migrations.path;
  const theirs = listNumberedFiles(base.namesIn(folder)).groups.flat();
  const present = entriesOf(folder).map(entry => entry.name);
  const absent = theirs.find(file => !present.includes(file.name));
  if (absent) throw new CommandError(`"${name}" has ${absent.name}, which is not here. Merge that branch first.`);
  const { groups, problems } = listNumberedFiles(present.filter(file => !theirs.some(it => it.name === file)));
  if (problems[0]) throw new CommandError(`${problems[0].name}: ${problems[0].message}`);

  let version = Math.max(latest, ...theirs.map(file => file.version));
  // A database of this branch has stored the hash of its last snapshot, so another model needs a higher version.
  const own = root.snapshots.findLast(snapshot => snapshot.version > latest);
  const least = own ? own.version + Number(own.hash !== root.current.hash) : 0;
  const lines: string[] = [];
  const renamed: FileEdits = new Map();
  for (const group of groups) {
    version = Math.max(version + 1, group[0].version, group === groups.at(-1) ? least : 0);
    for (const file of group[0].version === version ? [] : group) {
      const target = file.name.replace(/^\d+/, digits => String(version).padStart(digits.length, '0'));
      edits.set(join(folder, file.name), undefined);
      renamed.set(join(folder, target), renumbered(folder, file, version));
      lines.push(`${file.name} is now ${target}.`);
    }
  }
  const frozen = snapshotFile(root, latest);
  const hasChanged = parseSnapshot(base.read(frozen), basename(frozen)).hash !== root.current.hash;
  const modelVersion = groups.length > 0 ? version : hasChanged ? Math.max(version + 1, least) : latest;
  if (modelVersion !== latest)
    edits.set(snapshotFile(root, modelVersion), serializeSnapshot(createSnapshot(modelVersion, root.tables)));
  if (modelVersion !== root.version) {
    const { file, bytes } = raiseVersion(root, modelVersion);
    edits.set(file, bytes);
  }
  writeAndGenerate(new Map([...edits, ...renamed]), configFile, context);
  const folders = [root.schemaFolder, folder].map(path => relative(context.directory, path)).join(' and ');
  context.out(
    [...lines, `migrationVersion is ${modelVersion}. Run "tenon migrate", and commit ${folders}.`].join('\n'),
  );
}

/** Makes the root's snapshots those of the branch, and gives their versions in order. */
function restoreSnapshots(root: VersionedRoot, base: Branch, edits: FileEdits): number[] {
  for (const { name } of entriesOf(root.schemaFolder)) {
    const file = join(root.schemaFolder, name);
    const isConflicted = name.startsWith(root.name) && name.endsWith('.sql') && /^<{7} /m.test(readText(file) ?? '');
    if (isConflicted || snapshotVersion(root, name) !== undefined) edits.set(file, undefined);
  }
  const versions = base.namesIn(root.schemaFolder).flatMap(name => snapshotVersion(root, name) ?? []);
  for (const version of versions) edits.set(snapshotFile(root, version), base.read(snapshotFile(root, version)));
  return versions.sort((a, b) => a - b);
}

function renumbered(folder: string, { name, version, isSql }: NumberedFile, to: number): string {
  const text = decodeText(readFileSync(join(folder, name)), name);
  const refuse = (problem: string): never => {
    throw new CommandError(`${name} cannot be renumbered, so nothing was written: ${problem}.`);
  };
  if (!isSql && /_v\d+\.json\b/.test(text))
    refuse(
      'it imports snapshots, which the merge changes. Delete it, and then write it again with "tenon migration add"',
    );
  const edited = isSql
    ? text
    : (withVersion(text, version, to) ?? refuse(`write its version as the number ${version}`));
  return renumberedMark(version, isSql) + edited;
}
