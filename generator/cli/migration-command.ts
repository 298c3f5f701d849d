import type { Command } from 'commander';
import type { CommandContext } from '../command/context.js';
import type { AddFlags } from '../migration-add/add.js';
import { type RootFlags, withRootOptions } from '../project/flags.js';

export function addMigrationAddCommand(program: Command, context: CommandContext): void {
  const migration = program.command('migration').description('write migrations');
  const add = migration
    .command('add')
    .description("write the next migration from the model's changes, raise migrationVersion and generate")
    .argument('<name>', 'what it does, such as add_bio')
    .option('--allow-data-loss', 'write drops and narrowing type changes too, marked in the file')
    .option('--empty', 'write one even if the model has not changed, for a data step');
  withRootOptions(add).action(async (name: string, flags: AddFlags) => {
    const { addMigration } = await import('../migration-add/add.js');
    addMigration(name, flags, context);
  });
  const rebase = migration
    .command('rebase')
    .description("after a merge, renumber this branch's migrations to follow those of another branch")
    .argument('<branch>', 'the branch that keeps its numbers, such as main');
  withRootOptions(rebase).action(async (branch: string, flags: RootFlags) => {
    const { rebaseMigrations } = await import('../migration-add/rebase.js');
    rebaseMigrations(branch, flags, context);
  });
}
