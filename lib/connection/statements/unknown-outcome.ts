// Tells when a failed write may have taken effect, and so must be reported as an `UnknownOutcomeError`.
import { hadNoEffect, type MaybePromise } from '../../dialect/driver.js';
import { ConnectionError, TimeoutError, UnknownOutcomeError } from '../../errors/index.js';
import { accessOf } from '../../sql/access.js';
import type { SqlSyntax } from '../../sql/lexer.js';
import type { Statement } from '../../sql/statement.js';

const CALLS = /(?:^\s*SELECT|\bFROM)\s+([\w$."`]+)\(/gi;
const ONLY_READS =
  /^(count|sum|avg|min|max|exists|distinct|coalesce|cast|now|version|sleep|unnest|generate_series|connection_id|(get|release)_lock|(pg|current|jsonb?)_\w+)$/i;

/** The error for a statement whose connection was lost, or undefined if the statement cannot have taken effect. */
export function asUnknownOutcome(
  cause: unknown,
  statement: Statement,
  syntax: SqlSyntax,
  wasInTransaction: boolean,
): UnknownOutcomeError | undefined {
  // Any other error came from the server, so the statement is known to have failed.
  if (!isCutOff(cause) || hadNoEffect(cause)) return undefined;
  const step = wasInTransaction ? 'commit' : 'write';
  const kind = !statement.access && callsRoutine(statement.sql) ? 'write' : accessOf(statement, syntax).kind;
  return kind === step ? unknownOutcome(step, cause) : undefined;
}

/** Whether a SELECT starts with, or reads from, a function that may write. */
function callsRoutine(sql: string): boolean {
  return /^\s*SELECT\b/i.test(sql) && [...sql.matchAll(CALLS)].some(([, name]) => !ONLY_READS.test(name!));
}

/** The error for a failed COMMIT. Its outcome may be unknown on a live connection too, as after a failed sync. */
export function commitFailure(cause: unknown): unknown {
  return cause instanceof ConnectionError && !hadNoEffect(cause) ? unknownOutcome('commit', cause) : cause;
}

function unknownOutcome(step: 'commit' | 'write', cause: Error): UnknownOutcomeError {
  const [moment, subject] = step === 'commit' ? ['COMMIT', 'the transaction'] : ['a write', 'the write'];
  const reason = cause instanceof TimeoutError ? 'Its time ran out, and it could not be stopped.' : cause.message;
  return new UnknownOutcomeError(
    `The connection was lost during ${moment}, so it is unknown whether ${subject} took effect. ` +
      `Check the data before running it again. ${reason}`,
    { cause },
  );
}

/** Runs a write's read-back. Outside a transaction the write stays, so a failure must not look safe to retry. */
export function afterWrite<Result>(
  { inTransaction }: { readonly inTransaction: boolean },
  finish: () => MaybePromise<Result>,
): MaybePromise<Result> {
  if (inTransaction) return finish();
  try {
    const result = finish();
    return result instanceof Promise ? result.catch(notReadBack) : result;
  } catch (cause) {
    return notReadBack(cause);
  }
}

function notReadBack(cause: unknown): never {
  if (cause instanceof UnknownOutcomeError) throw cause;
  const problem = 'The row was written, but could not be read back. Check the data before running it again.';
  throw new UnknownOutcomeError(`${problem} ${cause instanceof Error ? cause.message : ''}`, { cause });
}

function isCutOff(error: unknown): error is ConnectionError | TimeoutError {
  return error instanceof ConnectionError || error instanceof TimeoutError;
}
