import type { Command } from 'commander';
import type { CommandContext } from '../command/context.js';
import type { AddFlags } from '../migration-add/add.js';
import { withRootOptions } from '../project/flags.js';

export function addMigrationAddCommand(program: Command, context: CommandContext): void {
  const add = program
    .command('migration')
    .description('write migrations')
    .command('add')
    .description("write the next migration from the model's changes, raise migrationVersion and generate")
    .argument('<name>', 'what it does, such as add_bio')
    .option('--allow-data-loss', 'write drops and narrowing type changes too, marked in the file')
    .option('--empty', 'write one even if the model has not changed, for a data step');
  withRootOptions(add).action(async (name: string, flags: AddFlags) => {
    const { addMigration } = await import('../migration-add/add.js');
    addMigration(name, flags, context);
  });
}
