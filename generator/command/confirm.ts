import type { CommandContext } from './context.js';
import { CommandError } from './errors.js';

/** Returns when the user agrees, or has with `--yes`, and throws otherwise. Print what is at stake before. */
export async function confirm(context: CommandContext, question: string, flags: { yes?: boolean }): Promise<void> {
  if (flags.yes) return;
  if (!context.ask) {
    throw new CommandError(`${question} There is no terminal to ask on, so nothing was changed. Pass --yes to agree.`);
  }
  const answer = await context.ask(`${question} [y/N] `);
  if (!/^y(es)?$/i.test(answer.trim())) throw new CommandError('Cancelled. Nothing was changed.');
}
