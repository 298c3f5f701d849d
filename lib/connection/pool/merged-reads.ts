// Merges reads by key that are next to each other in the pool's queue into one statement. No read waits longer for it.
import type { DriverConnection, RunOptions, Statement } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { StatementEvents } from '../events/statement-events.js';
import { runAndRelease } from '../statements/run-statement.js';
import { outsideScopes } from '../transactions/ambient.js';
import type { Pool } from './pool.js';

const MAX_KEYS = 128;

/** A read of at most one row for each key. Keys are equal when they are `===`. */
export interface ReadByKeys {
  readonly options: RunOptions;
  statement(keys: readonly unknown[]): Statement;
  keyOf(row: Row): unknown;
}

interface Batch {
  readonly read: ReadByKeys;
  readonly keys: Set<unknown>;
  readonly turn: Promise<DriverConnection>;
  readonly rows: Promise<ReadonlyMap<unknown, Row>>;
}

export class MergedReads {
  #open: Batch | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly events: StatementEvents,
  ) {}

  /** Call it only while the pool has no connection to give. The result has the key's row, or none. */
  async run(read: ReadByKeys, key: unknown): Promise<Row[]> {
    const batch = this.#canJoin(read, key) ? this.#open! : this.#start(read);
    batch.keys.add(key);
    const row = (await batch.rows).get(key);
    return row ? [row] : [];
  }

  /** A read may not overtake another statement, nor repeat a key, as two entities would share a row's buffers. */
  #canJoin(read: ReadByKeys, key: unknown): boolean {
    const open = this.#open;
    return open?.read === read && this.pool.isLast(open.turn) && !open.keys.has(key) && open.keys.size < MAX_KEYS;
  }

  #start(read: ReadByKeys): Batch {
    const turn = Promise.resolve(this.pool.acquire());
    const keys = new Set<unknown>();
    const close = (): void => {
      if (this.#open?.keys === keys) this.#open = undefined;
    };
    const send = async (connection: DriverConnection): Promise<Map<unknown, Row>> => {
      const { rows } = await runAndRelease(this.pool, connection, this.events, read.statement([...keys]), read.options);
      return new Map(rows.map(row => [read.keyOf(row), row]));
    };
    // The batch closes after this turn of the event loop, since a later read would inherit a partly used timeout.
    outsideScopes(() => setImmediate(close));
    return (this.#open = { read, keys, turn, rows: turn.finally(close).then(send) });
  }
}
