// The list of an IN test, whose SQL depends on its length.
import type { BoundValue } from '../../../model/values/field-type.js';
import { jsonList } from '../../../sql/json-list.js';
import type { WireValue } from '../../../sql/statement.js';

/** A longer list travels as one JSON parameter. Shorter ones are padded to a power of two, so few statements serve all. */
export const MAX_PLACEHOLDERS = 2048;
/** Whole numbers compare alike either way, and past this many the JSON is quicker. */
export const MAX_INTEGER_PLACEHOLDERS = 64;
/** The server can index a list of short strings while it runs; one of long text it must scan. */
export const SHORT_TEXT = 255;

/** How the values for one operand are sent. */
export interface ListColumn {
  readonly isInteger: boolean;
  readonly placeholder: string;
  toWire(value: BoundValue): WireValue;
  /** Its type in a JSON_TABLE, and what makes the operand's value of that column. */
  jsonType(isShort: boolean): string;
  fromJson(sql: string): string;
}

/** Adds the items to the parameters, and gives the SQL inside the brackets. */
export type ListBinder = (items: readonly BoundValue[], parameters: WireValue[]) => string;

export function listBinder(columns: readonly ListColumn[], maxPlaceholders: number): ListBinder {
  const [first] = columns as [ListColumn];
  const isTuple = columns.length > 1;
  const placeholder = isTuple ? `(${columns.map(column => column.placeholder).join(', ')})` : first.placeholder;
  const toItem = (item: BoundValue): WireValue =>
    isTuple ? (item as BoundValue[]).map((value, index) => columns[index]!.toWire(value)) : first.toWire(item);
  const most = !isTuple && first.isInteger ? MAX_INTEGER_PLACEHOLDERS : maxPlaceholders;
  return (given, parameters) => {
    const items = given.map(toItem);
    if (items.length === 0) return `SELECT ${columns.map(() => 'NULL').join(', ')} FROM DUAL WHERE FALSE`;
    if (items.length > most) {
      parameters.push(jsonList(items.map(exactInJson)));
      return selectFromJson(columns, items);
    }
    const padded = 2 ** Math.ceil(Math.log2(items.length));
    for (let index = 0; index < padded; index++) {
      const item = items[Math.min(index, items.length - 1)]!;
      if (isTuple) parameters.push(...(item as WireValue[]));
      else parameters.push(item);
    }
    return `${placeholder}, `.repeat(padded - 1) + placeholder;
  };
}

/** MySQL's JSON parser may change the last digit of a double. Text is read exactly. */
export function exactInJson(value: WireValue): WireValue {
  if (Array.isArray(value)) return value.map(exactInJson);
  return typeof value === 'number' && !Number.isSafeInteger(value) ? String(value) : value;
}

function selectFromJson(columns: readonly ListColumn[], items: readonly WireValue[]): string {
  const isTuple = columns.length > 1;
  const parts = columns.map((column, index) => {
    const values = isTuple ? items.map(item => (item as WireValue[])[index]) : items;
    const isBinary = values.some(value => value instanceof Uint8Array);
    const isShort = values.every(value => value === null || (typeof value === 'string' && value.length <= SHORT_TEXT));
    const definition = `v${index} ${column.jsonType(isShort)} PATH '$${isTuple ? `[${index}]` : ''}'`;
    return { definition, value: isBinary ? `UNHEX(v${index})` : column.fromJson(`v${index}`) };
  });
  const definitions = parts.map(({ definition }) => definition).join(', ');
  const values = parts.map(({ value }) => value).join(', ');
  return `SELECT ${values} FROM JSON_TABLE(?, '$[*]' COLUMNS (${definitions})) AS items`;
}
