// The `mysql` package gets every value as text. These read it into the form that `mysql2` gives.
import type { FieldInfo, UntypedFieldInfo } from 'mysql';
import type { RunOptions } from '../../../../dialect/driver.js';
import { quoteName, ValidationError } from '../../../../errors/index.js';
import { exactInteger } from '../../../shared/natural-values.js';
import { COLUMN_TYPES } from '../values.js';

export type Cell = UntypedFieldInfo & { string(): string | null; buffer(): Buffer | null; geometry(): unknown };
export type CellReader = (cell: Cell) => unknown;

const { tiny, short, long, int24, year, double, float, bigint, geometry, json, decimal } = COLUMN_TYPES;
const { timestamp, date, time, datetime } = COLUMN_TYPES;
const NUMBERS = new Set<number>([tiny, short, long, int24, year, double]);
// The server calls these binary, though it sends text.
const TEXTS = new Set<number>([json, decimal, timestamp, date, time, datetime]);
const BINARY_CHARSET = 63;

const readText: CellReader = cell => cell.string();

const readNumber: CellReader = cell => {
  const text = cell.string();
  return text === null ? null : Number(text);
};

const readBigint: CellReader = cell => {
  const text = cell.string();
  const integer = text === null ? null : exactInteger(text);
  return typeof integer === 'bigint' ? String(integer) : integer;
};

/** A reader must take its cell from the packet whatever happens, so it reports a FLOAT rather than throw. */
export function cellReader(field: FieldInfo, { values }: RunOptions, refuse: (column: string) => void): CellReader {
  const type: number = field.type;
  if (NUMBERS.has(type)) return readNumber;
  if (type === bigint) return values === 'wire' ? readBigint : readText;
  if (type === float) return cell => (cell.string() === null ? null : refuse(field.name));
  if (type === geometry) return cell => cell.geometry();
  return field.charsetNr === BINARY_CHARSET && !TEXTS.has(type) ? cell => cell.buffer() : readText;
}

export function roundedFloatError(column: string): Error {
  return new ValidationError(
    `The statement ran, but the package "mysql" gets the FLOAT column ${quoteName(column)} rounded to 6 digits. ` +
      "Select CAST(… AS DOUBLE), give its field the type 'float', or install mysql2.",
  );
}
