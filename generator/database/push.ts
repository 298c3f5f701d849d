import { migrationLabel } from '../../lib/migrations/definitions/migration.js';
import { applyPush, planPush, type PushPlan } from '../../lib/migrations/maintenance/push.js';
import { runOnce } from '../../lib/migrations/runner/tasks.js';
import { SchemaValidator } from '../../lib/migrations/startup/schema-validator.js';
import { type CommandContext, confirm, EXIT } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { bullets } from '../command/wording.js';
import { type PushFlags, withWaitingRoot } from './run-command.js';

export function push(context: CommandContext, flags: PushFlags): Promise<void> {
  return withWaitingRoot(context, flags, { readOnly: flags.dryRun }, async opened => {
    const { connection, declared, migrations, database } = opened;
    const { version, hash } = declared.current;
    const history = await opened.history();
    if (history.schemaVersion > version) {
      throw new CommandError(
        `The ${database} is at version ${history.schemaVersion}, ahead of this code at version ${version}. ` +
          'Run "tenon db reset" to start again from this code.',
      );
    }
    if (migrations.renumbered(history, connection.executor.dialect).length > 0)
      throw new CommandError(
        `The ${database} has migrations under their numbers from before a merge. Run "tenon migrate".`,
      );
    const plan = await planPush(connection, declared, migrations, history);
    const lines = describe(plan, version);
    if (lines.length > 0) {
      context.out([`To make the ${database} match "${declared.name}":`, ...bullets(lines)].join('\n'));
      if (flags.dryRun) return void (context.exitCode = EXIT.failed);
      if (!history.isNew || !onlyCreates(plan)) await confirm(context, `Change the ${database}?`, flags);
      await runOnce(opened.owner, {
        id: 'push',
        activity: 'Changing the schema',
        async run(transaction, current) {
          const fresh = await planPush(transaction, declared, migrations, current);
          if (describe(fresh, version).join() !== lines.join()) {
            throw new CommandError('The database changed meanwhile, so nothing was pushed. Run this again.');
          }
          await applyPush(transaction, declared, migrations, current, fresh);
        },
      });
    }
    await new SchemaValidator(connection, declared).validate(await opened.history());
    context.out(`The ${database} ${lines.length > 0 ? 'now' : 'already'} matches "${declared.name}".`);
    if (declared.snapshots.some(snapshot => snapshot.version === version && snapshot.hash !== hash)) {
      context.error(
        `warning: The model has changed since version ${version} was frozen, so setup() still refuses to start. ` +
          'If that version was never deployed, run "tenon generate --amend".',
      );
    }
  });
}

/** Giving a new database its tables puts nothing at risk. */
function onlyCreates({ migration: { plan }, skipped }: PushPlan): boolean {
  const created = plan.steps.flatMap(({ edit }) => (/^create/.test(edit.kind) ? edit.table.name : []));
  return skipped.length === 0 && plan.steps.every(({ edit }) => created.includes(edit.table.name));
}

function describe({ migration, skipped, storesHash }: PushPlan, version: number): string[] {
  return [
    ...migration.plan.steps.map(({ description, dataLoss }) =>
      dataLoss ? `${description}. LOSES DATA: ${dataLoss}` : description,
    ),
    ...skipped.map(
      it => `Count ${migrationLabel(it, 'migration')} as applied, though it and its data steps do not run`,
    ),
    ...(storesHash ? [`Store the hash of this model for version ${version}`] : []),
  ];
}
