import type { DriverResult, RunOptions, Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import type { Field, Protocol } from './protocol.js';
import { type Parser, parserFor, toParameter } from './values.js';

/** The columns of a result, and how each is read. */
interface Shape {
  readonly values: RunOptions['values'];
  readonly fields: readonly Field[];
  readonly parsers: readonly (Parser | undefined)[];
}

/** A statement that has a name on the server. */
export interface Prepared {
  readonly name: string;
  /** The server refuses to run it once its columns would differ, so they need to be asked for only once. */
  readonly hasFixedShape: boolean;
  /** Set once it has run. */
  shape: Shape | undefined;
}

/** How SQL is sent. Only a script may hold several statements, and it takes no values. */
export type Form = Prepared | 'unnamed' | 'script';

const NO_COLUMNS: Shape = { values: 'wire', fields: [], parsers: [] };
const WRITE_TAG = /^(?:INSERT|UPDATE|DELETE|MERGE) /;
const SCHEMA_CHANGE_TAG = /^(?:ALTER|DROP|DO|DISCARD|DEALLOCATE)\b/;
const NO_COPY = 'COPY from STDIN or to STDOUT needs a stream, which Tenon does not give it. Use pg-copy-streams';

/**
 * One statement's messages, in the form that `client.query` takes in place of its own `Query`. No type parser or
 * default of `pg` applies, a row is converted in place, and a prepared query is described only once.
 */
export class Exchange {
  /** Tools that trace `pg` look for `text`, and wrap `callback`. */
  readonly text: string;
  callback: (error: Error | null, result?: DriverResult) => void;
  mayChangeSchema = false;
  /** A statement that goes first, in the same transaction and round trip. It gives no rows. */
  prelude: string | undefined;
  protected rows: Row[] = [];
  readonly parameters: readonly (string | Buffer | null)[];
  readonly #options: RunOptions;
  readonly form: Form;
  #shape = NO_COLUMNS;
  #result: DriverResult | undefined;
  #failure: Error | undefined;

  constructor(statement: Statement, options: RunOptions, form: Form, callback: Exchange['callback']) {
    this.text = statement.sql;
    this.callback = callback;
    this.parameters = statement.parameters.map(toParameter);
    this.#options = options;
    this.form = form;
  }

  submit(protocol: Protocol): void {
    // Without this, each message would be a packet. Not every stream that `pg` takes can be corked.
    protocol.stream.cork?.();
    try {
      if (this.form === 'script') protocol.query(this.prelude ? `${this.prelude};${this.text}` : this.text);
      else this.#send(protocol, this.form === 'unnamed' ? undefined : this.form);
    } catch (error) {
      // Half a request is out, and the server would wait for the rest.
      protocol.stream.destroy(error as Error);
    }
    protocol.stream.uncork?.();
  }

  handleRowDescription({ fields }: { readonly fields: readonly Field[] }): void {
    const { values } = this.#options;
    this.#shape = { values, fields, parsers: fields.map(({ dataTypeID }) => parserFor(dataTypeID, values)) };
  }

  handleDataRow({ fields: row }: { readonly fields: unknown[] }): void {
    const { parsers } = this.#shape;
    try {
      for (let index = 0; index < parsers.length; index++) {
        const parse = parsers[index];
        if (parse !== undefined && row[index] !== null) row[index] = parse(row[index] as string);
      }
    } catch (error) {
      // Thrown from here, it would end the process.
      this.#failure ??= error as Error;
    }
    this.rows.push(row);
  }

  handleCommandComplete({ text: tag }: { readonly text: string }): void {
    if (this.prelude === undefined) this.complete(tag);
    this.prelude = undefined;
  }

  protected complete(tag: string): void {
    let affectedRows = 0;
    if (WRITE_TAG.test(tag)) affectedRows = Number(tag.slice(tag.lastIndexOf(' ') + 1));
    else if (SCHEMA_CHANGE_TAG.test(tag)) this.mayChangeSchema = true;
    this.#result = this.#toResult(affectedRows);
    if (this.form !== 'script') return;
    this.rows = [];
    this.#shape = NO_COLUMNS;
  }

  handleEmptyQuery(): void {}

  handleCopyInResponse(protocol: Protocol): void {
    protocol.sendCopyFail(NO_COPY);
    // The server skipped the first Sync while it waited for data.
    if (this.form !== 'script') this.sync(protocol);
  }

  handleCopyData(): void {
    this.#failure ??= new Error(NO_COPY);
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    if (this.#failure) return this.callback(this.#failure);
    if (typeof this.form === 'object') this.form.shape = this.#shape;
    this.callback(null, this.#result ?? this.#toResult(0));
  }

  /** Why the rows so far cannot be used. */
  protected get failure(): Error | undefined {
    return this.#failure;
  }

  protected execute(protocol: Protocol): void {
    protocol.execute();
    this.sync(protocol);
  }

  protected sync(protocol: Protocol): void {
    protocol.sync();
  }

  #send(protocol: Protocol, prepared: Prepared | undefined): void {
    const known = prepared?.hasFixedShape ? prepared.shape : undefined;
    if (this.prelude) {
      protocol.parse({ name: undefined, text: this.prelude });
      protocol.bind({ statement: undefined, values: [] });
      protocol.execute();
    }
    if (!prepared?.shape) protocol.parse({ name: prepared?.name, text: this.text });
    protocol.bind({ statement: prepared?.name, values: this.parameters });
    if (!known) protocol.describe({ type: 'P' });
    else if (known.values === this.#options.values) this.#shape = known;
    else this.handleRowDescription(known);
    this.execute(protocol);
  }

  #toResult(affectedRows: number): DriverResult {
    const { rows } = this;
    if (this.#options.values !== 'natural' && !this.#options.columnNames) return { rows, affectedRows };
    return { rows, affectedRows, columns: this.#shape.fields.map(field => field.name) };
  }
}
