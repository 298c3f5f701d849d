// The package's callbacks as promises. Its types are spelt out, so that Tenon builds without it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { notOpen } from '../errors.js';
import type { QuerySequence } from '../key-guards.js';
import { raisedFailure } from './plain-sql/macro.js';
import { type ObjectRow, toRow } from './values.js';

export type Callback<Result = void> = (error: Error | null | undefined, result: Result) => void;

export interface NativeStatement {
  /** These two are set by `run`. */
  readonly lastID: number;
  readonly changes: number;
  run(values: readonly unknown[], callback: Callback): unknown;
  all(values: readonly unknown[], callback: Callback<ObjectRow[]>): unknown;
  /** With no values, it steps on to the next row. */
  get(values: readonly unknown[], callback: Callback<ObjectRow | undefined>): unknown;
  finalize(callback: () => void): unknown;
}

export interface NativeDatabase {
  readonly open: boolean;
  prepare(sql: string, callback: Callback): NativeStatement;
  exec(sql: string, callback: Callback): unknown;
  configure(option: 'busyTimeout', value: number): void;
  interrupt(): void;
  close(callback: Callback): void;
}

const INTERRUPT_PAUSE = 10;

/** A database of the sqlite3 package. Make one call at a time. */
export class Client {
  readonly #statements = new Set<NativeStatement>();
  readonly #finalizing = new Set<Promise<void>>();
  #isBusy = false;
  #isStopped = false;

  constructor(readonly database: NativeDatabase) {}

  /** Every call passes a callback: without one, an error would be an event, and end the process. */
  call<Result>(start: (callback: Callback<Result>) => unknown): Promise<Result> {
    if (this.#isStopped) return Promise.reject(notOpen());
    return new Promise((resolve, reject) => {
      this.#isBusy = true;
      start((error, result) => {
        this.#isBusy = false;
        if (error) reject(plainError(error));
        else resolve(result);
      });
    });
  }

  async prepare(sql: string): Promise<NativeStatement> {
    let statement!: NativeStatement;
    await this.call(callback => (statement = this.database.prepare(sql, callback)));
    this.#statements.add(statement);
    return statement;
  }

  /** Frees a statement. One that a lock refused needs this too, since SQLite counts it as running until then. */
  finalize(statement: NativeStatement): void {
    if (!this.#statements.delete(statement)) return;
    const done = new Promise<void>(resolve => statement.finalize(resolve));
    this.#finalizing.add(done);
    void done.then(() => this.#finalizing.delete(done));
  }

  exec(sql: string): Promise<void> {
    return this.call(callback => this.database.exec(sql, callback));
  }

  /** For Tenon's own queries, whose columns have plain names of their own. */
  async query(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    const statement = await this.prepare(sql);
    try {
      return (await this.call<ObjectRow[]>(callback => statement.all(parameters, callback))).map(toRow);
    } finally {
      this.finalize(statement);
    }
  }

  async runSequence<Answer>(sequence: QuerySequence<Answer>): Promise<Answer> {
    let step: IteratorResult<Statement, Answer> = sequence.next();
    while (!step.done) step = sequence.next(await this.query(step.value.sql, step.value.parameters));
    return step.value;
  }

  interrupt(): void {
    try {
      if (this.#isBusy) this.database.interrupt();
    } catch {
      // The database is closing, which ends the call too.
    }
  }

  /** Fails the running call and all later ones. SQLite closes no database that still has a statement. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    // An interrupt is lost if it comes before a thread has taken the call up.
    do {
      this.interrupt();
      await sleep(this.#isBusy ? INTERRUPT_PAUSE : 0);
    } while (this.#isBusy);
    for (const statement of this.#statements) this.finalize(statement);
    await Promise.all(this.#finalizing);
  }
}

function plainError(error: Error): Error {
  error.message = error.message.replace(/^SQLITE_\w+: /, '');
  if (/^Database (handle )?is closed$/.test(error.message)) return notOpen();
  return raisedFailure(error.message) ?? error;
}
