// On Node 22, `node:sqlite` cuts text at a NUL character without a word. Only SQL can tell, so queries look for one.
import { UnsupportedError } from '../../../../errors/index.js';
import { type StatementText, textOf } from '../statement-text.js';

export const CUTS_AT_NUL = process.versions.node.startsWith('22.');
export const NUL_GUARD = 'tenon_refuse_nul';

const ALL_COLUMNS = /[.,]\s*\*|\*\s*(,|FROM\s*[^\s(])/i;

export function refuseNul(): never {
  throw new UnsupportedError('node:sqlite on Node 22', 'text with a NUL character', 'Use better-sqlite3.');
}

/** Gives nothing for a write, or for a table's `*`, whose columns may change while the statement stays prepared. */
export function withNulGuard({ kind, pieces }: StatementText, width: number): string | undefined {
  const sql = textOf(pieces);
  if (kind !== 'query' || ALL_COLUMNS.test(sql)) return undefined;
  const names = Array.from({ length: width }, (_, index) => `c${index}`);
  const guarded = names.map(
    name => `iif(typeof(${name}) = 'text' AND instr(${name}, char(0)), ${NUL_GUARD}(${name}), ${name})`,
  );
  // The OFFSET keeps SQLite from merging the two queries, which would work out each value three times.
  const rows = `(SELECT * FROM tenon_rows LIMIT -1 OFFSET 0)`;
  return `WITH tenon_rows(${names.join()}) AS (${sql}) SELECT ${guarded.join()} FROM ${rows}`;
}
