import type { StorageType } from '../../../model/column-types/column-type.js';
import { sqlFor } from '../../../schema/table-snapshots.js';
import type { WireValue } from '../../../sql/statement.js';

/** The types whose arrays do not part their items by commas, which is all that a driver writes. */
const DELIMITERS: Readonly<Record<string, string>> = { box: ';', geometry: ':', geography: ':' };

/** Makes a list of values of this type ready to bind as one array. */
export function arrayBinder({ nativeType }: Partial<StorageType> = {}): (list: WireValue) => WireValue {
  const sql = sqlFor(nativeType, 'postgresql');
  const name = /^(?:\w+\.)?(box|geometry|geography)\s*(\([^)]*\))?$/i.exec(sql ?? '')?.[1];
  return name === undefined ? list => list : list => arrayText(list, DELIMITERS[name.toLowerCase()]);
}

export function arrayText(list: WireValue, delimiter = ','): string | null {
  if (list === null) return null;
  const items = list as readonly WireValue[];
  // Most lists need no work on each item, and a bulk write has long ones.
  if (items.every(isBare)) return `{${items.join(delimiter)}}`;
  if (items.every(isPlainText)) return `{"${items.join(`"${delimiter}"`)}"}`;
  return `{${items.map(itemText).join(delimiter)}}`;
}

function isBare(item: WireValue): boolean {
  return typeof item === 'number' || typeof item === 'boolean' || typeof item === 'bigint';
}

function isPlainText(item: WireValue): boolean {
  return typeof item === 'string' && !item.includes('"') && !item.includes('\\');
}

function itemText(item: WireValue): string {
  if (item === null) return 'NULL';
  if (isBare(item)) return String(item);
  if (Array.isArray(item)) return arrayText(item)!;
  const text = item instanceof Uint8Array ? `\\x${Buffer.from(item).toString('hex')}` : String(item);
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
