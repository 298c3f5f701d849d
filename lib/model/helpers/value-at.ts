/** What `root?.a?.b` gives for the path `['a', 'b']`. */
export function valueAt(root: unknown, path: readonly (string | number)[]): unknown {
  let value = root;
  for (const name of path) value = (value as Record<string, unknown> | null | undefined)?.[name];
  return value;
}
