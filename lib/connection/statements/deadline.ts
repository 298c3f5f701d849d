import { MAX_DELAY } from '../../config/options.js';
import type { DriverConnection, RunOptions } from '../../dialect/driver.js';
import { QueryError, TimeoutError } from '../../errors/index.js';

// A cancel request is lost if it overtakes its statement, so it is repeated. After the last, the connection is closed.
const CANCEL_PAUSES = [100, 400, 1500, 3000];

const expiriesOf = new WeakMap<AbortSignal, Set<() => void>>();

/** All deadlines on a signal share this listener, since Node warns of a leak at the eleventh. */
function onAbort(this: AbortSignal): void {
  for (const expire of expiriesOf.get(this) ?? []) expire();
}

/** A statement's `timeout` and `signal` as one thing. It covers the wait for a connection too. */
export class Deadline {
  readonly #timeout: number | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #expiresAt: number;
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #listeners = new Set<(error: TimeoutError) => void>();
  #error: TimeoutError | undefined;

  private constructor(timeout: number | undefined, signal: AbortSignal | undefined) {
    this.#timeout = timeout;
    this.#signal = signal;
    this.#expiresAt = performance.now() + (timeout ?? Infinity);
    if (timeout !== undefined && timeout <= MAX_DELAY) this.#timer = setTimeout(this.#expire, timeout);
    if (!signal) return;
    expiriesOf.set(signal, (expiriesOf.get(signal) ?? new Set<() => void>()).add(this.#expire));
    signal.addEventListener('abort', onAbort);
  }

  static of(options: RunOptions): Deadline | undefined {
    const { timeout, signal } = options;
    if (timeout === undefined && signal === undefined) return undefined;
    if (timeout !== undefined && !(timeout > 0))
      throw new QueryError('A timeout is a positive number of milliseconds.');
    if (signal?.aborted) throw abortError(signal);
    return new Deadline(timeout, signal);
  }

  /** Throws if the time is up. It reads the clock, since no timer fires while a driver blocks the thread. */
  readonly check = (): void => {
    if (performance.now() >= this.#expiresAt) this.#expire();
    if (this.#error) throw this.#error;
  };

  /** Returns a function that removes the listener. */
  onExpiry(listener: (error: TimeoutError) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Stops `running` on the server when the time is up. Work that finishes all the same keeps its result. */
  async guard<T>(connection: DriverConnection, running: Promise<T>): Promise<T> {
    let cancelled: Promise<void> | undefined;
    const stopListening = this.onExpiry(() => void (cancelled = cancelUntilSettled(connection, running)));
    try {
      return await running;
    } catch (error) {
      throw this.#error && (error instanceof TimeoutError || (cancelled && !connection.isUsable)) ? this.#error : error;
    } finally {
      stopListening();
      // A cancel request that is still on its way would hit the connection's next statement.
      await cancelled;
    }
  }

  dispose(): void {
    clearTimeout(this.#timer);
    const expiries = this.#signal && expiriesOf.get(this.#signal);
    if (expiries?.delete(this.#expire) && expiries.size === 0) this.#signal!.removeEventListener('abort', onAbort);
  }

  readonly #expire = (): void => {
    if (this.#error) return;
    const error = (this.#error = this.#signal?.aborted
      ? abortError(this.#signal)
      : new TimeoutError(`The statement was stopped after its timeout of ${this.#timeout} ms.`));
    for (const listener of this.#listeners) listener(error);
  };
}

function abortError(signal: AbortSignal): TimeoutError {
  return new TimeoutError('The statement was aborted by its signal.', { cause: signal.reason });
}

/** Resolves once `running` has settled, or else the connection is closed. No request to cancel is then on its way. */
export async function cancelUntilSettled(connection: DriverConnection, running: Promise<unknown>): Promise<void> {
  const settled = Promise.allSettled([running]);
  for (const pause of CANCEL_PAUSES) {
    await connection.cancel();
    if (await finishesWithin(settled, pause)) return;
  }
  await connection.close();
}

/** Whether the promise resolves in time. If it rejects in time, so does this. No timer is left behind. */
export function finishesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>(resolve => (timer = setTimeout(resolve, milliseconds, false)));
  return Promise.race([promise.then(() => true), late]).finally(() => clearTimeout(timer));
}
