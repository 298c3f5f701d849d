// A column's default as an initializer or an option.
import { isIntegerType, isTextType } from '../../lib/model/column-types/column-type.js';
import { createEncoder } from '../../lib/model/column-types/encode.js';
import type { DriftRules } from '../../lib/schema/drift/rules.js';
import { defaultsToNow, isGarbled } from './candidate-types.js';
import type { PulledColumn, PulledTable } from './pulled-model.js';
import { isAccepted } from './value-fit.js';

export type PulledDefault = { readonly constant: unknown } | { readonly sql: string | Readonly<Record<string, never>> };

export function defaultOf(column: PulledColumn, table: PulledTable, rules: DriftRules): PulledDefault | undefined {
  const { defaultSql, defaultText, autoIncrement } = column.live;
  if (table.live.isView || countsUp(column, table)) return undefined;
  // A default with SQL for no engine makes inserts leave the column to the database, which increments it.
  if (autoIncrement) return { sql: {} };
  if (defaultSql === undefined) return undefined;
  // In a SQLite DATETIME column that holds numbers, the clock would write text that the field cannot read.
  if (defaultsToNow(column.live) && (isIntegerType(column.type) || column.type.js === 'number')) return undefined;
  const constant =
    defaultText === undefined || isGarbled(defaultText, rules) ? undefined : constantOf(defaultText, column);
  const encode = createEncoder({ ...column.type, nullable: true, label: column.field });
  return constant !== undefined && isAccepted(() => encode(constant)) ? { constant } : { sql: defaultSql };
}

/** Whether the column is an auto-increment key that the model can declare as one. */
export function countsUp(column: PulledColumn, { key }: PulledTable): boolean {
  const { live, type } = column;
  return live.autoIncrement && key.length === 1 && key[0] === column && isIntegerType(type) && !type.values;
}

function constantOf(text: string, { type, live }: PulledColumn): unknown {
  if (type.nativeType !== undefined) return undefined;
  if (type.array) return text === '{}' ? [] : undefined;
  switch (type.js) {
    case 'string':
      // A bare word such as TRUE is stored as the engine sees fit.
      return isTextType(type) && !live.defaultSql!.includes("'") ? undefined : text;
    case 'number':
      return text.trim() === '' ? undefined : Number(text);
    case 'bigint':
      return /^-?\d+$/.test(text) ? BigInt(text) : undefined;
    case 'boolean':
      return /^(1|t|true)$/i.test(text) ? true : /^(0|f|false)$/i.test(text) ? false : undefined;
    case 'json':
      return text === '{}' ? {} : text === '[]' ? [] : undefined;
    default:
      return undefined;
  }
}
