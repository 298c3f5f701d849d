// `tenon migration add`: everything is worked out first and then written.
import { join, relative } from 'node:path';
import { type MigrationPlan, planMigration } from '../../lib/migrations/plan/plan-migration.js';
import { pendingRenames } from '../../lib/migrations/plan/renames.js';
import { planRollback } from '../../lib/migrations/plan/snapshot-migration.js';
import { createSnapshot, serializeSnapshot } from '../../lib/schema/snapshot-file.js';
import { snapshotFile } from '../check/model/snapshot-files.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { Diagnostics } from '../diagnostic.js';
import { isInside, readText } from '../files.js';
import { snakeCase } from '../naming.js';
import { findRoot, type FoundRoot } from '../project/find-root.js';
import type { RootFlags } from '../project/flags.js';
import { loadProjects } from '../read/project.js';
import { migrationSource } from './migration-source.js';
import { nextVersion } from './next-version.js';
import { raiseVersion } from './version-edit.js';
import { writeAndGenerate } from './write.js';

export interface AddFlags extends RootFlags {
  readonly allowDataLoss?: boolean;
  readonly empty?: boolean;
}

const MAX_STEM_LENGTH = 60;
const DEFINES_MIGRATION = /\bextends\s+DatabaseMigration\b|\bnew\s+(RawSql|Manual|Composite|Snapshot)Migration\b/;

export function addMigration(name: string, flags: AddFlags, context: CommandContext): void {
  const stem = [...snakeCase(name).replace(/^_+/, '')].slice(0, MAX_STEM_LENGTH).join('');
  if (stem === '') throw new UsageError('A migration needs a name with a letter or digit in it, such as add_bio.');
  const found = findRoot(context, flags);
  const { root } = found;
  const local = (file: string): string => relative(context.directory, file);
  const versions = root.migrations.files.map(({ version }) => version);
  const next = nextVersion(root, { versions, hasOthers: () => definesMigrationsElsewhere(found) }, !!flags.empty);
  if (!next) {
    const message = `${root.declaration.name} has no snapshot yet, and its first version needs no migration: setup() creates the tables. Run "tenon generate".`;
    if (flags.empty) throw new CommandError(message);
    return context.out(message);
  }

  const { version, from } = next;
  const renames = pendingRenames(from.tables, root.tables);
  const up = planMigration(from.tables, root.tables, renames);
  // A change that takes no step, as to an unmanaged table, still needs its version.
  if (up.steps.length === 0 && from.hash === root.current.hash && !flags.empty)
    return context.out(`The model has not changed since version ${from.version}. For a data step, add --empty.`);
  if (up.steps.length > 0) context.out([`From version ${from.version} to ${version}:`, ...describePlan(up)].join('\n'));
  if (!flags.allowDataLoss) refuseDataLoss(up);

  const file = join(root.migrations.path, `${String(version).padStart(4, '0')}_${stem}.ts`);
  const description = /^[\w-]+$/.test(name) ? stem.replaceAll('_', ' ') : name.trim();
  const down = planRollback(from.tables, root.tables, renames);
  const files = new Map<string, string | Buffer>([
    [file, migrationSource({ version, description, up, down })],
    [snapshotFile(root, version), serializeSnapshot(createSnapshot(version, root.tables))],
  ]);
  if (version !== root.version) {
    const edit = raiseVersion(root, version);
    files.set(edit.file, edit.bytes);
  }
  writeAndGenerate(files, found.configFile, context);
  const raised = version === root.version ? '' : ` and raised migrationVersion to ${version}`;
  context.out(`Wrote ${local(file)}${raised}. Review it, then run "tenon migrate".`);
}

function describePlan({ steps }: MigrationPlan): string[] {
  return steps.flatMap(({ description, dataLoss, warnings, dbType }) => [
    `  - ${description}${dbType ? ` (${dbType} only)` : ''}`,
    ...(dataLoss ? [`      DATA LOSS: ${dataLoss}`] : []),
    ...warnings.map(({ code, message }) => `      warning [${code}]: ${message}`),
  ]);
}

function refuseDataLoss({ steps }: MigrationPlan): void {
  const losses = steps.filter(step => step.dataLoss);
  if (losses.length === 0) return;
  throw new CommandError(
    [
      'This migration can lose data, so nothing was written:',
      ...losses.map(
        ({ description, dataLoss, advice }) => `  - ${[`${description}.`, dataLoss, advice].join(' ').trim()}`,
      ),
      'If that is meant, run it again with --allow-data-loss.',
    ].join('\n'),
  );
}

function definesMigrationsElsewhere({ configFile, roots }: FoundRoot): boolean {
  const files = loadProjects(configFile, new Diagnostics()).flatMap(project => project.files);
  const isBuiltIn = (file: string): boolean => roots.some(({ migrations }) => isInside(file, migrations.path));
  return files.some(file => !isBuiltIn(file) && DEFINES_MIGRATION.test(readText(file) ?? ''));
}
