// Works out whether `alter()` changes a column's type, and from which type.
import type { ColumnChange } from '../../dialect/schema-alter.js';
import type { SchemaDialect } from '../../dialect/schema-dialect.js';
import { isIntegerType, isTextType, type StorageType } from '../../model/column-types/column-type.js';
import { hasEnumType, isEnumType } from '../../schema/drift/column-drift.js';
import type { LiveColumn } from '../../schema/drift/live-schema.js';
import type { ColumnSnapshot, TableSnapshot } from '../../schema/snapshot.js';
import { sqlFor } from '../../schema/table-snapshots.js';
import { classifyTypeChange } from '../../schema/type-change.js';

export function liveTypeOf({ storage, nativeType }: LiveColumn): StorageType {
  return storage ?? { type: 'text', nativeType };
}

/** A type with only this engine's own spelling, if it has one. */
export function onEngine<Type extends StorageType>(type: Type, { drift }: SchemaDialect): Type {
  return { ...type, nativeType: sqlFor(type.nativeType, drift.engine) };
}

/** An altered column stays unsigned, unless `from` says unsigned and the new type does not. */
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
  const actual = liveTypeOf(live);
  const isAsMany = !actual.array === !column.array;
  if (ddl.isEnum(column)) return isAsMany && hasEnumType(live, column.nativeEnum!) ? undefined : (from ?? actual);
  // Text with a list of values keeps its enum type, unless `from` names that type.
  if (isEnumType(live) && isAsMany && isTextType(column) && column.values) return from?.nativeEnum ? from : undefined;
  if (from) return classifyTypeChange(from, column) === 'same' ? undefined : from;
  const wanted = { ...ddl.storedType(column, table), nativeEnum: undefined };
  const squeeze = (sql: string): string => sql.replace(/\s+/g, '').toLowerCase();
  if (squeeze(ddl.typeOf(column, table)) === squeeze(live.nativeType) || classifyTypeChange(actual, wanted) === 'same')
    return undefined;
  if (hasTargetsType(actual, wanted, table) && ddl.referencingType?.(column, table, live)) return undefined;
  // A list kept as JSON and a finer timestamp serve the model as they are.
  const serves =
    (wanted.array && actual.type === 'json' && !actual.array) ||
    (wanted.type === 'timestamp' && wanted.precision === undefined && actual.type === 'timestamp');
  return serves && !introspector.hasLooseTypes && !drift.judgeType(wanted, live) ? undefined : actual;
}

/** Whether the column may have got its type from the target of its foreign key, and holds all the wanted values. */
function hasTargetsType(actual: StorageType, wanted: ColumnSnapshot, table: TableSnapshot): boolean {
  const isWider =
    isIntegerType(wanted) && classifyTypeChange({ ...wanted, unsigned: actual.unsigned }, actual) === 'widens';
  const isSpecial = isTextType(wanted) && actual.type === 'uuid';
  return (isWider || isSpecial) && table.foreignKeys.some(key => key.columns.includes(wanted.name));
}
