import type { ColumnChange } from '../../dialect/schema-alter.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import { isIntegerType, isTextType, type StorageType } from '../../model/metadata/column-type.js';
import { hasEnumType, isEnumType } from '../../schema/drift/columns.js';
import type { LiveColumn } from '../../schema/drift/live.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { sqlFor } from '../../schema/tables.js';
import { classifyTypeChange } from '../../schema/type-change.js';

export function heldType({ storage, nativeType }: LiveColumn): StorageType {
  return storage ?? { type: 'text', nativeType };
}

/** A type with only this engine's own spelling, if it has one. */
export function onEngine<Type extends StorageType>(type: Type, { drift }: SchemaDialect): Type {
  return { ...type, nativeType: sqlFor(type.nativeType, drift.engine) };
}

/** A restated column stays unsigned, unless it is said to have been so and no longer says it. */
export function keepingSign({ live, column, from }: ColumnChange): ColumnChange {
  if (!live.storage?.unsigned || from?.unsigned || !isIntegerType(column)) return { live, column, from };
  return { live, column: { ...column, unsigned: true }, from: from && { ...from, unsigned: true } };
}

/** The type that a restated column is converted from, or nothing if it is to keep the one that it has. */
export function sourceType(
  change: ColumnChange,
  table: TableSnapshot,
  dialect: SchemaDialect,
): StorageType | undefined {
  const { ddl, drift, introspector } = dialect;
  const { live } = change;
  const column = onEngine(change.column, dialect);
  const from = change.from && onEngine(change.from, dialect);
  const held = heldType(live);
  const isAsMany = !held.array === !column.array;
  if (ddl.isEnum(column)) return isAsMany && hasEnumType(live, column.nativeEnum!) ? undefined : (from ?? held);
  // A union keeps an enum type, unless it is said to have had one.
  if (isEnumType(live) && isAsMany && isTextType(column) && column.values) return from?.nativeEnum ? from : undefined;
  if (from) return classifyTypeChange(from, column) === 'same' ? undefined : from;
  const wanted = { ...ddl.storedType(column, table), nativeEnum: undefined };
  const squeeze = (sql: string): string => sql.replace(/\s+/g, '').toLowerCase();
  if (squeeze(ddl.typeOf(column, table)) === squeeze(live.nativeType) || classifyTypeChange(held, wanted) === 'same')
    return undefined;
  if (hasTargetsType(held, wanted, table) && ddl.referencingType?.(column, table, live)) return undefined;
  // A list kept as JSON and a finer timestamp serve the model as they are.
  const serves =
    (wanted.array && held.type === 'json' && !held.array) ||
    (wanted.type === 'timestamp' && wanted.precision === undefined && held.type === 'timestamp');
  return serves && !introspector.hasLooseTypes && !drift.judgeType(wanted, live) ? undefined : held;
}

/** Whether the column may have got its type from the target of its foreign key, and holds all that it is to. */
function hasTargetsType(held: StorageType, wanted: ColumnSnapshot, table: TableSnapshot): boolean {
  const isWider =
    isIntegerType(wanted) && classifyTypeChange({ ...wanted, unsigned: held.unsigned }, held) === 'widens';
  const isSpecial = isTextType(wanted) && held.type === 'uuid';
  return (isWider || isSpecial) && table.foreignKeys.some(key => key.columns.includes(wanted.name));
}
