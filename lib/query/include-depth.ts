import { QueryError } from '../errors/index.js';

/** How deep includes, child lists and views may nest. */
export const MAX_INCLUDE_DEPTH = 32;

export function checkIncludePath(path: readonly string[]): void {
  if (path.length > MAX_INCLUDE_DEPTH)
    throw new QueryError(`An include path may be at most ${MAX_INCLUDE_DEPTH} long.`);
}
