import { ISOLATION_LEVELS, type SessionSql } from '../../../dialect/session-sql.js';
import { mysqlWatchSql } from './watch-sql.js';

export const mysqlSessionSql: SessionSql = {
  begin: ({ isolation, readOnly }) => [
    ...(isolation ? [`SET TRANSACTION ISOLATION LEVEL ${ISOLATION_LEVELS[isolation]}`] : []),
    readOnly ? 'START TRANSACTION READ ONLY' : 'BEGIN',
  ],
  snapshot: {
    begin: ['SET TRANSACTION ISOLATION LEVEL REPEATABLE READ', 'START TRANSACTION READ ONLY'],
    isKeptAt: isolation => isolation !== 'readCommitted' && isolation !== 'readUncommitted',
  },
  routines: {
    findKind: `SELECT LOWER(routine_type) FROM information_schema.routines
      WHERE routine_name = CONVERT(@name USING utf8mb4) COLLATE utf8mb4_general_ci
        AND routine_schema = COALESCE(CONVERT(@schema USING utf8mb4), DATABASE()) COLLATE utf8mb4_bin
      ORDER BY 1 DESC`,
    callFunction: (qualifiedName, name) => [`SELECT ${qualifiedName}(`, `) AS ${name}`],
  },
  watch: mysqlWatchSql,
};
