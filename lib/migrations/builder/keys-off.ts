// SQLite deletes the rows that cascade from a table when it is dropped for a rebuild, and foreign keys can be turned
// off only between transactions.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/schema-dialects.js';
import { runAll, thenCleanUp } from '../../dialect/schema-session.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import { intercepting, type Interceptor, interceptorsOf, withInterceptors } from '../session/interception.js';
import { restartWhenBlocked, withLockWaits } from '../session/lock-waits.js';
import { isOnHistory, kindOf } from '../session/statement-kinds.js';

/** Thrown before a rebuild. Whoever began the transaction rolls it back, and runs the work again with the keys off. */
export class KeysMustBeOff extends MigrationError {}

export function asksForKeysOff(error: unknown): boolean {
  return error instanceof KeysMustBeOff || (error instanceof Error && asksForKeysOff(error.cause));
}

/** Carries out the actions of foreign keys for each statement, as if the keys were on. */
const KEY_ACTIONS: Interceptor = {
  async intercept({ statement, send, session }) {
    if (kindOf(statement, session.executor.dialect.syntax) !== 'rows' || isOnHistory(statement)) return send();
    const keys = schemaDialect(session.databaseType).foreignKeySwitch!;
    const { create, drop } = await keys.standIns(session, statement.sql);
    const run = (): ReturnType<typeof send> => runAll(session, create).then(send);
    return thenCleanUp(run, () => runAll(session, drop));
  },
};

/** For a transaction whose keys are off for Tenon's sake. Its code did not ask for that, and counts on their actions. */
export function withKeyActions<T>(transaction: DatabaseConnection, work: () => Promise<T>): Promise<T> {
  return intercepting(transaction, KEY_ACTIONS, work);
}

/** Runs a change all or nothing where the engine can, in the caller's transaction or in one of its own. */
export function atomically<T>(
  connection: DatabaseConnection,
  work: (connection: DatabaseConnection) => Promise<T>,
): Promise<T> {
  return withLockWaits(connection, session => {
    // Rows that a rebuild takes out of the old table are moved, not deleted.
    const others = interceptorsOf(session).filter(interceptor => interceptor !== KEY_ACTIONS);
    return withInterceptors(session, others, () =>
      restartWhenBlocked(session, 'the step', current => allOrNothing(current, work)),
    );
  });
}

async function allOrNothing<T>(
  connection: DatabaseConnection,
  work: (connection: DatabaseConnection) => Promise<T>,
): Promise<T> {
  const { transactionalDdl, lock, foreignKeySwitch: keys } = schemaDialect(connection.databaseType);
  if (!transactionalDdl) return work(connection);
  try {
    // At a stricter level, a step would read the rows as they were before it had its table's lock.
    return await connection.transaction(work, connection.executor.inTransaction ? {} : lock.transactionMode);
  } catch (error) {
    if (!keys || !asksForKeysOff(error) || connection.executor.inTransaction) throw error;
  }
  await keys.turn(connection, false);
  try {
    return await connection.transaction(async transaction => {
      const result = await work(transaction);
      const broken = await keys.violations(transaction);
      if (broken.length === 0) return result;
      throw new MigrationError(
        `The change would leave rows of ${broken.map(quoteName).join(', ')} pointing at nothing.`,
      );
    });
  } finally {
    await keys.turn(connection, true);
  }
}
