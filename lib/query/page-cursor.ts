// The cursor of `toCursorPage`. It is a stored format: base64url of the JSON `[format, order, ...sort values]`.
import type { Dialect } from '../dialect/dialect.js';
import { UnsupportedError, ValidationError } from '../errors/index.js';

const CURSOR_FORMAT = 1;
const MAX_CURSOR_LENGTH = 65_536;

interface CursorPosition {
  /** The fingerprint of the sort order that the values belong to. */
  readonly order: string;
  readonly values: readonly unknown[];
}

export function invalidCursor(problem: string): ValidationError {
  return new ValidationError(
    `The cursor ${problem}. Pass one that toCursorPage gave for this query, or start again with no cursor.`,
  );
}

/** Tells sort orders apart, and after a dot the tables that queries start from. It guards against mix-ups, not tampering. */
export function orderFingerprint(table: string, keys: readonly unknown[]): string {
  return `${hashOf(keys)}.${hashOf(table)}`;
}

/** A cursor of Tenon 0.1 names no table, and is taken for any. */
export function checkFingerprint(given: string, expected: string): void {
  const [order] = expected.split('.');
  if (given === expected || given === order) return;
  throw invalidCursor(`was made for another ${given.startsWith(`${order}.`) ? 'entity' : 'sort order'}`);
}

/** FNV-1a. */
function hashOf(value: unknown): string {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(JSON.stringify(value))) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(36);
}

/** The next page is sought by whole texts, so it would skip or repeat rows that were sorted by their start alone. */
export function checkSortedTexts({ name, sortedTextLength: length }: Dialect, rows: readonly unknown[][]): void {
  if (length === undefined) return;
  const startOf = (value: unknown): unknown =>
    typeof value === 'string' && value.length > length && value.slice(0, length);
  const isTied = (row: unknown[], next: unknown[] = []): boolean =>
    row.some((value, key) => startOf(value) && startOf(value) === startOf(next[key]));
  if (!rows.some((row, index) => isTied(row, rows[index + 1]))) return;
  const feature = `cursor pages over texts that share their first ${length} characters`;
  throw new UnsupportedError(name, feature, 'Sort by a shorter value.');
}

export function encodeCursor({ order, values }: CursorPosition): string {
  const items = values.map(value => {
    if (typeof value === 'bigint') return { bigint: String(value) };
    return value instanceof Uint8Array ? { bytes: Buffer.from(value).toString('hex') } : (value ?? null);
  });
  return Buffer.from(JSON.stringify([CURSOR_FORMAT, order, ...items])).toString('base64url');
}

export function decodeCursor(cursor: unknown): CursorPosition {
  if (typeof cursor !== 'string' || cursor.length > MAX_CURSOR_LENGTH) throw invalidCursor('is not one');
  let problem = 'is damaged';
  try {
    const [format, order, ...items] = JSON.parse(Buffer.from(cursor, 'base64url').toString()) as unknown[];
    if (format === CURSOR_FORMAT && typeof order === 'string') return { order, values: items.map(decodeItem) };
    if (typeof format === 'number' && format > CURSOR_FORMAT) problem = 'was made by a later Tenon';
  } catch {
    // Reported below, without the text that failed.
  }
  throw invalidCursor(problem);
}

function decodeItem(item: unknown): unknown {
  if (typeof item !== 'object' || item === null) return item;
  const { bigint, bytes } = item as { bigint?: string; bytes: string };
  return bigint === undefined ? Buffer.from(String.prototype.toString.call(bytes), 'hex') : BigInt(bigint);
}
