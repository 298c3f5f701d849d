import { ISOLATION_LEVELS, type ServerSession, type SessionSql, type WatchSql } from '../../../dialect/session-sql.js';

const activityOf = ({ id, seenAt }: ServerSession): string =>
  `pg_catalog.pg_stat_activity WHERE pid = ${id} AND (backend_start > to_timestamp(${seenAt})) IS NOT TRUE`;

const postgresWatchSql: WatchSql = {
  findReadOnly: "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'",
  identify:
    'SELECT pg_backend_pid(), extract(epoch FROM pg_postmaster_start_time())::text, ' +
    'extract(epoch FROM clock_timestamp())::float8',
  findWorking: session =>
    `SELECT 1 FROM ${activityOf(session)} AND COALESCE(wait_event, '') NOT IN ('ClientRead', 'ClientWrite')`,
  end: session => `SELECT pg_terminate_backend(pid) FROM ${activityOf(session)} AND backend_start IS NOT NULL`,
};

export const postgresSessionSql: SessionSql = {
  begin: ({ isolation, readOnly }) => [
    `BEGIN${isolation ? ` ISOLATION LEVEL ${ISOLATION_LEVELS[isolation]}` : ''}${readOnly ? ' READ ONLY' : ''}`,
  ],
  snapshot: {
    begin: ['BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY'],
    isKeptAt: isolation => isolation === 'repeatableRead' || isolation === 'serializable',
  },
  routines: {
    findKind: `SELECT CASE p.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END
      FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
      WHERE p.proname = @name AND COALESCE(n.nspname = @schema, n.nspname = ANY (current_schemas(true)))
      ORDER BY abs(p.pronargs - @count::integer), array_position(current_schemas(true), n.nspname)`,
    callFunction: qualifiedName => [`SELECT * FROM ${qualifiedName}(`, ')'],
  },
  watch: postgresWatchSql,
};
