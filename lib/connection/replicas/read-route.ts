import type { DriverResult, MaybePromise, RunOptions, Statement } from '../../dialect/driver.js';
import { ConnectionError, SerializationError, TimeoutError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/definition.js';
import type { DataSource } from '../data-source.js';
import type { Pool } from '../pool/pool.js';
import { runStatement } from '../statements/run-statement.js';
import { streamRows } from '../streams/row-stream.js';
import type { ReplicaSet } from './replica-set.js';
import type { Replica } from './replica.js';

interface Stop {
  /** Absent for the primary. */
  readonly replica?: Replica;
  readonly pool: Pool;
}

/** Where the statements of one query go: to one replica while that works, then to another, and last to the primary. */
export class ReadRoute {
  readonly #passedOver: Replica[] = [];
  #stop: Stop | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly replicas: ReplicaSet,
  ) {}

  run(statement: Statement, options: RunOptions): Promise<DriverResult> {
    return this.attempt(pool => runStatement(pool, this.dataSource.events, statement, options), options);
  }

  /** Runs `read` anew on each server that it moves on to. */
  async attempt<T>(read: (pool: Pool) => MaybePromise<T>, options: RunOptions): Promise<T> {
    for (;;) {
      const stop = this.#current();
      try {
        return await read(stop.pool);
      } catch (error) {
        if (!this.#movesOn(stop, error, options)) throw error;
      }
    }
  }

  async *stream(statement: Statement, options: RunOptions): AsyncGenerator<Row[], void> {
    for (let hasRows = false; ;) {
      const stop = this.#current();
      try {
        for await (const rows of streamRows(() => stop.pool, this.dataSource.events, statement, options)) {
          hasRows = true;
          yield rows;
        }
        return;
      } catch (error) {
        // Starting again would give the first rows twice.
        if (!this.#movesOn(stop, error, options) || hasRows) throw error;
      }
    }
  }

  #current(): Stop {
    if (this.#stop) return this.#stop;
    const replica = this.replicas.next(this.#passedOver);
    return (this.#stop = replica?.pool ? { replica, pool: replica.pool } : { pool: this.dataSource.pool });
  }

  /** Leaves the replica if the error is its fault, and tells whether it did. */
  #movesOn({ replica, pool }: Stop, error: unknown, { signal }: RunOptions): boolean {
    if (!replica) return false;
    // The time is spent, and only a new connection can tell a slow query from a server that has gone silent.
    if (error instanceof TimeoutError && !signal?.aborted) void replica.check();
    if (error instanceof ConnectionError) replica.failed(pool, error);
    // A standby cancels a read that is in the way of its replay, and is none the worse for it.
    else if (!(error instanceof SerializationError)) return false;
    this.#passedOver.push(replica);
    this.#stop = undefined;
    return true;
  }
}
