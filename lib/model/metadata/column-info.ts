// What SQL must know of a column as the database has it, where that is not the plain column of its field's type.
import type { TableName } from './entity-definition.js';

export interface ColumnInfo {
  /** The type to compare the column as, when its own type has no equality or a different one than the field. */
  readonly comparesAs?: 'text' | 'date';
  /** The column sorts differently from its text, as an enum type does, so it is cast to text for sorting. */
  readonly sortsAsText?: boolean;
  /** The labels of the column's enum type. Comparing it with any other text is an error in the database. */
  readonly labels?: readonly string[];
  /** The column's collation, if that is not the one that Tenon gives its own columns. */
  readonly collation?: string;
  /** The collation treats some different texts as equal, such as 'a' and 'A'. */
  readonly isLoose?: boolean;
  /** `allCharacters()` converted to the column's character set, which shows the characters that it can hold. */
  readonly repertoire?: string;
  /** The column holds instants with digits past the millisecond. */
  readonly isFine?: boolean;
  /** The column holds dates as text in any format, and has no index on an expression that normalizes them. */
  readonly isFreeText?: boolean;
  /** The column holds UUIDs in capitals, and compares them as plain text. */
  readonly hasCapitals?: boolean;
  /** The column is read as bytes, but compared as a number. */
  readonly isBits?: boolean;
  /** The type to which text must be cast before it can be stored. */
  readonly castType?: string;
  /** A cast to text spells its values otherwise than they are read: with a netmask, or without their padding. */
  readonly castRespells?: boolean;
  /** The column's name, if `SELECT *` leaves it out. */
  readonly invisibleName?: string;
}

/** A name for the column that is unique in its database. */
export function columnId({ schema, name }: TableName, column: string): string {
  return JSON.stringify([schema, name, column]);
}

const ASTRAL = '\u{1F600}';
const isSurrogate = (code: number): boolean => code >= 0xd800 && code <= 0xdfff;

/** Each character below U+10000 at the position of its code, and then one that stands for all the others. */
export function allCharacters(): string {
  const characters = Array.from({ length: 0x10000 }, (_, code) =>
    code === 0 || isSurrogate(code) ? '?' : String.fromCharCode(code),
  );
  return characters.join('') + ASTRAL;
}

/** Whether the column can be compared with this value in its own type. If not, none of its rows equals it. */
export function canHold({ labels, repertoire }: ColumnInfo, value: unknown): boolean {
  if (typeof value !== 'string') return true;
  if (labels) return labels.includes(value);
  for (let position = 0; repertoire && position < value.length; position++) {
    const code = value.charCodeAt(position);
    if (isSurrogate(code) ? !repertoire.endsWith(ASTRAL) : repertoire.charCodeAt(code) !== code) return false;
  }
  return true;
}
