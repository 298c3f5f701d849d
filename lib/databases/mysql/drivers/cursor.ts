import { BATCH_BYTES, BATCH_ROWS, type DriverCursor, type RunOptions, sizeOfRow } from '../../../dialect/driver.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import type { Client, Field, Sink } from './client.js';
import type { MysqlError } from './errors.js';
import { convertRows } from './values.js';

export interface CursorOwner {
  /** Sends the statement. */
  start(cursor: MysqlCursor): void;
  translate(error: MysqlError): Promise<Error>;
  closed(): void;
}

/** The server sends a whole result unasked, so this holds it back by not reading the socket. */
export class MysqlCursor implements DriverCursor, Sink {
  readonly closesByDraining = true;
  readonly #client: Client;
  readonly #options: RunOptions;
  readonly #owner: CursorOwner;
  #fields: readonly Field[] | undefined;
  #rows: Row[] = [];
  #size = 0;
  #hasStarted = false;
  #isDiscarding = false;
  #isClosing = false;
  #hasEnded = false;
  #error: MysqlError | undefined;
  #failure: Promise<Error> | undefined;
  #wake: (() => void) | undefined;

  constructor(client: Client, options: RunOptions, owner: CursorOwner) {
    this.#client = client;
    this.#options = options;
    this.#owner = owner;
  }

  async read(): Promise<Row[]> {
    if (!this.#hasStarted) this.#owner.start(this);
    this.#hasStarted = true;
    if (!this.#isFull) await this.#receive();
    if (this.#error) throw await (this.#failure ??= this.#owner.translate(this.#error));
    this.#size = 0;
    return convertRows(this.#rows.splice(0), this.#fields ?? [], this.#options);
  }

  async close(): Promise<void> {
    if (!this.#hasStarted) return;
    this.#isClosing = this.#isDiscarding = true;
    // Also after the end, since a connection that stays paused would take no other statement.
    this.#client.resume();
    await this.#receive();
    if (this.#error) await (this.#failure ??= this.#owner.translate(this.#error));
    this.#owner.closed();
  }

  /** Stops draining for a while. Rows that pour in would leave a second connection no time to log in. */
  async pauseDuring(work: Promise<void>): Promise<void> {
    if (!this.#isClosing) return work;
    this.#client.pause();
    await work;
    this.#client.resume();
  }

  fields(fields: Field[]): void {
    // Like `run`, this gives the first result of a procedure that has several.
    if (this.#fields) this.#isDiscarding = true;
    else this.#fields = fields;
  }

  row(row: Row): void {
    if (this.#isDiscarding) return;
    this.#rows.push(row);
    this.#size += sizeOfRow(row);
    if (!this.#isFull) return;
    this.#client.pause();
    this.#wake?.();
  }

  end(error?: MysqlError): void {
    this.#hasEnded = true;
    this.#error ??= error;
    this.#wake?.();
  }

  get #isFull(): boolean {
    return this.#rows.length >= BATCH_ROWS || this.#size >= BATCH_BYTES;
  }

  async #receive(): Promise<void> {
    if (this.#hasEnded) return;
    await new Promise<void>(resolve => {
      this.#wake = resolve;
      this.#client.resume();
    });
  }
}
