// On Node 22, `node:sqlite` cuts text at a NUL character silently. So each query is wrapped in SQL that looks for one.
import { UnsupportedError } from '../../../../errors/index.js';
import { spanOf } from '../../../../sql/lexer.js';
import { NO_MERGING, type StatementText } from '../statement-text.js';

export const CUTS_AT_NUL = process.versions.node.startsWith('22.');
export const NUL_GUARD = 'tenon_refuse_nul';

const ALL_COLUMNS = /[.,]\s*\*|\*\s*(,|FROM\s*[^\s(])/i;

export function refuseNul(): never {
  throw new UnsupportedError('node:sqlite on Node 22', 'text with a NUL character', 'Use better-sqlite3.');
}

/** Gives nothing for a write, or for a table's `*`, whose columns may change while the statement stays prepared. */
export function withNulGuard(text: StatementText, width: number): string | undefined {
  const sql = spanOf(text.sql, text.words);
  if (text.kind !== 'query' || ALL_COLUMNS.test(sql)) return undefined;
  const names = Array.from({ length: width }, (_, index) => `c${index}`);
  const guarded = names.map(
    name => `iif(typeof(${name}) = 'text' AND instr(${name}, char(0)), ${NUL_GUARD}(${name}), ${name})`,
  );
  return `WITH tenon_rows(${names.join()}) AS (${sql}) SELECT ${guarded.join()} FROM (SELECT * FROM tenon_rows ${NO_MERGING})`;
}
