import type { DriverConnection, MaybePromise } from '../../dialect/driver.js';
import type { Deadline } from '../statements/deadline.js';

/** A stream, as the provider of its connection sees it. Either call makes it release the connection soon. */
export interface StreamHandle {
  /** Put the remaining rows aside, and go on from there. `onProgress` hears of each batch. */
  spool(onProgress?: () => void): void;
  /** Give up, and throw this to the consumer. */
  abort(error: Error): void;
}

/** Hands a connection to one user at a time: the pool any of its own, a transaction or session always the same. */
export interface ConnectionProvider {
  /** Gives no promise when a connection is free. */
  acquire(deadline?: Deadline): MaybePromise<DriverConnection>;
  /** `error` is what the last statement failed with, if it did. */
  release(connection: DriverConnection, error?: unknown): void;
  /** Notes that a stream holds a connection, until the returned function is called. */
  addStream(stream: StreamHandle): () => void;
  /** Throws if a stream that began here may not go on. */
  checkOpen?(): void;
  /** The error for a statement that succeeded, but has left the connection as it must not. */
  checkState?(connection: DriverConnection): Error | undefined;
}
