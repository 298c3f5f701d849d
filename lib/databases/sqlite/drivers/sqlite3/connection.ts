import type { DbConfig } from '../../../../config/db-config.js';
import {
  BATCH_BYTES,
  BATCH_ROWS,
  type Checkpoint,
  type DriverConnection,
  type DriverCursor,
  type DriverResult,
  type RunOptions,
  sizeOfRow,
  type Statement,
  type TransactionState,
} from '../../../../dialect/driver.js';
import { ConnectionError } from '../../../../errors/index.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { NATURAL } from '../../../shared/natural-values.js';
import { ChangedSettings, whenUnlocked } from '../driver.js';
import { FORGET_PAGES, isFileFault, translateError } from '../errors.js';
import type { FileWatch } from '../file-watch.js';
import { toNatural } from '../values.js';
import type { Callback, Client } from './client.js';
import { type Prepared, PreparedStatements } from './prepared-statements.js';
import { exactly, type ObjectRow, toBindable, toRow } from './values.js';

export class Sqlite3Connection implements DriverConnection {
  readonly #client: Client;
  readonly #statements: PreparedStatements;
  readonly #lockTimeout: number;
  readonly #file: FileWatch | undefined;
  /** Present for an existing handle. */
  readonly #changedSettings: ChangedSettings | undefined;
  #closing: Promise<void> | undefined;
  #hasCursor = false;
  /** The caller's statement is running, which `cancel` may interrupt. The driver's helper queries must finish. */
  #isStepping = false;
  /** The package does not report this, so it is tracked from the statements, and asked of SQLite when in doubt. */
  transactionState: TransactionState = 'none';

  constructor(client: Client, config: DbConfig, file: FileWatch | undefined) {
    this.#client = client;
    this.#statements = new PreparedStatements(client, config.statementCacheSize);
    this.#lockTimeout = config.connectionTimeout;
    this.#file = file;
    this.#changedSettings = config.existing && new ChangedSettings();
  }

  get isUsable(): boolean {
    return !this.#closing && !(this.#file?.isOutdated && this.transactionState === 'none' && !this.#hasCursor);
  }

  run(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): Promise<DriverResult> {
    return this.#attempt(statement, checkpoint, async () => {
      const { prepared, values } = await this.#prepare(statement, options);
      let isDone = false;
      try {
        checkpoint?.();
        const result = await (prepared.givesRows
          ? this.#read(prepared, values, options)
          : this.#write(prepared, values));
        isDone = true;
        this.#changedSettings?.note(statement.sql);
        if (prepared.kind === 'other') await this.#follow(prepared.verb);
        return result;
      } finally {
        await this.#statements.release(prepared, isDone);
      }
    });
  }

  runScript(sql: string): Promise<DriverResult> {
    return this.run({ sql, parameters: [] }, NATURAL);
  }

  openCursor(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): DriverCursor {
    let prepared: Prepared | undefined;
    let [hasRead, isAtEnd] = [false, false];
    const release = async (): Promise<void> => {
      if (prepared) await this.#statements.release(prepared, false);
      prepared = undefined;
    };
    const readBatch = async (): Promise<Row[]> => {
      let values: readonly unknown[] = [];
      // A lock can refuse only the first step, so starting again repeats no row.
      if (!hasRead) ({ prepared, values } = await this.#prepare(statement, options, true));
      const { statement: native, columns } = prepared!;
      const rows: Row[] = [];
      try {
        for (let size = 0; rows.length < BATCH_ROWS && size < BATCH_BYTES && !isAtEnd; values = []) {
          checkpoint?.();
          const row = await this.#step<ObjectRow | undefined>(callback => native.get(values, callback));
          if (row) size += sizeOfRow(rows[rows.push(toRow(row)) - 1]!);
          else isAtEnd = true;
        }
      } catch (error) {
        await release();
        throw error;
      }
      hasRead = true;
      return options.values === 'natural' && columns ? toNatural(rows, columns) : rows;
    };
    this.#hasCursor = true;
    return {
      read: () => this.#attempt(statement, checkpoint, readBatch),
      close: () => release().then(() => void (this.#hasCursor = false)),
    };
  }

  async cancel(): Promise<void> {
    if (this.#isStepping) this.#client.interrupt();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { database } = this.#client;
    await this.#client.stop();
    if (!this.#changedSettings) return new Promise(resolve => database.close(() => resolve()));
    for (const sql of this.#changedSettings.undo(this.transactionState === 'open')) {
      await new Promise(resolve => database.exec(sql, resolve));
    }
  }

  async #prepare(
    statement: Statement,
    options: RunOptions,
    isCursor = false,
  ): Promise<{ prepared: Prepared; values: unknown[] }> {
    const { values, wide } = toBindable(statement.parameters);
    const needsColumns = options.values === 'natural' || options.columnNames === true;
    const inTransaction = this.transactionState === 'open';
    return {
      prepared: await this.#statements.take({ statement, wide, needsColumns, inTransaction, isCursor }),
      values,
    };
  }

  async #read({ statement, kind, columns }: Prepared, values: unknown[], options: RunOptions): Promise<DriverResult> {
    const objects = await this.#step<ObjectRow[]>(callback => statement.all(values, callback));
    const rows = objects.map(toRow);
    const affectedRows = kind === 'change' ? rows.length : 0;
    if (options.values !== 'natural' && !options.columnNames) return { rows, affectedRows };
    if (options.values === 'natural' && columns) toNatural(rows, columns);
    return { rows, affectedRows, columns: columns?.map(({ name }) => name) ?? Object.keys(objects[0] ?? {}) };
  }

  async #write({ statement, kind }: Prepared, values: unknown[]): Promise<DriverResult> {
    await this.#step(callback => statement.run(values, callback));
    // After any other statement, `changes` is still that of the last write.
    const result = { rows: [], affectedRows: kind === 'change' ? statement.changes : 0, insertId: statement.lastID };
    return Number.isSafeInteger(result.insertId) ? result : { ...result, insertId: await this.#exactInsertId() };
  }

  async #exactInsertId(): Promise<bigint> {
    try {
      const [row] = await this.#client.query(`SELECT ${exactly('id')} FROM (SELECT last_insert_rowid() AS id)`);
      return row![0] as bigint;
    } catch (cause) {
      // The write has succeeded, so its caller must not take this error for the write's own.
      throw new ConnectionError('The connection to the database failed before it gave the id of the row.', { cause });
    }
  }

  async #step<Result>(start: (callback: Callback<Result>) => unknown): Promise<Result> {
    this.#isStepping = true;
    try {
      return await this.#client.call(start);
    } finally {
      this.#isStepping = false;
    }
  }

  async #attempt<T>(statement: Statement, checkpoint: Checkpoint | undefined, work: () => Promise<T>): Promise<T> {
    try {
      return await whenUnlocked(work, this.#lockTimeout, checkpoint);
    } catch (error) {
      // Some errors take the transaction with them.
      if (this.transactionState === 'open') await this.#askState();
      if (isFileFault(error)) {
        this.#file?.noteFailure();
        await this.#client.exec(FORGET_PAGES).catch(() => {});
      }
      throw translateError(error, statement);
    }
  }

  async #follow(verb: string): Promise<void> {
    if (verb === 'BEGIN' || verb === 'SAVEPOINT') this.transactionState = 'open';
    else if (verb === 'COMMIT' || verb === 'END') this.transactionState = 'none';
    else if (verb === 'ROLLBACK' || verb === 'RELEASE') await this.#askState();
  }

  /** Finds out whether a transaction is open. An empty one takes no lock, and fails only inside another. */
  async #askState(): Promise<void> {
    try {
      await this.#client.exec('BEGIN; COMMIT');
      this.transactionState = 'none';
    } catch {
      this.transactionState = 'open';
    }
  }
}
