import type { Dialect } from '../../dialect/dialect.js';
import type { KnownDriver } from './driver-choice.js';

/** What it takes to query one kind of database. Each is in `lib/databases/<engine>/engine.ts`. */
export interface Engine {
  /** As far as it is known without asking a server. A driver may give another, such as MariaDB's. */
  readonly dialect: Dialect;
  /** The best first. No package is loaded until a root connects. */
  readonly drivers: readonly KnownDriver[];
}
