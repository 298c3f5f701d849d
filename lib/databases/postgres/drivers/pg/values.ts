// Tenon's own conversions, so that those of `pg`, global or a pool's, are neither used nor changed.
import { parse as parseArray } from 'postgres-array';
import type { RunOptions } from '../../../../dialect/driver.js';
import type { WireValue } from '../../../../sql/statement.js';
import { exactInteger, naturalInstant } from '../../../shared/natural-values.js';
import { arrayText } from '../../sql/array-text.js';

export type Parser = (text: string) => unknown;

const asText: Parser = text => text;
const asBoolean: Parser = text => text === 't';
const asBytes: Parser = text => (text.startsWith('\\x') ? Buffer.from(text.slice(2), 'hex') : unescapeBytes(text));
const asWireInteger: Parser = text => {
  const number = Number(text);
  return Number.isSafeInteger(number) ? number : text;
};

/** The OID of each type and of its array, with the `wire` parser and, where it differs, the `natural` one. */
const TYPES: Readonly<Record<string, readonly [oid: number, arrayOid: number, wire: Parser, natural?: Parser]>> = {
  bool: [16, 1000, asBoolean],
  bytea: [17, 1001, asBytes],
  char: [18, 1002, asText],
  name: [19, 1003, asText],
  int8: [20, 1016, asWireInteger, exactInteger],
  int2: [21, 1005, Number],
  int4: [23, 1007, Number],
  text: [25, 1009, asText],
  oid: [26, 1028, Number],
  json: [114, 199, asText],
  float4: [700, 1021, Number],
  float8: [701, 1022, Number],
  bpchar: [1042, 1014, asText],
  varchar: [1043, 1015, asText],
  date: [1082, 1182, asText],
  time: [1083, 1183, asText],
  timestamp: [1114, 1115, asText, naturalInstant],
  timestamptz: [1184, 1185, asText, naturalInstant],
  numeric: [1700, 1231, asText],
  uuid: [2950, 2951, asText],
  jsonb: [3802, 3807, asText],
};

const wireParsers = new Map<number, Parser>();
const naturalParsers = new Map<number, Parser>();
for (const [oid, arrayOid, wire, natural = wire] of Object.values(TYPES)) {
  wireParsers.set(oid, wire);
  naturalParsers.set(oid, natural).set(arrayOid, text => parseArray(text, natural));
}

/** Nothing for a type that stays text. */
export function parserFor(oid: number, values: RunOptions['values']): Parser | undefined {
  const parser = (values === 'natural' ? naturalParsers : wireParsers).get(oid);
  return parser === asText ? undefined : parser;
}

/** `pg` sends a Buffer in binary, and all else as text. */
export function toParameter(value: WireValue): string | Buffer | null {
  if (typeof value !== 'object') return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return arrayText(value);
}

/** Behind a pooler, another client may have left `bytea_output = 'escape'` on the server's connection. */
function unescapeBytes(text: string): Buffer {
  const toByte = (_escape: string, octal?: string): string => (octal ? String.fromCharCode(parseInt(octal, 8)) : '\\');
  return Buffer.from(text.replace(/\\(?:\\|(\d{3}))/g, toByte), 'latin1');
}
