import type { DbConfig } from '../../config/db-config.js';
import type { Driver } from '../../dialect/driver.js';
import { Pool } from '../pool/pool.js';
import { outsideScopes } from '../transactions/ambient.js';

const RETRY_PAUSE = 1000;

/** One replica of an open root. While it is down it is tried in the background, so that no read waits for it. */
export class Replica {
  /** Undefined while the replica is down. */
  pool: Pool | undefined;
  readonly #draining = new Set<Promise<void>>();
  #retry: NodeJS.Timeout | undefined;
  #isDown = false;
  #isChecking = false;
  #isClosed = false;

  constructor(
    private readonly driver: Driver,
    private readonly config: DbConfig,
    /** Called with the error when the replica goes down, and with none when it comes back. */
    private readonly onChange: (error?: Error) => void,
  ) {}

  /** Marks the replica as up or down, by whether it accepts a new connection. It does not reject. */
  async check(): Promise<void> {
    if (this.#isChecking || this.#isClosed) return;
    this.#isChecking = true;
    const fresh = new Pool(this.driver, this.config);
    try {
      fresh.release(await fresh.acquire());
      if (!this.pool && !this.#isClosed) this.#goUp(fresh);
    } catch (error) {
      this.#goDown(error as Error);
    }
    this.#isChecking = false;
    if (this.pool !== fresh) this.#drain(fresh);
  }

  /** Marks the replica as down, unless the error came from an older pool that has been replaced. */
  failed(pool: Pool, error: Error): void {
    if (pool === this.pool) this.#goDown(error);
  }

  /** Lets running reads finish. It does not wait for a check, which closes its own connection. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#giveUpPool();
    clearTimeout(this.#retry);
    await Promise.all(this.#draining);
  }

  #goUp(pool: Pool): void {
    this.pool = pool;
    clearTimeout(this.#retry);
    if (this.#isDown) this.onChange();
    this.#isDown = false;
  }

  #goDown(error: Error): void {
    if (this.#isClosed) return;
    // The whole pool is closed, since its other connections may be dead too without having noticed.
    this.#giveUpPool();
    clearTimeout(this.#retry);
    this.#retry = outsideScopes(() => setTimeout(() => void this.check(), RETRY_PAUSE).unref());
    if (!this.#isDown) this.onChange(error);
    this.#isDown = true;
  }

  #giveUpPool(): void {
    if (this.pool) this.#drain(this.pool);
    this.pool = undefined;
  }

  #drain(pool: Pool): void {
    const draining = pool.close().then(() => void this.#draining.delete(draining));
    this.#draining.add(draining);
  }
}
