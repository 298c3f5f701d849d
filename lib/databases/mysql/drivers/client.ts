// What the shared code needs of the packages `mysql2` and `mysql`.
import type { Socket } from 'node:net';
import type { RunOptions, Statement } from '../../../dialect/driver.js';
import type { IsolationLevel } from '../../../dialect/session-sql.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { NATURAL } from '../../shared/natural-values.js';
import type { MysqlError } from './errors.js';
import type { ValueCost } from './packet-size.js';

export interface Field {
  readonly name: string;
  readonly columnType?: number | undefined;
}

/** The answer to a statement that gives no rows. */
export interface Status {
  readonly affectedRows: number;
  readonly insertId: number | string;
  readonly serverStatus: number;
}

export type Outcome = Row[] | Status;

/** A procedure gives a list of outcomes, and a list of their fields. */
export type Done = (
  error: MysqlError | null,
  outcome?: Outcome | Outcome[],
  fields?: Field[] | (Field[] | undefined)[],
) => void;

/** Takes an answer as it arrives. `end` may be called again, and the first error counts. */
export interface Sink {
  /** Begins each result that has rows. */
  fields(fields: Field[]): void;
  row(row: Row): void;
  status?(status: Status): void;
  end(error?: MysqlError): void;
}

/** One connection of a package. */
export interface Client {
  readonly threadId: number;
  /** Absent if the package no longer keeps it where it did. */
  readonly socket: Socket | undefined;
  readonly valueCost: ValueCost;
  /** Known from `setServer` on. */
  readonly server: Server | undefined;
  /** Called when the connection is lost. */
  onLost: ((error?: MysqlError) => void) | undefined;
  /** Called once, before the first `execute`. */
  setServer(server: Server): void | Promise<void>;
  /** Runs a statement, prepared and cached. */
  execute(statement: Statement, options: RunOptions, done: Done): void;
  /** Sends SQL as it stands. */
  query(sql: string, options: RunOptions, done: Done): void;
  stream(statement: Statement, options: RunOptions, sink: Sink): void;
  pause(): void;
  resume(): void;
  /** Ends the connection and fails its running statement. A borrowed one leaves its pool. */
  close(): Promise<void>;
  /** Destroys the socket at once, with no QUIT message. */
  cut(): void;
}

export interface BorrowedClient extends Client {
  /** Drops the statements that Tenon prepared on it. */
  clearStatements(): Promise<void>;
  /** Puts the package's settings back, and hands the connection to its pool. */
  release(): void;
}

export interface Server {
  readonly isMariadb: boolean;
  /** The collation of the session's text. */
  readonly collation: string;
  /** Its `max_allowed_packet`. */
  readonly maxPacket?: number;
  readonly defaultIsolation?: IsolationLevel | undefined;
}

export const IN_TRANSACTION_FLAG = 1;
export const AUTOCOMMIT_FLAG = 2;

export function ask<Answer extends Outcome = Status>(client: Client, sql: string): Promise<Answer> {
  return new Promise((resolve, reject) => {
    client.query(sql, NATURAL, (error, outcome) => (error ? reject(error) : resolve(outcome as Answer)));
  });
}

/** Fails slow work by closing its connection. The package's own timeout would leave the connection waiting for the answer. */
export function closeIfSlow<T>(client: Client, timeout: number, work: Promise<T>): Promise<T> {
  const timer = setTimeout(() => client.cut(), timeout);
  return work.finally(() => clearTimeout(timer));
}
