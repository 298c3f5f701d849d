// The server hangs up on a packet past `max_allowed_packet`, which would leave the outcome of a write in doubt.
import type { Statement } from '../../../dialect/driver.js';
import { QueryError } from '../../../errors/index.js';

/** What a value takes on the wire: so many bytes for each of its own, and so many more. */
export interface ValueCost {
  readonly perByte: number;
  readonly perValue: number;
}

const HEADER_BYTES = 64;
const NUMBER_BYTES = 20;
// The most bytes of UTF-8 for one unit of a JavaScript string.
const WIDEST_UNIT = 3;

const atMost = (text: string): number => text.length * WIDEST_UNIT;
const exactly = (text: string): number => Buffer.byteLength(text);

export function checkPacketSize(statement: Statement, cost: ValueCost, limit = Infinity): void {
  if (packetSize(statement, cost, atMost) < limit) return;
  const size = packetSize(statement, cost, exactly);
  if (size < limit) return;
  throw new QueryError(
    `The statement was not sent: it takes about ${size} bytes, and the server's max_allowed_packet is ${limit}. ` +
      'Send fewer or smaller values at a time, or raise that setting.',
  );
}

/** The SQL and its values go in separate packets, so the larger counts. */
function packetSize({ sql, parameters }: Statement, cost: ValueCost, measure: (text: string) => number): number {
  let bytes = 0;
  for (const value of parameters) {
    bytes += typeof value === 'string' ? measure(value) : value instanceof Uint8Array ? value.length : NUMBER_BYTES;
  }
  return HEADER_BYTES + Math.max(measure(sql) * cost.perByte, bytes * cost.perByte + parameters.length * cost.perValue);
}
