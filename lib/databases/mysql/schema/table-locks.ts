import type { TableLocks } from '../../../dialect/schema-dialect.js';
import { readCatalog } from '../../../dialect/schema-session.js';
import type { MysqlError } from '../drivers/errors.js';

const LOCK_WAIT_TIMEOUT = 1205;
const TIMEOUTS = 'SELECT @@lock_wait_timeout AS metadata, @@innodb_lock_wait_timeout AS innodb';

// DDL waits for InnoDB's own lock on the tables at the other end of its foreign keys too.
function limitSql(metadata: number | 'DEFAULT', innodb = metadata): string {
  return `SET SESSION lock_wait_timeout = ${metadata}, innodb_lock_wait_timeout = ${innodb}`;
}

/** The server takes whole seconds. */
function toSeconds(timeout: number): number {
  return Math.max(1, Math.floor(timeout / 1000));
}

export const mysqlTableLocks: TableLocks = {
  isBlocked: ({ cause }) => (cause as MysqlError | undefined)?.errno === LOCK_WAIT_TIMEOUT,
  sessionList: 'information_schema.innodb_trx',
  limitScript: (statements, { timeout }) => [
    '-- If a statement fails with "Lock wait timeout exceeded", run this script again from that statement.',
    limitSql(toSeconds(timeout)),
    ...statements,
    limitSql('DEFAULT'),
  ],
  async limitSession(session, timeout, isRoutine) {
    const [usual] = await readCatalog<{ metadata: unknown; innodb: unknown }>(session, TIMEOUTS);
    await session.executeScript(limitSql(toSeconds(timeout), isRoutine ? Number(usual!.innodb) : undefined));
    return () => session.executeScript(limitSql(Number(usual!.metadata), Number(usual!.innodb)));
  },
};
