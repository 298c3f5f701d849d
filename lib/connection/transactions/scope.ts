import type { DriverConnection, MaybePromise } from '../../dialect/driver.js';
import { ConnectionError, TimeoutError, TransactionError } from '../../errors/index.js';
import type { StreamHandle, ConnectionProvider } from '../pool/connection-provider.js';
import { WaitQueue } from '../pool/wait-queue.js';
import type { Deadline } from '../statements/deadline.js';

/**
 * Holds one connection from the pool or from an outer scope, and lets one caller at a time use it. By itself this is a
 * session. An inner scope keeps the connection until it ends, so no statement of another caller runs inside it.
 */
export class Scope implements ConnectionProvider {
  readonly outer: Scope | undefined;
  readonly #waiters = new WaitQueue<DriverConnection>();
  #isInUse = false;
  #stream: StreamHandle | undefined;
  #inner: Scope | undefined;
  #stallTimer: NodeJS.Timeout | undefined;
  #ending: Promise<void> | undefined;
  #onFree: (() => void) | undefined;
  #releases = 0;
  isOpen = true;

  constructor(
    private readonly provider: ConnectionProvider,
    readonly connection: DriverConnection,
    private readonly stallTimeout: number,
  ) {
    this.outer = provider instanceof Scope ? provider : undefined;
    if (this.outer) this.outer.#adopt(this);
  }

  get isTransaction(): boolean {
    return false;
  }

  /** Whether this is `other`, or lies inside it. */
  isWithin(other: Scope): boolean {
    return this === other || (this.outer?.isWithin(other) ?? false);
  }

  checkOpen(): void {
    if (!this.isOpen) throw this.endedError();
  }

  acquire(deadline?: Deadline): MaybePromise<DriverConnection> {
    this.checkOpen();
    const refusal = this.refusal();
    if (refusal) throw refusal;
    return this.#take(deadline);
  }

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a transaction is changed by an error
  release(_connection: DriverConnection, _error?: unknown): void {
    this.#releases++;
    this.#inner = undefined;
    if (this.#stallTimer) clearTimeout(this.#stallTimer);
    this.#stallTimer = undefined;
    if (this.#waiters.length > 0 && this.refusal()) this.#waiters.rejectAll(() => this.refusal()!);
    if (this.#waiters.length > 0) return this.#waiters.resolveFirst(this.connection);
    this.#isInUse = false;
    this.#onFree?.();
  }

  addStream(stream: StreamHandle): () => void {
    this.#stream = stream;
    if (!this.isOpen) stream.abort(this.endedError());
    else if (this.#waiters.length > 0) stream.spool();
    return () => void (this.#stream = undefined);
  }

  /**
   * Refuses new work, waits for what was sent, and gives the connection back. Only the first call decides `keep`.
   * An inner scope that is still running is undone.
   */
  end(keep: boolean): Promise<void> {
    return (this.#ending ??= this.#end(keep));
  }

  /** Runs when the scope has ended and nothing else uses the connection. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a transaction has something to keep or undo
  protected async finish(_keep: boolean): Promise<void> {}

  /** Why no statement can run here any more, if that is so. */
  protected refusal(): Error | undefined {
    return this.connection.isUsable ? undefined : new ConnectionError('The connection of this session was lost.');
  }

  /** The error that is passed to the outer scope on release. */
  protected get failure(): unknown {
    return undefined;
  }

  endedError(): Error {
    return new TransactionError(
      `The ${this.isTransaction ? 'transaction' : 'session'} that this call belongs to has already ended. ` +
        'Await every call inside it, and start later work from afterCommit() or db.outsideTransaction().',
    );
  }

  async #end(keep: boolean): Promise<void> {
    this.isOpen = false;
    if (!keep) this.#waiters.rejectAll(() => this.endedError());
    if (this.#isInUse) {
      const free = new Promise<void>(resolve => (this.#onFree = resolve));
      this.#stream?.abort(this.endedError());
      // The caller that started the inner scope gets its error.
      this.#inner?.end(false).catch(() => {});
      await free;
    }
    try {
      await this.finish(keep);
    } finally {
      this.provider.release(this.connection, this.failure);
    }
  }

  #take(deadline: Deadline | undefined): MaybePromise<DriverConnection> {
    if (!this.#isInUse) {
      this.#isInUse = true;
      return this.connection;
    }
    const waiting = this.#waiters.wait(deadline);
    this.#stream?.spool();
    this.#watchForStall();
    return waiting;
  }

  #adopt(inner: Scope): void {
    this.#inner = inner;
    this.#watchForStall();
  }

  /** An inner scope that awaits a call which is queued behind it would otherwise wait for ever. */
  #watchForStall(): void {
    if (!this.#inner || this.#stallTimer || this.#waiters.length === 0) return;
    const before = this.#innerProgress();
    this.#stallTimer = setTimeout(() => {
      this.#stallTimer = undefined;
      if (this.#innerProgress() !== before) return this.#watchForStall();
      const message =
        `A call waited ${this.stallTimeout} ms for a nested transaction that ran no statement in that time. ` +
        'A nested transaction must not await a call that was made outside it.';
      this.#waiters.rejectAll(() => new TimeoutError(message));
    }, this.stallTimeout);
  }

  /** Changes with each statement of the inner scopes. While one runs it is NaN, which equals nothing. */
  #innerProgress(): number {
    const inner = this.#inner;
    if (!inner) return this.#isInUse ? NaN : 0;
    return inner.#releases + inner.#innerProgress();
  }
}
