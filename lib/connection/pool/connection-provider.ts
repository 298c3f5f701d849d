import type { DriverConnection, MaybePromise } from '../../dialect/driver.js';
import type { Deadline } from '../statements/deadline.js';

/** A stream, as the provider of its connection sees it. Either call makes it release the connection soon. */
export interface StreamHandle {
  /** Makes the stream move its remaining rows to a temporary file. `onProgress` is called after each batch. */
  spool(onProgress?: () => void): void;
  /** Makes the stream stop, and throw this error to its consumer. */
  abort(error: Error): void;
}

/** Hands a connection to one user at a time: the pool any of its own, a transaction or session always the same. */
export interface ConnectionProvider {
  /** Returns the connection itself, with no promise, if one is free. */
  acquire(deadline?: Deadline): MaybePromise<DriverConnection>;
  /** `error` is what the last statement failed with, if it did. */
  release(connection: DriverConnection, error?: unknown): void;
  /** Notes that a stream holds a connection, until the returned function is called. */
  addStream(stream: StreamHandle): () => void;
  /** Throws if the provider has ended, so that its streams stop. */
  checkOpen?(): void;
  /** An error if a successful statement left the connection in a forbidden state, such as an open transaction. */
  checkState?(connection: DriverConnection): Error | undefined;
}
