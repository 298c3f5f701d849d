import type { Command } from 'commander';
import type { CommandContext } from '../command/context.js';
import { type RootFlags, withRootOptions } from '../project/flags.js';

export function addDiagramCommand(program: Command, context: CommandContext): void {
  withRootOptions(program.command('diagram'))
    .description('print the model as a Mermaid ER diagram; it needs no database')
    .action(async (flags: RootFlags) => {
      const { findRoot } = await import('../project/find-root.js');
      const { drawDiagram } = await import('../diagram/mermaid.js');
      context.out(drawDiagram(findRoot(context, flags).root));
    });
}
