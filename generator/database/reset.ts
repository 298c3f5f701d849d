import { isDeepStrictEqual } from 'node:util';
import { isFolder } from '../../lib/migrations/files/read-folder.js';
import { objectLabel } from '../../lib/migrations/history/object-log.js';
import { applyReset, planReset } from '../../lib/migrations/maintenance/reset.js';
import { runOnce } from '../../lib/migrations/runner/tasks.js';
import { SchemaValidator } from '../../lib/migrations/startup/schema-validator.js';
import { type CommandContext, confirm } from '../command/command-context.js';
import { CommandError } from '../command/command-errors.js';
import { section } from '../command/wording.js';
import type { OpenRoot } from '../project/open-root.js';
import { type ResetFlags, withWaitingRoot } from './run-command.js';
import { seederOf, seedFolder } from './seed.js';

export function reset(context: CommandContext, flags: ResetFlags): Promise<void> {
  return withWaitingRoot(context, flags, {}, async opened => {
    const { connection, declared, database } = opened;
    const seeds = flags.seed && isFolder(seedFolder(opened)) ? seedFolder(opened) : undefined;
    await checkRebuildable(opened, seeds);
    const history = await opened.history();
    const plan = await planReset(connection, declared, history, flags.all);
    const [own, others] = [plan.own.map(objectLabel), plan.others.map(objectLabel)];
    const lines = [
      ...section(`This drops from the ${database}, with all rows:`, own),
      ...section(flags.all ? `It also drops these, which are not of "${declared.name}":` : 'It keeps:', others),
      ...(flags.all && history.isShared ? ['It forgets the histories of the other roots too.'] : []),
    ];
    lines.forEach(line => context.out(line));
    if (own.length > 0 || (flags.all && others.length > 0) || history.entries.length > 0) {
      await confirm(context, `Reset the ${database}?`, flags);
    }
    await runOnce(opened.owner, {
      id: 'reset',
      activity: 'Dropping',
      withoutForeignKeys: true,
      async run(transaction, current) {
        if (!isDeepStrictEqual(plan, await planReset(transaction, declared, current, flags.all))) {
          throw new CommandError('The database changed meanwhile, so nothing was dropped. Run this again.');
        }
        await applyReset(transaction, current, plan);
      },
    });
    await opened.lifecycle.setup({ migrations: opened.migrations.all });
    if (seeds) await seederOf(opened).run(seeds);
    context.out(`The ${database} was reset, and is at version ${(await opened.history()).version}.`);
  });
}

/** Throws if migrating or seeding is sure to fail, so that nothing is dropped. */
async function checkRebuildable(opened: OpenRoot, seeds: string | undefined): Promise<void> {
  const { connection, declared, migrations } = opened;
  const empty = (await opened.history()).simulate();
  await empty.clear({ ofAllRoots: false });
  const validator = new SchemaValidator(connection, declared);
  if (validator.hasMovedOn(empty)) throw await validator.versionError(empty);
  migrations.next(empty, connection.executor.dialect);
  opened.lifecycle.getCreateSchemaSql();
  if (seeds) await seederOf(opened).check(seeds);
}
