import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DbConfig } from '../../config/db-config.js';
import type { Driver, DriverConnection, MaybePromise } from '../../dialect/driver.js';
import { ConnectionError, TransactionError } from '../../errors/index.js';
import { type Deadline, finishesWithin } from '../statements/deadline.js';
import { outsideScopes, scopesLeft } from '../transactions/ambient.js';
import type { StreamHandle, ConnectionProvider } from './connection-provider.js';
import { destroy, FailoverCheck } from './failover.js';
import { explainWaitOutside, spoolTimeout, waitTimeout } from './pool-timeouts.js';
import { awaitWatched, StallWatch } from './stall-watch.js';
import { WaitQueue } from './wait-queue.js';

// How often the queue is checked for timeouts, and how long a call waits before a stream must give up its connection.
const WATCH_INTERVAL = 100;
// While closing, how many more statements each running call may send. Enough for its includes, not for a loop.
const FOLLOW_UPS = 100;
// While a stream is being spooled to free its connection, a call may wait this many times `connectionTimeout`.
const SPOOL_TIMEOUT_FACTOR = 10;
// How long calls are held back at most while the pool finds out whether its address has failed over.
const FAILOVER_HOLD = 1000;

const configs = new WeakMap<DriverConnection, DbConfig>();

/** The configuration that a pooled connection was opened with, which tells a replica's from the primary's. */
export function configOf(connection: DriverConnection): DbConfig | undefined {
  return configs.get(connection);
}

export function closedError(): ConnectionError {
  return new ConnectionError('The database is closed. Call init() or setup() to open it again.');
}

export class Pool implements ConnectionProvider {
  readonly #all = new Set<DriverConnection>();
  /** A stack, so that a quiet program keeps using one connection and its prepared statements. */
  readonly #idle: DriverConnection[] = [];
  readonly #waiters = new WaitQueue<DriverConnection>();
  readonly #streams = new Set<StreamHandle>();
  readonly #closings = new Set<Promise<void>>();
  /** Connections to the old primary that were in use at a failover. They are destroyed when released. */
  readonly #demoted = new Set<DriverConnection>();
  readonly #stalls: StallWatch;
  readonly #failover: FailoverCheck;
  readonly #sweeper: NodeJS.Timeout | undefined;
  #watcher: NodeJS.Timeout | undefined;
  #lastTurn: Promise<DriverConnection> | undefined;
  #connecting = 0;
  #lastSpooledAt = -Infinity;
  /** The fewest idle connections since the last sweep. That many were never needed, so the next sweep closes them. */
  #unneeded = 0;
  #closing: { followUps: number; onChange?: () => void } | undefined;
  #isClosed = false;
  #isHandingBack = false;
  #isCheckingFailover = false;
  #isHoldingBack = false;

  constructor(
    readonly driver: Driver,
    readonly config: DbConfig,
  ) {
    // What stalled one connection has probably stalled the idle ones too, and each would cost a call as long.
    this.#stalls = new StallWatch(driver, config.connectionTimeout, () => this.#discardIdle(this.#idle.length));
    this.#failover = new FailoverCheck(driver, config.connectionTimeout);
    if (config.idleTimeout === Infinity) return;
    this.#sweeper = outsideScopes(() => setInterval(() => this.#sweep(), config.idleTimeout).unref());
  }

  /** Whether a call must wait until another gives a connection back. */
  get isExhausted(): boolean {
    return this.#idle.length === 0 && this.#inUse >= this.config.maxConnections && !this.#closing;
  }

  /** Whether nobody has queued since `acquire` gave this promise. */
  isLast(turn: Promise<DriverConnection>): boolean {
    return turn === this.#lastTurn && this.#waiters.length > 0;
  }

  acquire(deadline?: Deadline): MaybePromise<DriverConnection> {
    if (this.#closing && this.#closing.followUps-- <= 0) throw closedError();
    while (this.#idle.length > 0 && !this.#isHoldingBack) {
      const connection = this.#idle.pop()!;
      if (this.#idle.length < this.#unneeded) this.#unneeded = this.#idle.length;
      if (connection.isUsable) return connection;
      this.#discard(connection);
    }
    let waiting = this.#waiters.wait(deadline);
    const left = scopesLeft().find(scope => scope.isOpen && this.#all.has(scope.connection));
    if (left) waiting = explainWaitOutside(waiting, left, this.config);
    this.#lastTurn = waiting;
    this.#watcher ??= this.#startWatching();
    this.#supply();
    return waiting;
  }

  release(connection: DriverConnection): void {
    if (connection.isUsable && connection.transactionState !== 'none') {
      void this.#rollBack(connection);
    } else if (this.#demoted.size > 0 && this.#demoted.has(connection)) {
      this.#discard(connection);
      this.#supply();
    } else if (connection.refusedWrite && connection.isUsable && !this.#isCheckingFailover) {
      void outsideScopes(() => this.#checkFailover(connection));
    } else if (connection.isUsable && !this.driver.sharedPool?.othersAreWaiting()) {
      this.#offer(connection);
    } else {
      this.#discard(connection);
      this.#supply();
    }
    this.#closing?.onChange?.();
  }

  checkState(connection: DriverConnection): Error | undefined {
    if (connection.transactionState === 'none') return undefined;
    return new TransactionError(
      'The statement left a transaction open on a pooled connection, so it was rolled back. ' +
        'Use transaction() or beginTransaction().',
    );
  }

  addStream(stream: StreamHandle): () => void {
    this.#streams.add(stream);
    if (this.#closing) this.#reclaimStream();
    else this.#supply();
    return () => this.#streams.delete(stream);
  }

  /** Lets running work finish, for up to `connectionTimeout`, and then closes every connection. */
  async close(): Promise<void> {
    this.#closing = { followUps: FOLLOW_UPS * (this.#inUse + this.#waiters.length + 1) };
    clearInterval(this.#sweeper);
    while (this.#streams.size > 0) this.#reclaimStream();
    await finishesWithin(this.#drained(this.#closing), this.config.connectionTimeout);
    this.#closing.followUps = 0;
    this.#isClosed = true;
    clearInterval(this.#watcher);
    this.#stalls.close();
    this.#waiters.rejectAll(closedError);
    this.#idle.length = 0;
    for (const connection of this.#all) this.#discard(connection);
    await Promise.all(this.#closings);
  }

  get #inUse(): number {
    return this.#all.size + this.#connecting - this.#idle.length;
  }

  async #drained(closing: { onChange?: () => void }): Promise<void> {
    // A call that is between two statements holds no connection, but sends the next within this turn.
    for (await nextTurn(); this.#inUse > 0; await nextTurn()) {
      await new Promise<void>(resolve => (closing.onChange = resolve));
    }
  }

  #offer(connection: DriverConnection): void {
    if (this.#waiters.length > 0 && !this.#isHoldingBack) return this.#waiters.resolveFirst(connection);
    this.#idle.push(connection);
    if (this.driver.sharedPool && !this.#isHandingBack) this.#handBackSoon();
  }

  /** Returns idle connections to the user's shared pool at the end of this turn of the event loop. */
  #handBackSoon(): void {
    this.#isHandingBack = true;
    const handBack = (): void => {
      this.#isHandingBack = false;
      this.#discardIdle(this.#idle.length);
    };
    outsideScopes(() => setImmediate(handBack));
  }

  /** Finds connections for waiting calls: new ones while there is room, or else one that a stream holds. */
  #supply(): void {
    if (this.#isHoldingBack) return;
    const { maxConnections } = this.config;
    while (this.#connecting < this.#waiters.length && this.#all.size + this.#connecting < maxConnections) {
      void outsideScopes(() => this.#connect());
    }
    if (this.#waiters.length > 0 && this.#streams.size === maxConnections) this.#reclaimStream();
  }

  async #connect(): Promise<void> {
    this.#connecting++;
    const startedAt = performance.now();
    const opening = this.#failover.connect();
    const connecting = opening.then(connection => this.#stalls.add(connection).then(() => connection));
    try {
      // A server may accept the login and then stall, which the drivers' own timeouts do not cover.
      if (!(await finishesWithin(Promise.allSettled([connecting]), this.config.connectionTimeout)))
        throw waitTimeout(this.driver, this.config, this.#all.size);
      const connection = await connecting;
      this.#connecting--;
      this.#all.add(connection);
      configs.set(connection, this.config);
      if (this.#isClosed) this.#discard(connection);
      else if (connection.isUsable && connection.transactionState === 'none') this.#offer(connection);
      else this.release(connection);
      this.#closing?.onChange?.();
    } catch (error) {
      this.#connecting--;
      opening.then(late => late.close().then(() => this.#stalls.remove(late))).catch(() => {});
      // Only a call that has waited since this attempt began gets its error. A later call gets an attempt of its own.
      const isOwnTry = performance.now() - startedAt <= this.#waiters.longestWait;
      if (isOwnTry && this.#waiters.length > this.#connecting) this.#waiters.rejectFirst(error as Error);
      this.#supply();
      this.#closing?.onChange?.();
    }
  }

  #startWatching(): NodeJS.Timeout {
    const interval = Math.min(WATCH_INTERVAL, this.config.connectionTimeout);
    return outsideScopes(() => setInterval(() => this.#watch(), interval));
  }

  #watch(): void {
    const { connectionTimeout } = this.config;
    const isSpooling = performance.now() - this.#lastSpooledAt < connectionTimeout;
    const limit = isSpooling ? SPOOL_TIMEOUT_FACTOR * connectionTimeout : connectionTimeout;
    while (this.#waiters.longestWait >= limit)
      this.#waiters.rejectFirst(
        isSpooling ? spoolTimeout(limit) : waitTimeout(this.driver, this.config, this.#all.size),
      );
    if (this.#waiters.length === 0) {
      clearInterval(this.#watcher);
      this.#watcher = this.#lastTurn = undefined;
    } else if (this.#waiters.longestWait >= WATCH_INTERVAL) {
      // Borrowing from a shared pool may wait for the very connection that a stream holds.
      if (this.#connecting === 0 || this.driver.sharedPool) this.#reclaimStream();
    }
  }

  #reclaimStream(): void {
    const [oldest] = this.#streams;
    if (oldest && this.#streams.delete(oldest)) oldest.spool(() => (this.#lastSpooledAt = performance.now()));
  }

  async #rollBack(connection: DriverConnection): Promise<void> {
    // A connection that cannot be cleaned is closed, which ends its transaction just as well.
    await awaitWatched(connection, Promise.allSettled([(async () => connection.runScript('ROLLBACK'))()]));
    if (connection.transactionState !== 'none') await connection.close();
    this.release(connection);
  }

  /** Other calls wait during the check, or each would send its write to the old primary too. */
  async #checkFailover(connection: DriverConnection): Promise<void> {
    this.#isCheckingFailover = this.#isHoldingBack = true;
    const timer = setTimeout(() => this.#resume(), FAILOVER_HOLD);
    if (await this.#failover.hasMoved(connection)) {
      for (const old of this.#all) this.#demoted.add(old);
      this.#discardIdle(this.#idle.length);
    }
    clearTimeout(timer);
    for (const refused of this.#all) refused.refusedWrite = false;
    this.#isCheckingFailover = false;
    this.release(connection);
    this.#resume();
  }

  #resume(): void {
    this.#isHoldingBack = false;
    for (const connection of this.#idle.splice(0)) this.release(connection);
    this.#supply();
  }

  #sweep(): void {
    this.#discardIdle(this.#unneeded);
    this.#unneeded = this.#idle.length;
  }

  #discardIdle(count: number): void {
    for (const connection of this.#idle.splice(0, count)) this.#discard(connection);
  }

  #discard(connection: DriverConnection): void {
    if (!this.#all.delete(connection)) return;
    this.#stalls.remove(connection);
    const ending = this.#demoted.delete(connection) ? destroy(connection) : connection.close();
    const closing = ending.then(() => void this.#closings.delete(closing));
    this.#closings.add(closing);
  }
}
