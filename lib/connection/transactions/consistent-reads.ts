// Runs several reads that see one state of the database. With a synchronous driver, no other code runs between them.
import type { DriverConnection, MaybePromise, RunOptions } from '../../dialect/driver.js';
import { TransactionError } from '../../errors/index.js';
import type { DataSource } from '../data-source.js';
import type { Reads } from '../executor.js';
import { andFinally, andThen } from '../maybe-promise.js';
import type { ConnectionProvider } from '../pool/connection-provider.js';
import { awaitWatched } from '../pool/stall-watch.js';
import { Deadline } from '../statements/deadline.js';
import { runStatement } from '../statements/run-statement.js';
import { TransactionScope } from './transaction-scope.js';

/**
 * Holds one connection for all the reads, and begins a transaction unless one is open. That transaction changes
 * nothing, so listeners are not told of its BEGIN and COMMIT. `options` limit the wait for the connection.
 */
export function runConsistentReads<T>(
  provider: ConnectionProvider,
  dataSource: DataSource,
  reads: Reads<T>,
  options: RunOptions,
): MaybePromise<T> {
  const { snapshot } = dataSource.pool.driver.sessionSql;
  if (
    provider instanceof TransactionScope &&
    !provider.connection.isPretend &&
    !snapshot.isKeptAt(provider.mode.isolation ?? provider.connection.defaultIsolation)
  ) {
    throw new TransactionError(
      'These includes are too many for one statement, and several would not see one state in this transaction. ' +
        "Give it { isolation: 'repeatableRead' }, or include less.",
    );
  }
  const deadline = Deadline.of(options);
  const turn = andFinally(
    () => provider.acquire(deadline),
    () => deadline?.dispose(),
  );
  return andThen(turn, connection => {
    let failure: unknown;
    const held: ConnectionProvider = {
      acquire: () => connection,
      release: (_, error) => void (failure ??= error),
      addStream: stream => provider.addStream(stream),
    };
    const isOwn = connection.transactionState === 'none';
    const read = (): MaybePromise<T> =>
      reads((statement, own) => runStatement(held, dataSource.events, statement, own));
    const end = (): MaybePromise<void> =>
      isOwn && connection.isUsable && connection.transactionState !== 'none' ? send(connection, ['COMMIT']) : undefined;
    return andFinally(
      () => andFinally(() => andThen(isOwn ? send(connection, snapshot.begin) : undefined, read), end),
      () => provider.release(connection, failure),
    );
  });
}

function send(connection: DriverConnection, [sql, ...rest]: readonly string[]): MaybePromise<void> {
  if (sql === undefined) return;
  const result = connection.runScript(sql);
  if (!(result instanceof Promise)) return send(connection, rest);
  return awaitWatched(connection, result).then(() => send(connection, rest));
}
