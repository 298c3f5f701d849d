import type { Dialect } from '../../dialect/dialect.js';
import type {
  DriverConnection,
  DriverCursor,
  DriverResult,
  RunOptions,
  Statement,
  TransactionState,
} from '../../dialect/driver.js';
import { codeOf } from '../../sql/lexer.js';

const NOTHING: DriverResult = { rows: [], columns: [], affectedRows: 0 };
const CONTROL = /^(BEGIN(?!\s+NOT\b)|START TRANSACTION|COMMIT|ROLLBACK TO|ROLLBACK|SAVEPOINT|RELEASE)\b/;
const READS = /^[\s(]*(SELECT|WITH|SHOW|VALUES|TABLE|PRAGMA(?![^]*=))\b/;
const WRITES = /\b(INSERT|(?<!FOR\s+)UPDATE|DELETE|MERGE|INTO)\b(?!\s*\()/;

interface Recording {
  /** The statements that would change something, in order. */
  readonly statements: Statement[];
  /** The connection is to a copy of the database, so the recorded statements run too. */
  readonly isCopy: boolean;
  /** The statements that begin a read-only transaction. */
  readonly beginReading: readonly string[];
}

/** Records the statements that would change something. Reads are sent, but only in a read-only transaction. */
export class RecordingConnection implements DriverConnection {
  /** Where the list of statements stood at the start of the transaction, and at each savepoint. */
  readonly #marks: number[] = [];

  constructor(
    private readonly real: DriverConnection,
    private readonly dialect: Dialect,
    private readonly recording: Recording,
  ) {}

  get isUsable(): boolean {
    return this.real.isUsable;
  }

  get transactionState(): TransactionState {
    return this.recording.isCopy ? this.real.transactionState : this.#marks.length > 0 ? 'open' : 'none';
  }

  async run(statement: Statement, options: RunOptions): Promise<DriverResult> {
    const code = this.#codeOf(statement.sql);
    if (!READS.test(code) || WRITES.test(code)) return this.#change(statement, () => this.real.run(statement, options));
    if (this.recording.isCopy) return this.real.run(statement, options);
    try {
      for (const sql of this.recording.beginReading) await this.real.runScript(sql);
      return await this.real.run(statement, options);
    } catch (error) {
      // A SELECT can write by calling a function, which only the engine knows.
      if (!(error instanceof Error) || !/read.only transaction/i.test(error.message)) throw error;
      return this.#change(statement, () => NOTHING);
    } finally {
      if (this.real.isUsable) await this.real.runScript('ROLLBACK');
    }
  }

  runScript(sql: string): Promise<DriverResult> {
    return this.#change({ sql, parameters: [] }, () => this.real.runScript(sql));
  }

  openCursor(statement: Statement, options: RunOptions): DriverCursor {
    if (this.recording.isCopy) return this.real.openCursor(statement, options);
    let result: Promise<DriverResult> | undefined;
    return {
      read: async () => (result ? [] : (await (result = this.run(statement, options))).rows),
      close: async () => {},
    };
  }

  cancel(): Promise<void> {
    return this.real.cancel();
  }

  close(): Promise<void> {
    return this.real.close();
  }

  async #change(statement: Statement, run: () => DriverResult | Promise<DriverResult>): Promise<DriverResult> {
    const { statements, isCopy } = this.recording;
    const result = isCopy ? await run() : NOTHING;
    const control = CONTROL.exec(this.#codeOf(statement.sql))?.[1];
    if (control === undefined) statements.push(statement);
    else if (control === 'COMMIT') this.#marks.length = 0;
    else if (control === 'RELEASE') this.#marks.pop();
    else if (control === 'ROLLBACK TO') statements.splice(this.#marks.at(-1) ?? statements.length);
    else if (control === 'ROLLBACK') statements.splice(this.#marks.splice(0)[0] ?? statements.length);
    else this.#marks.push(statements.length);
    return result;
  }

  #codeOf(sql: string): string {
    return codeOf(sql, this.dialect.syntax).trim().toUpperCase();
  }
}
