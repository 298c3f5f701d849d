import type { SessionSql } from '../../../dialect/session-sql.js';
import { startingWith } from '../../../sql/lexer.js';

export const sqliteSessionSql: SessionSql = {
  // A deferred transaction that reads and then writes fails at once if another process wrote in between.
  begin: ({ readOnly }) => (readOnly ? ['PRAGMA query_only = ON', 'BEGIN'] : ['BEGIN IMMEDIATE']),
  reset: ({ readOnly }) => (readOnly ? 'PRAGMA query_only = OFF' : undefined),
  snapshot: { begin: ['BEGIN'], isKeptAt: () => true },
  routines: undefined,
  watch: undefined,
};

export const FOREIGN_KEYS_OFF = startingWith(/PRAGMA\s+(\w+\.)?foreign_keys\s*[=(]\s*['"]?(OFF|0|NO|FALSE)/);
