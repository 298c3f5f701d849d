// The default names of keys, indexes and checks.
import { lazyPattern } from '../model/helpers/lazy-pattern.js';
import { sha256 } from './hash.js';

const BETWEEN_WORDS = lazyPattern(String.raw`[^\p{L}\p{N}]+`, 'gu');

/** PostgreSQL's limit, the lowest among the engines. */
export const MAX_NAME_BYTES = 63;
const DIGEST_LENGTH = 8;

/**
 * The default name of a key, index or check: `ix_posts__author_id`. Names are shared by all tables of a schema, so
 * the double underscore keeps `order` + `item_id` apart from `order_item` + `id`. A name that had to be shortened or
 * cleaned ends in a digest of what it stood for.
 */
export function constraintName(
  kind: 'pk' | 'fk' | 'uq' | 'ix' | 'ck',
  table: string,
  parts: readonly string[],
): string {
  const pieces = [table, ...parts];
  const cleaned = pieces.map(piece => piece.replace(BETWEEN_WORDS(), '_').replace(/^_|_$/g, ''));
  const name = `${kind}_${cleaned.join('__')}`;
  const isFaithful = cleaned.every((piece, index) => piece === pieces[index]);
  if (isFaithful && Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const characters = [...name].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(characters.join('')) > MAX_NAME_BYTES - DIGEST_LENGTH - 1) characters.pop();
  return `${characters.join('')}_${sha256(JSON.stringify(pieces)).slice(0, DIGEST_LENGTH)}`;
}

/** The name of the check behind a column's `values`. */
export function valuesCheckName(table: string, column: string): string {
  return constraintName('ck', table, [column, 'values']);
}

/** Names a condition by its text and not by its position, so that reordering a class changes nothing. */
export function conditionDigest(sql: string): string {
  return sha256(sql).slice(0, DIGEST_LENGTH);
}

const PREFIXES = { foreignKeys: 'fk', uniques: 'uq', indexes: 'ix', checks: 'ck' } as const;

/** The name that a key, index or check gets when it is given none. */
export function defaultKeyName(
  list: keyof typeof PREFIXES,
  table: string,
  key: { readonly columns?: readonly string[]; readonly where?: string | undefined; readonly expression?: string },
): string {
  const condition = key.where ?? key.expression;
  const digest = condition === undefined ? [] : [conditionDigest(condition)];
  return constraintName(PREFIXES[list], table, [...(key.columns ?? []), ...digest]);
}

/**
 * A default name after its table or columns were renamed; any other name stays. The digest of a condition is taken
 * from the name, since engines rewrite the condition itself.
 */
export function followName(
  list: keyof typeof PREFIXES,
  name: string,
  [table, ...columns]: readonly [string, ...string[]],
  [newTable, ...newColumns]: readonly [string, ...string[]],
): string {
  const endings = [[], [name.slice(-DIGEST_LENGTH)]];
  const ending = endings.find(parts => constraintName(PREFIXES[list], table, [...columns, ...parts]) === name);
  return ending ? constraintName(PREFIXES[list], newTable, [...newColumns, ...ending]) : name;
}
