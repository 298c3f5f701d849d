import type { Row } from '../../../model/metadata/entity-definition.js';
import { convertColumns, type Converter, exactInteger, naturalInstant } from '../../shared/natural-values.js';

/** Integers arrive as bigints. */
export type SqliteValue = string | number | bigint | Uint8Array | null;

export interface ResultColumn {
  readonly name: string;
  /** The declared type, where the column is a table's own. */
  readonly type: string | null;
}

const INSTANT_TYPE = /^(DATETIME|TIMESTAMP)/i;

const naturalValue: Converter = value => (typeof value === 'bigint' ? exactInteger(value) : value);
const naturalTimestamp: Converter = value => naturalInstant(naturalValue(value));

/** Converts in place. */
export function toNatural(rows: Row[], columns: readonly ResultColumn[]): Row[] {
  const converters = columns.map(({ type }) => (INSTANT_TYPE.test(type ?? '') ? naturalTimestamp : naturalValue));
  return convertColumns(rows, converters);
}
