import type { Dialect } from '../../dialect/dialect.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import type { KnownDriver } from './driver-choice.js';

/** One kind of database. Each has its `engine.ts`, and the rules for its URLs in lib/config/engines. */
export interface Engine {
  /** As far as it is known without asking a server. A driver may give another, such as MariaDB's. */
  readonly dialect: Dialect;
  readonly schema: SchemaDialect;
  /** The best first. No package is loaded until a root connects. */
  readonly drivers: readonly KnownDriver[];
}
