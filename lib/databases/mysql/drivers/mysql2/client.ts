import type { Socket } from 'node:net';
import type { Connection, FieldPacket, PoolConnection } from 'mysql2';
import type { RunOptions, Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { StatementCache } from '../../../shared/prepared-statements.js';
import { type BorrowedClient, type Client, type Done, type Server, type Sink } from '../client.js';
import type { MysqlError } from '../errors.js';
import { configWith, replaceProperties } from '../existing-pool.js';
import { isPlainCall, runCall } from '../out-parameters.js';
import { PackageClient } from '../package-client.js';
import { SqlStatements } from '../sql-statements.js';
import { canReadInstants, INSTANT_PROBE, readInstants, type ResultColumn, takeInstantsAsBytes } from './instants.js';

/** The connection's options that decide the form of values. */
export const VALUE_OPTIONS = {
  rowsAsArray: true,
  supportBigNumbers: true,
  bigNumberStrings: false,
  dateStrings: true,
  jsonStrings: true,
  decimalNumbers: false,
  typeCast: true,
  nestTables: false,
  namedPlaceholders: false,
  queryFormat: undefined,
  timezone: 'Z',
};

const WIRE: RunOptions = { values: 'wire' };
const UTF8MB4 = 45;
const SENDS_OUT_PARAMETERS_FLAG = 0x40000;

type Execute = (request: string | object, values: unknown[], done?: Done) => NodeJS.EventEmitter;

/** Whether timestamps can be taken as bytes, by the class of the connection, and so for each copy of the package. */
const givesInstantBytes = new WeakMap<object, boolean>();

export class Mysql2Client extends PackageClient<Connection> implements Client {
  /** A value is sent with its type, its length and a bit for null. */
  readonly valueCost = { perByte: 1, perValue: 8 };
  #takesInstantBytes = false;

  get socket(): Socket | undefined {
    return (this.connection as Connection & { stream?: Socket }).stream;
  }

  async setServer(server: Server): Promise<void> {
    this.server = server;
    const { constructor } = this.connection;
    if (!givesInstantBytes.has(constructor)) {
      // If the probe breaks the connection, later connections skip it.
      givesInstantBytes.set(constructor, false);
      givesInstantBytes.set(constructor, await canReadInstants(done => this.send(INSTANT_PROBE, WIRE, done)));
      this.connection.unprepare(INSTANT_PROBE.sql);
    }
    this.#takesInstantBytes = givesInstantBytes.get(constructor)!;
  }

  execute(statement: Statement, options: RunOptions, done: Done): void {
    // Only Tenon's decoders take a PackedInstant, and a cache could not store one.
    const isDecoded =
      statement.access?.kind === 'read' && options.values !== 'natural' && options.remember === undefined;
    if (!isDecoded || !this.#takesInstantBytes) {
      this.send(statement, options, done);
      return;
    }
    this.send(statement, options, (error, rows, fields) => {
      if (!error) readInstants(rows as Row[], fields as unknown as ResultColumn[]);
      done(error, rows, fields);
    }).on('fields', takeInstantsAsBytes);
  }

  query(sql: string, options: RunOptions, done: Done): void {
    this.connection.query({ sql, bigNumberStrings: options.values !== 'wire' }, done as () => void);
  }

  stream(statement: Statement, options: RunOptions, sink: Sink): void {
    this.send(statement, options)
      .on('fields', (fields?: FieldPacket[]) => fields && sink.fields(fields))
      .on('result', (row: unknown) => Array.isArray(row) && sink.row(row))
      .on('error', (error: MysqlError) => sink.end(error))
      .on('end', () => sink.end());
  }

  protected send({ sql, parameters }: Statement, options: RunOptions, done?: Done): NodeJS.EventEmitter {
    // Older versions take only a Buffer for bytes.
    const values = parameters.some(isPlainBytes) ? parameters.map(toBuffer) : (parameters as unknown[]);
    // The package copies a request that is an object.
    const request = options.values === 'wire' ? sql : { sql, bigNumberStrings: true };
    return (this.connection.execute as unknown as Execute).call(this.connection, request, values, done);
  }
}

export class BorrowedMysql2Client extends Mysql2Client implements BorrowedClient {
  protected override readonly isBorrowed = true;
  readonly #restore: () => void;
  /** Tenon tracks its own statements: the pool's limit is nearly the server's, and each keeps the settings it was prepared under. */
  readonly #prepared: StatementCache<string>;
  #uncached: string | undefined;
  #calls: SqlStatements | undefined;

  constructor(connection: PoolConnection, cacheSize: number) {
    super(connection);
    const config = configWith(connection.config, { ...VALUE_OPTIONS, charsetNumber: UTF8MB4 });
    this.#restore = replaceProperties(connection, { config, clientEncoding: 'utf8' });
    this.#prepared = new StatementCache(cacheSize, sql => connection.unprepare(sql));
  }

  override setServer(server: Server): Promise<void> {
    const { clientFlags } = this.connection.config as { clientFlags: number };
    if ((clientFlags & SENDS_OUT_PARAMETERS_FLAG) === 0) this.#calls = new SqlStatements(this, server, 0);
    return super.setServer(server);
  }

  override execute(statement: Statement, options: RunOptions, done: Done): void {
    if (this.#calls && isPlainCall(statement)) runCall(this, this.#calls, statement, options, done);
    else super.execute(statement, options, done);
  }

  async clearStatements(): Promise<void> {
    this.#prepared.clear();
    this.#dropUncached();
    await this.#calls?.clear();
  }

  release(): void {
    this.#restore();
    this.stopListening();
    (this.connection as PoolConnection).release();
  }

  protected override send(statement: Statement, options: RunOptions, done?: Done): NodeJS.EventEmitter {
    const { sql } = statement;
    this.#dropUncached();
    if (this.#prepared.get(sql) === undefined) {
      // The application may have prepared the same text, under its own settings.
      this.connection.unprepare(sql);
      if (!this.#prepared.add(sql, sql)) this.#uncached = sql;
    }
    return super.send(statement, options, done);
  }

  #dropUncached(): void {
    if (this.#uncached !== undefined) this.connection.unprepare(this.#uncached);
    this.#uncached = undefined;
  }
}

function isPlainBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array && !Buffer.isBuffer(value);
}

function toBuffer(value: unknown): unknown {
  return isPlainBytes(value) ? Buffer.from(value.buffer, value.byteOffset, value.length) : value;
}
