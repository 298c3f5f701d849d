import type { Command } from 'commander';
import type { CommandContext } from '../command/context.js';

export function addInitCommand(program: Command, context: CommandContext): void {
  program
    .command('init')
    .description('add a first entity, the root and the orm:gen script to this project; it overwrites nothing')
    .action(async () => (await import('../init/init.js')).runInit(context));
}
