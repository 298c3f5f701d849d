import { migrationLabel } from '../../lib/migrations/definitions/migration.js';
import { dryRunTasks } from '../../lib/migrations/dry-run/dry-run.js';
import { asMerged } from '../../lib/migrations/history/merged-history.js';
import { MigrationRunner } from '../../lib/migrations/runner/migration-runner.js';
import { type CommandContext, confirm } from '../command/command-context.js';
import { bullets } from '../command/wording.js';
import { type RollbackFlags, withWaitingRoot } from './run-command.js';
import { printScripts } from './scripts.js';

export function rollback(context: CommandContext, flags: RollbackFlags): Promise<void> {
  if (flags.dryRun) context.reserveOutput?.();
  // A database that does not exist has nothing to roll back, and need not be created to say so.
  return withWaitingRoot(context, flags, { readOnly: true }, async opened => {
    const { to } = flags;
    const history = await asMerged(await opened.history(), opened.migrations, opened.connection);
    const applied = history.all('migration').toReversed();
    const targets =
      to === undefined
        ? applied.filter(entry => entry === history.lastRun)
        : applied.filter(({ version }) => version > to);
    if (targets.length === 0) return context[flags.dryRun ? 'error' : 'out']('There is no migration to roll back.');
    const runner = new MigrationRunner(opened.connection, opened.migrations.all);
    // All are checked before the first is undone.
    const runs = await Promise.all(targets.map(async ({ version }) => (await runner.planRollback(history, version))!));
    if (flags.dryRun) {
      return printScripts(context, opened, await dryRunTasks(opened, history, () => runs.shift()));
    }
    context.out(
      ['This undoes, and can lose the data of:', ...bullets(targets.map(entry => migrationLabel(entry)))].join('\n'),
    );
    await confirm(context, `Roll back the ${opened.database}?`, flags);
    for (const entry of targets) {
      const undone = await runner.rollBack(entry.version);
      context.out(`${migrationLabel(entry)} ${undone ? 'rolled back' : 'was rolled back by another process'}.`);
    }
  });
}
