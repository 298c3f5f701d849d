import type { DriverResult, MaybePromise, RunOptions, Statement } from '../../dialect/driver.js';
import { ConnectionError, SerializationError, TimeoutError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { DataSource } from '../data-source.js';
import type { Pool } from '../pool/pool.js';
import { runStatement } from '../statements/run-statement.js';
import { streamRows } from '../streams/row-stream.js';
import type { ReplicaSet } from './replica-set.js';
import type { Replica } from './replica.js';

interface Server {
  /** Undefined for the primary. */
  readonly replica?: Replica;
  readonly pool: Pool;
}

/** Where the statements of one query go: to one replica while that works, then to another, and last to the primary. */
export class ReadRoute {
  readonly #passedOver: Replica[] = [];
  #server: Server | undefined;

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
      const server = this.#current();
      try {
        return await read(server.pool);
      } catch (error) {
        if (!this.#failsOver(server, error, options)) throw error;
      }
    }
  }

  async *stream(statement: Statement, options: RunOptions): AsyncGenerator<Row[], void> {
    for (let hasRows = false; ;) {
      const server = this.#current();
      try {
        for await (const rows of streamRows(() => server.pool, this.dataSource.events, statement, options)) {
          hasRows = true;
          yield rows;
        }
        return;
      } catch (error) {
        // Starting again would give the first rows twice.
        if (!this.#failsOver(server, error, options) || hasRows) throw error;
      }
    }
  }

  #current(): Server {
    if (this.#server) return this.#server;
    const replica = this.replicas.next(this.#passedOver);
    return (this.#server = replica?.pool ? { replica, pool: replica.pool } : { pool: this.dataSource.pool });
  }

  /** Leaves the replica if the error is its fault, and tells whether it did. */
  #failsOver({ replica, pool }: Server, error: unknown, { signal }: RunOptions): boolean {
    if (!replica) return false;
    // A timeout is not retried. Only a new connection can tell a slow query from a silent server, so check the replica.
    if (error instanceof TimeoutError && !signal?.aborted) void replica.check();
    if (error instanceof ConnectionError) replica.failed(pool, error);
    // A healthy standby cancels a read that blocks its replay. The read moves on, and the replica stays in use.
    else if (!(error instanceof SerializationError)) return false;
    this.#passedOver.push(replica);
    this.#server = undefined;
    return true;
  }
}
