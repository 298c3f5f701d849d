// What a command talks to the user through: the terminal, a question, and the exit code.
import { CommandError } from './command-errors.js';
export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

export interface Terminal {
  /** The directory that paths are relative to. */
  readonly directory: string;
  out(line: string): void;
  error(line: string): void;
  /** Shows what is going on until the next call, which ends it with `undefined`. */
  readonly progress?: (activity: string | undefined) => void;
  /** There only when a person can answer. */
  readonly ask?: ((question: string) => Promise<string>) | undefined;
  /** Keeps standard output for `out`: what the project's code prints goes to standard error from then on. */
  readonly reserveOutput?: () => void;
}

/** What every command gets. It sets `exitCode` when it fails, and leaves ending the process to `main`. */
export interface CommandContext extends Terminal {
  exitCode: number;
}

/** Returns when the user agrees, or has with `--yes`, and throws otherwise. Print what is at stake before. */
export async function confirm(context: CommandContext, question: string, flags: { yes?: boolean }): Promise<void> {
  if (flags.yes) return;
  if (!context.ask) {
    throw new CommandError(`${question} There is no terminal to ask on, so nothing was changed. Pass --yes to agree.`);
  }
  const answer = await context.ask(`${question} [y/N] `);
  if (!/^y(es)?$/i.test(answer.trim())) throw new CommandError('Cancelled. Nothing was changed.');
}
