// More rows in one statement gain little.
const MAX_ROWS = 5000;
// Even if every character is escaped in six bytes, this stays under the 16 MB packet that MariaDB allows by default.
const MAX_CHARACTERS = 2_000_000;
const SCALAR_CHARACTERS = 12;

/**
 * Parts the rows into lists that one statement each can take. A row that is too large goes by itself.
 * Each list is measured when it is asked for, so a caller can do that while the server works on the one before.
 */
export function* chunks<T>(rows: readonly T[], limit = MAX_ROWS): Generator<T[]> {
  const maxRows = Math.floor(Math.min(MAX_ROWS, limit));
  for (let start = 0; start < rows.length;) {
    const end = endOfChunk(rows, start, Math.min(start + maxRows, rows.length));
    yield rows.slice(start, end);
    start = end;
  }
}

function endOfChunk(rows: readonly unknown[], start: number, latest: number): number {
  let size = sizeOf(rows[start]);
  let end = start + 1;
  while (end < latest && (size += sizeOf(rows[end])) <= MAX_CHARACTERS) end++;
  return end;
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
