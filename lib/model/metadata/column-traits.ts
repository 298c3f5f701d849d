// What SQL must know of a column as the database has it, where that is not the plain column of its field's type.
import type { TableName } from './definition.js';

export interface ColumnTraits {
  /** Its own type has no equality, or not the field's, so it is compared as this one. */
  readonly comparesAs?: 'text' | 'date';
  /** Its own order is not that of its text, as with an enum type. */
  readonly sortsAsText?: boolean;
  /** The only texts that it can be compared with. Another is an error. */
  readonly labels?: readonly string[];
  /** Its collation, unless that is the one of Tenon's own columns. */
  readonly collation?: string;
  /** Under that collation, texts that differ can be equal. */
  readonly isLoose?: boolean;
  /** What a narrow character set makes of `allCharacters()`. */
  readonly repertoire?: string;
  /** It holds instants with digits past the millisecond. */
  readonly isFine?: boolean;
  /** It holds dates as text in any form, and no index is on one function of them. */
  readonly isFreeText?: boolean;
  /** It holds UUIDs in capitals, and compares them as it does any text. */
  readonly hasCapitals?: boolean;
  /** It is read as bytes, but compared as a number. */
  readonly isBits?: boolean;
  /** The type to which text must be cast before it can be stored. */
  readonly castType?: string;
  /** A cast to text spells its values otherwise than they are read: with a netmask, or without their padding. */
  readonly castRespells?: boolean;
  /** Its name, if `*` leaves it out. */
  readonly invisibleName?: string;
}

/** Tells a column from all others of its database. */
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
export function canHold({ labels, repertoire }: ColumnTraits, value: unknown): boolean {
  if (typeof value !== 'string') return true;
  if (labels) return labels.includes(value);
  for (let position = 0; repertoire && position < value.length; position++) {
    const code = value.charCodeAt(position);
    if (isSurrogate(code) ? !repertoire.endsWith(ASTRAL) : repertoire.charCodeAt(code) !== code) return false;
  }
  return true;
}
