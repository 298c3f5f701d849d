import { dryRunTasks, type DryRunResult } from '../../lib/migrations/dry-run/dry-run.js';
import { checkBaseline, recordBaseline } from '../../lib/migrations/history/baseline.js';
import type { History } from '../../lib/migrations/history/history.js';
import { asMerged, mergeTask } from '../../lib/migrations/history/merged-history.js';
import { MigrationRunner } from '../../lib/migrations/runner/migration-runner.js';
import { runOnce, runTasks, SILENT_LOG } from '../../lib/migrations/runner/tasks.js';
import { SchemaValidator } from '../../lib/migrations/startup/schema-validator.js';
import { StartUpPlan } from '../../lib/migrations/startup/start-up-plan.js';
import { type CommandContext, EXIT } from '../command/command-context.js';
import { CommandError, UsageError } from '../command/command-errors.js';
import type { OpenRoot } from '../project/open-root.js';
import { type MigrateFlags, withWaitingRoot } from './run-command.js';
import { printScripts, removeScripts, writeScripts } from './scripts.js';

export function migrate(context: CommandContext, flags: MigrateFlags): Promise<void> {
  const readOnly = flags.dryRun === true || flags.out !== undefined;
  if (readOnly) context.reserveOutput?.();
  return withWaitingRoot(context, flags, { readOnly }, async opened => {
    const { connection, declared, migrations } = opened;
    const history = await opened.history();
    const merged = await asMerged(history, migrations, connection);
    checkVersions(opened, history, flags);
    const validator = new SchemaValidator(connection, declared);
    if (validator.hasMovedOn(history)) throw await validator.versionError(history);
    const { baseline, to = Infinity } = flags;
    const modelVersion = declared.current.version;
    const needsBaseline =
      baseline !== undefined &&
      (Math.min(baseline, modelVersion) > history.schemaVersion ||
        migrations.pending(merged).some(({ version }) => version <= baseline));
    if (needsBaseline) await checkBaseline(connection, declared, history, baseline);

    if (readOnly) {
      const simulated = needsBaseline ? merged : history;
      if (needsBaseline) await recordBaseline(simulated, migrations, baseline, modelVersion);
      return show(context, flags, opened, await dryRunUpTo(opened, simulated, to));
    }
    const runner = new MigrationRunner(connection, migrations.all);
    for (const version of flags.skip ?? []) await runner.markApplied(version);
    for (const version of flags.apply ?? []) await runner.markPending(version);
    for (const version of flags.acceptEdit ?? []) {
      const wasEdited = await runner.acceptEdit(version);
      context.out(wasEdited ? `Accepted the edit of migration ${version}.` : `Migration ${version} was not edited.`);
    }
    if (needsBaseline) {
      await runTasks(opened.owner, seen => mergeTask(seen, migrations, connection, [], opened.owner.log));
      await runOnce(opened.owner, {
        id: 'baseline',
        run: (_, current) => recordBaseline(current, migrations, baseline, modelVersion),
      });
      context.out(`All up to version ${baseline} is recorded as applied, and did not run.`);
    }
    await opened.lifecycle.migrateTo(to, migrations.all);
    const after = await opened.history();
    const isSame = JSON.stringify(after.entries) === JSON.stringify(history.entries);
    context.out(`The ${opened.database} is ${isSame ? 'already' : 'now'} at version ${after.version}.`);
  });
}

function checkVersions({ declared, migrations }: OpenRoot, history: History, { to, baseline }: MigrateFlags): void {
  const snapshots = [...declared.snapshots, declared.current].map(({ version }) => version);
  const known = [...new Set([...snapshots, ...migrations.all.map(({ version }) => version)])].sort((a, b) => a - b);
  for (const [flag, version] of [
    ['--to', to],
    ['--baseline', baseline],
  ] as const) {
    if (version === undefined || known.includes(version)) continue;
    throw new UsageError(`${flag}: there is no version ${version}. The latest are ${known.slice(-10).join(', ')}.`);
  }
  if (to === undefined) return;
  if (to < (baseline ?? 0)) throw new UsageError('--to cannot be below --baseline.');
  if (history.version > to) {
    throw new CommandError(
      `The database is at version ${history.version}, past ${to}. To go back, run "tenon rollback --to ${to}".`,
    );
  }
  if (history.isNew && baseline === undefined && to < Math.min(...snapshots)) {
    throw new CommandError(
      `A new database starts at version ${Math.min(...snapshots)}, the oldest that has a snapshot.`,
    );
  }
}

function dryRunUpTo(opened: OpenRoot, history: History, to: number): Promise<DryRunResult[]> {
  const plan = new StartUpPlan(opened.connection, opened.declared, opened.migrations, SILENT_LOG);
  return dryRunTasks(opened, history, simulated => plan.next(simulated, 'all', to));
}

function show(context: CommandContext, flags: MigrateFlags, opened: OpenRoot, tasks: readonly DryRunResult[]): void {
  if (tasks.length === 0) {
    if (flags.out !== undefined) removeScripts(context, opened, flags.out);
    return context.error(`Nothing is pending for the ${opened.database}.`);
  }
  if (flags.out === undefined) printScripts(context, opened, tasks);
  else writeScripts(context, opened, tasks, flags.out);
  if (flags.dryRun) context.exitCode = EXIT.failed;
}
