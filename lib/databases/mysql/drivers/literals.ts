// Values as SQL. Text and bytes go in hexadecimal, which means the same under every sql_mode and character set.
import { QueryError } from '../../../errors/index.js';
import type { WireValue } from '../../../sql/statement.js';
import type { Server } from './client.js';

export function textLiteral(text: string): string {
  return `_utf8mb4 X'${Buffer.from(text).toString('hex')}'`;
}

/** A value in the type that `mysql2` would bind it as. */
export function valueLiteral(value: WireValue, { collation, isMariadb }: Server): string {
  if (value === null) return 'NULL';
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'string' || typeof value === 'bigint') {
    return `${textLiteral(String(value))} COLLATE ${collation}`;
  }
  if (value instanceof Uint8Array) {
    return `_binary X'${Buffer.from(value.buffer, value.byteOffset, value.length).toString('hex')}'`;
  }
  if (typeof value !== 'number' || !Number.isFinite(value)) {
    throw new QueryError('MySQL can bind only text, bytes, finite numbers and null.');
  }
  // An exponent makes it a double, which MySQL 8 refuses in LIMIT.
  return !isMariadb && Number.isSafeInteger(value) ? String(value) : value.toExponential();
}

/** Sets the session's variables to values as the server shows them. */
export function setSql(settings: readonly (readonly [name: string, value: string | undefined])[]): string {
  const literal = (value: string): string => (/^\d+$/.test(value) ? value : textLiteral(value));
  return `SET ${settings.map(([name, value]) => `${name} = ${value === undefined ? 'NULL' : literal(value)}`).join(', ')}`;
}
