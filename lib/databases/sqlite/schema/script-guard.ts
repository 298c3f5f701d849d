// Guards a migration's script. The sqlite3 shell goes on after an error, so it would drop a table whose copy had failed.
import { REPLACEMENT_TABLE } from '../../../dialect/schema-alter.js';
import type { ScriptGuard } from '../../../dialect/schema-dialect.js';

const REPLACEMENT = `"${REPLACEMENT_TABLE}"`;
const CHECKS = 'temp._tenon_checks';
const DROPPED_TABLE = /^DROP TABLE IF EXISTS ([^]+)$/;
const [SWAP_BEGINS, SWAP_ENDS] = ['PRAGMA legacy_alter_table = ON', 'PRAGMA legacy_alter_table = OFF'];
const OWN_FUNCTION = /\btenon_\w+(?=\()/;

export const sqliteScriptGuard: ScriptGuard = {
  advice: 'Run this with "sqlite3 -bail", since the shell otherwise goes on after an error.',
  ownFunction: code => OWN_FUNCTION.exec(code)?.[0],
  protect(statements, { isAtomic, checksKeys }) {
    if (isAtomic) return withChecks(statements, checksKeys);
    // With no transaction around them all, each rebuild gets its own.
    const result: string[] = [];
    let start: number | undefined;
    for (const sql of statements) {
      if (sql.startsWith(`CREATE TABLE ${REPLACEMENT} `)) start = result.length;
      result.push(sql);
      if (sql !== SWAP_ENDS || start === undefined) continue;
      result.push('BEGIN', ...withChecks(result.splice(start), false), 'COMMIT');
      start = undefined;
    }
    return result;
  },
};

/** Adds checks that roll the script back. They come last, since what followed a rollback would run in no transaction. */
function withChecks(statements: readonly string[], checksKeys: boolean): string[] {
  let rebuilds = 0;
  const body = statements.flatMap((sql, at) => {
    const table = statements[at + 1] === SWAP_BEGINS ? DROPPED_TABLE.exec(sql)?.[1] : undefined;
    if (table === undefined) return sql;
    rebuilds++;
    const isCopied = `EXISTS (SELECT 1 FROM ${REPLACEMENT}) OR NOT EXISTS (SELECT 1 FROM ${table})`;
    return [`INSERT INTO ${CHECKS} (copied) SELECT 1 WHERE ${isCopied}`, sql];
  });
  if (rebuilds === 0 && !checksKeys) return body;
  const keysHold = checksKeys ? 'NOT EXISTS (SELECT 1 FROM pragma_foreign_key_check)' : 'NULL';
  return [
    `CREATE TABLE ${CHECKS} (\n  copied,\n` +
      '  all_copied CONSTRAINT "Rolled back: the rows of a table were not copied" CHECK (all_copied),\n' +
      '  keys_hold CONSTRAINT "Rolled back: rows would point at nothing" CHECK (keys_hold)\n)',
    ...body,
    `INSERT OR ROLLBACK INTO ${CHECKS} SELECT NULL, COUNT(*) = ${rebuilds}, ${keysHold} FROM ${CHECKS}`,
    `DROP TABLE IF EXISTS ${CHECKS}`,
  ];
}
