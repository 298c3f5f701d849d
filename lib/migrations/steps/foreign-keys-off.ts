// SQLite deletes the rows that cascade from a table when it is dropped for a rebuild, and foreign keys can be turned
// off only between transactions.
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { schemaDialect } from '../../databases/engines.js';
import type { DriverResult } from '../../dialect/driver.js';
import type { StandIns } from '../../dialect/schema-dialect.js';
import { runAll, thenCleanUp } from '../../dialect/schema-session.js';
import { MigrationError, quoteName } from '../../errors/index.js';
import { type Call, intercepting, type Interceptor, interceptorsOf, withInterceptors } from '../runner/interception.js';
import { restartWhenBlocked, withLockWaits } from '../runner/lock-waits.js';
import { isOnHistory, kindOf } from '../runner/statement-kinds.js';

/** Thrown before a rebuild. Whoever began the transaction rolls it back, and runs the work again with the keys off. */
export class KeysMustBeOff extends MigrationError {}

export function asksForKeysOff(error: unknown): boolean {
  return error instanceof KeysMustBeOff || (error instanceof Error && asksForKeysOff(error.cause));
}

const NONE: StandIns = { create: [], drop: [] };

/** Carries out the actions of foreign keys for each statement, as if the keys were on. */
class ForeignKeyActions implements Interceptor {
  /** Finds the triggers that stand in for the keys' actions. It is cached until the schema may have changed. */
  #standInsFor: ((sql: string) => StandIns) | undefined;
  /** The installed triggers. They stay between statements, so that a loop does not create them for each row. */
  #inPlace = NONE;

  async intercept({ statement, send, session }: Call): Promise<DriverResult> {
    const kind = kindOf(statement, session.executor.dialect.syntax);
    if (kind === 'rows' && !isOnHistory(statement)) {
      this.#standInsFor ??= await schemaDialect(session.databaseType).foreignKeySwitch!.standIns(session);
      const needed = this.#standInsFor(statement.sql);
      if (needed.create.length > 0 || !this.#inPlace.mayStay) await this.#put(session, needed);
    } else if (kind !== 'read') {
      await this.#put(session, NONE);
      if (kind !== 'control' || /^\s*ROLLBACK/i.test(statement.sql)) this.#standInsFor = undefined;
    }
    return send();
  }

  /** Call it with a session that this does not intercept. */
  clear(session: DatabaseConnection): Promise<void> {
    this.#standInsFor = undefined;
    return this.#put(session, NONE);
  }

  async #put(session: DatabaseConnection, standIns: StandIns): Promise<void> {
    if (standIns === this.#inPlace || standIns.create.join() === this.#inPlace.create.join()) return;
    const { drop } = this.#inPlace;
    this.#inPlace = standIns;
    await runAll(session, [...drop, ...standIns.create]);
  }
}

/** Emulates cascades in a transaction whose foreign keys Tenon turned off, since the migration relies on them. */
export function withForeignKeyActions<T>(transaction: DatabaseConnection, work: () => Promise<T>): Promise<T> {
  const actions = new ForeignKeyActions();
  return thenCleanUp(
    () => intercepting(transaction, actions, work),
    () => actions.clear(transaction),
  );
}

/** Runs a change all or nothing where the engine can, in the caller's transaction or in one of its own. */
export function atomically<T>(
  connection: DatabaseConnection,
  work: (connection: DatabaseConnection) => Promise<T>,
): Promise<T> {
  return withLockWaits(connection, session => {
    // Cascades are not emulated during a step, since a rebuild moves the old table's rows and does not delete them.
    const actions = interceptorsOf(session).find(interceptor => interceptor instanceof ForeignKeyActions);
    const others = interceptorsOf(session).filter(interceptor => interceptor !== actions);
    return withInterceptors(session, others, async () => {
      await actions?.clear(session);
      return restartWhenBlocked(session, 'the step', current => allOrNothing(current, work));
    });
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
