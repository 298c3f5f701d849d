import type { Dialect } from '../../dialect/dialect.js';

/** `reported` is the server's own text, such as `10.11.6-MariaDB-log`. */
export function checkServerVersion({ name, oldestServer = '0' }: Dialect, reported: string): void {
  const parts = reported.split('.').map(part => parseInt(part));
  const differences = oldestServer.split('.').map((part, index) => (parts[index] ?? 0) - Number(part));
  if ((differences.find(difference => difference !== 0) ?? 0) >= 0) return;
  const found = `${name} ${/^[\d.]*/.exec(reported)![0]}`;
  throw new Error(`the server is too old. It is ${found}, and Tenon needs ${oldestServer} or later. Upgrade it`);
}
