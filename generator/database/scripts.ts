import { existsSync, rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { DryRunResult } from '../../lib/migrations/dry-run/dry-run.js';
import { toScript } from '../../lib/migrations/dry-run/to-script.js';
import { waitsOf } from '../../lib/migrations/runner/wait-options.js';
import { MigrationRun } from '../../lib/migrations/runner/migration-run.js';
import { sqlComment, warningsIn } from '../../lib/migrations/scripts/script-comments.js';
import type { CommandContext } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import { count } from '../command/wording.js';
import { applyChanges, entriesOf, readText } from '../files.js';
import type { OpenRoot } from '../project/open-root.js';

const MARK = '-- Written by "tenon migrate -o".';

export function printScripts(context: CommandContext, { connection }: OpenRoot, tasks: readonly DryRunResult[]): void {
  context.out(
    tasks
      .map(task => toScript(task, connection.executor.dialect, waitsOf(connection)))
      .join('\n')
      .trimEnd(),
  );
  checkComplete(tasks, 'The SQL stops there.');
}

/** One file for each task, named so that they sort in the order in which they must run. */
export function writeScripts(
  context: CommandContext,
  opened: OpenRoot,
  tasks: readonly DryRunResult[],
  out: string,
): void {
  const folder = scriptFolder(context, opened, out);
  checkComplete(tasks, 'No file was written.');
  const last = Math.max(...tasks.map(({ task }) => task.version ?? 0));
  const advice = sqlComment(`After running these files by hand, record that with "tenon migrate --baseline ${last}".`);
  const write = new Map(
    tasks.map((dryRunResult, index) => [
      join(folder, `${String(index + 1).padStart(4, '0')}_${stemOf(dryRunResult)}.sql`),
      `${MARK}\n${advice}\n${toScript(dryRunResult, opened.connection.executor.dialect, waitsOf(opened.connection))}`,
    ]),
  );
  const earlier = scriptsIn(folder);
  const clash = [...write.keys()].find(file => existsSync(file) && !earlier.includes(file));
  if (clash) throw new CommandError(`${clash} exists, and was not written by this command. Choose another folder.`);
  // Files of an earlier run are removed, or they would be run together with the new ones.
  applyChanges({ write, remove: earlier.filter(file => !write.has(file)) });
  for (const file of write.keys()) context.out(relative(context.directory, file));
  for (const [file, script] of write)
    for (const warning of warningsIn(script))
      context.error(`warning: ${relative(context.directory, file)}: ${warning}`);
  context.error(`Wrote ${count(write.size, 'file')}. The ${opened.database} was not changed.`);
}

/** Removes the scripts of an earlier run when nothing is pending, so that nobody runs them again. */
export function removeScripts(context: CommandContext, opened: OpenRoot, out: string): void {
  const earlier = scriptsIn(scriptFolder(context, opened, out));
  earlier.forEach(file => rmSync(file));
  if (earlier.length > 0) context.error(`Removed ${count(earlier.length, 'file')} of an earlier run from ${out}.`);
}

function scriptFolder({ directory }: CommandContext, { root }: OpenRoot, out: string): string {
  const folder = resolve(directory, out);
  if (folder === root.migrations.path) throw new UsageError('-o cannot be the folder of the migrations.');
  return folder;
}

function scriptsIn(folder: string): string[] {
  const files = entriesOf(folder).map(({ name }) => join(folder, name));
  return files.filter(file => file.endsWith('.sql') && readText(file)?.startsWith(MARK));
}

function stemOf({ task }: DryRunResult): string {
  const words = task instanceof MigrationRun ? (task.migration.description ?? '') : 'tables';
  return `v${task.version}_${words
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .slice(0, 50)}`.replace(/_+$/, '');
}

function checkComplete(tasks: readonly DryRunResult[], outcome: string): void {
  const { task, problem } = tasks.at(-1)!;
  if (problem === undefined) return;
  throw new CommandError(
    `${task.activity}: the SQL could not be worked out. ${problem}\n${outcome} If it needs the earlier ones, apply those first with --to.`,
  );
}
