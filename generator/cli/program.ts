import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { TenonError } from '../../lib/errors/index.js';
import { type CommandContext, EXIT, type Terminal } from '../command/command-context.js';
import { isSystemError, UsageError } from '../command/command-errors.js';
import { addDbCommands, addMigrationCommands } from './database-commands.js';
import { addDiagramCommand, addGenerateCommand, addInitCommand, addMigrationAddCommand } from './project-commands.js';

/** Runs `tenon` with these arguments, and gives its exit code. */
export async function runProgram(args: readonly string[], terminal: Terminal): Promise<number> {
  const context: CommandContext = { ...terminal, exitCode: EXIT.ok };
  const { version } = createRequire(import.meta.url)('tenon-orm/package.json') as { version: string };
  const program = new Command('tenon')
    .description('The command line of the Tenon entity framework')
    .version(version)
    .exitOverride()
    .configureOutput({
      writeOut: text => terminal.out(text.trimEnd()),
      writeErr: text => terminal.error(text.trimEnd()),
    });
  addInitCommand(program, context);
  addGenerateCommand(program, context);
  addMigrationAddCommand(program, context);
  addMigrationCommands(program, context);
  addDbCommands(program, context);
  addDiagramCommand(program, context);

  try {
    await program.parseAsync(args, { from: 'user' });
    return context.exitCode;
  } catch (error) {
    // Commander has printed its own message.
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    if (!(error instanceof TenonError) && !isSystemError(error)) throw error;
    terminal.error(`error: ${error.message}`);
    return error instanceof UsageError ? EXIT.usage : EXIT.failed;
  } finally {
    terminal.progress?.(undefined);
  }
}
