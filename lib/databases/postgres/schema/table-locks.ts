import type { ScriptLimits, TableLocks } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';

// A deadlock counts as a lock timeout, since the statement would have timed out a moment later.
const BLOCKED = new Set(['55P03', '40P01']);
const NAME = String.raw`(?:"(?:[^"]|"")+"|[^\s".(,;]+)`;
const TABLE = String.raw`(${NAME}(?:\.${NAME})?)`;
const CREATES_INDEX = new RegExp(
  String.raw`^\s*CREATE\s+(?:UNIQUE\s+)?INDEX\s+(?:CONCURRENTLY\s+)?(?:IF\s+NOT\s+EXISTS\s+)?(${NAME})\s+ON\s+(?:ONLY\s+)?${TABLE}`,
  'i',
);
// VALIDATE CONSTRAINT lets traffic through, and must not be given a stronger lock.
const ALTERS_TABLE = new RegExp(
  String.raw`^\s*(?:ALTER|DROP|LOCK)\s+TABLE\s+(?![^]*\bVALIDATE\b)(?:IF\s+EXISTS\s+)?(?:ONLY\s+)?${TABLE}`,
  'i',
);
const REFERENCES = new RegExp(String.raw`\bREFERENCES\s+${TABLE}`, 'i');
const TAKES_TABLE_LOCK =
  /^\s*((ALTER|CREATE|DROP)\s+(UNIQUE\s+)?(TABLE|INDEX|VIEW|TRIGGER)|TRUNCATE)\b(?![^]*\bCONCURRENTLY\b)/i;
const INVALID_INDEX = `SELECT c.oid::regclass::text AS name
  FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid
  WHERE NOT i.indisvalid AND c.relkind = 'i' AND i.indrelid = to_regclass(@table) AND c.relname = (parse_ident(@index))[1]`;
// Behind a pooler another session holds the migration lock, and a setting would reach other clients.
const OWN_TIMEOUT = `SELECT current_setting('lock_timeout') AS usual
  FROM pg_catalog.pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`;
const SET_TIMEOUT = "SELECT set_config('lock_timeout', @value, false)";

function transactionLimitSql(timeout: number): string {
  return `SET LOCAL lock_timeout = ${timeout}`;
}

/** A script cannot start again by itself, so it first tries for the locks of all tables that it alters, together. */
function lockFirst(code: readonly string[], { timeout, tries }: ScriptLimits): string[] {
  const locks = code.flatMap(sql => {
    const indexed = CREATES_INDEX.exec(sql)?.[2];
    const altered = ALTERS_TABLE.exec(sql)?.[1];
    const wanted = [
      [altered, 'ACCESS EXCLUSIVE'],
      [indexed, 'SHARE'],
      [altered && REFERENCES.exec(sql)?.[1], 'SHARE ROW EXCLUSIVE'],
    ];
    // A name that would need escaping inside the block is left to its own statement.
    return wanted.flatMap(([table, mode]) =>
      table && !/['$\\]/.test(table)
        ? `      IF to_regclass('${table}') IS NOT NULL THEN LOCK TABLE ${table} IN ${mode} MODE; END IF;\n`
        : [],
    );
  });
  if (locks.length === 0) return [];
  return [
    `DO $$ BEGIN\n  FOR attempt IN 1..${tries} LOOP\n    BEGIN\n${[...new Set(locks)].join('')}      EXIT;\n` +
      '    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN\n' +
      `      IF attempt = ${tries} THEN RAISE; END IF;\n` +
      `      RAISE NOTICE 'Waiting for a lock that another session holds.';\n      PERFORM pg_sleep(${timeout / 1000});\n` +
      '    END;\n  END LOOP;\nEND $$',
  ];
}

export const postgresTableLocks: TableLocks = {
  isBlocked: ({ cause }) => BLOCKED.has((cause as { code?: string } | undefined)?.code ?? ''),
  sessionList: 'pg_stat_activity',
  transactionLimitSql,
  limitScript(statements, limits) {
    const limited = (sqls: readonly string[], code: readonly string[]): string[] => [
      transactionLimitSql(limits.timeout),
      ...lockFirst(code, limits),
      ...sqls,
    ];
    if (limits.isAtomic) return limited(statements, limits.code);
    return statements.flatMap((sql, at) =>
      TAKES_TABLE_LOCK.test(limits.code[at]!) ? ['BEGIN', ...limited([sql], [limits.code[at]!]), 'COMMIT'] : sql,
    );
  },
  async limitSession(session, timeout) {
    const [own] = await readCatalog<{ usual: string }>(session, OWN_TIMEOUT);
    if (own) await session.query(SET_TIMEOUT, { value: String(timeout) });
    return async () => own && session.query(SET_TIMEOUT, { value: own.usual });
  },
  // A failed CREATE INDEX CONCURRENTLY leaves an invalid index, which IF NOT EXISTS would keep.
  async clearLeftovers(session, sql, inTransaction) {
    const [, index, table] = CREATES_INDEX.exec(sql) ?? [];
    if (index === undefined) return;
    const manner = !inTransaction && /\bCONCURRENTLY\b/i.test(sql) ? 'CONCURRENTLY ' : '';
    for (const { name } of await readCatalog<{ name: string }>(session, INVALID_INDEX, { index, table }))
      await session.executeScript(`DROP INDEX ${manner}${name}`);
  },
};
