// More rows in one statement gain little.
const MOST_ROWS = 5000;
// Even if every character is escaped in six bytes, this stays under the 16 MB packet that MariaDB allows by default.
const MOST_CHARACTERS = 2_000_000;
const SCALAR_CHARACTERS = 12;

/** Parts the rows into lists that one statement each can take. A row that is too large goes by itself. */
export function chunks<T>(rows: readonly T[], limit = MOST_ROWS): T[][] {
  const mostRows = Math.floor(Math.min(MOST_ROWS, limit));
  const parts: T[][] = [];
  let part: T[] | undefined;
  let size = 0;
  for (const row of rows) {
    const own = sizeOf(row);
    if (!part || part.length >= mostRows || size + own > MOST_CHARACTERS) {
      parts.push((part = []));
      size = 0;
    }
    part.push(row);
    size += own;
  }
  return parts;
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string') return value.length + 1;
  if (typeof value !== 'object') return value === undefined ? 0 : SCALAR_CHARACTERS;
  if (Array.isArray(value)) return sizeOfList(value);
  return value instanceof Uint8Array ? value.length + 1 : SCALAR_CHARACTERS;
}

function sizeOfList(list: readonly unknown[]): number {
  let size = 1;
  for (let position = 0; position < list.length; position++) {
    const value = list[position];
    // Most of an update's values are absent, and need no call.
    if (value !== undefined) size += sizeOf(value);
  }
  return size;
}
