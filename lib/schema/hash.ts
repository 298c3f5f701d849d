import { canonicalJson, canonicalTables } from './canonical.js';
import type { TableSnapshot } from './snapshot.js';

const HASH_FORMAT = 'v1';

export function sha256(text: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(text).digest('hex');
}

/** `v1:` and a SHA-256 of the schema alone. The order of tables, columns, constraints and enum values plays no part. */
export function hashSchema(tables: readonly TableSnapshot[]): string {
  return `${HASH_FORMAT}:${sha256(canonicalJson(canonicalTables(tables)))}`;
}

/** Whether two hashes prove a difference. Those of different formats prove nothing. */
export function hashesDiffer(a: string, b: string): boolean {
  return a !== b && a.split(':')[0] === b.split(':')[0];
}
