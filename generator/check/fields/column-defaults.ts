import { ValidationError } from '../../../lib/errors/index.js';
import { createEncoder } from '../../../lib/model/column-types/encode.js';
import type { BoundValue } from '../../../lib/model/values/field-type.js';
import { parseInstant } from '../../../lib/model/values/temporal.js';
import type { ColumnDefault, JsonValue } from '../../../lib/schema/snapshot.js';
import type { Diagnostics, Location } from '../../diagnostic.js';
import { mayBeAbsent } from '../../read/declarations.js';
import type { CheckedColumn, CheckedEntity } from '../model/checked-model.js';
import { find, placeOf } from '../model/decorator-options.js';

/** Gives each column its default. It runs last, since a default must fit the column's final type. */
export function addDefaults(entity: CheckedEntity, diagnostics: Diagnostics): void {
  const runsInitializers = !entity.declaration.needsArguments;
  for (const column of entity.columns)
    column.default = column.isBroken ? undefined : defaultOf(column, runsInitializers, diagnostics);
  for (const { at, columns, onDelete, onUpdate } of entity.foreignKeys) {
    const lacking = columns.find(column => !column.nullable && !column.default && !column.isBroken);
    if (!lacking || (onDelete !== 'setDefault' && onUpdate !== 'setDefault')) continue;
    diagnostics.error(
      at,
      `"setDefault" needs a default, and ${lacking.label} has none. Give it one, or choose another action.`,
    );
  }
}

function defaultOf(
  column: CheckedColumn,
  runsInitializers: boolean,
  diagnostics: Diagnostics,
): ColumnDefault | undefined {
  const field = column.path.at(-1);
  if (!field || column.generated) return undefined;
  const use = find(field, 'Column');
  const { default: value, defaultSql: sql } = use?.options ?? {};
  if (use && value !== undefined && sql !== undefined) {
    return diagnostics.error(
      placeOf(use, 'defaultSql'),
      `${column.label} has both "default" and "defaultSql". Keep one.`,
    );
  }
  if (sql !== undefined) return { kind: 'sql', sql };
  if (use && value !== undefined)
    return constantDefault(column, fromOption(value, column), placeOf(use, 'default'), diagnostics);
  // A default inside an embedded value that may be absent would make the value appear.
  if (column.path.slice(0, -1).some(({ type }) => mayBeAbsent(type))) return undefined;
  if (column.role === 'createdAt' || column.role === 'updatedAt')
    return column.storage.storedAs ? undefined : { kind: 'now' };
  const { at, constant } = field.initializer ?? {};
  if (column.role === 'version' && !constant) return constantDefault(column, 1, field.at, diagnostics);
  // What a codec would store for the initializer is only known at run time.
  if (!at || !constant || column.hasCodec || constant.value === undefined || constant.value === null) return undefined;
  const fallback = constantDefault(column, constant.value, at, diagnostics);
  const isWritten = runsInitializers && column.path.length === 1;
  return fallback?.kind === 'value' && isWritten ? { ...fallback, fromInitializer: true } : fallback;
}

/** Decorators hold only constants, so an instant is written as ISO text, bytes as hex, and a decimal may be a number. */
function fromOption(value: unknown, column: CheckedColumn): unknown {
  const { js, storage } = column;
  if (Array.isArray(value) && storage.array) return value.map(item => fromOption(item, column));
  if (typeof value === 'string' && js === 'Date') return parseInstant(value) ?? value;
  if (typeof value === 'string' && js === 'bytes' && /^([\da-f]{2})*$/i.test(value)) return Buffer.from(value, 'hex');
  return typeof value === 'number' && js === 'string' && storage.type === 'decimal' ? String(value) : value;
}

function constantDefault(
  column: CheckedColumn,
  value: unknown,
  at: Location,
  diagnostics: Diagnostics,
): ColumnDefault | undefined {
  const { storage, js, nullable, label } = column;
  if (value === null && nullable) return undefined;
  if (value === null && js !== 'json')
    return diagnostics.error(at, `${label} is required, so its default cannot be null.`);
  try {
    const encoded = createEncoder({ ...storage, js, nullable, label: `The default of ${label}` })(value);
    // Encoding rounds a float to single precision, whose digits would only confuse a reader of the DDL.
    return { kind: 'value', value: storage.type === 'float' ? (value as JsonValue) : stored(encoded, column) };
  } catch (error) {
    if (error instanceof ValidationError) return diagnostics.error(at, error.message);
    throw error;
  }
}

function stored(value: BoundValue, column: CheckedColumn): JsonValue {
  const { type } = column.storage;
  if (value === null) return null;
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value === 'object') return value.map(item => stored(item, column));
  if (type === 'json') return JSON.parse(value as string) as JsonValue;
  if (type === 'bigint') return String(value);
  return typeof value === 'bigint' ? Number(value) : value;
}
