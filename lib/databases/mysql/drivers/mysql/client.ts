import type { Socket } from 'node:net';
import type { Connection, FieldInfo, MysqlError as PackageError, PoolConnection } from 'mysql';
import type { RunOptions, Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import {
  type BorrowedClient,
  type Client,
  type Done,
  type Field,
  type Outcome,
  type Server,
  type Sink,
  type Status,
} from '../client.js';
import type { MysqlError } from '../errors.js';
import { configWith, replaceProperties } from '../existing-pool.js';
import { isPlainCall, runCall } from '../out-parameters.js';
import { PackageClient } from '../package-client.js';
import { SqlStatements } from '../sql-statements.js';
import { type Cell, type CellReader, cellReader, roundedFloatError } from './text-values.js';

/** What the package does not declare. It has not changed since 2020. */
export interface Internals {
  _socket: Socket;
  readonly _protocol: {
    readonly _parser: object;
    write(data: Buffer): void;
    end(): void;
    handleNetworkError(error: Error): void;
  };
  _startTLS(done: (error?: Error) => void): void;
}

/** `trace` makes an Error for each statement, and without `supportBigNumbers` a large generated id is refused. */
export const FIXED_OPTIONS = { queryFormat: undefined, trace: false, supportBigNumbers: true };

/** Binds values by PREPARE and EXECUTE, and reads each cell itself, so the package's escaping and conversions go unused. */
export class MysqlClient extends PackageClient<Connection> implements Client {
  /** A value is sent in hexadecimal, with a character set, a collation and perhaps a variable's name. */
  readonly valueCost = { perByte: 2, perValue: 64 };
  protected statements: SqlStatements | undefined;

  constructor(
    connection: Connection,
    private readonly cacheSize: number,
  ) {
    super(connection, error => normalize(error as PackageError));
  }

  get socket(): Socket {
    return (this.connection as Connection & Internals)._socket;
  }

  setServer(server: Server): void {
    this.server = server;
    this.statements = new SqlStatements(this, server, this.cacheSize);
  }

  execute(statement: Statement, options: RunOptions, done: Done): void {
    if (isPlainCall(statement)) runCall(this, this.statements!, statement, options, done);
    else this.stream(statement, options, collect(done));
  }

  query(sql: string, options: RunOptions, done: Done): void {
    this.#send(sql, options, collect(done));
  }

  stream(statement: Statement, options: RunOptions, sink: Sink): void {
    this.statements!.toSql(statement)
      .then(sql => this.#send(sql, options, sink))
      .catch((error: MysqlError) => sink.end(error));
  }

  /** The package has no rows as arrays, and in its objects columns of one name overwrite each other. */
  #send(sql: string, options: RunOptions, sink: Sink): void {
    let readers: CellReader[] = [];
    let row: unknown[] = [];
    let failure: MysqlError | undefined;
    const refuse = (column: string): void => void (failure ??= roundedFloatError(column));
    const typeCast = (cell: Cell): void => void row.push(readers[row.length]!(cell));
    this.connection
      .query({ sql, typeCast })
      .on('fields', (fields: FieldInfo[]) => {
        readers = fields.map(field => cellReader(field, options, refuse));
        sink.fields(fields.map(({ name, type }) => ({ name, columnType: type })));
      })
      .on('result', (packet: unknown) => {
        if (row.length === 0) return sink.status?.(packet as Status);
        if (!failure) sink.row(row);
        row = [];
      })
      .on('error', (error: PackageError) => void (failure = normalize(error)))
      .on('end', () => sink.end(failure));
  }
}

export class BorrowedMysqlClient extends MysqlClient implements BorrowedClient {
  protected override readonly isBorrowed = true;
  readonly #restores: (() => void)[];

  constructor(connection: PoolConnection, cacheSize: number) {
    super(connection, cacheSize);
    this.#restores = [
      replaceProperties(connection, { config: configWith(connection.config, FIXED_OPTIONS) }),
      replaceProperties((connection as PoolConnection & Internals)._protocol._parser, { _supportBigNumbers: true }),
    ];
  }

  async clearStatements(): Promise<void> {
    await this.statements?.clear();
  }

  release(): void {
    for (const restore of this.#restores) restore();
    this.stopListening();
    (this.connection as PoolConnection).release();
  }
}

/** Gathers an answer in the shape that `mysql2` gives it. */
function collect(done: Done): Sink {
  const outcomes: Outcome[] = [];
  const fieldLists: (Field[] | undefined)[] = [];
  let rows: Row[] = [];
  const add = (outcome: Outcome, fields?: Field[]): void => {
    outcomes.push(outcome);
    fieldLists.push(fields);
  };
  return {
    fields: fields => add((rows = []), fields),
    row: row => void rows.push(row),
    status: add,
    end(error) {
      if (error) done(error);
      else if (outcomes.length > 1) done(null, outcomes, fieldLists);
      else done(null, outcomes[0], fieldLists[0]);
    },
  };
}

/** The package puts a code before the server's words, and calls a statement on a dead connection not fatal. */
export function normalize(error: PackageError): MysqlError {
  if (error.sqlMessage !== undefined) {
    error.stack = error.stack?.replace(error.message, () => error.sqlMessage!);
    error.message = error.sqlMessage;
  }
  if (/^(PROTOCOL|PARSER)_/.test(error.code)) error.fatal = true;
  return error;
}
