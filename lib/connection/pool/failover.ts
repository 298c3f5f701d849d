// Detects a failover. The old primary may stay up and serve reads, so its connections do not break by themselves.
import type { Driver, DriverConnection } from '../../dialect/driver.js';
import { finishesWithin } from '../statements/deadline.js';

// The pauses, in milliseconds, after successive probes that found no writable server.
const PAUSES = [0, 100, 400, 1000];
// After a failover, a shared pool's connections are checked for this long, or until this many were destroyed.
const SCREENING = { duration: 60_000, connections: 100 };

/** Tells whether a pool's address has moved on to another server. */
export class FailoverCheck {
  #misses = 0;
  #nextProbeAt = 0;
  #screening: { readonly until: number; left: number } | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly timeout: number,
  ) {}

  /**
   * Whether this connection's server is read-only while a new connection's is not. A read-only transaction fails the
   * first test, and an address that leads to a replica the second. It does not reject.
   */
  async hasMoved(connection: DriverConnection): Promise<boolean> {
    if (performance.now() < this.#nextProbeAt || !(await this.#isReadOnly(connection))) return false;
    if (!(await this.#reachesWritableServer())) {
      this.#nextProbeAt = performance.now() + PAUSES[Math.min(this.#misses++, PAUSES.length - 1)]!;
      this.#screening = undefined;
      return false;
    }
    this.#misses = 0;
    if (this.driver.sharedPool)
      this.#screening = { until: performance.now() + SCREENING.duration, left: SCREENING.connections };
    return true;
  }

  /** The driver's next connection. After a failover, those that a shared pool kept to the old primary are destroyed. */
  async connect(): Promise<DriverConnection> {
    for (;;) {
      const connection = await this.driver.connect();
      const screening = this.#screening;
      if (!screening || screening.left <= 0 || performance.now() > screening.until) return connection;
      if ((await this.#isReadOnly(connection)) === false) return connection;
      screening.left--;
      await destroy(connection);
    }
  }

  async #reachesWritableServer(): Promise<boolean> {
    const probe = await (this.driver.connectUnpooled?.() ?? this.driver.connect()).catch(() => undefined);
    if (!probe) return false;
    const isReadOnly = await this.#isReadOnly(probe);
    void probe.close();
    return isReadOnly === false;
  }

  /** Returns undefined if the server does not answer. */
  async #isReadOnly(connection: DriverConnection): Promise<boolean | undefined> {
    try {
      const answer = Promise.resolve(connection.runScript(this.driver.sessionSql.watch!.findReadOnly));
      if (await finishesWithin(answer, this.timeout)) return (await answer).rows.length > 0;
      await connection.close();
    } catch {
      // The answer is unknown. A lost connection shows that in `isUsable`.
    }
    return undefined;
  }
}

export function destroy(connection: DriverConnection): Promise<void> {
  return connection.destroy?.() ?? connection.close();
}
