export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount} ${amount === 1 ? one : many}`;
}

export function bullets(items: readonly string[]): string[] {
  return items.map(item => `  - ${item}`);
}

/** The lines of a list under its title. With no items there is no title either. */
export function section(title: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [title, ...bullets(items)];
}
