import { checkWaits, setWaits } from '../../lib/migrations/runner/lock-waits.js';
import type { CommandContext } from '../command/context.js';
import { type OpenOptions, type OpenRoot, withRoot } from '../project/open-root.js';
import type { ChangeFlags } from './flags.js';

/** `withRoot` for a command that changes the database, and waits for locks as its flags say. */
export function withWaitingRoot<T>(
  context: CommandContext,
  flags: ChangeFlags,
  options: OpenOptions,
  work: (opened: OpenRoot) => Promise<T>,
): Promise<T> {
  return withRoot(context, flags, options, opened => {
    setWaits(opened.connection, checkWaits(flags));
    return work(opened);
  });
}
