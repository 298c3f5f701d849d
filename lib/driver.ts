// `tenon-orm/driver`: what it takes to run Tenon on a driver of your own. See docs/guides/writing-a-driver.md.
export { type EngineSql, mariadb, mysql, postgresql, sqlite, statementFailure } from './databases/driver-kit.js';
export type { FailureKind } from './databases/shared/driver-errors.js';
export type { Capabilities, Dialect } from './dialect/dialect.js';
export type {
  Checkpoint,
  Driver,
  DriverConnection,
  DriverCursor,
  DriverResult,
  OpenDriver,
  RunOptions,
  Statement,
  TransactionState,
  Transport,
} from './dialect/driver.js';
export type { SessionSql, TransactionMode } from './dialect/session-sql.js';
export type { WireValue } from './sql/statement.js';
