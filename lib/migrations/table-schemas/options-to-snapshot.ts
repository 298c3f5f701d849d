// Checks a table that was described by hand, and turns it into the form that DDL is written from.
import { describeKind, didYouMean, knownOptions, MigrationError, quoteName } from '../../errors/index.js';
import { ColumnType, isIntegerType, type StorageType } from '../../model/column-types/column-type.js';
import { RelationAction, type TableName } from '../../model/metadata/entity-definition.js';
import { constraintName, MAX_NAME_BYTES } from '../../schema/key-names.js';
import type {
  ColumnDefault,
  ColumnSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  JsonValue,
  TableSnapshot,
} from '../../schema/snapshot.js';
import { checkOptionNames } from './option-names.js';
import type { ColumnSchema, DatabaseSchemaOptions, ForeignKey, IndexSchema, TableReference } from './schema-options.js';

export const NOW_SQL = 'CURRENT_TIMESTAMP';

const SIZED_TYPE = /^(\w+)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?(\[\])?$/;
const NATIVE_TYPE = /^[a-z][\w .]*(\([\w ,]+\))?[\w ]*(\[\])*$/i;
// The size of a float is its bits of precision.
const [FLOAT_BITS, DOUBLE_BITS] = [24, 53];
const TIME_DIGITS = 6;
const TYPE_ALIASES = new Map(Object.entries<ColumnType>({ ...ColumnType, int: 'integer', numeric: 'decimal' }));

/** Refuses an empty or long name. PostgreSQL would truncate a long one, and the table could not be found by it. */
export function checkName(name: unknown, what: string): string {
  if (typeof name !== 'string' || name === '' || name.includes('\0')) {
    throw new MigrationError(`${what} needs a name, but got ${name === '' ? 'an empty string' : describeKind(name)}.`);
  }
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new MigrationError(`The name ${quoteName(name)} is longer than ${MAX_NAME_BYTES} bytes. Shorten it.`);
}

export function tableName(table: TableReference): TableName {
  if (typeof table !== 'object' || table === null) return { name: checkName(table, 'A table') };
  const name = checkName(table.name, 'A table');
  knownOptions(table, ['name', 'schema'], `Table ${quoteName(name)}`, MigrationError);
  return table.schema === undefined ? { name } : { name, schema: checkName(table.schema, 'A schema') };
}

export function tableSnapshot(options: DatabaseSchemaOptions): TableSnapshot {
  const name = checkName(options.tableName, 'A table');
  checkOptionNames(options, `Table ${quoteName(name)}`);
  const parts: readonly ColumnSchema[] = Array.isArray(options.columns) ? options.columns : [];
  const names = columnNames(name, parts);

  const marked = parts.filter(column => column.primaryKey).map(column => column.name);
  const primaryKey = options.primaryKeyColumns?.length ? knownColumns(options.primaryKeyColumns, names, name) : marked;
  const declared = options.uniqueConstraints ?? [];
  const isDeclared = (column: string): boolean => declared.some(({ columns }) => String(columns) === column);
  const flagged = parts.filter(column => column.unique && !isDeclared(column.name));
  return {
    name,
    schema: options.schema === undefined ? undefined : checkName(options.schema, 'A schema'),
    columns: parts.map(column =>
      columnSnapshot(primaryKey.includes(column.name) ? { ...column, nullable: false } : column),
    ),
    primaryKey,
    foreignKeys: (options.foreignKeys ?? []).map(key => foreignKeySnapshot(key, names, name)),
    uniques: [...flagged.map(column => ({ name: undefined, columns: [column.name] })), ...declared].map(unique => ({
      columns: knownColumns(unique.columns, names, name),
      name: checkName(unique.name ?? constraintName('uq', name, unique.columns), 'A unique constraint'),
    })),
    indexes: (options.indexes ?? []).map(index => indexSnapshot(index, names, name)),
    checks: (options.checkConstraints ?? []).map(({ name: checkLabel, expression }, position) => {
      if (typeof expression !== 'string')
        throw new MigrationError(`A check of ${quoteName(name)} needs an expression.`);
      return {
        name: checkName(checkLabel ?? constraintName('ck', name, [String(position + 1)]), 'A check'),
        expression,
      };
    }),
  };
}

/** The names of a new table's columns. It refuses a table that has none, or one name twice. */
export function columnNames(table: string, columns: readonly { readonly name: string }[]): string[] {
  if (columns.length === 0) throw new MigrationError(`Table ${quoteName(table)} needs at least one column.`);
  const names = columns.map(column => checkName(column.name, `A column of table ${quoteName(table)}`));
  const repeated = names.find((column, index) => names.indexOf(column) < index);
  if (repeated) throw new MigrationError(`Table ${quoteName(table)} has two columns named ${quoteName(repeated)}.`);
  return names;
}

export function indexSnapshot(index: IndexSchema, known: readonly string[], table: string): IndexSnapshot {
  const columns = knownColumns(index.columns, known, table);
  const name = checkName(index.name ?? constraintName('ix', table, columns), 'An index');
  return { name, columns, unique: index.unique, where: index.where };
}

export function columnSnapshot(column: ColumnSchema): ColumnSnapshot {
  const name = checkName(column.name, 'A column');
  const storage = storageOf(column);
  const { autoIncrement, nullable = !autoIncrement } = column;
  if (autoIncrement && !isIntegerType(storage) && storage.nativeType === undefined) {
    throw new MigrationError(`Column ${quoteName(name)} is ${storage.type}, and only an integer can auto-increment.`);
  }
  if (column.unsigned && !isIntegerType(storage))
    throw new MigrationError(`Column ${quoteName(name)} is ${storage.type}, and only an integer can be unsigned.`);
  if (column.nativeEnum !== undefined && (storage.type !== 'text' || !storage.values?.length))
    throw new MigrationError(`Column ${quoteName(name)} has an enum type, so it must be text with a list of values.`);
  return { name, ...storage, nullable, autoIncrement, default: defaultOf(column, storage) };
}

export function knownColumns(columns: readonly string[], known: readonly string[], table: string): readonly string[] {
  if (describeKind(columns) !== 'an array' || columns.length === 0) {
    throw new MigrationError(`A key or index of table ${quoteName(table)} needs a list of columns.`);
  }
  const unknown = columns.filter(column => !known.includes(column)).map(String)[0];
  if (unknown === undefined) return columns;
  throw new MigrationError(
    `Table ${quoteName(table)} has no column ${quoteName(unknown)}.${didYouMean(unknown, known)}`,
  );
}

export function foreignKeySnapshot(key: ForeignKey, known: readonly string[], table: string): ForeignKeySnapshot {
  const { onDelete = 'noAction', onUpdate = 'noAction' } = key;
  const columns = knownColumns([key.column].flat(), known, table);
  const referencedColumns = [key.referencedColumn ?? 'id'].flat();
  const subject = `The foreign key on ${quoteName(columns.join(', '))} of table ${quoteName(table)}`;
  if (referencedColumns.length !== columns.length) {
    throw new MigrationError(`${subject} needs one referenced column for each of its own.`);
  }
  if (![onDelete, onUpdate].every(action => Object.hasOwn(RelationAction, action))) {
    throw new MigrationError(`${subject} has an unknown action. Use ${Object.keys(RelationAction).join(', ')}.`);
  }
  const referencedTable = { name: checkName(key.referencedTable, 'A referenced table'), schema: key.referencedSchema };
  const name = checkName(key.name ?? constraintName('fk', table, columns), 'A foreign key');
  return { name, columns, referencedTable, referencedColumns, onDelete, onUpdate };
}

export function storageOf(column: ColumnSchema): StorageType {
  const { name, length, precision, scale, array, values, nativeType, unsigned, nativeEnum } = column;
  if (![length, precision, scale].every(size => size === undefined || (Number.isSafeInteger(size) && size >= 0))) {
    throw new MigrationError(`The length, precision and scale of column ${quoteName(name)} must be whole numbers.`);
  }
  const text = typeof column.type === 'string' ? column.type.trim() : '';
  const [, word = '', first, second, brackets] = SIZED_TYPE.exec(text) ?? [];
  const type = TYPE_ALIASES.get(word.toLowerCase());
  if (!type) {
    const isSized = array === true || [length, precision, scale].some(size => size !== undefined);
    if (isSized && nativeType === undefined && NATIVE_TYPE.test(text)) {
      throw new MigrationError(
        `Column ${quoteName(name)} has an engine's own type, so write any size or [] in the type, as in "char(3)".`,
      );
    }
    if (NATIVE_TYPE.test(text) || nativeType !== undefined)
      return { type: 'text', values, nativeType: nativeType ?? text };
    throw new MigrationError(`Column ${quoteName(name)} needs a type, such as ${Object.keys(ColumnType).join(', ')}.`);
  }
  const [size, fraction] = [first, second].map(digits => (digits === undefined ? undefined : Number(digits)));
  // The size of an integer is only the width in which MySQL once showed it.
  const takesSize = /^(varchar|binary|decimal|timestamp|time|float)$/.test(type) || isIntegerType({ type });
  const bits = type === 'float' ? (size ?? 0) : 0;
  if ((size !== undefined && !takesSize) || (fraction !== undefined && type !== 'decimal') || bits > DOUBLE_BITS) {
    throw new MigrationError(
      `Column ${quoteName(name)} cannot be ${text}: ${type} takes no such size. ` +
        "Leave it out, choose varchar or decimal, or give the engine's own spelling as nativeType.",
    );
  }
  const time = type === 'time' && size !== undefined && size !== TIME_DIGITS ? `TIME(${size})` : undefined;
  return {
    type: bits > FLOAT_BITS ? 'double' : type,
    length: length ?? (type === 'varchar' || type === 'binary' ? size : undefined),
    precision: precision ?? (type === 'decimal' || type === 'timestamp' ? size : undefined),
    scale: scale ?? fraction,
    array: array ?? (brackets ? true : undefined),
    values,
    nativeType: nativeType ?? (time && { postgresql: time, mysql: time }),
    ...(unsigned && { unsigned }),
    ...(nativeEnum !== undefined && { nativeEnum: checkName(nativeEnum, 'An enum type') }),
  };
}

function defaultOf({ name, defaultValue, defaultSql }: ColumnSchema, storage: StorageType): ColumnDefault | undefined {
  if (defaultValue !== undefined && defaultSql !== undefined) {
    throw new MigrationError(`Column ${quoteName(name)} has both defaultValue and defaultSql. Keep one.`);
  }
  const isTemporal = storage.type === 'timestamp' || storage.type === 'date';
  if (isTemporal && (defaultSql ?? defaultValue) === NOW_SQL) return { kind: 'now' };
  if (defaultSql !== undefined) return { kind: 'sql', sql: defaultSql };
  if (defaultValue === undefined) return undefined;
  // A type that only the engine knows takes a number as text, but not `true`.
  if (storage.nativeType !== undefined && typeof defaultValue === 'boolean') {
    return { kind: 'sql', sql: defaultValue ? 'TRUE' : 'FALSE' };
  }
  return { kind: 'value', value: constantOf(defaultValue, storage) };
}

function constantOf(value: unknown, storage: StorageType): JsonValue {
  if (Array.isArray(value)) return value.map(item => constantOf(item, storage));
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Date) return value.toJSON() ?? 'invalid';
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return storage.type === 'boolean' && (value === 0 || value === 1) ? value === 1 : (value as JsonValue);
}
