// Whether a field of some type can read a stored value, write it back as it was, and find it again.
import { ValidationError } from '../../lib/errors/index.js';
import { isTextType } from '../../lib/model/column-types/column-type.js';
import { createDecoder } from '../../lib/model/column-types/decode.js';
import { createEncoder } from '../../lib/model/column-types/encode.js';
import { parseDecimal } from '../../lib/model/values/decimal.js';
import type { BoundValue } from '../../lib/model/values/field-type.js';
import { isUnixTime } from '../../lib/model/values/stored-instant.js';
import type { LiveColumn } from '../../lib/schema/drift/live-schema.js';
import type { Typing } from './candidate-types.js';
import type { PulledType } from './pulled-model.js';

/** A Unix time below this is taken for seconds. As milliseconds it would be before March 1973. */
const MIN_MILLISECONDS = 1e11;
/** A plain integer counts as a time only from 1973 to 2100. */
const LIKELY_SECONDS = [1e8, 4.1e9] as const;
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** With `readOnly`, the field reads the value but refuses to be given it. With `none`, it fails to read it, or alters it. */
export type ValueFit = 'full' | 'readOnly' | 'none';

/** `isKey` is for a column by which rows are found, so that a value must be written just as it is stored. */
export function valueFitter(
  type: PulledType,
  column: LiveColumn,
  isKey: boolean,
  { hasLooseTypes }: Typing,
): (wire: unknown) => ValueFit {
  // Behind a codec, the field takes any text that a server gives.
  if (type.nativeType !== undefined && !hasLooseTypes) return () => 'full';
  const field = { ...type, nullable: true, isKey: true, label: column.name };
  const [decode, encode] = [createDecoder(field), createEncoder(field)];
  const isUnaltered = (wire: unknown, written: BoundValue): boolean => {
    if (type.array) return true;
    if (type.type === 'json') return typeof wire !== 'string' || keepsNumbers(wire);
    if (type.type === 'uuid') return written === wire;
    if (isUnixTime(type.storedAs)) return isInUnit(wire, type, column);
    // Django leaves out a fraction that is zero.
    if (type.storedAs) return written === wire || (!isKey && (written as string).replace(/\.0+$/, '') === wire);
    return !hasLooseTypes || isFoundAgain(wire, written, type, column);
  };
  return wire => {
    let value: unknown;
    let written: BoundValue = null;
    if (!isAccepted(() => (value = decode(wire)))) return 'none';
    if (!isAccepted(() => (written = encode(value)))) return value === wire ? 'readOnly' : 'none';
    return isUnaltered(wire, written) ? 'full' : 'none';
  };
}

/** Whether JSON.parse gives each number of the text exactly. */
function keepsNumbers(json: string): boolean {
  if (!/\d{16}|\d[eE]|\d\.\d{8}/.test(json)) return true;
  return [...json.matchAll(JSON_TOKEN)].every(
    ([token]) => token.startsWith('"') || (Number.isFinite(Number(token)) && parseDecimal(token)?.eq(Number(token))),
  );
}

/** Whether the number is a likely Unix time in the type's unit. */
function isInUnit(wire: unknown, { storedAs }: PulledType, { storage }: LiveColumn): boolean {
  if (typeof wire === 'string') return false;
  const count = Number(wire);
  if (storage?.type === 'timestamp') return storedAs === 'unixMilliseconds' || Math.abs(count) < MIN_MILLISECONDS;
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
  const convertsText = !/^(ANY)?$|BLOB/i.test(nativeType);
  if (isTextType(type)) return isText || (convertsText && Number.isFinite(Number(wire)));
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
