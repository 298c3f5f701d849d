import {
  BATCH_BYTES,
  BATCH_ROWS,
  type DriverCursor,
  type RunOptions,
  sizeOfRow,
  type Statement,
} from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { Exchange } from './exchange.js';
import type { Protocol } from './protocol.js';

export interface CursorOwner {
  readonly protocol: Protocol;
  send(exchange: Exchange): void;
  translate(error: Error): Promise<Error>;
}

/**
 * Reads a portal a batch at a time. Unlike DECLARE, that needs no transaction and takes any statement. The server
 * counts only rows, so large ones are held back by not reading the socket.
 */
export class PostgresCursor extends Exchange implements DriverCursor {
  readonly #owner: CursorOwner;
  #state: 'new' | 'reading' | 'suspended' | 'ended' = 'new';
  #size = 0;
  #isClosing = false;
  #hasSynced = false;
  #error: Promise<Error> | undefined;
  #wake: (() => void) | undefined;

  constructor(statement: Statement, options: RunOptions, owner: CursorOwner) {
    super(statement, options, 'unnamed', error => this.#end(error));
    this.#owner = owner;
  }

  async read(): Promise<Row[]> {
    while (this.rows.length === 0 && this.#state !== 'ended') await this.#advance();
    if (this.failure) await this.close();
    if (this.#error) throw await this.#error;
    this.#size = 0;
    return this.rows.splice(0);
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    if (this.#state === 'reading') await this.#advance();
    if (this.#state === 'suspended') {
      await this.#request(() => {
        this.#owner.protocol.close({ type: 'P', name: '' });
        this.sync(this.#owner.protocol);
      });
    }
    await this.#error;
  }

  override handleDataRow(message: { readonly fields: unknown[] }): void {
    if (this.#isClosing) return;
    super.handleDataRow(message);
    if ((this.#size += sizeOfRow(message.fields)) < BATCH_BYTES) return;
    this.#owner.protocol.stream.pause();
    this.#wake?.();
  }

  handlePortalSuspended(): void {
    this.#rest('suspended');
  }

  protected override complete(): void {
    this.sync(this.#owner.protocol);
  }

  override handleEmptyQuery(): void {
    this.sync(this.#owner.protocol);
  }

  protected override execute(protocol: Protocol): void {
    protocol.execute({ rows: BATCH_ROWS });
    protocol.flush();
  }

  protected override sync(protocol: Protocol): void {
    if (!this.#hasSynced) protocol.sync();
    this.#hasSynced = true;
  }

  #end(error: Error | null): void {
    if (this.#state === 'ended') return;
    // After an error the server ignores everything until it gets a Sync.
    this.sync(this.#owner.protocol);
    if (error) this.#error = this.#owner.translate(error);
    this.#rest('ended');
  }

  #advance(): Promise<void> {
    const { protocol } = this.#owner;
    if (this.#state === 'new') return this.#request(() => this.#owner.send(this));
    return this.#request(this.#state === 'suspended' ? () => this.execute(protocol) : () => protocol.stream.resume());
  }

  #request(send: () => void): Promise<void> {
    this.#state = 'reading';
    return new Promise(resolve => {
      this.#wake = resolve;
      send();
    });
  }

  #rest(state: 'suspended' | 'ended'): void {
    this.#state = state;
    this.#owner.protocol.stream.resume();
    this.#wake?.();
  }
}
