// The flags of the commands that work on a database, and the two ways in which those commands open a root.
import { TenonError } from '../../lib/errors/index.js';
import { checkWaits, type LockWaitOptions, setWaits } from '../../lib/migrations/runner/wait-options.js';
import { type CommandContext, EXIT } from '../command/command-context.js';
import { isSystemError } from '../command/command-errors.js';
import type { DatabaseFlags } from '../project/flags.js';
import { type OpenOptions, type OpenRoot, withRoot } from '../project/open-root.js';

export interface ChangeFlags extends DatabaseFlags, LockWaitOptions {}

export interface MigrateFlags extends ChangeFlags {
  readonly dryRun?: boolean;
  readonly out?: string;
  readonly to?: number;
  readonly baseline?: number;
  readonly acceptEdit?: readonly number[];
  readonly apply?: readonly number[];
  readonly skip?: readonly number[];
}

export interface PushFlags extends ChangeFlags {
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export interface RollbackFlags extends PushFlags {
  readonly to?: number;
}

export interface ReportFlags extends DatabaseFlags {
  readonly json?: boolean;
}

export interface ResetFlags extends ChangeFlags {
  readonly all?: boolean;
  readonly seed: boolean;
  readonly yes?: boolean;
}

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

/** Runs a command that only reads, and prints what it found for a person or, with `--json`, for a program. */
export async function runReport<Findings extends { readonly ok: boolean }>(
  context: CommandContext,
  flags: ReportFlags,
  find: (opened: OpenRoot) => Promise<Findings>,
  toLines: (findings: Findings & { readonly root: string; readonly database: string }) => string[],
): Promise<void> {
  if (flags.json) context.reserveOutput?.();
  try {
    await withRoot(context, flags, { readOnly: true }, async opened => {
      const findings = { root: opened.declared.name, database: opened.database, ...(await find(opened)) };
      context.out(flags.json ? JSON.stringify(findings, null, 2) : toLines(findings).join('\n'));
      if (!findings.ok) context.exitCode = EXIT.failed;
    });
  } catch (error) {
    if (flags.json && (error instanceof TenonError || isSystemError(error))) {
      context.out(JSON.stringify({ ok: false, error: { code: error.code, message: error.message } }, null, 2));
    }
    throw error;
  }
}
