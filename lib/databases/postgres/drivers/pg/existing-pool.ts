import type pg from 'pg';
import { ConfigError } from '../../../../errors/index.js';

/** An application's own `pg.Pool`. */
export class ExistingPool {
  readonly #pool: pg.Pool & { readonly Client: typeof pg.Client };
  #borrowing = 0;

  constructor(pool: object) {
    this.#pool = pool as pg.Pool & { Client: typeof pg.Client };
    if ('pipeline' in this.#pool.options && this.#pool.options.pipeline) {
      throw new ConfigError('The pool cannot have "pipeline": streams and cancellation need one statement at a time.');
    }
  }

  othersAreWaiting(): boolean {
    // The pool queues a request for a moment even when it has an idle client.
    return this.#pool.waitingCount - this.#borrowing > this.#pool.idleCount;
  }

  async borrow(): Promise<pg.Client & pg.PoolClient> {
    this.#borrowing++;
    const client = await this.#pool.connect().finally(() => this.#borrowing--);
    if (!('native' in client)) return client;
    (client as pg.PoolClient).release();
    throw new Error('its clients are those of pg-native. Use a pg.Pool without it');
  }

  /** A client like the pool's own, which the pool does not count. */
  newClient(): pg.Client {
    return new this.#pool.Client(this.#pool.options);
  }
}
