import type { DriverConnection, DriverCursor, RunOptions, Statement } from '../../dialect/driver.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { Report, StatementEvents } from '../events/statement-events.js';
import type { StreamHandle, ConnectionProvider } from '../pool/connection-provider.js';
import { awaitWatched } from '../pool/stall-watch.js';
import { cancelUntilSettled, Deadline, finishesWithin } from '../statements/deadline.js';
import { Spool } from './spool.js';

// How long to drain a cursor before cancelling it. A short result ends sooner than a second connection could stop it.
const DRAIN_BEFORE_CANCEL = 50;

// Closes the stream of an iterator that was dropped unfinished, and so never reaches its `finally`.
const abandoned = new FinalizationRegistry<RowStream>(stream => void stream.close().catch(() => {}));

/** Reads from a cursor until its connection is needed for something else, and from a temporary file after that. */
export async function* streamRows(
  findProvider: () => ConnectionProvider,
  events: StatementEvents,
  statement: Statement,
  options: RunOptions,
): AsyncGenerator<Row[], void> {
  const provider = findProvider();
  const deadline = Deadline.of(options);
  // Only this generator refers to the token, so the two are collected together.
  const token = {};
  let stream: RowStream | undefined;
  try {
    stream = new RowStream(provider, await provider.acquire(deadline), events, statement, deadline);
    abandoned.register(token, stream, token);
    stream.open(options);
    for (let rows = await stream.read(); rows.length > 0; rows = await stream.read()) yield rows;
  } finally {
    abandoned.unregister(token);
    await (stream ? stream.close() : deadline?.dispose());
  }
}

class RowStream implements StreamHandle {
  readonly #report: Report | undefined;
  #cursor: DriverCursor | undefined;
  #removeFromProvider: (() => void) | undefined;
  #isHolding = true;
  #spool: Spool | undefined;
  #failure: { readonly error: unknown } | undefined;
  #isClosed = false;
  /** The tail of a queue of steps. The consumer and the provider both add steps, and a cursor takes one at a time. */
  #lastStep: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly provider: ConnectionProvider,
    private readonly connection: DriverConnection,
    events: StatementEvents,
    private readonly statement: Statement,
    private readonly deadline: Deadline | undefined,
  ) {
    this.#report = events.start(connection, statement);
  }

  open(options: RunOptions): void {
    this.#cursor = this.connection.openCursor(this.statement, options, this.deadline?.check);
    this.deadline?.onExpiry(error => this.abort(error));
    this.#removeFromProvider = this.provider.addStream(this);
  }

  async read(): Promise<Row[]> {
    const rows = await this.#step(async () => {
      this.provider.checkOpen?.();
      return this.#spool ? this.#spool.read() : this.#fetch();
    });
    if (this.#failure) throw this.#failure.error;
    return rows ?? [];
  }

  spool(onProgress?: () => void): void {
    void this.#step(async () => {
      if (!this.#isHolding) return;
      const spool = (this.#spool = new Spool());
      while (this.#isHolding && !this.#isClosed && !this.#failure) {
        const rows = await this.#fetch();
        if (rows.length > 0) await spool.write(rows);
        onProgress?.();
      }
    });
  }

  abort(error: Error): void {
    this.#failure ??= { error };
    void this.#step(async () => {});
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.deadline?.dispose();
    await this.#step(() => this.#release());
    await this.#spool?.close();
  }

  /** Queues a step, and never rejects. A failure is kept for the consumer, and frees the connection at once. */
  #step<T>(work: () => Promise<T>): Promise<T | undefined> {
    const step = this.#lastStep.then(async () => {
      try {
        if (!this.#failure) return await work();
      } catch (error) {
        this.#failure ??= { error };
      }
      await this.#release();
      return undefined;
    });
    this.#lastStep = step;
    return step;
  }

  async #fetch(): Promise<Row[]> {
    if (!this.#isHolding || !this.#cursor) return [];
    this.deadline?.check();
    const reading = awaitWatched(this.connection, this.#cursor.read());
    const rows = await (this.deadline?.guard(this.connection, reading) ?? reading);
    if (rows.length === 0) await this.#release();
    return rows;
  }

  async #release(): Promise<void> {
    if (!this.#isHolding) return;
    this.#isHolding = false;
    if (this.#cursor) await awaitWatched(this.connection, this.#closeCursor(this.#cursor));
    this.#removeFromProvider?.();
    this.provider.release(this.connection, this.#failure?.error);
    this.#report?.(this.#failure?.error);
  }

  async #closeCursor(cursor: DriverCursor): Promise<void> {
    const closing = cursor.close();
    // Only a cursor that drains is cancelled. Another's slow close may be a commit, which a cancellation could fail.
    if (!cursor.closesByDraining) return closing;
    if (!(await finishesWithin(closing, DRAIN_BEFORE_CANCEL))) await cancelUntilSettled(this.connection, closing);
  }
}
