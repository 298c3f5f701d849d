import type { ServerSession, WatchSql } from '../../../dialect/watch-sql.js';

const activityOf = ({ id, seenAt }: ServerSession): string =>
  `pg_catalog.pg_stat_activity WHERE pid = ${id} AND (backend_start > to_timestamp(${seenAt})) IS NOT TRUE`;

export const postgresWatchSql: WatchSql = {
  findReadOnly: "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'",
  identify:
    'SELECT pg_backend_pid(), extract(epoch FROM pg_postmaster_start_time())::text, ' +
    'extract(epoch FROM clock_timestamp())::float8',
  findWorking: session =>
    `SELECT 1 FROM ${activityOf(session)} AND COALESCE(wait_event, '') NOT IN ('ClientRead', 'ClientWrite')`,
  end: session => `SELECT pg_terminate_backend(pid) FROM ${activityOf(session)} AND backend_start IS NOT NULL`,
};
