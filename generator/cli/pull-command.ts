import type { Command } from 'commander';
import type { CommandContext } from '../command/context.js';
import type { PullFlags } from '../pull/run.js';

export function addPullCommand(db: Command, context: CommandContext): void {
  db.command('pull')
    .description('write entity classes and the root AppDb from an existing database, which is only read')
    .option('--url <url>', 'the database (default: DATABASE_URL)')
    .requiredOption('-o, --out <folder>', 'where db.ts and entities/ go')
    .option('--schema <names...>', 'PostgreSQL schemas or MySQL databases to read beside the default one')
    .option('-y, --yes', 'replace files that exist, without asking')
    .action(async (flags: PullFlags) => (await import('../pull/run.js')).runPull(context, flags));
}
