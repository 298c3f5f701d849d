// The errors and warnings for a call that gets no connection in time.
import type { DbConfig } from '../../config/db-config.js';
import type { Driver } from '../../dialect/driver.js';
import { ConnectionError, TimeoutError } from '../../errors/index.js';
import { outsideScopes } from '../transactions/ambient.js';
import type { Scope } from '../transactions/scope.js';

const WARN_OUTSIDE_AFTER = 1000;
const OUTSIDE_ADVICE =
  'If that transaction awaits the call, neither can go on. Await the call after the transaction has ended';

export function waitTimeout(driver: Driver, config: DbConfig, connections: number): Error {
  const { host, port, connectionTimeout, maxConnections } = config;
  if (driver.sharedPool) {
    return new TimeoutError(
      `No connection of the existing pool came free within ${connectionTimeout} ms. ` +
        'Look for a connection that is never released, or enlarge the pool.',
    );
  }
  if (connections === 0) {
    return new ConnectionError(`The server at ${host}:${port} did not answer within ${connectionTimeout} ms.`);
  }
  return new TimeoutError(
    `No connection came free within ${connectionTimeout} ms; the pool has ${maxConnections}. ` +
      'Look for a transaction that is never ended, or raise maxConnections or connectionTimeout.',
  );
}

/**
 * Warns when a call in `outsideTransaction` waits long for a connection while the transaction that it left holds one.
 * That is a deadlock if the transaction awaits the call and harmless otherwise, and only time tells which.
 */
export function explainWaitOutside<T>(turn: Promise<T>, left: Scope, config: DbConfig): Promise<T> {
  const message =
    'A call in outsideTransaction() needs a connection, and the transaction that it left has ' +
    (config.maxConnections === 1
      ? `the only one. ${OUTSIDE_ADVICE}.`
      : `one of a pool that is used up. ${OUTSIDE_ADVICE}, or raise maxConnections.`);
  const warn = (): void => void (left.isOpen && process.emitWarning(message, 'TenonWarning'));
  const timer = outsideScopes(() => setTimeout(warn, WARN_OUTSIDE_AFTER));
  return turn
    .finally(() => clearTimeout(timer))
    .catch((cause: unknown) => {
      throw cause instanceof TimeoutError && left.isOpen ? new TimeoutError(message, { cause }) : cause;
    });
}

export function spoolTimeout(waited: number): TimeoutError {
  return new TimeoutError(
    `No connection came free within ${waited} ms, while the rest of a stream was being read ahead to free one. ` +
      'Read so long a result with toCursorPage(), or raise maxConnections or connectionTimeout.',
  );
}
