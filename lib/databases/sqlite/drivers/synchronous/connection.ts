import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DbConfig } from '../../../../config/db-config.js';
import {
  BATCH_BYTES,
  BATCH_ROWS,
  type Checkpoint,
  type DriverConnection,
  type DriverCursor,
  type DriverResult,
  type MaybePromise,
  type RunOptions,
  sizeOfRow,
  type Statement,
  type TransactionState,
} from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { exactInteger, NATURAL } from '../../../shared/natural-values.js';
import { StatementCache } from '../../../shared/prepared-statements.js';
import { whenUnlocked } from '../driver.js';
import { FORGET_PAGES, isFileFault, isLocked, notOpen, translateError } from '../errors.js';
import type { FileWatch } from '../file-watch.js';
import { guardKeys, needsGuard } from '../key-guards.js';
import { toNatural } from '../values.js';
import { type Handle, type HandleStatement, runSequence } from './handle.js';

interface Prepared {
  readonly handle: HandleStatement;
  readonly returnsRows: boolean;
  readonly writes: boolean;
  /** Whether it reads integers as bigints. Unknown at first, since an existing handle may have a default of its own. */
  usesBigints: boolean | undefined;
}

// Some PRAGMAs act when they are prepared, not when they are run.
const PRAGMA = /\bPRAGMA\b/i;
// In WAL mode better-sqlite3 would not sync a commit, which a power cut could then take. This reads the file, so it
// runs before the first statement, which waits for a lock, and not on opening, which does not.
const FULL_SYNC = 'PRAGMA synchronous = FULL';

/** A connection of better-sqlite3 or node:sqlite, whose calls are synchronous. */
export class SynchronousConnection implements DriverConnection {
  readonly #database: Handle;
  readonly #file: FileWatch | undefined;
  readonly #statements: StatementCache<Prepared>;
  readonly #lockTimeout: number;
  #cursorRows: IterableIterator<Row> | undefined;
  #isOpen = true;
  #needsFullSync: boolean;

  constructor(database: Handle, config: DbConfig, file?: FileWatch) {
    this.#file = file;
    this.#database = database;
    this.#statements = new StatementCache(config.statementCacheSize);
    this.#lockTimeout = config.connectionTimeout;
    this.#needsFullSync = !config.existing;
  }

  get isUsable(): boolean {
    return this.#isOpen && !(this.#file?.isOutdated && !this.#database.inTransaction && !this.#cursorRows);
  }

  get transactionState(): TransactionState {
    return this.#database.inTransaction ? 'open' : 'none';
  }

  run(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): MaybePromise<DriverResult> {
    try {
      if (options.signal && this.#isRead(statement, options)) return this.#readInTurns(statement, options, checkpoint);
      return this.#runOnce(statement, options, checkpoint);
    } catch (error) {
      if (!isLocked(error)) throw this.#failure(error, statement);
      return this.#whenUnlocked(() => this.#runOnce(statement, options, checkpoint), statement, checkpoint);
    }
  }

  runScript(sql: string): MaybePromise<DriverResult> {
    return this.run({ sql, parameters: [] }, NATURAL);
  }

  openCursor(statement: Statement, options: RunOptions, checkpoint?: Checkpoint): DriverCursor {
    let prepared: Prepared | undefined;
    let hasRead = false;
    const readBatch = (): Row[] => {
      // A lock can refuse only the first step, so starting again repeats no row.
      if (!prepared || !hasRead) {
        this.#closeCursor();
        prepared = this.#prepare(statement.sql, options);
        this.#cursorRows = prepared.handle.iterate(statement.parameters);
      }
      const rows: Row[] = [];
      for (let size = 0; rows.length < BATCH_ROWS && size < BATCH_BYTES;) {
        const next = this.#cursorRows!.next();
        if (next.done) break;
        rows.push(next.value);
        size += sizeOfRow(next.value);
        checkpoint?.();
      }
      hasRead = true;
      return options.values === 'natural' ? toNatural(rows, prepared.handle.columns()) : rows;
    };
    return {
      read: async () => {
        // Without this, a long stream would hold the event loop from its first row to its last.
        if (hasRead) await nextTurn();
        if (!this.#isOpen) throw translateError(notOpen(), statement);
        return this.#whenUnlocked(readBatch, statement, checkpoint);
      },
      close: async () => this.#closeCursor(),
    };
  }

  /** No statement can be running when this is called, since the driver blocks. Checkpoints stop a statement instead. */
  async cancel(): Promise<void> {}

  async close(): Promise<void> {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#closeCursor();
    this.release(this.#database);
  }

  protected release(database: Handle): void {
    database.close();
  }

  #isRead({ sql }: Statement, options: RunOptions): boolean {
    if (PRAGMA.test(sql)) return false;
    const { returnsRows, writes } = this.#prepare(sql, options);
    return returnsRows && !writes;
  }

  /** A signal can abort only while the event loop runs, so the rows are read in batches. */
  async #readInTurns(
    statement: Statement,
    options: RunOptions,
    checkpoint: Checkpoint | undefined,
  ): Promise<DriverResult> {
    const cursor = this.openCursor(statement, options, checkpoint);
    const rows: Row[] = [];
    try {
      for (let batch = await cursor.read(); batch.length > 0; batch = await cursor.read()) rows.push(...batch);
    } finally {
      await cursor.close();
    }
    const columns = this.#prepare(statement.sql, options).handle.columns();
    return { rows, affectedRows: 0, columns: columns.map(column => column.name) };
  }

  #closeCursor(): void {
    this.#cursorRows?.return?.();
    this.#cursorRows = undefined;
  }

  #runOnce({ sql, parameters }: Statement, options: RunOptions, checkpoint: Checkpoint | undefined): DriverResult {
    const prepared = this.#prepare(sql, options);
    const { handle, writes } = prepared;
    if (!prepared.returnsRows) {
      const { changes, lastInsertRowid } = handle.run(parameters);
      return { rows: [], affectedRows: changes, insertId: exactInteger(lastInsertRowid) };
    }
    // A write has done all its work by its first row, so stopping it there would report a change as undone.
    const rows = checkpoint && !writes ? readChecked(handle.iterate(parameters), checkpoint) : handle.all(parameters);
    const affectedRows = writes ? rows.length : 0;
    if (options.values !== 'natural' && !options.columnNames) return { rows, affectedRows };
    const columns = handle.columns();
    if (options.values === 'natural') toNatural(rows, columns);
    return { rows, affectedRows, columns: columns.map(column => column.name) };
  }

  #prepare(sql: string, options: RunOptions): Prepared {
    let prepared = this.#statements.get(sql);
    if (!prepared) {
      if (this.#needsFullSync) this.#database.exec(FULL_SYNC);
      this.#needsFullSync = false;
      const isGuarded = needsGuard(sql);
      if (isGuarded) runSequence(this.#database, guardKeys(sql, this.#database.inTransaction));
      const handle = this.#database.prepare(sql);
      if (handle.reader) handle.raw();
      prepared = { handle, returnsRows: handle.reader, writes: !handle.readonly, usesBigints: undefined };
      if (!PRAGMA.test(sql) && !isGuarded) this.#statements.add(sql, prepared);
    }
    const needsBigints = options.values !== 'wire' || !prepared.returnsRows;
    if (prepared.usesBigints !== needsBigints) prepared.handle.safeIntegers((prepared.usesBigints = needsBigints));
    return prepared;
  }

  async #whenUnlocked<T>(attempt: () => T, statement: Statement, checkpoint: Checkpoint | undefined): Promise<T> {
    const whileOpen = (): T => {
      if (!this.#isOpen) throw notOpen();
      return attempt();
    };
    try {
      return await whenUnlocked(whileOpen, this.#lockTimeout, checkpoint);
    } catch (error) {
      throw this.#failure(error, statement);
    }
  }

  #failure(error: unknown, statement: Statement): Error {
    if (isFileFault(error)) {
      this.#file?.noteFailure();
      this.#closeCursor();
      try {
        this.#database.exec(FORGET_PAGES);
      } catch {
        // The statement's own error is the one to report.
      }
    }
    return translateError(error, statement);
  }
}

function readChecked(source: Iterable<Row>, checkpoint: Checkpoint): Row[] {
  const rows: Row[] = [];
  for (const row of source) {
    checkpoint();
    rows.push(row);
  }
  return rows;
}
