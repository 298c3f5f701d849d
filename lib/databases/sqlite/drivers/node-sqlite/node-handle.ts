// `node:sqlite` in the shape that the connection expects. Its types are spelt out, since Node 20's have none.
import type { Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { exactInteger } from '../../../shared/natural-values.js';
import type { AggregateStep, ScalarFunction } from '../../sql/registered-functions.js';
import { codeOf, notOpen } from '../errors.js';
import { checkParameterCount, readStatement } from '../statement-text.js';
import type { Handle, HandleStatement } from '../synchronous/handle.js';
import type { ResultColumn } from '../values.js';
import { CUTS_AT_NUL, NUL_GUARD, refuseNul, withNulGuard } from './nul-guard.js';

type Parameters = Statement['parameters'];

interface StatementSync {
  setReturnArrays(on: boolean): void;
  setReadBigInts(on: boolean): void;
  columns(): ResultColumn[];
  run(...values: Parameters): { changes: number | bigint; lastInsertRowid: number | bigint };
  all(...values: Parameters): unknown[][];
  iterate(...values: Parameters): IterableIterator<unknown[]>;
}

export interface DatabaseSync {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  prepare(sql: string): StatementSync;
  exec(sql: string): void;
  function(name: string, options: object, apply: ScalarFunction): void;
  aggregate(name: string, options: object): void;
  close(): void;
}

const FUNCTION_OPTIONS = { deterministic: true, useBigIntArguments: true };
// Bytes with no memory behind them reach SQLite as a null pointer, which it takes for NULL.
const NO_BYTES = new Uint8Array(new ArrayBuffer(1), 0, 0);

const keepEmpty = <Value>(value: Value): Value | Uint8Array =>
  value instanceof Uint8Array && value.length === 0 ? NO_BYTES : value;

export class NodeHandle implements Handle {
  constructor(private readonly database: DatabaseSync) {
    if (CUTS_AT_NUL) this.function(NUL_GUARD, {}, refuseNul);
  }

  get inTransaction(): boolean {
    return this.database.isOpen && this.database.isTransaction;
  }

  prepare(sql: string): HandleStatement {
    return new NodeStatement(this.database, sql);
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  function(name: string, _options: object, apply: ScalarFunction): void {
    this.database.function(name, { ...FUNCTION_OPTIONS, varargs: true }, (...values) => keepEmpty(apply(...values)));
  }

  aggregate(name: string, { step }: { step: AggregateStep }): void {
    this.database.aggregate(name, { ...FUNCTION_OPTIONS, start: null, step });
  }

  close(): void {
    this.database.close();
  }
}

class NodeStatement implements HandleStatement {
  readonly reader: boolean;
  readonly readonly: boolean;
  readonly #database: DatabaseSync;
  readonly #statement: StatementSync;
  /** The SQL as it was given, if the NUL guard has wrapped it: the wrapped statement's columns have no names or types. */
  readonly #plainSql: string | undefined;
  readonly #placeholders: number;
  readonly #countsChanges: boolean;
  readonly #hasStar: boolean;
  #wantsBigints = false;

  constructor(database: DatabaseSync, sql: string) {
    const text = readStatement(sql);
    const { kind, verb, words, placeholders } = text;
    const plain = database.prepare(sql);
    const width = plain.columns().length;
    const guarded = CUTS_AT_NUL && withNulGuard(text, width);
    this.#database = database;
    this.#statement = guarded ? database.prepare(guarded) : plain;
    this.#plainSql = guarded ? sql : undefined;
    this.#placeholders = placeholders;
    this.#countsChanges = kind === 'change';
    this.#hasStar = words.some(({ keyword }, at) => keyword === '*' && words[at - 1]?.keyword !== '(');
    this.reader = width > 0;
    this.readonly = kind === 'query' || verb === 'EXPLAIN' || verb === 'PRAGMA';
  }

  raw(): void {
    this.#statement.setReturnArrays(true);
  }

  safeIntegers(on: boolean): void {
    this.#wantsBigints = on;
  }

  columns(): ResultColumn[] {
    return (this.#plainSql ? this.#database.prepare(this.#plainSql) : this.#statement).columns();
  }

  run(parameters: Parameters): { changes: number; lastInsertRowid: number | bigint } {
    const values = this.#start(parameters, true);
    const { changes, lastInsertRowid } = this.#statement.run(...values);
    // After any other statement, `changes` is still that of the last write.
    return { changes: this.#countsChanges ? Number(changes) : 0, lastInsertRowid };
  }

  all(parameters: Parameters): Row[] {
    // `all` counts the columns before SQLite has noticed an altered table, and a write cannot be tried twice.
    if (this.#hasStar || !this.readonly) return [...this.iterate(parameters)];
    try {
      const values = this.#start(parameters, this.#wantsBigints);
      return this.#statement.all(...values).map(withBuffers);
    } catch (error) {
      // node:sqlite throws for an integer past 2^53 unless it reads bigints, which `iterate` does.
      if (codeOf(error) !== 'ERR_OUT_OF_RANGE') throw error;
      return [...this.iterate(parameters)];
    }
  }

  *iterate(parameters: Parameters): IterableIterator<Row> {
    const values = this.#start(parameters, true);
    const rows = this.#statement.iterate(...values);
    try {
      for (let next = rows.next(); !next.done; next = rows.next()) {
        const row = withBuffers(next.value);
        yield this.#wantsBigints ? row : row.map(value => (typeof value === 'bigint' ? exactInteger(value) : value));
      }
    } finally {
      // A step that fails leaves the statement running, and its lock held.
      if (this.#database.isOpen) rows.return?.();
    }
  }

  #start(parameters: Parameters, readsBigints: boolean): Parameters {
    if (!this.#database.isOpen) throw notOpen();
    checkParameterCount(this.#placeholders, parameters.length);
    this.#statement.setReadBigInts(readsBigints);
    return parameters.map(keepEmpty);
  }
}

/** The other drivers give bytes as a Buffer. */
function withBuffers(row: unknown[]): unknown[] {
  for (let at = 0; at < row.length; at++) {
    const value = row[at];
    if (value instanceof Uint8Array) row[at] = Buffer.from(value.buffer, value.byteOffset, value.length);
  }
  return row;
}
