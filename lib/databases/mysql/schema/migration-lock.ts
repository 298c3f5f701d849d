import type { MigrationLock } from '../../../dialect/schema-dialect.js';
import { readText, type SchemaSession } from '../../../dialect/schema-session.js';

interface Steps {
  take(session: SchemaSession): Promise<boolean>;
  release(session: SchemaSession): Promise<unknown>;
}

// Named locks are shared by the whole server, and a name holds at most 64 characters.
const LOCK_NAME = "CONCAT('tenon:', LEFT(SHA2(COALESCE(DATABASE(), ''), 256), 48))";

/** A lock that outlasts transactions, with the settings that a migration needs while it is held. */
export function sessionLock(steps: Steps): MigrationLock {
  const release = async (session: SchemaSession): Promise<void> => {
    await session.executeScript('SET autocommit = 1, foreign_key_checks = 1');
    await steps.release(session);
  };
  return {
    async acquire(session) {
      if (!(await steps.take(session))) return false;
      // DDL ends the transaction. Without autocommit a new one begins, so what follows can still be rolled back.
      await session.executeScript('SET autocommit = 0');
      return true;
    },
    release,
    hold: async session => ((await steps.take(session)) ? () => release(session) : undefined),
  };
}

export const namedLock = sessionLock({
  take: async session => (await readText(session, `SELECT GET_LOCK(${LOCK_NAME}, 0) AS locked`)) === '1',
  release: session => session.executeScript(`DO RELEASE_LOCK(${LOCK_NAME})`),
});
