/**
 * For a pattern with a Unicode class such as `\p{L}`. V8 expands the class when it parses a literal, even one in a
 * function that is never called, and together these would take a sixth of the time of importing Tenon.
 */
export function lazyPattern(source: string, flags: string): () => RegExp {
  let pattern: RegExp | undefined;
  return () => (pattern ??= new RegExp(source, flags));
}
