import type { Dialect } from '../dialect/dialect.js';
import type { DriverResult, MaybePromise, RunOptions, Statement } from '../dialect/driver.js';
import type { Placement } from '../schema/placement.js';
import type { Access } from '../sql/access.js';
import type { StatementEvents } from './events/statement-events.js';
import type { Executor } from './executor.js';
import type { Pool } from './pool/pool.js';
import type { ReplicaSet } from './replicas/replica-set.js';
import type { TableInfoCache } from './table-info.js';

/** Answers a read from the root's cache, or else by `run`. */
export type CacheLookup = (
  statement: Statement,
  access: Access,
  options: RunOptions,
  run: () => MaybePromise<DriverResult>,
) => MaybePromise<DriverResult>;

/** The members of `ConnectionSource` that executors and transactions use. The object also identifies its root. */
export interface DataSource {
  /** Throws `ConnectionError` when the root is not open. */
  readonly pool: Pool;
  readonly dialect: Dialect;
  readonly placement: Placement;
  readonly tables: TableInfoCache<Executor>;
  /** The server and database that it was last opened on. */
  readonly address: string | undefined;
  readonly events: StatementEvents;
  readonly cacheLookup: CacheLookup | undefined;
  readonly replicas: ReplicaSet | undefined;
  readonly isOpen: boolean;
  close(): Promise<void>;
}
