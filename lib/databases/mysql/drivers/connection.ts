import type {
  DriverConnection,
  DriverCursor,
  DriverResult,
  RunOptions,
  Statement,
  TransactionState,
  Transport,
} from '../../../dialect/driver.js';
import type { IsolationLevel } from '../../../dialect/session-sql.js';
import { ConnectionError, TimeoutError, UnsupportedError } from '../../../errors/index.js';
import type { Row } from '../../../model/metadata/entity-definition.js';
import { startingWith } from '../../../sql/lexer.js';
import { NATURAL } from '../../shared/natural-values.js';
import {
  ask,
  AUTOCOMMIT_FLAG,
  type Client,
  type Done,
  type Field,
  IN_TRANSACTION_FLAG,
  type Outcome,
  type Status,
} from './client.js';
import { MysqlCursor } from './cursor.js';
import { isFatal, isReadOnlyError, type MysqlError, translateError } from './errors.js';
import { checkPacketSize } from './packet-size.js';
import { convertRows, generatedId } from './values.js';

export interface ConnectionOwner {
  killQuery(): Promise<void>;
  /** Present if the client is borrowed. It does not reject. */
  readonly giveBack?: () => Promise<void>;
}

const LOCK_WAIT_TIMEOUT = 1205;
const DEADLOCK = 1213;
const CANNOT_BE_PREPARED = 1295;
const MUST_BE_PREPARED_AGAIN = 1615;

const LINE_COMMENT = /--|#/;
const WRITE = startingWith(/INSERT|REPLACE|UPDATE|DELETE/, LINE_COMMENT);
const COMMITS_IMPLICITLY = startingWith(
  new RegExp(
    String.raw`((?:CREATE|DROP)(?!\s+(?:OR\s+REPLACE\s+)?TEMPORARY|\s+PREPARE)|ALTER|RENAME|TRUNCATE|GRANT|REVOKE|LOCK|FLUSH|` +
      String.raw`OPTIMIZE|REPAIR|(?:ANALYZE|CHECK)\s+TABLE|START\s+TRANSACTION|BEGIN(?!\s+NOT))`,
  ),
  LINE_COMMENT,
);

export class MysqlConnection implements DriverConnection {
  readonly #client: Client;
  readonly #owner: ConnectionOwner;
  /** Ends the statement that is running, if any. */
  #settle: Done | undefined;
  #wasCancelled = false;
  /** Migrations turn autocommit off. A new transaction then follows each commit, so DDL may run inside one. */
  #autocommits = true;
  #closing: Promise<void> | undefined;
  #cursor: MysqlCursor | undefined;
  isUsable = true;
  refusedWrite = false;
  transactionState: TransactionState = 'none';

  constructor(client: Client, owner: ConnectionOwner) {
    this.#client = client;
    this.#owner = owner;
    client.onLost = error => {
      this.isUsable = false;
      // mysql2 reports a lost socket here, and not to a command that has no callback.
      if (error) this.#cursor?.end(error);
    };
  }

  get transport(): Transport | undefined {
    const { threadId, socket } = this.#client;
    return this.#owner.giveBack || !socket ? undefined : { sessionId: threadId, socket };
  }

  get defaultIsolation(): IsolationLevel | undefined {
    return this.#client.server?.defaultIsolation;
  }

  run(statement: Statement, options: RunOptions): Promise<DriverResult> {
    return this.#send(statement, options, true, true);
  }

  runScript(sql: string): Promise<DriverResult> {
    return this.#send({ sql, parameters: [] }, NATURAL, false, false);
  }

  openCursor(statement: Statement, options: RunOptions): DriverCursor {
    return new MysqlCursor(this.#client, options, {
      start: cursor => {
        this.#prepareFor(statement);
        this.#client.stream(statement, options, cursor);
        this.#cursor = cursor;
      },
      translate: error => this.#translate(error, statement),
      closed: () => (this.#cursor = undefined),
    });
  }

  cancel(): Promise<void> {
    // Once given back, the session runs someone else's statements.
    if (this.#closing) return Promise.resolve();
    this.#wasCancelled = true;
    const killing = this.#owner.killQuery();
    return this.#cursor?.pauseDuring(killing) ?? killing;
  }

  close(): Promise<void> {
    const { giveBack } = this.#owner;
    const isClean = this.isUsable && !this.#settle && !this.#cursor && this.transactionState === 'none';
    this.isUsable = false;
    if (giveBack && isClean) this.#absorbLateKill();
    return (this.#closing ??= giveBack && isClean ? giveBack() : this.#disconnect());
  }

  destroy(): Promise<void> {
    this.isUsable = false;
    return this.close();
  }

  /** A client with no socket to cut would leave its running statement waiting. */
  async #disconnect(): Promise<void> {
    await this.#client.close();
    const error = Object.assign(new Error('The connection was closed'), { fatal: true });
    this.#settle?.(error);
    this.#cursor?.end(error);
  }

  #send(statement: Statement, options: RunOptions, isPrepared: boolean, mayRetry: boolean): Promise<DriverResult> {
    return new Promise((resolve, reject) => {
      this.#prepareFor(statement);
      let isSettled = false;
      const settle: Done = (error, outcome, fields) => {
        // On a closed connection mysql2 fails both the preparing and the running, and nobody would catch the second.
        if (isSettled) return;
        isSettled = true;
        this.#settle = undefined;
        if (error) return resolve(this.#recover(error, statement, options, mayRetry));
        const result = this.#toResult(outcome!, fields, statement, options);
        // Stopped in SLEEP() or GET_LOCK(), a query ends with no error and a value that is not its answer.
        if (this.#wasCancelled && fields && result.affectedRows === 0)
          reject(new TimeoutError('The query was stopped.'));
        else resolve(result);
      };
      this.#settle = settle;
      if (isPrepared) this.#client.execute(statement, options, settle);
      else this.#client.query(statement.sql, options, settle);
    });
  }

  #prepareFor(statement: Statement): void {
    const { sql, access } = statement;
    if (this.#closing) throw new ConnectionError('The connection to the database is closed.');
    checkPacketSize(statement, this.#client.valueCost, this.#client.server?.maxPacket);
    const mayCommit = this.transactionState === 'open' && this.#autocommits && access?.kind !== 'read';
    const keyword = mayCommit ? COMMITS_IMPLICITLY.exec(sql)?.[1] : undefined;
    if (keyword !== undefined) {
      const advice = 'It would commit the work so far. Run it outside the transaction.';
      throw new UnsupportedError('MySQL', `${keyword.toUpperCase()} inside a transaction`, advice);
    }
    this.#absorbLateKill();
  }

  /** A KILL that came too late for its statement must not hit the next. */
  #absorbLateKill(): void {
    if (this.#wasCancelled) this.#client.query('DO 0', NATURAL, () => {});
    this.#wasCancelled = false;
  }

  #toResult(
    outcome: Outcome | Outcome[],
    fields: Parameters<Done>[2],
    statement: Statement,
    options: RunOptions,
  ): DriverResult {
    if (!Array.isArray(outcome)) {
      this.#noteStatus(outcome);
      return { rows: [], affectedRows: outcome.affectedRows, insertId: generatedId(outcome.insertId) };
    }
    if (!fields || !fields[0] || Array.isArray(fields[0])) {
      // A procedure gives a result for each SELECT in it, and then its status.
      const lists = (fields ?? []) as (Field[] | undefined)[];
      const results = (outcome as Outcome[]).map((part, index) =>
        this.#toResult(part, lists[index], statement, options),
      );
      return { ...results[0]!, affectedRows: results.at(-1)!.affectedRows };
    }
    const rows = convertRows(outcome as Row[], fields as Field[], options);
    const affectedRows = statement.access?.kind !== 'read' && WRITE.test(statement.sql) ? rows.length : 0;
    if (options.values !== 'natural' && !options.columnNames) return { rows, affectedRows };
    return { rows, affectedRows, columns: (fields as Field[]).map(field => field.name) };
  }

  #noteStatus({ serverStatus }: Status): void {
    this.#autocommits = (serverStatus & AUTOCOMMIT_FLAG) !== 0;
    this.transactionState = serverStatus & IN_TRANSACTION_FLAG || !this.#autocommits ? 'open' : 'none';
  }

  async #recover(
    error: MysqlError,
    statement: Statement,
    options: RunOptions,
    mayRetry: boolean,
  ): Promise<DriverResult> {
    if (mayRetry && error.errno === CANNOT_BE_PREPARED && statement.parameters.length === 0) {
      return this.#send(statement, options, false, false);
    }
    if (mayRetry && error.errno === MUST_BE_PREPARED_AGAIN) return this.#send(statement, options, true, false);
    throw await this.#translate(error, statement);
  }

  /** An error does not say what became of the transaction, so this asks: a deadlock, for one, has ended it. */
  async #translate(error: MysqlError, statement: Statement): Promise<Error> {
    // A Galera node that is cut off cannot wait for the others' writes, and reports that as a lock's timeout.
    if (error.errno === LOCK_WAIT_TIMEOUT && (await this.#isUnreadyNode())) error.fatal = true;
    if (isFatal(error)) this.isUsable = false;
    this.refusedWrite ||= isReadOnlyError(error);
    // The second try is for a KILL that hit the first.
    if (this.isUsable && !(await this.#refreshStatus()) && !(await this.#refreshStatus())) this.isUsable = false;
    if (error.errno === DEADLOCK) this.transactionState = 'none';
    return translateError(error, statement);
  }

  async #isUnreadyNode(): Promise<boolean> {
    if (this.#closing || !this.#client.server?.isMariadb) return false;
    // Outside a cluster too `wsrep_ready` is off.
    const sql = "SHOW STATUS WHERE Variable_name = 'wsrep_ready' AND Value = 'OFF' AND @@wsrep_on";
    return (await ask<Row[]>(this.#client, sql).catch(() => [])).length > 0;
  }

  async #refreshStatus(): Promise<boolean> {
    if (this.#closing) return false;
    const status = await ask(this.#client, 'DO 0').catch(() => undefined);
    if (status) this.#noteStatus(status);
    return status !== undefined;
  }
}
