import { ISOLATION_LEVELS, type SessionSql } from '../../../dialect/session-sql.js';
import { postgresWatchSql } from './watch-sql.js';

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
