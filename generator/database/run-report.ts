import { TenonError } from '../../lib/errors/index.js';
import { type CommandContext, EXIT } from '../command/context.js';
import { isSystemError } from '../command/errors.js';
import { type OpenRoot, withRoot } from '../project/open-root.js';
import type { ReportFlags } from './flags.js';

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
