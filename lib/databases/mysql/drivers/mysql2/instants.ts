// mysql2 takes as long to spell a timestamp as to read the rest of its row. Its Dates are quick, but lose microseconds,
// move the years below 100 to the 1900s and roll a zero month over. So Tenon reads the bytes itself.
import type { Statement } from '../../../../dialect/driver.js';
import type { Row } from '../../../../model/metadata/entity-definition.js';
import { PackedInstant } from '../../../../model/values/instant-text.js';
import { DAY_LENGTH, daysSince1970 } from '../../../../model/values/temporal.js';
import type { Done } from '../client.js';
import { COLUMN_TYPES } from '../values.js';

export interface ResultColumn {
  columnType: number;
  characterSet: number;
  encoding: string;
  readonly decimals: number;
  isInstant?: boolean;
}

const BLOB = 252;
const LATIN1 = 8;
const MAX_DECIMALS = 6;

// Its microseconds hold bytes that only Latin-1 keeps as they are.
const KNOWN_INSTANT = '2024-02-29 13:45:06.040080';

export const INSTANT_PROBE: Statement = { sql: `SELECT CAST('${KNOWN_INSTANT}' AS DATETIME(6))`, parameters: [] };

/**
 * This file relies on how mysql2 treats a result's columns, which is no part of its API. So it is tried on a known
 * value, which `send` asks the server for. Where it fails, the package spells timestamps itself.
 */
export function canReadInstants(send: (done: Done) => NodeJS.EventEmitter): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let isTaken = false;
    send((error, rows, fields) => {
      if (error) return error.fatal ? reject(error) : resolve(false);
      const cell = (rows as Row[])[0]?.[0];
      const isMarked = (fields as unknown as ResultColumn[])[0]?.isInstant === true;
      resolve(isTaken && isMarked && typeof cell === 'string' && readInstant(cell, MAX_DECIMALS) === KNOWN_INSTANT);
    }).on('fields', (columns: ResultColumn[]) => {
      try {
        takeInstantsAsBytes(columns);
        isTaken = true;
      } catch {
        // The columns can no longer be changed.
      }
    });
  });
}

/** Listens for a result's columns. On the wire a timestamp has its length before it, just as bytes do. */
export function takeInstantsAsBytes(columns: ResultColumn[] | undefined): void {
  if (!columns) return;
  for (const column of columns) {
    if (column.columnType !== COLUMN_TYPES.datetime && column.columnType !== COLUMN_TYPES.timestamp) continue;
    column.isInstant = true;
    column.columnType = BLOB;
    // As a string of one character each, the bytes take far less memory than as a Buffer.
    column.characterSet = LATIN1;
    column.encoding = 'latin1';
  }
}

/** Replaces those bytes, in place. */
export function readInstants(rows: Row[], columns: readonly ResultColumn[]): void {
  for (let index = 0; index < columns.length; index++) {
    const column = columns[index]!;
    if (!column.isInstant) continue;
    const decimals = Math.min(column.decimals, MAX_DECIMALS);
    for (const row of rows as unknown[][]) {
      const cell = row[index];
      if (typeof cell === 'string') row[index] = readInstant(cell, decimals);
    }
  }
}

/** What a Date cannot hold exactly becomes text. The server leaves out the parts at the end that are zero. */
function readInstant(bytes: string, decimals: number): PackedInstant | string {
  const { length } = bytes;
  const year = length > 0 ? bytes.charCodeAt(0) | (bytes.charCodeAt(1) << 8) : 0;
  const month = length > 0 ? bytes.charCodeAt(2) : 0;
  const day = length > 0 ? bytes.charCodeAt(3) : 0;
  const hour = length > 4 ? bytes.charCodeAt(4) : 0;
  const minute = length > 4 ? bytes.charCodeAt(5) : 0;
  const second = length > 4 ? bytes.charCodeAt(6) : 0;
  const micros = length > 7 ? bytes.charCodeAt(7) | (bytes.charCodeAt(8) << 8) | (bytes.charCodeAt(9) << 16) : 0;
  const time = daysSince1970(year, month, day) * DAY_LENGTH + ((hour * 60 + minute) * 60 + second) * 1000;
  if (!Number.isNaN(time) && micros % 1000 === 0) return new PackedInstant(time + micros / 1000, decimals);
  const fraction = decimals > 0 ? `.${padded(micros, MAX_DECIMALS).slice(0, decimals)}` : '';
  return `${padded(year, 4)}-${padded(month)}-${padded(day)} ${padded(hour)}:${padded(minute)}:${padded(second)}${fraction}`;
}

function padded(number: number, digits = 2): string {
  return String(number).padStart(digits, '0');
}
