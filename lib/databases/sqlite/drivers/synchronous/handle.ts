// What Tenon needs of better-sqlite3 and node:sqlite. It is a subset of better-sqlite3's API, which so needs no wrapper.
import type { Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import type { AggregateStep, ScalarFunction } from '../../sql/registered-functions.js';
import type { QuerySequence } from '../key-guards.js';
import type { ResultColumn } from '../values.js';

type Parameters = Statement['parameters'];

export interface HandleStatement {
  /** Whether it gives rows. */
  readonly reader: boolean;
  readonly readonly: boolean;
  /** Makes rows arrays. */
  raw(): unknown;
  /** Makes integers bigints. */
  safeIntegers(on: boolean): unknown;
  columns(): ResultColumn[];
  run(parameters: Parameters): { changes: number; lastInsertRowid: number | bigint };
  all(parameters: Parameters): Row[];
  iterate(parameters: Parameters): IterableIterator<Row>;
}

export const FUNCTION_OPTIONS = { deterministic: true, safeIntegers: true } as const;

export interface Handle {
  readonly inTransaction: boolean;
  prepare(sql: string): HandleStatement;
  exec(sql: string): unknown;
  function(name: string, options: typeof FUNCTION_OPTIONS, apply: ScalarFunction): unknown;
  aggregate(name: string, options: typeof FUNCTION_OPTIONS & { start: null; step: AggregateStep }): unknown;
  close(): unknown;
}

export function runSequence<Answer>(handle: Handle, sequence: QuerySequence<Answer>): Answer {
  let step = sequence.next();
  while (!step.done) {
    const statement = handle.prepare(step.value.sql);
    if (statement.reader) statement.raw();
    step = sequence.next(statement.reader ? statement.all(step.value.parameters) : (statement.run([]), []));
  }
  return step.value;
}
