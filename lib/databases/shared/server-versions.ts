/** The oldest servers that run all of Tenon's SQL. */
const OLDEST = { PostgreSQL: '13', MySQL: '8.0.28', MariaDB: '10.11' };

/** `reported` is the server's own text, such as `10.11.6-MariaDB-log`. */
function isAtLeast(reported: string, version: string): boolean {
  const parts = reported.split('.').map(part => parseInt(part));
  const differences = version.split('.').map((part, index) => (parts[index] ?? 0) - Number(part));
  return (differences.find(difference => difference !== 0) ?? 0) >= 0;
}

export function checkServerVersion(server: keyof typeof OLDEST, reported: string): void {
  if (isAtLeast(reported, OLDEST[server])) return;
  const found = `${server} ${/^[\d.]*/.exec(reported)![0]}`;
  throw new Error(`the server is too old. It is ${found}, and Tenon needs ${OLDEST[server]} or later. Upgrade it`);
}
