// Property paths, such as `address.city`.

/** Whether the dotted path is one of these, or lies inside one. */
export function isWithin(path: string, paths: readonly string[]): boolean {
  return paths.some(other => path === other || path.startsWith(`${other}.`));
}

/** The rest of each dotted path that leads through `name`. */
export function pathsBelow(paths: readonly string[], name: string): string[] {
  return paths.filter(path => path.startsWith(`${name}.`)).map(path => path.slice(name.length + 1));
}

/** What `root?.a?.b` gives for the path `['a', 'b']`. */
export function valueAt(root: unknown, path: readonly (string | number)[]): unknown {
  let value = root;
  for (const name of path) value = (value as Record<string, unknown> | null | undefined)?.[name];
  return value;
}
