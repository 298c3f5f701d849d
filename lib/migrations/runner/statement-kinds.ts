// What the runner needs to know of a statement's text.
import type { Statement } from '../../dialect/driver.js';
import { accessOf } from '../../sql/access.js';
import { type SqlSyntax, withoutComments } from '../../sql/lexer.js';

/**
 * - `control` begins or ends a transaction or a savepoint.
 * - `session` changes only what goes with the session, such as a variable.
 * - `rows` changes rows and no schema.
 * - `schema` is all else, since a routine may do anything.
 */
type StatementKind = 'control' | 'read' | 'session' | 'rows' | 'schema';

const CHANGES_ROWS = /^(INSERT|UPDATE|DELETE|REPLACE|MERGE)$/;
const CHANGES_SESSION =
  /^\s*(USE|RESET|DISCARD|PREPARE|DEALLOCATE|DROP\s+PREPARE|LOCK|UNLOCK|ATTACH|DETACH|DECLARE|FETCH|MOVE|CLOSE|LISTEN|UNLISTEN|(CREATE|DROP)\s+(\w+\s+){0,2}TEMP(ORARY)?(?=\s+(TABLE|VIEW|TRIGGER|SEQUENCE))|SELECT(?=[^]*\bINTO\s+(@|TEMP)))\b/i;
export const RUNS_ROUTINE = /^\s*(CALL|DO|BEGIN)\b/i;
const TRANSACTIONAL = /^\s*(CREATE|ALTER|DROP|TRUNCATE|COMMENT|GRANT|REVOKE|REFRESH|SELECT|DO)\b/i;
// The body of a routine counts too, since it may commit.
const NEVER_IN_TRANSACTION =
  /\b(CONCURRENTLY|COMMIT|ROLLBACK|CALL|timescaledb|(CREATE|ALTER|DROP)\s+(DATABASE|TABLESPACE|SYSTEM|SUBSCRIPTION))\b/i;

export function kindOf(statement: Statement, syntax: SqlSyntax): StatementKind {
  const { kind, operation } = accessOf(statement, syntax);
  if (kind !== 'write') return kind === 'read' ? kind : 'control';
  if (CHANGES_ROWS.test(operation)) return 'rows';
  return CHANGES_SESSION.test(withoutComments(statement.sql, syntax)) ? 'session' : 'schema';
}

/** Whether a change of the schema can be put in a transaction, on an engine whose DDL rolls back. */
export function fitsTransaction(sql: string): boolean {
  return TRANSACTIONAL.test(sql) && !NEVER_IN_TRANSACTION.test(sql);
}

/** Whether the runner sent it, for its own records. */
export function isOnHistory({ sql }: Statement): boolean {
  return sql.includes('_tenon_history');
}

/** The start of a statement for a message, up to its first string, which may be a secret. */
export function headOf(sql: string): string {
  const text = sql.trim().replace(/\s+/g, ' ');
  const head = /^[^']{0,100}/.exec(text)![0];
  return head === text ? text : `${head}…`;
}
