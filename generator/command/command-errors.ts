import { TenonError } from '../../lib/errors/index.js';

/** A command cannot do its work, for a reason that its message gives in full. It exits with 1. */
export class CommandError extends TenonError {
  override readonly name = 'CommandError';
  readonly code = 'TENON_COMMAND';
}

/** A command was called wrongly. It exits with 2. */
export class UsageError extends TenonError {
  override readonly name = 'UsageError';
  readonly code = 'TENON_USAGE';
}

/** A failure of the system, such as a read-only folder. Its message says all, unlike that of a fault in Tenon. */
export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}
