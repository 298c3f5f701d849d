// Reads a table's rows, to find for each column a type that gives back, and can look for, every value that it holds.
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { TenonError, ValidationError } from '../../lib/errors/index.js';
import { isTextType } from '../../lib/model/column-type.js';
import type { TableName } from '../../lib/model/definition.js';
import { parseDecimal } from '../../lib/model/values/decimal.js';
import { createDecoder } from '../../lib/model/values/decode.js';
import { createEncoder } from '../../lib/model/values/encode.js';
import type { BoundValue } from '../../lib/model/values/field-type.js';
import { isUnixTime } from '../../lib/model/values/stored-instant.js';
import type { LiveColumn, LiveTable } from '../../lib/schema/live.js';
import { column as columnNode } from '../../lib/sql/build.js';
import { type Candidates, candidatesFor, type Typing } from './field-types.js';
import { type Findings, labelOf, type PulledType, uniqueKeys } from './model.js';

/** How long the rows of one table are read, in milliseconds. */
const TIME_FOR_TABLE = 10_000;
/** A count below this is taken for seconds. As milliseconds it would be before March 1973. */
const LEAST_MILLISECONDS = 1e11;
/** A plain integer counts as a time only from 1973 to 2100. */
const LIKELY_SECONDS = [1e8, 4.1e9] as const;
/** A server's column of these types may hold what no such field can. */
const DOUBTFUL = new Set(['boolean', 'timestamp', 'date', 'time', 'uuid', 'decimal', 'float', 'double', 'json']);
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

export interface ColumnFit {
  /** Absent if no type holds all its values. */
  readonly type: PulledType | undefined;
  /** What the column would be if it had no values. */
  readonly natural: PulledType;
  readonly hasValues: boolean;
}

type Test = (wire: unknown) => boolean;

/** The types of one column that the rows so far have left. */
class Trial {
  hasValues = false;
  #left: (readonly [PulledType, Test])[];

  constructor(
    readonly column: LiveColumn,
    private readonly candidates: Candidates,
    testOf: (type: PulledType) => Test,
  ) {
    this.#left = candidates.types.map(type => [type, testOf(type)]);
  }

  see(wire: unknown): void {
    if (wire === null) return;
    this.hasValues = true;
    this.#left = this.#left.filter(([, holds]) => holds(wire));
  }

  get fit(): ColumnFit {
    const { natural } = this.candidates;
    return { type: this.hasValues ? this.#left[0]?.[0] : natural, natural, hasValues: this.hasValues };
  }
}

/** By the column's name. */
export async function fitColumns(
  connection: DatabaseConnection,
  table: LiveTable,
  typing: Typing,
  findings: Findings,
): Promise<Map<string, ColumnFit>> {
  const linking = [table.primaryKey, ...table.foreignKeys.map(key => key.columns)].flat();
  const finding = [...linking, ...uniqueKeys(table).flat()];
  const doubtful: Trial[] = [];
  const trials = table.columns.map(column => {
    const { name, isOpaque, computed } = column;
    const candidates = candidatesFor(column, linking.includes(name), typing);
    const trial = new Trial(column, candidates, type => testOf(type, column, finding.includes(name), typing));
    if (!isOpaque && !computed && name !== '' && isDoubtful(candidates.natural, column, typing)) doubtful.push(trial);
    return trial;
  });
  const unread = doubtful.length > 0 && table.name !== '' && (await readRows(connection, table, doubtful));
  if (unread) findings.notes.push(`${labelOf(table)}: ${unread}, so a field may fail to read one of the others.`);
  return new Map(trials.map(({ column, fit }) => [column.name, fit]));
}

function isDoubtful({ type, array, values, nativeEnum }: PulledType, { storage }: LiveColumn, typing: Typing): boolean {
  if (typing.hasLooseTypes) return true;
  return storage !== undefined && (DOUBTFUL.has(type) || array === true || (values !== undefined && !nativeEnum));
}

/** Says why it did not see all rows, if so. */
async function readRows(
  { executor }: DatabaseConnection,
  table: TableName,
  trials: readonly Trial[],
): Promise<string | undefined> {
  const columns = trials.map(({ column }) => ({ expression: columnNode(column.name), type: column.storage }));
  const statement = executor.dialect.renderer().compile({ kind: 'select', columns, from: { kind: 'table', table } });
  const signal = AbortSignal.timeout(TIME_FOR_TABLE);
  const deadline = Date.now() + TIME_FOR_TABLE;
  let count = 0;
  try {
    for await (const rows of executor.stream(statement([]), { values: 'wireExact', signal })) {
      for (const row of rows) trials.forEach((trial, position) => trial.see(row[position]));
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

/** `isKey` is for a column by which rows are found, so that a value must be written just as it is stored. */
function testOf(type: PulledType, column: LiveColumn, isKey: boolean, { hasLooseTypes }: Typing): Test {
  const field = { ...type, nullable: true, isKey: true, label: column.name };
  const [decode, encode] = [createDecoder(field), createEncoder(field)];
  const isFaithful = (wire: unknown, written: BoundValue): boolean => {
    if (type.type === 'json') return typeof wire !== 'string' || keepsNumbers(wire);
    if (type.type === 'uuid') return written === wire;
    if (isUnixTime(type.storedAs)) return isInUnit(wire, type, column);
    // Django leaves out a fraction that is zero.
    if (type.storedAs) return written === wire || (!isKey && (written as string).replace(/\.0+$/, '') === wire);
    return !hasLooseTypes || isFoundAgain(wire, written, type, column);
  };
  return wire => {
    // A codec's text is any that the driver gives.
    if (type.nativeType !== undefined && !hasLooseTypes) return true;
    let written: BoundValue = null;
    return isAccepted(() => (written = encode(decode(wire)))) && isFaithful(wire, written);
  };
}

function keepsNumbers(json: string): boolean {
  if (!/\d{16}|\d[eE]|\d\.\d{8}/.test(json)) return true;
  return [...json.matchAll(JSON_TOKEN)].every(
    ([token]) => token.startsWith('"') || (Number.isFinite(Number(token)) && parseDecimal(token)?.eq(Number(token))),
  );
}

function isInUnit(wire: unknown, { storedAs }: PulledType, { storage }: LiveColumn): boolean {
  if (typeof wire === 'string') return false;
  const count = Number(wire);
  if (storage?.type === 'timestamp') return storedAs === 'unixMilliseconds' || Math.abs(count) < LEAST_MILLISECONDS;
  const seconds = storedAs === 'unixSeconds' ? count : count / 1000;
  return seconds >= LIKELY_SECONDS[0] && seconds <= LIKELY_SECONDS[1];
}

/** SQLite converts a parameter only as the column's declared type says, and compares most text as it is spelled. */
function isFoundAgain(
  wire: unknown,
  written: BoundValue,
  type: PulledType,
  { nativeType, storage }: LiveColumn,
): boolean {
  const isText = typeof wire === 'string';
  if (isTextType(type)) return isText || !/^(ANY)?$|BLOB/i.test(nativeType);
  if (type.type === 'timestamp') return storage?.type === 'timestamp' || String(wire).length > 'YYYY-MM-DD'.length;
  if (type.type === 'date' || type.type === 'time') return written === wire;
  // Fifteen digits are all that a float holds exactly.
  if (type.type === 'decimal') return typeof wire !== 'number' || parseDecimal(written)!.eq(wire.toPrecision(15));
  if (type.js === 'number') return !isText && (typeof wire !== 'bigint' || Number.isSafeInteger(Number(wire)));
  return type.js !== 'bigint' || !isText;
}

/** Whether a value gets through the encoder or decoder that `check` calls. */
export function isAccepted(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof ValidationError) return false;
    throw error;
  }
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
    const isLike = (other: PulledType | undefined): boolean =>
      other?.storedAs === type!.storedAs && other?.precision === type!.precision;
    // Any text could be a date, so only a name or a declared type is reason enough.
    const mayFollow = fit.natural.js === 'Date' || isUnixTime(type?.storedAs);
    if (
      type?.storedAs &&
      mayFollow &&
      others.every(other => isLike(other.fit.type)) &&
      candidatesFor(column, false, typing).types.some(isLike)
    )
      fits.set(column.name, { ...fit, type });
  }
}
