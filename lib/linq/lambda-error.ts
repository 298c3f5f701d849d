import { QueryError } from '../errors/index.js';

const MAX_PIECE_LENGTH = 160;

/** A lambda that cannot become SQL, whatever the model. */
export class LambdaError extends QueryError {
  constructor(
    message: string,
    /** The outside variables that it reads, when those are the trouble. */
    readonly captured: readonly string[] = [],
    /** Where the refused piece lies in the lambda's source, for `tenon generate` to point at. */
    readonly range?: readonly [start: number, end: number],
  ) {
    super(message);
  }
}

/** Source text as messages show it: on one line, and not too long. */
export function showSource(source: string): string {
  const line = source.replace(/\s+/g, ' ');
  return `\`${line.length > MAX_PIECE_LENGTH ? `${line.slice(0, MAX_PIECE_LENGTH)}…` : line}\``;
}

export function untranslatable(source: string, reason: string, range?: LambdaError['range']): LambdaError {
  return new LambdaError(`Cannot translate ${showSource(source)} to SQL: ${reason}`, [], range);
}
