// Reads a table's rows, to find for each column a type that gives back, and can look for, every value that it holds.
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { TenonError } from '../../lib/errors/index.js';
import type { TableName } from '../../lib/model/metadata/entity-definition.js';
import { isUnixTime } from '../../lib/model/values/stored-instant.js';
import type { LiveColumn, LiveTable } from '../../lib/schema/drift/live-schema.js';
import { column as columnNode } from '../../lib/sql/build.js';
import { candidatesFor, type Typing } from './candidate-types.js';
import { type Findings, labelOf, type PulledType, uniqueKeys } from './pulled-model.js';
import { type ValueFit, valueFitter } from './value-fit.js';

/** How long the rows of one table are read, in milliseconds. */
const TIME_FOR_TABLE = 10_000;
/** On a server, a column of these types may hold values that its field cannot. */
const DOUBTFUL = new Set(['boolean', 'timestamp', 'date', 'time', 'uuid', 'decimal', 'float', 'double', 'json']);

const PROBLEMS = {
  readOnly:
    'holds a value that Tenon reads and keeps, but refuses to write or to search for, such as an infinity or text with a NUL.',
  nullKey:
    'is part of the primary key, but holds NULL. Such a row is read, but cannot be found by its key or saved. Give it a key.',
  badBytes:
    'holds U+FFFD, as which bytes that are not UTF-8 are read. Text with such bytes cannot be searched for or copied. Convert it to UTF-8.',
};

export interface ColumnFit {
  /** The column's type. Absent if no type reads all its values. */
  readonly type: PulledType | undefined;
  /** The type that the column would get if it had no values. */
  readonly natural: PulledType;
  readonly hasValues: boolean;
}

interface Candidate {
  readonly type: PulledType;
  readonly fitOf: (wire: unknown) => ValueFit;
  isReadOnly: boolean;
}

/** Narrows down the types that one column could have, value by value. */
class ColumnCheck {
  readonly natural: PulledType;
  readonly #problems = new Set<string>();
  #candidates: Candidate[];
  #hasValues = false;

  constructor(
    readonly column: LiveColumn,
    private readonly table: LiveTable,
    private readonly typing: Typing,
  ) {
    const isKey = [table.primaryKey, ...table.foreignKeys.map(key => key.columns)].some(key =>
      key.includes(column.name),
    );
    const findsRows = isKey || uniqueKeys(table).flat().includes(column.name);
    const { natural, types } = candidatesFor(column, isKey, typing);
    this.natural = natural;
    this.#candidates = types.map(type => ({
      type,
      fitOf: valueFitter(type, column, findsRows, typing),
      isReadOnly: false,
    }));
    // Other programs' inserts will store the default, which may be a zero date or an infinity.
    if (!typing.hasLooseTypes && /^(0000-00-00|-?infinity$)/i.test(column.defaultText ?? '') && this.needsRows)
      this.see(column.defaultText);
  }

  /** Whether the column's declared type leaves open what it holds. */
  get needsRows(): boolean {
    const { name, isOpaque, computed, storage } = this.column;
    if (isOpaque || computed || name === '') return false;
    if (this.typing.hasLooseTypes) return true;
    const { type, array, values, nativeEnum } = this.natural;
    return storage !== undefined && (DOUBTFUL.has(type) || array === true || (values !== undefined && !nativeEnum));
  }

  see(wire: unknown): void {
    if (wire === null) {
      if (this.table.primaryKey.includes(this.column.name)) this.#problems.add(PROBLEMS.nullKey);
      return;
    }
    this.#hasValues = true;
    // A server checks the encoding of its text.
    if (this.typing.hasLooseTypes && typeof wire === 'string' && wire.includes('\uFFFD'))
      this.#problems.add(PROBLEMS.badBytes);
    this.#candidates = this.#candidates.filter(candidate => {
      const fit = candidate.fitOf(wire);
      candidate.isReadOnly ||= fit === 'readOnly';
      return fit !== 'none';
    });
  }

  get #best(): Candidate | undefined {
    return this.#candidates.find(({ isReadOnly }) => !isReadOnly) ?? this.#candidates[0];
  }

  get fit(): ColumnFit {
    const { natural } = this;
    return { type: this.#hasValues ? this.#best?.type : natural, natural, hasValues: this.#hasValues };
  }

  get notes(): string[] {
    const problems = this.#best ? [...this.#problems, ...(this.#best.isReadOnly ? [PROBLEMS.readOnly] : [])] : [];
    return problems.map(problem => `Column ${JSON.stringify(this.column.name)} of ${labelOf(this.table)} ${problem}`);
  }
}

/** The result for each column, by the column's name. */
export async function fitColumns(
  connection: DatabaseConnection,
  table: LiveTable,
  typing: Typing,
  findings: Findings,
): Promise<Map<string, ColumnFit>> {
  const checks = table.columns.map(column => new ColumnCheck(column, table, typing));
  const open = checks.filter(check => check.needsRows);
  const unread = open.length > 0 && table.name !== '' && (await readRows(connection, table, open));
  if (unread) findings.notes.push(`${labelOf(table)}: ${unread}, so a field may fail to read one of the others.`);
  findings.notes.push(...checks.flatMap(check => check.notes));
  return new Map(checks.map(({ column, fit }) => [column.name, fit]));
}

/** Reads the table's rows. If it stops before the last, it gives the reason. */
async function readRows(
  { executor }: DatabaseConnection,
  table: TableName,
  checks: readonly ColumnCheck[],
): Promise<string | undefined> {
  const columns = checks.map(({ column }) => ({ expression: columnNode(column.name), type: column.storage }));
  const statement = executor.dialect.renderer().compile({ kind: 'select', columns, from: { kind: 'table', table } });
  const signal = AbortSignal.timeout(TIME_FOR_TABLE);
  const deadline = Date.now() + TIME_FOR_TABLE;
  let count = 0;
  try {
    for await (const rows of executor.stream(statement([]), { values: 'wireExact', signal })) {
      for (const row of rows) checks.forEach((check, position) => check.see(row[position]));
      count += rows.length;
      // SQLite's rows come with no turn of the event loop, in which the signal could fire.
      if (Date.now() > deadline) break;
    }
  } catch (error) {
    if (!signal.aborted && (!(error instanceof TenonError) || error.name === 'ConnectionError')) throw error;
    if (!signal.aborted)
      return `reading it failed after ${count} rows, with ${JSON.stringify((error as Error).message.split('\n')[0])}`;
  }
  return Date.now() >= deadline ? `only its first ${count} rows were checked` : undefined;
}

/** A column with no values gets the form of dates that all others of its declared type have. */
export function followOtherDates(
  tables: readonly { live: LiveTable; fits: Map<string, ColumnFit> }[],
  typing: Typing,
): void {
  const all = tables.flatMap(({ live, fits }) =>
    live.columns.map(column => ({ column, fits, fit: fits.get(column.name)! })),
  );
  const dated = all.filter(({ fit }) => fit.hasValues && fit.type?.js === 'Date');
  for (const { column, fits, fit } of all.filter(({ fit }) => !fit.hasValues)) {
    const others = dated.filter(other => other.column.nativeType.toLowerCase() === column.nativeType.toLowerCase());
    const type = others[0]?.fit.type;
    // An empty text column could hold anything, so it takes that form only if it is declared as a date.
    if (!type?.storedAs || (fit.natural.js !== 'Date' && !isUnixTime(type.storedAs))) continue;
    const isSameForm = (other?: PulledType): boolean =>
      other?.storedAs === type.storedAs && other?.precision === type.precision;
    const allAgree = others.every(other => isSameForm(other.fit.type));
    if (allAgree && candidatesFor(column, false, typing).types.some(isSameForm))
      fits.set(column.name, { ...fit, type });
  }
}
