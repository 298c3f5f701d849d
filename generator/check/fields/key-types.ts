// Settles the types of key columns: a foreign key takes the type of the column that it references.
import { canStore, isIntegerType, isTextType } from '../../../lib/model/column-types/column-type.js';
import type { Diagnostics } from '../../diagnostic.js';
import { type CheckedColumn, type CheckedForeignKey, type CheckedTable, isSameSet } from '../model/checked-model.js';
import { KEY_LENGTH } from './value-type.js';

/** The columns in `longTexts` stay unbounded unless they are in a key or a unique index. */
export function settleKeyTypes(
  tables: readonly CheckedTable[],
  longTexts: ReadonlySet<CheckedColumn>,
  diagnostics: Diagnostics,
): void {
  const referenced = new Map<CheckedColumn, CheckedColumn[]>();
  const keyed = new Set<CheckedColumn>();
  for (const table of tables) {
    for (const key of table.foreignKeys) {
      checkTarget(table, key, diagnostics);
      key.columns.forEach((column, index) => {
        const other = key.target.columns[index]!;
        if (typeof other !== 'string') referenced.set(column, [...(referenced.get(column) ?? []), other]);
        else followUnmapped(column, diagnostics);
      });
    }
    // Tenon does not know the sizes in a table that it did not create.
    if (!table.managed) continue;
    const indexed = table.indexes.map(({ columns, unique }) =>
      columns.filter(column => unique || !longTexts.has(column)),
    );
    const keys = [table.primaryKey, ...table.foreignKeys.map(key => key.columns), ...indexed];
    keys.flat().forEach(column => keyed.add(column));
  }

  const settled = new Set<CheckedColumn>();
  const unbounded = new Set<CheckedColumn>();
  function settle(column: CheckedColumn): void {
    if (settled.has(column)) return;
    settled.add(column);
    for (const [index, other] of (referenced.get(column) ?? []).entries()) {
      settle(other);
      if (!column.isBroken && !other.isBroken) follow(column, other, index > 0, diagnostics);
    }
    // A foreign key must hold every value of the column that it references, even an unbounded one.
    const isUnbounded = column.isExplicit
      ? !column.hasCodec && !column.storage.storedAs
      : referenced.get(column)?.some(other => unbounded.has(other));
    if (isUnbounded && column.storage.type === 'text') unbounded.add(column);
    else if (keyed.has(column)) bound(column);
  }
  tables.forEach(table => table.columns.forEach(settle));
}

/** The column types of a table outside the model are not known. */
function followUnmapped(column: CheckedColumn, diagnostics: Diagnostics): void {
  if (column.storage.array) {
    diagnostics.error(column.at, `${column.label} is a list, which cannot be a foreign key. Use a scalar.`);
  } else if (column.storage.type === 'double' && !column.isExplicit) column.storage = { type: 'integer' };
}

function bound(column: CheckedColumn): void {
  const { storage, isExplicit, hasCodec } = column;
  if (storage.array || storage.nativeType || storage.nativeEnum) return;
  if (storage.type === 'text' && (!isExplicit || hasCodec || storage.storedAs))
    column.storage = { ...storage, type: 'varchar', length: KEY_LENGTH };
  if (storage.type === 'binary') column.storage = { length: KEY_LENGTH, ...storage };
}

function follow(column: CheckedColumn, other: CheckedColumn, isSettled: boolean, diagnostics: Diagnostics): void {
  const { type, length, precision, scale, nativeType, nativeEnum } = other.storage;
  const hasField = column.path.length > 0;
  if (other.hasCodec && !column.hasCodec) {
    return diagnostics.error(
      column.at,
      `${column.label} references ${other.label}, which has a codec. Declare the key as a field with the same codec.`,
    );
  }
  if (other.storage.storedAs !== column.storage.storedAs) {
    return diagnostics.error(
      column.at,
      `${column.label} references ${other.label}. Declare the key as a field with the same "storedAs".`,
    );
  }
  const isFixed = isSettled || column.isExplicit;
  // An existing database may point a narrow integer at a wide one, which works as long as both read as one type.
  const areIntegers =
    column.isExplicit && column.js === other.js && [column.storage, other.storage].every(isIntegerType);
  const agrees = column.storage.type === type || areIntegers || [column.storage, other.storage].every(isTextType);
  if (column.storage.array || (isFixed ? !agrees : hasField && !canStore(type, column.js))) {
    const own = hasField ? column.path.at(-1)?.type.text : column.storage.type;
    return diagnostics.error(
      column.at,
      `${column.label} (${isFixed ? column.storage.type : own}) cannot reference ${other.label} (${type}). Give both the same type.`,
    );
  }
  const unsigned = other.storage.unsigned ?? column.storage.unsigned;
  if (isFixed) {
    // MySQL demands the same sign at both ends of a foreign key.
    if (unsigned) column.storage = { ...column.storage, unsigned };
    return;
  }
  const values = nativeEnum === undefined ? column.storage.values : other.storage.values;
  const sizes = Object.entries({ length, precision, scale, nativeType, unsigned, nativeEnum, values });
  column.storage = { type, ...Object.fromEntries(sizes.filter(([, size]) => size !== undefined)) };
  if (!hasField) column.js = other.js;
}

function checkTarget(table: CheckedTable, { target, at }: CheckedForeignKey, diagnostics: Diagnostics): void {
  if (!('table' in target)) return;
  const { primaryKey, indexes, managed, dbType, name } = target.table;
  if (dbType !== undefined && table.dbType === undefined) {
    diagnostics.error(at, `${table.name} references ${name}, which exists on ${dbType} only. Give both that "dbType".`);
  }
  const keys = [primaryKey, ...indexes.filter(index => index.unique && !index.where).map(index => index.columns)];
  if (!managed || primaryKey.length === 0 || keys.some(key => isSameSet(key, target.columns))) return;
  const labels = target.columns.map(column => column.label).join(', ');
  diagnostics.error(at, `A foreign key must reference a unique key, and ${labels} is not one. Add @Unique() to it.`);
}
