// On Galera, GET_LOCK reaches no other node, and some versions refuse it. With streaming replication an open
// transaction's row lock does reach them, and the cluster rolls it back when its session or its node dies.
import type { DriverConnection } from '../../../dialect/driver.js';
import type { ClusterLock } from '../../../dialect/schema-dialect.js';
import { readCatalog, readText, type SchemaSession } from '../../../dialect/schema-session.js';
import { QueryError, SerializationError, TimeoutError } from '../../../errors/index.js';
import type { MysqlError } from '../drivers/errors.js';
import { setSql } from '../drivers/literals.js';
import { sessionLock } from './migration-lock.js';

/** An uncommitted row in this table is the lock. Tenon's catalog does not list the table, since dropping it would end the lock. */
export const LOCK_TABLE = '_tenon_lock';

const NO_SUCH_TABLE = 1146;
/** Each row is replicated at once, and the session may sit idle through a migration of any length. */
const HOLDER_SETTINGS: Readonly<Record<string, string>> = {
  wsrep_trx_fragment_unit: 'rows',
  wsrep_trx_fragment_size: '1',
  innodb_lock_wait_timeout: '1',
  wait_timeout: '31536000',
  idle_transaction_timeout: '0',
  idle_write_transaction_timeout: '0',
};

export const galeraLock: ClusterLock = {
  async isNeeded(session) {
    const [row] = await readCatalog<{ Value: string }>(session, "SHOW GLOBAL VARIABLES LIKE 'wsrep_on'");
    return row?.Value === 'ON';
  },

  async prepare(holder) {
    const names = Object.keys(HOLDER_SETTINGS).map(name => `'${name}'`);
    const { rows } = await holder.runScript(`SHOW SESSION VARIABLES WHERE Variable_name IN (${names.join(', ')})`);
    const usual = rows as [string, string][];
    await holder.runScript(setSql(usual.map(([name]) => [name, HOLDER_SETTINGS[name]])));
    return async () => {
      await holder.runScript('ROLLBACK');
      await holder.runScript(setSql(usual));
    };
  },

  async take(holder) {
    try {
      await insertRow(holder).catch(async (error: unknown) => {
        if (!(error instanceof QueryError) || (error.cause as MysqlError).errno !== NO_SUCH_TABLE) throw error;
        await holder.runScript('ROLLBACK');
        await holder.runScript(`CREATE TABLE IF NOT EXISTS ${LOCK_TABLE} (id INT PRIMARY KEY) ENGINE = InnoDB`);
        await insertRow(holder);
      });
      return true;
    } catch (error) {
      if (!(error instanceof TimeoutError || error instanceof SerializationError)) throw error;
      await holder.runScript('ROLLBACK');
      return false;
    }
  },

  // Only the transaction that inserted the row sees it.
  isHeld: async holder => (await holder.runScript(`SELECT 1 FROM ${LOCK_TABLE}`)).rows.length > 0,

  forWork: sessionLock({ take: catchUp, release: () => Promise.resolve() }),
};

async function insertRow(holder: DriverConnection): Promise<void> {
  await holder.runScript('BEGIN');
  await holder.runScript(`INSERT INTO ${LOCK_TABLE} VALUES (1)`);
}

/** Behind a load balancer the work may be on another node than the lock, and not yet see the last holder's changes. */
async function catchUp(session: SchemaSession): Promise<boolean> {
  const usual = Number(await readText(session, 'SELECT @@wsrep_sync_wait AS usual'));
  await session.executeScript('SET wsrep_sync_wait = 1');
  try {
    await session.executeScript(`SELECT 1 FROM ${LOCK_TABLE}`);
  } finally {
    await session.executeScript(`SET wsrep_sync_wait = ${usual}`);
  }
  return true;
}
