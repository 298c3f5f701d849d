import { ISOLATION_LEVELS, type SessionSql, type WatchSql } from '../../../dialect/session-sql.js';
import type { MysqlError } from '../drivers/errors.js';

const ON_THE_NETWORK = "'Reading from net', 'Writing to net', 'Receiving from client', 'Sending to client'";
const NO_SUCH_SESSION = 1094;

const listed = (id: number): string => `SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ${id}`;

// One run of a server never gives an id twice, so `seenAt` is not needed.
const mysqlWatchSql: WatchSql = {
  findReadOnly:
    "SHOW VARIABLES WHERE Value <> 'OFF' AND " +
    "Variable_name IN ('read_only', 'innodb_read_only', 'transaction_read_only', 'tx_read_only')",
  // The upper bits of UUID_SHORT() hold the second at which the server started.
  identify: "SELECT CONNECTION_ID(), CONCAT_WS(' ', @@hostname, @@port, UUID_SHORT() >> 24), 0",
  // Inside a routine or trigger that another user defined, a session is that user's, and is not listed for its own.
  findWorking: ({ id }) =>
    `SELECT 1 FROM DUAL WHERE NOT EXISTS (${listed(id)} AND (COMMAND = 'Sleep' OR STATE IN (${ON_THE_NETWORK})))`,
  async isGone({ id }, query) {
    if ((await query(listed(id))).length > 0) return false;
    return query(`EXPLAIN FOR CONNECTION ${id}`).then(
      () => false,
      (error: Error) => (error.cause as MysqlError | undefined)?.errno === NO_SUCH_SESSION,
    );
  },
  end: ({ id }) => `KILL CONNECTION ${id}`,
};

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
